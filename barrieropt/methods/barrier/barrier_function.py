"""The function that a centering minimises, and its Newton step."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics import Floats, dot, largest
from ...program import ROUNDING
from ..newton import Newton
from ..state import Residuals, State


@dataclass(frozen=True)
class BarrierFunction:
    """t·f(x) − Σ log(slack) + ½·Σ stiffness·(x − anchor)². On the central path the stiffness is 0."""

    t: float
    anchor: Floats
    stiffness: Floats | float = 0.0
    #: The squared Newton decrement at which a point counts as its minimum.
    accuracy: float = 1e-8


class NewtonStep(NamedTuple):
    direction: State
    #: λ² = Δxᵀ·∇²(barrier)·Δx, and the part of it that is not due to the logarithms.
    decrement: float
    curvature: float
    #: Whether Ax = b holds already, as in algorithm 10.1. If not, a step of length 1 makes it hold (10.2).
    is_feasible: bool


def newton_step(newton: Newton, barrier: BarrierFunction, state: State) -> NewtonStep | None:
    """Divided by t, the Newton system of the barrier is that of newton.py where z = 1/(t·s)."""
    program, x, t = newton.program, state.x, barrier.t
    dual = newton.linearise(state)[1] + barrier.stiffness * (x - barrier.anchor) / t
    primal = program.values(x)[1] - state.w
    # Slacks can be far smaller than the rounding errors of a row, and chasing those would only stir them.
    primal[np.abs(primal) <= ROUNDING * (1 + program.row_terms(x))] = 0.0
    if not newton.factor(state.s, state.z, barrier.stiffness / t):
        return None
    step = newton.direction(Residuals(dual, primal), 0 * state.s, 1e-6 / t / max(1.0, largest(x)))
    curvature = t * newton.curvature(step.x) + dot(barrier.stiffness * step.x, step.x)
    decrement = curvature + newton.sides.bend(state.s, step.s)
    return NewtonStep(step, decrement, curvature, is_feasible=not primal[newton.sides.equalities].any())
