"""A replacement for scipy.optimize.minimize. docs/minimize.md says what differs."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from ...errors import ModelError
from ...methods import METHODS, check_callback
from ...modelling import Array, build_model, variable
from ...numerics import Floats
from ...problem import Problem
from ...program import Status, as_numbers, require_finite
from ...results import Result, Step, is_solved, workings
from .constraints import Rows, read_bounds, read_constraints, slsqp_multipliers
from .linear import NUMERICAL_TROUBLE, STATUS_CODES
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
    relay = None if callback is None else _relay_to(callback)
    result = problem.solve(start=start, callback=relay, **settings)
    if is_solved(result):
        check([result.x])
    answer = _answer(result, list(rows.values()), bounds is not None)
    answer.update(nfev=objective.calls, convexity=str(problem.convexity))
    return answer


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
    if isinstance(tol := settings.get("tol"), float | int) and tol >= 0:
        settings["tol"] = max(tol, LEAST_TOL)
    return settings | {"method": "barrier" if name == "barrier" else None}


def _relay_to(callback: Callable[..., object]) -> Callable[[Step], None]:
    """SciPy's methods call callback(intermediate_result), callback(xk) or callback(xk, state)."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # some builtins have no signature
        parameters = {}  # type: ignore[assignment]
    needed = [
        one for one in parameters.values() if one.default is one.empty and one.kind < one.VAR_POSITIONAL
    ]
    iterations = 0

    def relay(step: Step) -> None:
        nonlocal iterations
        iterations += step.newton_steps
        state = OptimizeResult(
            x=None if step.x is None else step.x.copy(), fun=step.objective, nit=iterations
        )
        if set(parameters) == {"intermediate_result"}:
            callback(intermediate_result=state)
        elif len(needed) < 2:
            callback(state.x)
        elif callback(state.x, state):
            raise StopIteration

    return relay


def _answer(result: Result, rows: list[Rows], has_bounds: bool) -> OptimizeResult:
    found = workings(result)
    model, x = found.model, found.outcome.point.x
    duals = np.split(result.row_duals, np.cumsum([one.body.size for one in rows], dtype=int))[:-1]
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
