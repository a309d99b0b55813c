"""How far to go along a Newton step of the barrier function."""

import numpy as np

from ...numerics import Floats, dot
from ...program import ROUNDING
from ..newton import Newton
from ..state import Sides, State, longest_step
from .barrier_function import BarrierFunction, NewtonStep

#: A step must gain this share of the decrease that its slope predicts (Armijo's rule).
SUFFICIENT = 0.01
MOST_HALVINGS, LONGEST = 120, 100.0


def line_search(
    newton: Newton, barrier: BarrierFunction, state: State, step: NewtonStep, may_extend: bool
) -> tuple[State, float] | None:
    """The next state and the step length, which exceeds 1 only if it `may_extend`."""
    direction, decrement = step.direction, step.decrement
    if not np.isfinite(decrement):
        return None
    length = _model_minimum(newton.sides, state.s, direction.s, decrement, step.curvature)
    exact = newton.program.is_quadratic
    if not (may_extend and exact) and (length > 1 or decrement < 0.5):  # a unit step makes Ax = b hold
        length = 1.0
    if exact:
        return newton.sides.moved(state, direction, length, 1.0), length
    length = min(length, 0.99 * room_in_domain(newton, state.x, direction.x))
    return _backtrack(newton, barrier, state, direction, length, decrement)


def room_in_domain(newton: Newton, x: Floats, dx: Floats) -> float:
    """How many times dx leads to the edge of the domain, to first order."""
    program = newton.program
    if program.domain is None:
        return np.inf
    edges = Sides(program.domain, program.n)
    rates = edges.sign * np.append(dx, newton.J @ dx)[edges.at]
    return longest_step(edges.slacks(np.append(x, program.values(x)[1])), rates)


def _model_minimum(sides: Sides, s: Floats, ds: Floats, decrement: float, curvature: float) -> float:
    """The best α if f is quadratic with this curvature, and the slacks are s + α·ds.

    For an LP or a QP this model is the barrier function itself.
    """
    low, high = 0.0, min(LONGEST, sides.longest_step(s, ds))
    length, push = min(1.0, 0.9 * high), sides.central_duals(s, 1.0)
    for _ in range(30):
        moved = s + length * ds
        slope = length * curvature + dot(push - sides.central_duals(moved, 1.0), ds) - decrement
        if abs(slope) <= 1e-3 * decrement:
            break
        low, high = (length, high) if slope < 0 else (low, length)
        newton = length - slope / max(curvature + sides.bend(moved, ds), 1e-300)
        length = min(max(newton, 0.8 * low + 0.2 * length), 0.8 * high + 0.2 * length)  # clear of the pole
    return length


def _backtrack(
    newton: Newton, barrier: BarrierFunction, state: State, step: State, length: float, decrement: float
) -> tuple[State, float] | None:
    """Halve the length until the point is inside the domain and the barrier has fallen by enough."""
    program, sides, t = newton.program, newton.sides, barrier.t
    f, rows = program.values(state.x)
    poles = np.sign(program.denominators(state.x))
    # Pricing Ax − b at the new multipliers makes the step a descent direction from an infeasible start too.
    priced = -dot(state.y + step.y, rows - state.w)
    sizes = np.append(np.abs(state.x), 1 + program.row_terms(state.x))[sides.at]
    noise = 10 * ROUNDING * (t * (abs(f) + dot(np.abs(state.z), sizes)) + sides.degree)
    for _ in range(MOST_HALVINGS):
        trial = sides.moved(state, step, length, 1.0)
        x = trial.x
        new_f, rows = program.values(x)
        sides.follow_rows(trial, rows, ~program.linear_rows)
        change = t * (new_f - f + length * priced) + sides.barrier_change(state.s, trial.s)
        change += dot(barrier.stiffness * (x - state.x), (x + state.x) / 2 - barrier.anchor)
        decreased = change <= noise - SUFFICIENT * length * decrement or decrement < 1e-6
        inside = np.isfinite(change) and (np.sign(program.denominators(x)) == poles).all()
        if inside and decreased and program.is_smooth(x):
            return trial, length
        length /= 2
    return None
