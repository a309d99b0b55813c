"""Where the predictor-corrector method begins: inside all limits, with products s·z of like size."""

import numpy as np

from ...numerics import Floats, dot, largest
from ...program import Limits, Point
from ..newton import Newton
from ..state import Residuals, State


def cold_start(newton: Newton, boldness: float) -> State:
    """Mehrotra's start: least-squares estimates, shifted to be positive and then to be balanced.

    The method can lose its way to an answer much larger than its start, which `boldness` multiplies.
    """
    program, sides = newton.program, newton.sides
    n, m, ones, zeros = program.n, program.m, sides.interior, 0 * sides.interior
    v = program.limits.clipped(np.zeros(n + m))
    weights = 1 / (1 + sides.slacks(v) ** 2)  # a side that is far away should not pull
    if not sides.degree or not newton.factor(ones, weights * ones, 1e-4):
        return State(v, np.zeros(m), ones, ones)
    v = v + newton.direction(Residuals(np.zeros(n), program.values(v[:n])[1] - v[n:]), zeros, 1e-3).v
    dual = newton.direction(Residuals(program.derivatives(v[:n])[0], np.zeros(m)), zeros, 1e-3)

    s = sides.slacks(v)
    margin = max(1.5 * largest(np.minimum(sides.depths(s), 0.0)), 0.01)
    s, z = (
        s + margin * ones,
        dual.z + max(1.5 * largest(np.minimum(sides.dual_depths(dual.z), 0.0)), 0.01) * ones,
    )
    gap = dot(s * weights, z)
    margin += gap / (2 * dot(z, weights * ones))
    z += gap / (2 * dot(s, weights * ones)) * ones

    v = sides.into_cones(_inside(program.limits, v, boldness * margin), v[n:], boldness * margin)
    s, z = sides.slacks(v), boldness * z
    mean = dot(s * weights, z) / dot(weights, ones**2)
    balanced = np.minimum(np.maximum(z, 0.03 * mean / s), 100 * mean / s)
    return State(v, dual.y, s, sides.into_dual_cones(balanced, z, 0.0))


def warm_start(newton: Newton, warm: Point) -> State:
    """An earlier answer, moved inside by about as much as the new data have moved it off its conditions."""
    program, sides, n = newton.program, newton.sides, newton.program.n
    values = np.append(warm.x, program.values(warm.x)[1])
    v, y = (
        sides.into_cones(np.clip(values, *program.limits), values[n:], 0.0),
        warm.duals[n:] * sides.equalities,
    )
    z = -sides.sign * warm.duals[sides.at]
    state = State(v, y, sides.slacks(v), sides.into_dual_cones(np.maximum(z, 0.0), z, 0.0))
    both_inside = np.minimum(sides.depths(state.s), sides.dual_depths(state.z))
    shift = max(0.3 * largest(np.concatenate([values - v, newton.linearise(state)[1], both_inside])), 1e-5)
    v = _inside(program.limits, v, shift**2 / np.maximum(np.abs(warm.duals), shift))
    s = sides.slacks(sides.into_cones(v, values[n:], shift))
    return State(
        v, y, s, sides.into_dual_cones(np.maximum(state.z, shift**2 / np.maximum(s, shift)), z, shift)
    )


def _inside(limits: Limits, v: Floats, margin: float | Floats) -> Floats:
    lower, upper = limits
    room = np.minimum(np.maximum(margin, 1e-12 * np.abs(v)), 0.3 * (upper - lower))
    return np.minimum(np.maximum(v, lower + room), upper - room)
