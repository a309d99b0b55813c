"""A replacement for scipy.optimize.minimize. docs/minimize.md says what differs."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from ...driver import METHODS, check_callback
from ...errors import ModelError
from ...modelling import Array, build_model, variable
from ...numerics import Floats
from ...problem import Problem
from ...program import Point, Status, as_numbers, require_finite
from ...results import Result, is_solved, workings
from .callbacks import relay_to
from .constraints import Rows, by_constraint, read_bounds, read_constraints, slsqp_multipliers
from .linear import NUMERICAL_TROUBLE, STATUS_CODES
from .states import States
from .tracing import Function, nearby_points

CODES = STATUS_CODES | {Status.LOCALLY_OPTIMAL: 0, Status.LOCALLY_INFEASIBLE: 2, Status.INTERRUPTED: 99}
SCIPY_METHODS = (
    *("nelder-mead", "powell", "cg", "bfgs", "newton-cg", "l-bfgs-b", "tnc", "cobyla", "cobyqa", "slsqp"),
    *("trust-constr", "dogleg", "trust-ncg", "trust-exact", "trust-krylov"),
)
RENAMED_OPTIONS = {"maxiter": "max_iterations", "disp": "verbose", "verbose": "verbose"}
RENAMED_OPTIONS |= {name: name for name in ("tol", "time_limit", "kkt", "t0", "mu")}
#: These tune the insides of SciPy's methods, or their own tests for stopping.
IGNORED_OPTIONS = (
    *("ftol", "gtol", "xtol", "xatol", "fatol", "xrtol", "catol", "barrier_tol", "feasibility_tol", "norm"),
    *("eps", "finite_diff_rel_step", "maxfev", "maxfun", "maxcor", "maxls", "maxCGit", "c1", "c2", "iprint"),
    *("adaptive", "initial_simplex", "direc", "return_all", "hess_inv0", "workers", "scale", "rhobeg", "eta"),
    *("sparse_jacobian", "factorization_method", "initial_tr_radius", "final_tr_radius", "inexact"),
    *("initial_constr_penalty", "initial_barrier_parameter", "initial_barrier_tolerance"),
    *("initial_trust_radius", "max_trust_radius", "offset", "stepmx", "accuracy", "minfev", "rescale"),
)
#: SciPy's users ask for far less than rounding allows, to mean "as well as you can".
LEAST_TOL = 1e-10


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Minimise fun(x, *args) as SciPy's minimize does. It also serves as the `method` of that function.

    Each function is called with an Array, which gives its formula, so `jac`, `hess` and `hessp` go unused.
    """
    settings = _settings(method, {"tol": tol, **(options or {}), **more_options})
    check_callback(callback)
    start = np.atleast_1d(as_numbers(x0, "x0"))
    if start.ndim != 1 or not start.size:
        raise ModelError(f"x0 has shape {start.shape}; give a one-dimensional array")
    require_finite(start, "x0")
    lower, upper = read_bounds(bounds, len(start))
    x, points = variable("x", len(start), lower=lower, upper=upper), nearby_points(start, lower, upper)

    objective = _objective(fun, args if isinstance(args, tuple) else (args,), jac)
    if (count := len(objective.values(points[0]))) != 1:
        raise ModelError(f"fun returns {count} values; let it return one, such as their sum of squares")
    formula, rows = objective.formula(x), read_constraints(constraints, x, points[0])
    traces = [(objective, formula), *((one.function, one.body) for one in rows.values() if one.function)]
    check = _checker(x, traces)
    check(points)

    stated = {place: (one.lower, one.body, one.upper) for place, one in rows.items() if one.body.size}
    problem = Problem(formula[0], subject_to=stated, variables=[x])
    states = States(list(rows.values()), None if bounds is None else Rows(lower, x, upper, None))
    is_trust_constr = str(method).lower() == "trust-constr"
    # A Problem shows its model only in a result, so a callback that takes a state needs one of its own.
    model = cache(lambda: build_model(formula[0], subject_to=stated, variables=[x]))

    def state_at(point: Point, iterations: int) -> dict[str, Any]:
        return states.at(model(), point, iterations, objective.calls)

    relay = None if callback is None else relay_to(callback, is_trust_constr, len(start), state_at)
    result = problem.solve(start=start, callback=relay, **settings)
    if is_solved(result):
        check([result.x])
    answer = _answer(result, list(rows.values()), bounds is not None)
    answer.update(nfev=objective.calls, convexity=str(problem.convexity))
    if not is_trust_constr:
        return answer
    found = workings(result)
    return OptimizeResult(
        states.at(found.model, found.outcome.point, result.iterations, objective.calls) | answer
    )


def _objective(fun: Any, args: tuple[Any, ...], jac: Any) -> Function:
    if type(fun).__name__ == "MemoizeJac":  # how SciPy passes on jac=True
        return Function("fun", fun.fun, args, has_gradient=True)
    return Function("fun", fun, args, has_gradient=isinstance(jac, int | np.bool_) and bool(jac))


def _checker(x: Array, traces: list[tuple[Function, Array]]) -> Callable[[list[Floats]], None]:
    functions, formulas = zip(*traces)
    evaluate, stacked = build_model(None, variables=[x]).evaluate, np.concatenate(formulas)
    ends = np.cumsum([formula.size for formula in formulas])[:-1]

    def check(points: list[Floats]) -> None:
        traced = np.array([evaluate(stacked, point) for point in points])
        for function, values in zip(functions, np.split(traced, ends, axis=1)):
            function.check(points, values)

    return check


def _settings(method: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments for `Problem.solve`."""
    name = "primal-dual" if method is None or method is minimize else str(method).lower()
    if name not in SCIPY_METHODS + METHODS:
        raise ModelError(f"method is {method!r}; choose from {', '.join(map(repr, METHODS + SCIPY_METHODS))}")
    if unknown := [key for key in options if key not in (*RENAMED_OPTIONS, *IGNORED_OPTIONS)]:
        warnings.warn(f"unknown options are ignored: {unknown}", OptimizeWarning, stacklevel=3)
    given = {key: value for key, value in options.items() if value is not None}
    settings = {ours: given[theirs] for theirs, ours in RENAMED_OPTIONS.items() if theirs in given}
    with suppress(KeyError, TypeError, ValueError):  # solve has a default, and refuses what is no number
        tol = float(np.asarray(settings["tol"]).item())
        if tol >= 1:  # it is meant as absolute, for large values, and as a share it would allow anything
            del settings["tol"]
        elif tol >= 0:
            settings["tol"] = max(tol, LEAST_TOL)
    return settings | {"method": "barrier" if name == "barrier" else None}


def _answer(result: Result, rows: list[Rows], has_bounds: bool) -> OptimizeResult:
    found = workings(result)
    model, x = found.model, found.outcome.point.x
    duals = by_constraint(rows, result.row_duals)
    with np.errstate(all="ignore"):
        gradient = model.program.derivatives(x)[0].copy() if len(x) == model.n else None
        violation = max(0.0, -float(found.slacks.min(initial=0.0)))
        return OptimizeResult(
            message=f"{result.status}: {result.message}",
            success=is_solved(result),
            status=CODES.get(result.status, NUMERICAL_TROUBLE),
            fun=float(model.objective(x)),
            x=result.x,
            nit=result.iterations,
            jac=gradient,
            njev=0,
            nhev=0,
            maxcv=violation,
            constr_violation=violation,
            multipliers=slsqp_multipliers(rows, duals),
            v=duals + [result.bound_duals] * has_bounds,
        )
