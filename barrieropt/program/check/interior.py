"""When a feasible point needs Slater's condition behind it.

Without an interior, a point that misses a curved row by ε can be √(ε·size) from every feasible one. Under
‖(x, y)‖ ≤ x, the point (1e8, −1) is within rounding of the limit, though only y = 0 is feasible.
"""

import numpy as np

from ...numerics import Floats, Mask
from ..base import ExactProgram, finite_sizes
from ..precision import DOUBT, SLIGHT
from .feasibility import violation
from .optimality import objective_size

#: A point is clearly inside a row if its slack is this many times what rounding and the tolerance allow.
CLEARLY = 100.0


def needs_interior(program: ExactProgram, x: Floats) -> bool:
    """Whether x is not strictly inside a curved row, so far out that its doubt leaves room that matters."""
    if not (curved := _curved(program)).any():
        return False
    doubts = DOUBT * program.row_terms(x)
    is_far = doubts > SLIGHT**2 * _slopes(program, x)
    if not (doubtful := curved & is_far & (_slacks(program, x) <= CLEARLY * doubts)).any():
        return False
    # Along each variable, the rows bend by less than their doubt over this distance.
    signs = np.where(program.limits.upper[program.n :] < np.inf, 1.0, -1.0)
    bends = finite_sizes(program.hessian(x, np.where(doubtful, signs / doubts, 0.0), 0.0).diagonal())
    room = np.where(bends > 0, bends**-0.5, 0.0)
    if not room.any() or (room > SLIGHT * np.maximum(1.0, np.abs(x))).any():
        return True
    return program.objective_change(x, room) > SLIGHT * objective_size(program, x, program.objective(x))


def is_interior(program: ExactProgram, x: Floats, tol: float) -> bool:
    """Whether x is feasible, and further inside each curved row than the leeway of others can explain."""
    leeway = DOUBT * program.row_terms(x) + tol * _slopes(program, x)
    is_inside = _slacks(program, x) > CLEARLY * leeway
    return bool(is_inside[_curved(program)].all()) and violation(program, x) <= tol


def _curved(program: ExactProgram) -> Mask:
    """The curved inequalities of a convex program, but for those whose range shows just where they hold."""
    curved = ~program.linear_rows & program.limits.limited()[program.n :] & program.convex
    return curved & ~program.pinched_rows() if curved.any() else curved


def _slacks(program: ExactProgram, x: Floats) -> Floats:
    (lower, upper), rows = program.limits, program.exact_rows(x)
    return np.minimum(rows - lower[program.n :], upper[program.n :] - rows)


def _slopes(program: ExactProgram, x: Floats) -> Floats:
    J = program.derivatives(x)[1]
    return J.with_values(finite_sizes(J.values)) @ np.ones(program.n)
