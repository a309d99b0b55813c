"""Newton's method for one centre: minimise t·f(x) − Σ log(slack) subject to Ax = b."""

from dataclasses import replace

from ..iterate import Supervisor
from ..newton import Newton
from ..state import State
from .barrier_function import BarrierFunction, newton_step
from .line_search import line_search
from .safeguards import NEARLY_CENTRED, Safeguards


def centre(newton: Newton, barrier: BarrierFunction, state: State, supervisor: Supervisor) -> State | None:
    """Boyd and Vandenberghe, algorithms 10.1 and 10.2. None means that there seems to be no centre."""
    guard = Safeguards(newton, barrier, state)
    while guard.sees_hope(state):
        # 1. The Newton step and the decrement.
        state = replace(state, z=newton.sides.central_duals(state.s, barrier.t))
        if (step := newton_step(newton, barrier, state)) is None:
            return None
        # 2. The stopping criterion. The last step is still taken, for the sake of its multipliers.
        is_last = step.decrement <= barrier.accuracy or guard.is_down_to_rounding(step)
        if is_last and (onward := guard.way_on_from_false_centre(state, step)):
            step, is_last = onward, False
        # 3. The line search.
        found = line_search(newton, barrier, state, step, may_extend=guard.is_feasible(step) and not is_last)
        if found is None:
            return state if step.decrement <= NEARLY_CENTRED else None
        # 4. The update.
        state, length = found
        supervisor.count(state.x)
        if is_last:
            return state
        guard.note(step, length)
    return None
