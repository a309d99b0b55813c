"""Do some multipliers prove that no point is feasible?

Every feasible point has Σ y·(g − limit) <= 0. That sum is the Lagrangian without the objective, so a lower
bound above 0 is a proof.
"""

import numpy as np

from ...numerics import Floats, Mask, dot, largest
from ..base import ExactProgram
from ..limits import Point
from ..precision import DOUBT, SLIGHT
from .bound import bound_lagrangian
from .correction import FAINT
from .optimality import objective_size, rounding_cost

#: Files hold some eleven digits. What that loses excuses a clash, as long as the default `tol` does too.
PRINTED, NEGLIGIBLE = 1e-10, 1e-8


def farkas_proof(program: ExactProgram, point: Point) -> Point | None:
    """The proof that the multipliers of the rows make, if they make one."""
    n, limits = program.n, program.all_limits
    y = program.admissible(point.duals[n:])
    if not y.any() or not program.convex_rows[y != 0].all():
        return None
    y, x = y / largest(y), limits.clipped(point.x)
    J = program.derivatives(x)[1]
    slope = J.select(y[J.rows] != 0).T @ y
    unheld = np.isinf(np.where(slope < 0, limits.upper[:n], limits.lower[:n]))
    if program.linear_rows[y != 0].all() and largest(slope[unheld]) > FAINT * largest(abs(J).T @ np.abs(y)):
        return None  # too far from a proof to be worth correcting
    rows = program.exact_rows(x)
    # Limits that clash only by the rounding of the user's own arithmetic, or of its printing, prove nothing.
    terms, floors = program.row_terms(x), program.reach * program.row_floors
    doubts = DOUBT * (terms + floors) + np.minimum(PRINTED * terms, NEGLIGIBLE * floors)

    def margin(y: Floats) -> float:
        used = y != 0
        if not (used.any() and program.convex_rows[used].all()):
            return -np.inf
        return _excess(program, y, rows) - dot(np.abs(y[used]), doubts[used]) - 1e-300

    bound = bound_lagrangian(program, Point(x, np.append(np.zeros(n), y)), 0.0, margin, margin(y))
    return None if bound is None else Point(x, bound.duals)


def touching_rows(program: ExactProgram, point: Point, gap: float | None) -> Mask:
    """The curved rows whose multipliers fall short of such a proof by no more than an answer's gap.

    These rows leave no point strictly inside, so Slater's condition fails and no multiplier need exist.
    """
    n, x, y = program.n, point.x, point.duals[program.n :]
    curved, rows = ~program.linear_rows & ~program.domain_rows(), program.exact_rows(x)
    depth = 100 * (SLIGHT**2 * objective_size(program, x, program.objective(x)) if gap is None else gap)
    depth += 100 * rounding_cost(program, point)
    if (pinched := curved & program.pinched_rows()).any():
        return pinched

    def margin(y: Floats) -> float:
        return _excess(program, y, rows) + depth

    bound = bound_lagrangian(program, point, 0.0, margin, depth) if y[curved].any() else None
    if bound is None:
        return curved & False
    # Rows that lost their multipliers on the way, or that had none to speak of, do not touch.
    gradient, J = program.derivatives(x)
    pulls = np.abs(y) * (abs(J) @ np.ones(n))
    kept = (np.abs(bound.duals[n:]) > np.abs(y) / 2) & (pulls > 0.1 * largest(gradient))
    return kept & ~program.domain_rows() if (kept & curved).any() else curved & False


def _excess(program: ExactProgram, y: Floats, rows: Floats) -> float:
    """Σ y·(g − limit)."""
    limits = program.all_limits.pressed_by(np.append(np.zeros(program.n), y))[program.n :]
    return dot(y[y != 0], (rows - limits)[y != 0])
