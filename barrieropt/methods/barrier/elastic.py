"""Central paths that always exist, because the constraints may be broken at a price."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...numerics import Floats, dot, largest
from ...program import Elastic, Program
from ..iterate import Iterate, Supervisor
from ..state import Residuals, longest_step
from .barrier_function import BarrierFunction
from .path import DEFAULT_MU, central_path, first_t

#: The squared Newton decrement that ends a centering on these paths, which nobody studies.
ROUGH = 0.1
#: From this relative gap on, each centre of an elastic path is extrapolated.
NEAR_THE_END = 1e-3


def anchored_path(elastic: Elastic, reach: float, supervisor: Supervisor) -> Iterator[Iterate]:
    """The path of an elastic program, which exists without an interior or a bounded optimum too.

    At first the anchor holds x within about `reach` times its size, or the way that its violations show it
    must go. Its pull fades as 1/t.
    """
    program, x = elastic.simplified(), elastic.start(1.0)
    own, lengths = np.arange(elastic.n) < elastic.inner.n, reach * (1 + np.abs(x) + elastic.distances())
    barrier = BarrierFunction(first_t(program, x), x, own / lengths**2, ROUGH)
    return central_path(program, barrier, DEFAULT_MU, lambda f: np.inf, supervisor)


def elastic_path(program: Program, x: Floats, price: float, supervisor: Supervisor) -> Iterator[Iterate]:
    """Reach the optimum of a program that has no central path, along the path of its elastic form."""
    for centre in anchored_path(Elastic(program, x, 1.0, price), 1e3, supervisor):
        is_near = not program.blocks and 0 < centre.gap < NEAR_THE_END * (1 + abs(centre.objective))
        iterate = _extrapolated(centre) if is_near else centre
        x = iterate.state.x[: program.n]
        f, rows = program.values(x)
        error = max(largest(program.limits.excess(x)), largest(program.excess(rows, program.limits))) / (
            1 + largest(x)
        )
        yield replace(iterate, objective=f + program.offset, error=error, dual_bound=-np.inf, t=None)
        if centre.gap < 1e-3 * error:  # the price is too low to make the rows hold, or nothing can
            return


def _extrapolated(centre: Iterate) -> Iterate:
    """Near its end the path is straight, so its tangent leads on beyond centres that rounding would spoil."""
    newton, state = centre.newton, centre.state
    residuals = Residuals(newton.linearise(state)[1], newton.program.values(state.x)[1] - state.w)
    step = newton.direction(residuals, -state.s * state.z, 1e-6 * centre.gap / len(state.s))
    length = min(1.0, longest_step(state.s, step.s), longest_step(state.z, step.z)) * (1 - 1e-9)
    state = newton.sides.moved(state, step, length, length)
    return replace(centre, state=state, duals=newton.sides.duals(state), gap=dot(state.s, state.z))
