"""Does the objective fall without limit along a ray? A rate is 0 only within the rounding of its terms."""

import numpy as np

from ...numerics import Floats
from ..base import ExactProgram
from ..limits import Point
from ..outcome import Outcome, Status
from ..precision import ROUNDING
from .feasibility import violation


def unbounded_along(program: ExactProgram, x: Floats, ray: Floats, tol: float) -> Outcome | None:
    rates = np.append(ray, program.row_rates(ray))
    blocked = (rates != 0) & np.isfinite(program.all_limits.pressed_by(rates))
    if blocks := program.blocks:
        terms = blocks.by_cone((abs(program.derivatives(x)[1]) @ np.abs(ray))[blocks.rows])
        leaves = blocks.barrier.shortfall(rates[program.n :][blocks.rows]) > ROUNDING * terms
        blocked[program.n :][blocks.rows] = leaves[blocks.barrier.owners]
    if blocked.any() or not ray.any() or not violation(program, x) <= tol:
        return None
    if not program.falls_without_limit(x, ray):
        return None
    return Outcome(Status.UNBOUNDED, Point(x, np.zeros(program.n + program.m)), ray=ray)
