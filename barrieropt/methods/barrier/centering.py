"""Newton's method for one centre: minimise t·f(x) − Σ log(slack) subject to Ax = b.

This follows Boyd and Vandenberghe, Convex Optimization, algorithms 10.1 and 10.2. Divided by t, its Newton
system is that of newton.py with z = 1/(t·s).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...numerics import dot, largest
from ...program import ROUNDING
from ..monitor import Monitor
from ..newton import Newton
from ..state import Residuals, State
from .line_search import Barrier, line_search, room_in_domain

#: A squared Newton decrement below this is as small as it will get, once it stops falling.
NEARLY_CENTRED = 1e-2
MOST_STEPS, MOST_INFEASIBLE_STEPS = 200, 20
#: Iterates this many times their first size have run away.
RUNAWAY = 1e9


def centre(newton: Newton, barrier: Barrier, state: State, accuracy: float, monitor: Monitor) -> State | None:
    """The centre with its multipliers, or None if there seems to be none. Ax = b need not hold at first."""
    t, sides = barrier.t, newton.sides
    horizon, previous, feasible = RUNAWAY * (1 + largest(state.x)), np.inf, False
    for count in range(MOST_STEPS):
        state = replace(state, z=1 / (t * state.s))
        residuals = _linearise(newton, barrier, state)
        if not newton.factor(state.s, state.z, barrier.stiffness / t):
            return None
        step = newton.direction(residuals, np.zeros(sides.count), 1e-6 / t / max(1.0, largest(state.x)))
        curvature = t * newton.curvature(step.x) + dot(barrier.stiffness * step.x, step.x)
        decrement = curvature + dot(step.s / state.s, step.s / state.s)

        centred = decrement <= accuracy or previous / 2 < decrement <= NEARLY_CENTRED
        # Near its edge x·log(x) is so curved that the decrement is small however far away the centre is.
        centred = centred and min(room_in_domain(newton, state.x, d) for d in (step.x, -step.x)) > 1e3
        if centred and (escape := newton.negative_curvature()):  # a saddle point is no centre
            step, centred = escape[0], False
            decrement = curvature = -t * escape[1] / 2
        feasible = feasible or not residuals.primal[sides.equalities].any()
        found = line_search(newton, barrier, state, step, decrement, curvature, feasible and not centred)
        if found is None:
            return state if decrement <= NEARLY_CENTRED else None
        state, length = found
        monitor.count(state.x)

        feasible, previous = feasible or length == 1, decrement
        if centred:
            return state
        if largest(state.x) > horizon or (not feasible and count >= MOST_INFEASIBLE_STEPS):
            return None
    return None


def _linearise(newton: Newton, barrier: Barrier, state: State) -> Residuals:
    """Load the derivatives at x, and return the residuals."""
    program, x = newton.program, state.x
    rows = program.values(x)[1]
    dual = newton.linearise(state)[1] + barrier.stiffness * (x - barrier.anchor) / barrier.t
    # Slacks can be far smaller than the rounding errors of a row, and chasing those would only stir them.
    primal = np.where(np.abs(rows - state.w) > ROUNDING * (1 + program.row_terms(x)), rows - state.w, 0.0)
    return Residuals(dual, primal)
