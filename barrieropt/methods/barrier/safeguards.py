"""What a centering needs beyond the textbook, which assumes exact arithmetic, convexity and a centre."""

import numpy as np

from ...numerics import largest
from ..newton import Newton
from ..state import State
from .barrier_function import BarrierFunction, NewtonStep
from .line_search import room_in_domain

#: A squared Newton decrement below this is as small as it will get, once it stops falling.
NEARLY_CENTRED = 1e-2
MOST_STEPS, MOST_INFEASIBLE_STEPS = 200, 20
#: Iterates this many times their first size have run away, if they are far beyond every limit too.
HORIZON = 1e9


class Safeguards:
    def __init__(self, newton: Newton, barrier: BarrierFunction, start: State) -> None:
        self._newton, self._t = newton, barrier.t
        self._horizon = max(HORIZON * (1 + largest(start.x)), 1e3 * largest(newton.sides.limit))
        self._steps, self._last_decrement, self._is_feasible = 0, np.inf, False

    def note(self, step: NewtonStep, length: float) -> None:
        self._steps, self._last_decrement = self._steps + 1, step.decrement
        self._is_feasible = self.is_feasible(step) or length == 1

    def is_feasible(self, step: NewtonStep) -> bool:
        """Once Ax = b has held, what is left of its residual is rounding."""
        return self._is_feasible or step.is_feasible

    def sees_hope(self, state: State) -> bool:
        """There is no centre if the barrier has no minimum, or if Ax = b misses the interior."""
        patience = MOST_STEPS if self._is_feasible else MOST_INFEASIBLE_STEPS + 1
        return self._steps < patience and not largest(state.x) > self._horizon

    def is_down_to_rounding(self, step: NewtonStep) -> bool:
        return self._last_decrement / 2 < step.decrement <= NEARLY_CENTRED

    def way_on_from_false_centre(self, state: State, step: NewtonStep) -> NewtonStep | None:
        """The decrement is also small at a saddle point, and where x·log(x) bends at its edge."""
        dx = step.direction.x
        if not min(room_in_domain(self._newton, state.x, way) for way in (dx, -dx)) > 1e3:
            return step
        if escape := self._newton.negative_curvature():
            gain = -self._t * escape[1] / 2
            return step._replace(direction=escape[0], decrement=gain, curvature=gain)
        return None
