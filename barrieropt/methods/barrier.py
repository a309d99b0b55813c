"""The barrier method: centre, multiply t by μ, and repeat. See Boyd and Vandenberghe, algorithm 11.1."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..kkt.matrices import Floats, dot, largest
from ..program.base import Program
from ..program.elastic import Elastic
from .centering import Anchor, centre
from .monitor import Iterate, Monitor
from .newton import Newton, State

#: Beyond a gap this small, relative to the objective, doubles cannot tell one centre from the next.
SMALLEST_GAP = 1e-18
#: The phases that only serve the user's path take this μ.
QUICK_MU = 20.0


def central_path(
    program: Program, x: Floats, monitor: Monitor, t: float, mu: float, anchor: Anchor | None = None,
    enough: Callable[[Floats], bool] | None = None,
) -> Iterator[Iterate]:  # fmt: skip
    """Yield the centres from a start that is strictly inside every inequality. The gap at each is m/t."""
    newton = Newton(program, x, monitor.choice)
    sides, m = newton.sides, newton.sides.count
    v = np.clip(np.append(x, program.values(x)[1]), *program.limits)
    state = State(v, np.zeros(program.m), sides.slacks(v), np.zeros(m))
    while found := centre(newton, state, t, monitor, anchor, enough):
        state = found
        f = program.values(state.x)[0] + program.offset
        yield Iterate(newton, state, sides.duals(state), f, m / t, 0.0, f - m / t, t)
        if max(m, 1) / t < SMALLEST_GAP * (abs(f) + 1e-6):
            return
        t *= mu


def first_t(program: Program, x: Floats) -> float:
    """A t whose gap m/t is about the change in f when each variable moves by its own size."""
    inequalities = np.isfinite(program.limits).sum(axis=0)[program.limits.lower < program.limits.upper].sum()
    return float(max(inequalities, 1) / max(dot(np.abs(program.derivatives(x)[0]), 1 + np.abs(x)), 1.0))


def anchored_path(
    elastic: Elastic, x: Floats, monitor: Monitor, reach: float, enough: Callable[[Floats], bool] | None = None
) -> Iterator[Iterate]:
    """The path of an elastic program. It exists even where the original has no interior or no bounded optimum.

    The anchor holds x within about `reach` times its size at first, and its pull fades as 1/t.
    """
    program, lifted = elastic.simplified(), elastic.lift(x, 1.0)
    stiffness = np.append(1 / (reach * (1 + np.abs(x))) ** 2, np.zeros(elastic.n - len(x)))
    return central_path(program, lifted, monitor, first_t(program, lifted), QUICK_MU, Anchor(lifted, stiffness), enough)


def elastic_path(program: Program, x: Floats, monitor: Monitor, price: float) -> Iterator[Iterate]:
    """Follow the elastic program's path to the original's optimum, for a problem with no path of its own."""
    elastic = Elastic(program, 1.0, price, rigid=domain_rows(program))
    for iterate in anchored_path(elastic, x, monitor, reach=1e3):
        point = elastic.project(iterate.point)
        f, rows = program.values(point.x)
        error = largest(program.limits.excess(np.append(point.x, rows))) / (1 + largest(point.x))
        yield Iterate(iterate.newton, iterate.state, iterate.duals, f + program.offset, iterate.gap, error, -np.inf, project=elastic.project)
        if iterate.gap < 1e-3 * error:  # the price is too low to make the rows hold, or nothing can
            return


def domain_rows(program: Program) -> np.ndarray | None:
    return None if program.domain is None else np.isfinite(program.domain).any(axis=0)[program.n :]
