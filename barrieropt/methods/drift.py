"""Come back along an optimal face, where the iterates have drifted far beyond the size that the data force.

A barrier pushes away from every limit, so on an endless face nothing stops it. Out there the rounding of a
row can hide a real violation. The multipliers hold all over the face, so only x needs to move.
"""

import numpy as np

from ..numerics import Floats, Triplets, compensated, largest, max_at, stacked
from ..program import DOUBT, SLIGHT, ExactProgram, Limits, Outcome, Point, QuadraticProgram, Status, check
from .attempts import Attempts
from .monitor import Monitor
from .remedies import first_claim

#: A value has drifted if it is this many times larger than it need be.
FAR_BEYOND = 100.0


def brought_back(program: ExactProgram, optimum: Outcome, monitor: Monitor) -> Outcome | None:
    """The optimum at the least point of its face. It is None if only drift has let it pass the check."""
    (x, duals), tol = optimum.point, monitor.options.tol
    if not may_have_drifted(program, optimum, tol):
        return optimum
    monitor.announce("Coming back along the optimal face.")
    face = _face(program, optimum.point)
    with monitor.aside(face) as silent:
        least = first_claim(Attempts(face, Point.cold(np.full(face.n, np.nan), face.m), silent))
    if least is None:
        return optimum
    if least.is_solved and (modest := check.optimum(program, Point(least.point.x, duals), tol)):
        return modest
    is_excessive = (program.row_terms(x) > FAR_BEYOND * (1 + program.row_terms(least.point.x))).any()
    is_refuted = least.status == Status.INFEASIBLE or is_excessive
    return None if is_refuted and _rests_on_rounding(program, optimum, tol) else optimum


def may_have_drifted(program: ExactProgram, optimum: Outcome, tol: float) -> bool:
    return _is_far(program, optimum.point.x) or _rests_on_rounding(program, optimum, tol)


def _is_far(program: ExactProgram, x: Floats) -> bool:
    """Whether a variable or a row has left both 0 and its limits far behind."""
    values, (lower, upper) = np.append(x, program.values(x)[1]), program.all_limits
    sizes, slacks = np.abs(values), np.minimum(values - lower, upper - values)
    limits = np.abs([lower, upper])
    # A limit so large that its doubt exceeds a tolerance counts only where it binds.
    data = max(largest(limits[DOUBT * limits < SLIGHT**2]), largest(sizes[slacks <= SLIGHT * sizes]))
    return largest(np.minimum(sizes, slacks)[slacks < np.inf]) > FAR_BEYOND * (1 + data)


def _rests_on_rounding(program: ExactProgram, optimum: Outcome, tol: float) -> bool:
    """Whether the gap or a violation is more than the tolerance and the doubt in the limits allow."""
    x = optimum.point.x
    rows = program.exact_rows(x)
    allowed = tol * program.row_floors + DOUBT * (np.abs(rows) + program.hidden_terms)
    if (program.all_limits.excess(rows, program.n) > allowed).any():
        return True
    return (optimum.gap or 0.0) > tol * check.objective_size(program, x, program.objective(x))


def _face(program: ExactProgram, point: Point) -> QuadraticProgram:
    """Minimise the size of x, where no priced slack grows and every function keeps its arguments.

    There the rows are linear, and the objective is no higher.
    """
    (x, duals), n, (lower, upper) = point, program.n, program.all_limits
    J = program.derivatives(x)[1]
    J = J.select(np.isfinite(J.values) & (J.values != 0))
    values = np.append(x, program.exact_rows(x))
    now, constants = np.clip(values, lower, upper), values - np.append(x, compensated(J, x).rounded)
    lower, upper = np.where(duals > 0, now, lower) - constants, np.where(duals < 0, now, upper) - constants

    M = _arguments(program)
    arguments, A, each = compensated(M, x).rounded, stacked(J, M), np.arange(n)
    sizes = max_at(A.cols, np.abs(A.values), n)
    P = Triplets(each, each, np.where(sizes > 0, sizes, 1.0) ** 2, (n, n))
    return QuadraticProgram(
        np.zeros(n), P, A, Limits(np.append(lower, arguments), np.append(upper, arguments))
    )


def _arguments(program: ExactProgram) -> Triplets:
    """The linear forms that the nonlinear terms read."""
    forms = program.forms()
    if forms.quadratic is not None:
        return forms.quadratic
    return forms.M.restricted(np.arange(forms.M.shape[0]) < forms.arguments, np.ones(program.n, bool))
