# cython: infer_types=True
"""A last step onto the active set, which turns 3e-10 into 0."""

from __future__ import annotations

import cython
import numpy as np

from ..numerics import Floats, dot, largest
from ..program import Limits, Point
from .iterate import Iterate
from .state import Residuals, Sides, State

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

#: A diagonal entry that holds its unknown still, and the shift that keeps a degenerate system solvable.
RIGID, SHIFT = 1e30, 1e-7
CENTERING_STEPS = 2
#: A multiplier below this share of its slack is only the barrier's push.
IDLE = 1e-4


def polish(iterate: Iterate) -> Point | None:
    """Guess which sides are active, and solve the optimality conditions with those as equalities."""
    newton, state = iterate.newton, iterate.state
    program, sides, n = newton.program, newton.sides, newton.program.n
    if sides.blocks:
        return _centred(iterate)
    if not sides.count and not newton.kkt.is_full:  # then it would only be one more costly step
        return None
    active, target = _active_set(sides, state, program.limits)
    held, binding = active[:n], active[n:]
    x, y = np.where(held, target[:n], state.x), iterate.duals[n:] * binding
    for _ in range(2):
        rows, (gradient, J), H = program.values(x)[1], program.derivatives(x), program.hessian(x, y)
        rhs = np.concatenate(
            [np.where(held, 0, -gradient - J.T @ y), np.where(binding, target[n:] - rows, 0)]
        )
        if not largest(rhs) + largest(J.values) + largest(H.upper.values) + largest(H.weights) < np.inf:
            return None
        newton.kkt.load(H, J)
        if not newton.kkt.factor(RIGID * held, RIGID * ~binding, SHIFT, SHIFT):
            return None
        step = newton.kkt.solve(rhs, 1e-9 * largest(rhs))
        x, y = x + step[:n] * ~held, y + step[n:] * binding
        if program.is_quadratic or largest(step[:n]) <= 1e-7 * largest(x):
            break
    x = np.where(held, x, _without_specks(x, state.x, largest(state.x)))
    return Point(x, np.concatenate([iterate.duals[:n], _without_specks(y, iterate.duals[n:], largest(y))]))


def _centred(iterate: Iterate) -> Point | None:
    """A cone has no active set. Centering removes an error of √gap along its surface."""
    newton, state, sides = iterate.newton, iterate.state, iterate.newton.sides
    mu = dot(state.s, state.z) / sides.degree
    for _ in range(CENTERING_STEPS):
        residuals = Residuals(newton.linearise(state)[1], newton.program.values(state.x)[1] - state.w)
        if not newton.factor(state.s, state.z):
            return None
        step = newton.direction(residuals, newton.aim(mu), 0.0)
        longest = min(sides.longest_step(state.s, step.s), sides.longest_dual_step(state.z, step.z))
        state = sides.moved(state, step, length := min(1.0, 0.99 * longest), length)
    return Point(state.x, sides.duals(_without_idle_prices(sides, state)))


def _without_idle_prices(sides: Sides, state: State) -> State:
    assert sides.blocks
    count, sizes = sides.count, np.abs(state.z)
    is_idle = np.append(sizes[:count], sides.blocks.by_cone(sizes[count:])) < IDLE * sides.depths(state.s)
    is_idle = np.append(is_idle[:count], is_idle[count:][sides.blocks.barrier.owners])
    return State(state.v, state.y, state.s, np.where(is_idle, 0.0, state.z))


@cython.cfunc
def _active_set(sides: Sides, state: State, limits: Limits) -> tuple:
    """The equalities and the sides with z > s, stacked; and the limit that each is to meet."""
    active, targets = c.new_flags(sides.size), np.array(limits.lower)
    active[sides.n :] = sides.equalities
    is_active, target, at, limit = (
        c.flags(active),
        c.doubles(targets),
        c.longs(sides.at),
        c.doubles(sides.limit),
    )
    s, z = c.doubles(state.s), c.doubles(state.z)
    for k in range(len(state.s)):
        if z[k] > s[k]:
            is_active[at[k]], target[at[k]] = True, limit[k]
    return active, targets


@cython.cfunc
def _without_specks(values: Floats, before: Floats, size: float) -> Floats:
    """0 for each value that the step has all but removed."""
    result = values.copy()
    value, old = c.doubles(result), c.doubles(before)
    for k in range(len(result)):
        if abs(value[k]) < 1e-15 * size + 1e-7 * abs(old[k]):
            value[k] = 0.0
    return result
