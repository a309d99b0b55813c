"""Does the objective fall without limit along a ray? A rate is 0 only within the rounding of its terms."""

from __future__ import annotations

import numpy as np

from ...numerics import Floats
from ..base import ExactProgram
from ..limits import Point
from ..outcome import Outcome, Status
from .feasibility import violation


def unbounded_along(program: ExactProgram, x: Floats, ray: Floats, tol: float) -> Outcome | None:
    rates = np.append(ray, program.row_rates(ray))
    blocked = (rates != 0) & np.isfinite(program.all_limits.pressed_by(rates))
    if (
        ray.any()
        and not blocked.any()
        and violation(program, x) <= tol
        and program.falls_without_limit(x, ray)
    ):
        return Outcome(Status.UNBOUNDED, Point(x, np.zeros(program.n + program.m)), ray=ray)
    return None
