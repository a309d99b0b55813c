"""Look for a lower point beside a stationary one, where no derivative would show it."""

import numpy as np

from ..numerics import Floats, largest
from ..program import ROUNDING, Program, objective_size, violation
from .start import strictly_inside


def lower_point(program: Program, x: Floats, heading: Floats) -> Floats | None:
    """A feasible point that is clearly lower than x, if one is found. `heading` is the last step to x."""
    f = program.values(x)[0]
    margin = 1e-6 * objective_size(program, x, f + program.offset) + 10 * ROUNDING * abs(f)
    lower, upper = limits = program.all_limits

    def gain(probe: Floats) -> float:
        probe[:] = limits.clipped(probe)
        fall = f - program.values(probe)[0]
        return fall if fall > 0 and violation(program, probe) <= 1e-12 else 0.0

    # Beyond an inflection, as of x³, f falls all the way.
    heading = (1 + np.abs(x)) * (heading / largest(heading) if heading.any() else 1.0)
    for direction in (heading, -heading):
        near, middle, far = (x + length * direction for length in (1e-3, 1e-2, 1e-1))
        if gain(near) > 0 and gain(middle) > 0 and gain(far) > margin:
            return far

    # On a plateau, as of exp(−600·x) at 1, a variable has to change by orders of magnitude to matter.
    effects = np.abs(program.derivatives(x)[0] * x) + program.curvatures(x) * x**2
    idle = (x != 0) & (effects <= 1e-6 * abs(f + program.offset))
    if not idle.any():
        return None
    floor, width = lower[: len(x)], (upper - lower)[: len(x)]
    probes = [x * 10.0**order for order in range(-12, 7)]
    probes += [np.where(width < np.inf, floor + k / 16 * width, x) for k in range(1, 16)]
    best = max((np.where(idle, probe, x) for probe in probes), key=gain)
    return best if gain(best) > margin else None


def underflows(program: Program, x: Floats) -> bool:
    """Whether f is exactly 0 at x and beside it, though it has terms."""
    if program.values(x)[0] != 0 or not program.objective_scale or program.objective_change(x, 1 + np.abs(x)):
        return False
    step = 1e-3 * (1 + np.abs(x)) * np.cos(np.arange(len(x)))
    return program.values(x - step)[0] == program.values(x + step)[0] == 0


def slid(program: Program, x: Floats, heading: Floats) -> Floats:
    """x, moved on by doubling the last step while f falls. On a tail Newton's steps are far too short."""
    f = program.values(x)[0]
    while program.values(further := x + heading)[0] < f and largest(further) < 1e100:
        if not (strictly_inside(program, further) and violation(program, further) <= 1e-9):
            break
        x, f, heading = further, program.values(further)[0], 2 * heading
    return x
