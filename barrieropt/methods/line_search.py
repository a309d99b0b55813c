"""How far to go along a Newton step of the barrier function."""

from __future__ import annotations

import numpy as np

from ..kkt.matrices import Floats, dot
from ..program.check import ROUNDING
from ..program.quadratic import QuadraticProgram
from .newton import Newton, State

#: A step must gain this share of the decrease that its slope predicts (Armijo's rule).
SUFFICIENT = 0.01
MOST_HALVINGS, LONGEST = 120, 100.0


def model_minimum(rates: Floats, decrement: float, curvature: float) -> float:
    """The α that minimises −α·decrement + α²·curvature/2 + Σ (α·rate − log(1 + α·rate)).

    `rates` are the relative changes of the slacks. For an LP or a QP this is the barrier function itself.
    """
    low, high = 0.0, min(LONGEST, 1 / max(-rates.min(initial=0.0), 1e-300))
    length = min(1.0, 0.9 * high)
    for _ in range(30):
        damped = rates / (1 + length * rates)
        slope = length * (curvature + dot(damped, rates)) - decrement
        if abs(slope) <= 1e-3 * decrement:
            break
        low, high = (length, high) if slope < 0 else (low, length)
        length -= slope / max(curvature + dot(damped, damped), 1e-300)
        if not low < length < high:
            length = 0.2 * low + 0.8 * high if slope < 0 else (low + high) / 2
    return length


def backtrack(
    newton: Newton, state: State, step: State, length: float, t: float, decrement: float, stiffness: Floats, anchor: Floats
) -> tuple[State, float] | None:
    """Halve the length until the point is inside the domain and the barrier has fallen by enough."""
    program, sides = newton.program, newton.sides
    if isinstance(program, QuadraticProgram):  # the model was exact
        return (sides.moved(state, step, length, 1.0), length) if np.isfinite(decrement) and length > 0 else None
    curved = np.append(np.zeros(program.n, bool), ~program.linear_rows)
    f, rows = program.values(state.x)
    poles = np.sign(program.denominators(state.x))
    # Pricing Ax − b at the new multipliers makes the step a descent direction from an infeasible start too.
    priced = -dot(state.y + step.y, rows - state.w)
    sizes = np.append(np.abs(state.x), program.row_sizes(state.x))[sides.at]
    noise = 10 * ROUNDING * (t * (abs(f) + dot(state.z, sizes)) + sides.count)
    for _ in range(MOST_HALVINGS):
        moved = sides.moved(state, step, length, 1.0)
        x = moved.x
        new_f, rows = program.values(x)
        moved.w[curved[program.n :]] = rows[curved[program.n :]]
        moved.s = np.where(curved[sides.at], sides.slacks(moved.v), moved.s)
        change = t * (new_f - f + length * priced) - np.log(moved.s / state.s).sum()
        change += dot(stiffness * (x - state.x), (x + state.x) / 2 - anchor)
        decreased = change <= noise - SUFFICIENT * length * decrement or decrement < 1e-6
        if np.isfinite(change) and decreased and (np.sign(program.denominators(x)) == poles).all() and is_smooth(program, x):
            return moved, length
        length /= 2
    return None


def is_smooth(program, x: Floats) -> bool:
    gradient, J = program.derivatives(x)
    return bool(np.isfinite(gradient.sum() + J.values.sum()))
