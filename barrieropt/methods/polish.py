# cython: infer_types=True
"""A last step onto the active set, which turns 3e-10 into 0."""

from __future__ import annotations

import cython
import numpy as np

from ..numerics import Floats, largest
from ..program import Limits, Point
from .iterate import Iterate
from .state import Sides, State

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

#: A diagonal entry that holds its unknown still, and the shift that keeps a degenerate system solvable.
RIGID, SHIFT = 1e30, 1e-7


def polish(iterate: Iterate) -> Point | None:
    """Guess which sides are active, and solve the optimality conditions with those as equalities."""
    newton, state = iterate.newton, iterate.state
    program, sides, n = newton.program, newton.sides, newton.program.n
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
