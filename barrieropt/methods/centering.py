"""Newton's method for one centre: minimise t·f(x) − Σ log(slack) subject to Ax = b.

This follows Boyd and Vandenberghe, Convex Optimization, algorithms 10.1 and 10.2. Divided by t, its Newton
system is that of newton.py with z = 1/(t·s).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..kkt.matrices import Floats, dot, largest
from ..program.check import ROUNDING
from ..program.quadratic import QuadraticProgram
from .line_search import backtrack, model_minimum
from .monitor import Monitor
from .newton import Newton, Residuals, State
import os
DEBUG = os.environ.get("DEBUG")

#: A squared Newton decrement below the first ends the centering, and below the second does if it stops falling.
CENTRED, NEARLY_CENTRED = 1e-8, 1e-2
MOST_STEPS, MOST_INFEASIBLE_STEPS = 150, 25
#: Iterates this many times their first size have run away.
RUNAWAY = 1e12


@dataclass(frozen=True)
class Anchor:
    """Adds ½·Σ stiffness·(x − point)² to the barrier, so that a centre exists on an unbounded set too."""

    point: Floats
    stiffness: Floats


def centre(
    newton: Newton, state: State, t: float, monitor: Monitor, anchor: Anchor | None = None,
    enough: Callable[[Floats], bool] | None = None,
) -> State | None:  # fmt: skip
    """The centre with its multipliers, or None if there seems to be none. Ax = b need not hold at the start."""
    program, sides, n = newton.program, newton.sides, newton.program.n
    anchor = anchor or Anchor(state.x, np.zeros(n))
    horizon, previous, feasible = RUNAWAY * (1 + largest(state.x)), np.inf, False
    for count in range(MOST_STEPS):
        state = State(state.v, state.y, state.s, 1 / (t * state.s))
        residuals = _linearise(newton, state, anchor.stiffness * (state.x - anchor.point) / t)
        if not newton.factor(state.s, state.z, anchor.stiffness / t):
            return None
        step = newton.direction(residuals, np.zeros(sides.count), 0.0)
        curvature = t * dot(step.x, newton.H @ step.x + newton.convexified * step.x) + dot(anchor.stiffness * step.x, step.x)
        decrement = curvature + dot(step.s / state.s, step.s / state.s)
        feasible = feasible or not residuals.primal[sides.equalities].any()
        settled = decrement <= CENTRED or previous / 2 < decrement <= NEARLY_CENTRED
        if settled and (escape := newton.negative_curvature()):  # a saddle point is no centre
            step, settled, decrement, curvature = escape[0], False, -t * escape[1] / 2, -t * escape[1] / 2
        length = 1.0 if settled else model_minimum(step.s / state.s, decrement, curvature)
        if not (feasible and isinstance(program, QuadraticProgram)):
            length = min(length, 1.0)
        moved = backtrack(newton, state, step, length, t, decrement, anchor.stiffness, anchor.point)
        if DEBUG: print("   t %.1e dec %.1e len %.2e eq %.1e side %.1e |x| %.1e |y| %.1e" % (t, decrement, length, largest(residuals.primal), 0, largest(state.x), largest(state.y)), moved and moved[1])
        if moved is None:
            return state if decrement <= NEARLY_CENTRED else None
        state, feasible, previous = moved[0], feasible or moved[1] == 1, decrement
        monitor.count(state.x)
        if settled or (enough and enough(state.x)):
            return state
        if largest(state.x) > horizon or (not feasible and count >= MOST_INFEASIBLE_STEPS):
            return None
    return None


def _linearise(newton: Newton, state: State, pull: Floats) -> Residuals:
    """Load the derivatives at x, and return the residuals."""
    program, sides, x, n = newton.program, newton.sides, state.x, newton.program.n
    rows, (gradient, J), duals = program.values(x)[1], program.derivatives(x), sides.duals(state)
    newton.load(program.hessian(x, duals[n:]), J)
    # Slacks can be far smaller than the rounding errors of a row, and chasing those would only stir them.
    primal = np.where(np.abs(rows - state.w) > ROUNDING * program.row_sizes(x), rows - state.w, 0.0)
    return Residuals(gradient + pull + duals[:n] + J.T @ duals[n:], primal)
