"""The barrier method: centre, multiply t by μ, and repeat. See Boyd and Vandenberghe, algorithm 11.1."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...numerics import Floats, dot, largest
from ...program import Elastic, Program
from ..monitor import Iterate, Monitor
from ..newton import Newton
from ..state import Sides, State
from .centering import centre
from .line_search import Barrier

#: The squared Newton decrement that ends a centering: on the user's own path, and on any other.
ACCURATE, ROUGH = 1e-8, 0.1
#: Beyond a gap this small, relative to the objective, doubles cannot tell one centre from the next.
SMALLEST_GAP = 1e-17
DEFAULT_MU = 20.0


def central_path(
    program: Program, barrier: Barrier, mu: float, monitor: Monitor, accuracy: float = ACCURATE
) -> Iterator[Iterate]:
    """Yield the centres, starting from the barrier's anchor, which is strictly inside every inequality."""
    x = barrier.anchor
    newton = Newton(program, monitor.choice)
    sides, m = newton.sides, newton.sides.count
    v = np.clip(np.append(x, program.values(x)[1]), *program.limits)
    state = State(v, np.zeros(program.m), sides.slacks(v), np.zeros(m))
    while found := centre(newton, barrier, state, accuracy, monitor):
        state, t = found, barrier.t
        f = program.objective(state.x)
        yield Iterate(newton, state, sides.duals(state), f, gap=m / t, error=0.0, dual_bound=f - m / t, t=t)
        if max(m, 1) / t < SMALLEST_GAP * (abs(f) + 1e-6):
            return
        barrier = replace(barrier, t=mu * t)


def first_t(program: Program, x: Floats) -> float:
    """A t whose gap m/t is about the change in f when each variable moves by its own size."""
    gradient, J = program.derivatives(x)
    t = max(program.limits.count_sides(), 1) / max(dot(np.abs(gradient), 1 + np.abs(x)), 1.0)
    if program.domain is None:
        return t
    # The edge of a domain has no barrier, so f must be strong enough to resist the push of the others.
    sides = Sides(program.limits, program.n)
    push = sides.total(sides.sign / sides.slacks(np.append(x, program.values(x)[1])))
    return max(t, largest(push[: program.n] + J.T @ push[program.n :]) / max(largest(gradient), 1.0))


def anchored_path(elastic: Elastic, reach: float, monitor: Monitor) -> Iterator[Iterate]:
    """The path of an elastic program, which exists without an interior or a bounded optimum too.

    At first the anchor holds x within about `reach` times its size, or the way that its violations show it
    must go. Its pull fades as 1/t.
    """
    program, x = elastic.simplified(), elastic.start(1.0)
    stiffness = (np.arange(elastic.n) < elastic.inner.n) / (
        reach * (1 + np.abs(x) + elastic.distances())
    ) ** 2
    return central_path(program, Barrier(first_t(program, x), x, stiffness), DEFAULT_MU, monitor, ROUGH)


def elastic_path(program: Program, x: Floats, price: float, monitor: Monitor) -> Iterator[Iterate]:
    """Reach the optimum of a program that has no central path, along the path of its elastic form."""
    for iterate in anchored_path(Elastic(program, x, 1.0, price), 1e3, monitor):
        x = iterate.state.x[: program.n]
        f, rows = program.values(x)
        error = largest(program.limits.excess(np.append(x, rows))) / (1 + largest(x))
        yield replace(iterate, objective=f + program.offset, error=error, dual_bound=-np.inf, t=None)
        if iterate.gap < 1e-3 * error:  # the price is too low to make the rows hold, or nothing can
            return
