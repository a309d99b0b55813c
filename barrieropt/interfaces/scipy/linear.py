"""A replacement for scipy.optimize.linprog. docs/linprog.md says what differs."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult, OptimizeWarning  # only so that callers get the types they expect

from ...driver import METHODS
from ...errors import ModelError
from ...numerics import Floats
from ...problem import Problem
from ...program import Status, as_matrix, as_numbers, require_finite
from ...results import Result, Step
from .callbacks import passing_point

Pair = tuple[float | None, float | None]
SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
STATUS_CODES = {
    Status.OPTIMAL: 0,
    Status.ITERATION_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.INTERRUPTED: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
}
NUMERICAL_TROUBLE = 4

RENAMED_OPTIONS = {"maxiter": "max_iterations", "time_limit": "time_limit", "disp": "verbose", "kkt": "kkt"}
TOLERANCES = ("tol", "primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance")
#: These tune the insides of SciPy's solvers, and do not change what an answer means.
IGNORED_OPTIONS = (
    *("presolve", "autoscale", "rr", "rr_method", "simplex_dual_edge_weight_strategy"),
    *("mip_rel_gap", "mip_max_nodes", "bland", "maxupdate", "mast", "pivot"),
    *("alpha0", "beta", "sparse", "lstsq", "sym_pos", "cholesky", "pc", "ip", "permc_spec"),
)


def linprog(
    c: ArrayLike,
    A_ub: ArrayLike | sparse.sparray | sparse.spmatrix | None = None,
    b_ub: ArrayLike | None = None,
    A_eq: ArrayLike | sparse.sparray | sparse.spmatrix | None = None,
    b_eq: ArrayLike | None = None,
    bounds: ArrayLike | Pair | Sequence[Pair] | None = (0, None),
    method: str = "highs",
    callback: Callable[[OptimizeResult], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimise c @ x subject to A_ub @ x <= b_ub, A_eq @ x == b_eq and the bounds, as SciPy's linprog does.

    Each of SciPy's names for `method` runs the primal-dual method, and "barrier" runs the barrier method.
    """
    if integrality is not None and np.any(integrality):
        raise ModelError("only continuous problems are solved; drop integrality to solve the relaxation")
    cost = _vector(c, "c")
    if not len(cost):
        raise ModelError("c is empty; give one cost for each variable")
    n = len(cost)
    lp = _LinearProgram(cost, *_rows(A_ub, b_ub, "ub", n), *_rows(A_eq, b_eq, "eq", n), *_bounds(bounds, n))
    settings = _settings(method, options or {})
    if (lp.lower == np.inf).any() or (lp.upper == -np.inf).any():
        return lp.verdict(Status.INFEASIBLE, "A lower bound is inf, or an upper bound is -inf.", 0)
    result = lp.problem().solve(
        start=None if x0 is None else _vector(x0, "x0"),
        callback=None if callback is None else lp.relay_to(callback),
        **settings,
    )
    return lp.answer(result)


@dataclass
class _LinearProgram:
    """SciPy's form of a problem, and of the answers to it."""

    c: Floats
    A_ub: sparse.csr_array
    b_ub: Floats
    A_eq: sparse.csr_array
    b_eq: Floats
    lower: Floats
    upper: Floats

    def problem(self) -> Problem:
        return Problem.from_matrices(
            self.c,
            A=sparse.vstack([self.A_ub, self.A_eq]),
            row_lower=np.append(np.full(len(self.b_ub), -np.inf), self.b_eq),
            row_upper=np.append(self.b_ub, self.b_eq),
            lower=self.lower,
            upper=self.upper,
        )

    def answer(self, result: Result) -> OptimizeResult:
        answer = self.verdict(result.status, result.message, result.iterations)
        if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            answer.update(self.point(result.x, result.objective))
            # A marginal is the derivative of the optimum in a limit, so it is minus that limit's multiplier.
            rows, bound = 0.0 - result.row_duals, 0.0 - result.bound_duals
            answer.ineqlin.update(residual=answer.slack, marginals=rows[: len(self.b_ub)])
            answer.eqlin.update(residual=answer.con, marginals=rows[len(self.b_ub) :])
            answer.lower.update(residual=result.x - self.lower, marginals=np.maximum(bound, 0.0))
            answer.upper.update(residual=self.upper - result.x, marginals=np.minimum(bound, 0.0))
        return answer

    def point(self, x: Floats | None, objective: float | None) -> dict[str, Any]:
        if x is None:
            return {"x": None, "fun": objective, "slack": None, "con": None}
        slack, con = self.b_ub - self.A_ub @ x, self.b_eq - self.A_eq @ x
        return {"x": x, "fun": objective, "slack": slack, "con": con}

    def verdict(self, status: Status, message: str, iterations: int) -> OptimizeResult:
        """A result with every field, but no point yet."""
        limits = ("ineqlin", "eqlin", "lower", "upper")
        return OptimizeResult(
            self.point(None, None),
            success=status == Status.OPTIMAL,
            status=STATUS_CODES.get(status, NUMERICAL_TROUBLE),
            message=f"{status}: {message}",
            nit=iterations,
            crossover_nit=0,
            **{name: OptimizeResult(residual=None, marginals=None) for name in limits},
            mip_node_count=0,
            mip_dual_bound=0.0,
            mip_gap=0.0,
        )

    def relay_to(self, callback: Callable[[OptimizeResult], object]) -> Callable[[Step], None]:
        iterations = 0

        def relay(step: Step) -> None:
            nonlocal iterations
            iterations += step.newton_steps
            state = {"nit": iterations, "phase": 1, "status": 0, "success": False, "complete": False}
            x = passing_point(step).x[: len(self.c)].copy()
            callback(OptimizeResult(self.point(x, step.objective), message="", **state))

        return relay


def _vector(given: Any, name: str) -> Floats:
    vector = np.atleast_1d(as_numbers(() if given is None else given, name).squeeze())
    if vector.ndim != 1 and vector.size:
        raise ModelError(f"{name} has shape {np.shape(given)}; give a one-dimensional array")
    require_finite(vector.ravel(), name)
    return vector.ravel()


def _rows(A: Any, b: Any, kind: str, n: int) -> tuple[Any, Floats]:
    matrix = sparse.csr_array((0, n)) if A is None else as_matrix(A, f"A_{kind}", n).tocsr()
    sides = _vector(b, f"b_{kind}")
    if len(sides) != matrix.shape[0]:
        raise ModelError(
            f"b_{kind} has {len(sides)} entries; give one for each row of A_{kind} ({matrix.shape[0]})"
        )
    return matrix, sides


def _bounds(given: Any, n: int) -> tuple[Floats, Floats]:
    pairs = as_numbers(() if given is None else given, "bounds")  # None becomes NaN, and both mean no bound
    if not pairs.size:
        pairs = np.array([0.0, np.inf])
    if pairs.shape not in ((n, 2), (2,), (1, 2), (2, 1)):
        raise ModelError(f"bounds has shape {pairs.shape}; give one (lower, upper) pair, or {n} of them")
    lower, upper = np.broadcast_to(pairs.reshape(-1, 2), (n, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _settings(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments for `Problem.solve`."""
    name = str(method).lower()
    if name not in SCIPY_METHODS + METHODS:
        raise ModelError(f"method is {method!r}; choose from {', '.join(map(repr, METHODS + SCIPY_METHODS))}")
    if unknown := [key for key in options if key not in (*RENAMED_OPTIONS, *TOLERANCES, *IGNORED_OPTIONS)]:
        warnings.warn(f"unknown options are ignored: {unknown}", OptimizeWarning, stacklevel=3)
    given = {key: value for key, value in options.items() if value is not None}
    settings = {ours: given[theirs] for theirs, ours in RENAMED_OPTIONS.items() if theirs in given}
    if tolerances := [given[key] for key in TOLERANCES if key in given]:
        settings["tol"] = min(tolerances)
    return settings | {"method": name if name in METHODS else None}
