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


def needs_interior(program: ExactProgram, x: Floats) -> Mask | None:
    """The curved rows that x is not strictly inside, if it is so far out that their doubt leaves it room."""
    if not (curved := _curved(program)).any():
        return None
    doubts = DOUBT * program.pooled(program.row_terms(x))
    is_far = doubts > SLIGHT**2 * _slopes(program, x)
    doubtful = curved & is_far & (_slacks(program, x) <= CLEARLY * doubts)
    has_room = doubtful.any() and (
        (doubtful & program.in_blocks()).any() or _has_room(program, x, doubtful / doubts)
    )
    return doubtful if has_room else None


def is_interior(program: ExactProgram, x: Floats, rows: Mask, tol: float) -> bool:
    """Whether x is feasible, and further inside these rows than the leeway of others can explain."""
    leeway = DOUBT * program.pooled(program.row_terms(x)) + tol * _slopes(program, x)
    return bool((_slacks(program, x) > CLEARLY * leeway)[rows].all()) and violation(program, x) <= tol


def _has_room(program: ExactProgram, x: Floats, weights: Floats) -> bool:
    """Whether x can move by an amount that matters, before the weighted rows bend by 1."""
    signs = np.where(program.limits.upper[program.n :] < np.inf, 1.0, -1.0)
    bends = finite_sizes(program.hessian(x, signs * np.nan_to_num(weights), 0.0).diagonal())
    room = np.where(bends > 0, bends**-0.5, 0.0)
    if not room.any() or (room > SLIGHT * np.maximum(1.0, np.abs(x))).any():
        return True
    return program.objective_change(x, room) > SLIGHT * objective_size(program, x, program.objective(x))


def _curved(program: ExactProgram) -> Mask:
    """The cones and curved rows of a convex program, but for those whose range shows where they hold."""
    curved = ~program.linear_rows & program.limits.limited()[program.n :]
    if curved.any():
        curved &= ~program.pinched_rows()
    return (curved | program.in_blocks()) & program.convex


def _slacks(program: ExactProgram, x: Floats) -> Floats:
    (lower, upper), rows = program.limits, program.exact_rows(x)
    slacks = np.minimum(rows - lower[program.n :], upper[program.n :] - rows)
    if blocks := program.blocks:
        slacks[blocks.rows] = -blocks.barrier.shortfall(program.block_slacks(rows))[blocks.barrier.owners]
    return slacks


def _slopes(program: ExactProgram, x: Floats) -> Floats:
    J = program.derivatives(x)[1]
    return program.pooled(J.with_values(finite_sizes(J.values)) @ np.ones(program.n))
