"""Come back along an optimal face, where the iterates have drifted far beyond the size that the data force.

A barrier pushes away from every limit, so on an endless face nothing stops it. Out there the rounding of a
row can hide a real violation. The multipliers hold all over the face, so only x needs to move.
"""

import numpy as np

from ..numerics import Floats, Mask, Triplets, compensated, largest, max_at, stacked
from ..program import DOUBT, SLIGHT, ExactProgram, Limits, Outcome, Point, QuadraticProgram, check
from .attempts import Attempts
from .monitor import Monitor
from .remedies import first_claim

#: A value has drifted if it is this many times larger than the limits.
FAR_BEYOND = 100.0


def brought_back(program: ExactProgram, optimum: Outcome, monitor: Monitor) -> Outcome | None:
    """The optimum at a modest point. It is None if there is one, and only the far point passes the check."""
    point, tol = optimum.point, monitor.options.tol
    if not may_have_drifted(program, optimum, tol):
        return optimum
    monitor.announce("Coming back along the optimal face.")
    face, duals = _face(program, point)
    with monitor.aside(face) as silent:
        nearest = first_claim(Attempts(face, Point.cold(np.full(face.n, np.nan), face.m), silent))
    if nearest is None or not nearest.is_solved:
        return optimum
    if face.objective(nearest.point.x) > face.objective(point.x) / FAR_BEYOND:
        return optimum  # the data force that size
    modest = check.optimum(program, Point(nearest.point.x, duals), tol)
    return modest or (None if _rests_on_rounding(program, optimum, tol) else optimum)


def may_have_drifted(program: ExactProgram, optimum: Outcome, tol: float) -> bool:
    """Whether some value is far from both 0 and its limits, or the size of x has excused something."""
    values, slacks, nearest = _sides(program, optimum.point.x)
    reach = np.minimum(np.abs(values), slacks)[slacks < np.inf]
    is_far = largest(reach) > FAR_BEYOND * _size_of_limits(program, slacks, nearest)
    return is_far or _rests_on_rounding(program, optimum, tol)


def _rests_on_rounding(program: ExactProgram, optimum: Outcome, tol: float) -> bool:
    """Whether the gap or a violation is more than the tolerance and the doubt in the limits allow."""
    x = optimum.point.x
    rows = program.exact_rows(x)
    allowed = tol * program.row_floors + DOUBT * (np.abs(rows) + program.hidden_terms)
    if (program.all_limits.excess(rows, program.n) > allowed).any():
        return True
    return (optimum.gap or 0.0) > tol * check.objective_size(program, x, program.objective(x))


def _sides(program: ExactProgram, x: Floats) -> tuple[Floats, Floats, Floats]:
    """The stacked values, their slacks, and the limits that those are measured from."""
    values, (lower, upper) = np.append(x, program.values(x)[1]), program.all_limits
    is_lower = values - lower < upper - values
    return values, np.where(is_lower, values - lower, upper - values), np.where(is_lower, lower, upper)


def _size_of_limits(program: ExactProgram, slacks: Floats, nearest: Floats) -> float:
    """A limit so large that its doubt exceeds a tolerance counts only where it binds."""
    limits = np.abs(program.all_limits)
    binding = np.abs(nearest[slacks <= SLIGHT * np.abs(nearest)])
    return 1 + max(largest(limits[DOUBT * limits < SLIGHT**2]), largest(binding[binding < np.inf]))


def _face(program: ExactProgram, point: Point) -> tuple[QuadraticProgram, Floats]:
    """The problem of the least x on the face, and the multipliers that hold there.

    Every function keeps its arguments, so the rows are linear on the face. Each priced limit keeps its slack.
    """
    x, n, forms = point.x, program.n, program.forms()
    _, slacks, nearest = _sides(program, x)
    values, J = np.append(x, program.exact_rows(x)), program.derivatives(x)[1]
    J = J.select(np.isfinite(J.values) & (J.values != 0))
    is_held: Mask = (point.duals != 0) & (slacks <= _size_of_limits(program, slacks, nearest))
    is_tight = slacks <= DOUBT * np.append(np.abs(x), program.row_terms(x))
    kept = np.where(is_tight, nearest, values)
    constants = values - np.append(x, compensated(J, x).rounded)
    lower, upper = (np.where(is_held, kept, side) - constants for side in program.all_limits)

    M = forms.quadratic
    if M is None:
        M = forms.M.restricted(np.arange(forms.M.shape[0]) < forms.arguments, np.ones(n, bool))
    arguments, A, each = compensated(M, x).rounded, stacked(J, M), np.arange(n)
    sizes = max_at(A.cols, np.abs(A.values), n)
    P = Triplets(each, each, np.where(sizes > 0, sizes, 1.0) ** 2, (n, n))
    limits = Limits(np.append(lower, arguments), np.append(upper, arguments))
    return QuadraticProgram(np.zeros(n), P, A, limits), point.duals * is_held
