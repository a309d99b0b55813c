"""Calls the user's callback in the form that SciPy would."""

import inspect
from collections.abc import Callable
from enum import Enum, auto
from math import inf
from typing import Any

from scipy.optimize import OptimizeResult

from ...program import Point
from ...results import Step, record_of


class Form(Enum):
    """callback(xk), callback(intermediate_result) or callback(xk, state)."""

    POINT, RESULT, POINT_AND_STATE = auto(), auto(), auto()

    @staticmethod
    def of(callback: Callable[..., object], is_trust_constr: bool) -> "Form":
        """trust-constr passes its state if there is room for it, and other methods only if they must."""
        try:
            signature = inspect.signature(callback)
        except ValueError:  # some builtins have no signature
            return Form.POINT
        if set(signature.parameters) == {"intermediate_result"}:
            return Form.RESULT
        wants_state = is_trust_constr or not _takes(signature, 1)
        return Form.POINT_AND_STATE if wants_state and _takes(signature, 2) else Form.POINT


def _takes(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def passing_point(step: Step) -> Point:
    """The program's point while a callback runs. A large problem's trace does not keep it."""
    path = record_of(step).passing
    assert path is not None
    return path.point


def relay_to(
    callback: Callable[..., object],
    is_trust_constr: bool,
    n: int,
    state_at: Callable[[Point, int], dict[str, Any]],
) -> Callable[[Step], None]:
    """`state_at` takes a point and the count of iterations."""
    form, iterations = Form.of(callback, is_trust_constr), 0

    def relay(step: Step) -> None:
        nonlocal iterations
        iterations += step.newton_steps
        point = passing_point(step)
        if form is Form.POINT:
            callback(point.x[:n].copy())
            return
        barrier = dict.fromkeys(("barrier_parameter", "barrier_tolerance"), 1 / step.t if step.t else inf)
        state = OptimizeResult(state_at(point, iterations), status=None, **barrier)
        if form is Form.RESULT:
            reply = callback(intermediate_result=state)
            asks_to_stop = reply if is_trust_constr else False  # the other methods ignore a reply
        else:
            asks_to_stop = callback(state.x.copy(), state)
        if asks_to_stop:
            raise StopIteration

    return relay
