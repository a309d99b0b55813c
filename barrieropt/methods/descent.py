"""Look for a lower point beside a stationary one, where no derivative would show it."""

from __future__ import annotations

import numpy as np

from ..kkt.matrices import Floats, largest
from ..program.base import Program
from ..program.check import allowed_gap, violation


def lower_point(program: Program, x: Floats, heading: Floats) -> Floats | None:
    """A feasible point that is clearly lower than x, if one is found. `heading` is the last step to x."""
    f = program.values(x)[0]
    margin, (lower, upper) = allowed_gap(program, f, 1e-6), program.limits.intersect(program.domain)

    def gain(probe: Floats) -> float:
        np.clip(probe, lower[: len(x)], upper[: len(x)], out=probe)
        return np.nan_to_num(f - program.values(probe)[0]) if violation(program, probe) <= 1e-12 else 0.0

    # Beyond an inflection, as of x³, f falls all the way.
    heading = (1 + np.abs(x)) * (heading / largest(heading) if heading.any() else 1.0)
    for direction in (heading, -heading):
        near, middle, far = (x + length * direction for length in (1e-3, 1e-2, 1e-1))
        if gain(near) > 0 and gain(middle) > 0 and gain(far) > margin:
            return far

    # On a plateau, as of exp(−600·x) at 1, a variable has to change by orders of magnitude to matter.
    effects = np.abs(program.derivatives(x)[0] * x) + program.curvatures(x) * x**2
    idle = (x != 0) & (effects < 1e-6 * abs(f + program.offset))
    if not idle.any():
        return None
    best = max((np.where(idle, x * 10.0**order, x) for order in range(-12, 7)), key=gain)
    return best if gain(best) > margin else None
