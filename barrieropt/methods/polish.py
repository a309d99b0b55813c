"""A last step onto the active set, which turns 3e-10 into 0."""

import numpy as np

from ..numerics import largest
from ..program import Point
from .monitor import Iterate

#: A diagonal entry that holds its unknown still, and the shift that keeps a degenerate system solvable.
RIGID, SHIFT = 1e30, 1e-7


def polish(iterate: Iterate) -> Point | None:
    """Guess which sides are active, and solve the optimality conditions with those as equalities."""
    newton, state = iterate.newton, iterate.state
    program, sides, n = newton.program, newton.sides, newton.program.n
    if not sides.count and not newton.kkt.is_full:  # then it would only be one more costly step
        return None
    touching = state.z > state.s
    active, target = np.append(np.zeros(n, bool), sides.equalities), program.limits.lower.copy()
    active[sides.at[touching]] = True
    target[sides.at[touching]] = sides.limit[touching]
    x, y = np.where(active[:n], target[:n], state.x), np.where(active[n:], iterate.duals[n:], 0.0)
    for _ in range(2):
        rows, (gradient, J) = program.values(x)[1], program.derivatives(x)
        misses = target[n:] - rows
        rhs = np.append(np.where(active[:n], 0, -gradient - J.T @ y), np.where(active[n:], misses, 0))
        H = program.hessian(x, y)
        if not np.isfinite(rhs.sum() + J.values.sum() + H.upper.values.sum() + H.weights.sum()):
            return None
        newton.kkt.load(H, J)
        if not newton.kkt.factor(RIGID * active[:n], RIGID * ~active[n:], SHIFT, SHIFT):
            return None
        step = newton.kkt.solve(rhs, 1e-9 * largest(rhs))
        x, y = x + step[:n] * ~active[:n], y + step[n:] * active[n:]
        if program.is_quadratic or largest(step[:n]) <= 1e-7 * largest(x):
            break
    x[~active[:n] & (np.abs(x) < 1e-15 * largest(state.x) + 1e-7 * np.abs(state.x))] = 0.0
    y[np.abs(y) < 1e-15 * largest(y) + 1e-7 * np.abs(iterate.duals[n:])] = 0.0
    return Point(x, np.append(iterate.duals[:n], y))
