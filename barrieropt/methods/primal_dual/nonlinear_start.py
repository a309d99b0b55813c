"""The slacks, multipliers and μ with which the primal-dual method begins on a nonlinear program."""

import numpy as np

from ...numerics import Floats, largest
from ...program import Point
from ..newton import Newton
from ..state import State

#: A violation, a slack or a multiplier beyond this is out of scale with the rest.
LARGE = 1e3


def first_state(newton: Newton, start: Point, mu: float) -> tuple[State, float]:
    """The state at the start, and the μ that suits it."""
    program, sides, (lower, upper) = newton.program, newton.sides, newton.program.limits
    v = with_rows_inside(newton, start.x, min(0.01, mu))
    s = sides.slacks(v)
    if start.has_duals:
        given = -sides.sign * start.duals[sides.at]
        z = sides.into_dual_cones(np.maximum(given, mu / np.maximum(s, np.sqrt(mu))), given, mu)
        return State(v, start.duals[program.n :] * sides.equalities, s, z), mu
    state = State(
        v, np.zeros(program.m), s, sides.into_dual_cones(np.minimum(1.0, LARGE / s), sides.interior, 0.0)
    )
    excess = program.limits.excess(np.append(start.x, program.values(start.x)[1]))
    if program.convex and largest(excess[sides.at[: sides.count]]) > LARGE:
        # A slack that is tiny beside its row's violation would cut every step short.
        room = np.minimum(excess, (upper - lower) / 2)
        state.v = sides.into_cones(np.clip(v, lower + room, upper - room), state.w, 0.0)
        state.s = sides.slacks(state.v)
        mu = max(mu, 0.1 * float(np.mean(sides.products(state))))
    if (
        sides.equalities & ~program.linear_rows
    ).any() and not sides.blocks:  # else y plays no part in the first step
        state.y = _least_squares_multipliers(newton, state)
    return state, mu


def with_rows_inside(newton: Newton, x: Floats, margin: float) -> Floats:
    rows = newton.program.values(x)[1]
    pushed = newton.program.limits.pushed_inside(np.append(x, rows), margin)
    return newton.sides.into_cones(np.append(x, pushed[len(x) :]), rows, np.sqrt(margin))


def _least_squares_multipliers(newton: Newton, state: State) -> Floats:
    program, equalities, dual = newton.program, newton.sides.equalities, newton.linearise(state)[1]
    newton.kkt.load(program.hessian(state.x, state.y, 0.0), newton.J)
    if not newton.kkt.factor(np.ones(program.n), 1.0 * ~equalities, 0.0, 1e-8):
        return state.y
    y = newton.kkt.solve(np.append(-dual, state.y), 1e-8)[program.n :] * equalities
    return y if largest(y) <= LARGE else state.y
