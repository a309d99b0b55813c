"""The barrier method: centre, stop if m/t < ε, and multiply t by μ."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from ...numerics import Floats, dot, largest
from ...program import Program
from ..iterate import Iterate, Supervisor
from ..newton import Newton
from ..state import Sides, State
from .barrier_function import BarrierFunction
from .centering import centre

#: Beyond a gap this small, relative to the objective, doubles cannot tell one centre from the next.
SMALLEST_GAP = 1e-17
DEFAULT_MU = 20.0

#: The gap ε that is small enough beside a value of the objective.
Epsilon = Callable[[float], float]


def barrier_method(
    newton: Newton,
    barrier: BarrierFunction,
    state: State,
    mu: float,
    epsilon: Epsilon,
    supervisor: Supervisor,
) -> Generator[Iterate, None, Iterate | None]:
    """Boyd and Vandenberghe, algorithm 11.1. It yields the centres on the way, and returns the last one."""
    m, t = newton.sides.degree, barrier.t
    while True:
        # 1. The centering step, and 2. the update.
        if (centred := centre(newton, replace(barrier, t=t), state, supervisor)) is None:
            return None
        state, f = centred, newton.program.objective(centred.x)
        duals = newton.sides.duals(state)
        iterate = Iterate(newton, state, duals, f, gap=m / t, error=0.0, dual_bound=f - m / t, t=t)
        # 3. The stopping criterion.
        if m / t < epsilon(f):
            return iterate
        yield iterate
        # 4. Increase t.
        t *= mu


def central_path(
    program: Program, barrier: BarrierFunction, mu: float, epsilon: Epsilon, supervisor: Supervisor
) -> Iterator[Iterate]:
    """The centres from the barrier's anchor, which is strictly inside every inequality, to the answer.

    If the final check wants more than that answer, the method runs on from it.
    """
    newton, x = Newton(program, supervisor.choice), barrier.anchor
    rows = program.values(x)[1]
    v = newton.sides.into_cones(np.clip(np.append(x, rows), *program.limits), rows, 0.0)
    state = State(v, np.zeros(program.m), newton.sides.slacks(v), 0 * newton.sides.interior)
    while answer := (yield from barrier_method(newton, barrier, state, mu, epsilon, supervisor)):
        yield answer
        assert answer.t
        if max(newton.sides.degree, 1) / answer.t < SMALLEST_GAP * (abs(answer.objective) + 1e-6):
            return
        barrier, state = replace(barrier, t=mu * answer.t), answer.state


def first_t(program: Program, x: Floats) -> float:
    """A t whose gap m/t is about the change in f when each variable moves by its own size."""
    gradient, J = program.derivatives(x)
    t = max(program.degree, 1) / max(dot(np.abs(gradient), 1 + np.abs(x)), 1.0)
    if program.domain is None:
        return t
    # The edge of a domain has no barrier, so f must be strong enough to resist the push of the others.
    sides = Sides.of(program)
    push = sides.total(
        sides.sign * sides.central_duals(sides.slacks(np.append(x, program.values(x)[1])), 1.0)
    )
    return max(t, largest(push[: program.n] + J.T @ push[program.n :]) / max(largest(gradient), 1.0))
