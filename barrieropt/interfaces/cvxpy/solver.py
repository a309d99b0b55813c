"""The class that CVXPY calls, with its options and statuses."""

import time
from typing import Any, NamedTuple

import cvxpy
import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC, ExpCone, PowCone3D
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from ...errors import ModelError
from ...program import Status
from ...results import Result
from ...text import quoted
from .cones import ConeProgram

CVXPY_VERSION = tuple(map(int, cvxpy.__version__.split(".")[:2]))
#: A local claim arises only where P is indefinite, though CVXPY was told or found that it is not.
STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.LOCALLY_OPTIMAL: settings.OPTIMAL_INACCURATE,
    Status.NEARLY_OPTIMAL: settings.OPTIMAL_INACCURATE,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.LOCALLY_INFEASIBLE: settings.INFEASIBLE_INACCURATE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
    Status.STALLED: settings.SOLVER_ERROR,
}
#: CVXPY keeps the name `method` for itself, so it is `t0` or `mu` that selects the barrier method.
OPTIONS = ("tol", "t0", "mu", "kkt", "max_iterations", "time_limit", "callback")
#: CVXPY reads these itself, and passes them on too.
CVXPYS_OWN = ("use_quad_obj",)


class Answer(NamedTuple):
    program: ConeProgram
    result: Result
    seconds: float


class Barrieropt(ConicSolver):
    SUPPORTED_CONSTRAINTS: Any = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, ExpCone, PowCone3D]
    EXP_CONE_ORDER: Any = [0, 1, 2]
    #: Before 1.7, CVXPY loses the bounds that it does not turn into rows.
    BOUNDED_VARIABLES = CVXPY_VERSION >= (1, 7)

    def name(self) -> str:
        return "BARRIEROPT"

    def import_solver(self) -> None:
        pass

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return "@misc{barrieropt, title = {barrieropt}, author = {{The barrieropt developers}}}"

    # CVXPY keeps its compilation for as long as the solver stays equal.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Answer:
        options = {name: value for name, value in solver_opts.items() if name not in CVXPYS_OWN}
        if unknown := [name for name in options if name not in OPTIONS]:
            raise ModelError(f"the option {quoted(unknown[0])} is unknown; choose from {', '.join(OPTIONS)}")
        began, dims = time.perf_counter(), data[self.DIMS]
        bounds = data.get(settings.LOWER_BOUNDS), data.get(settings.UPPER_BOUNDS)
        matrices = data.get(settings.P), data[settings.C], data[settings.A], data[settings.B]
        cones: Any = np.array(dims.soc, np.intp), dims.exp, np.array(dims.p3d, float)
        program = ConeProgram(*matrices, *bounds, dims.zero, *cones)
        try:
            problem = program.problem()
        except ModelError as error:
            raise SolverError(f"barrieropt cannot take the data that CVXPY made: {error}") from error
        result = problem.solve(verbose=verbose, **options)
        if verbose:
            print(f"{result.status}: {result.message}")
        return Answer(program, result, time.perf_counter() - began)

    def invert(self, solution: Answer, inverse_data: Any) -> Solution:
        program, result, seconds = solution
        status = STATUSES[result.status]
        if result.status == Status.LOCALLY_OPTIMAL and program.is_convex_within(settings.EIGVAL_TOL):
            status = settings.OPTIMAL
        facts = {
            settings.SOLVE_TIME: seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = get_dual_values(result.row_duals, extract_dual_value, constraints)
        if status not in settings.SOLUTION_PRESENT:
            failure = failure_solution(status, facts)  # it takes no duals before CVXPY 1.9
            failure.dual_vars = duals if result.status == Status.INFEASIBLE else {}
            return failure
        point = {inverse_data[self.VAR_ID]: result.x[: len(program.c)]}
        return Solution(status, result.objective + inverse_data[settings.OFFSET], point, duals, facts)
