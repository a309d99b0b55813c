"""How an optimum moves with a parameter: the KKT conditions, differentiated with the priced limits held.

The matrix is exact and is factored once. Each right side is the rate at which the conditions change at the
fixed point, by central differences in the data. So any parameter will do, even an exponent or a bound.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import ModelError
from ...numerics import Floats, largest
from ...program import Model, Point
from .held_system import STILL, HeldSystem, generic
from .ranging import Ranging

#: The first step of a difference, as a share of the parameter or of 1; and how it shrinks where data bend.
FIRST_STEP, SHRINKING, MOST_STEPS = 1e-4, 30.0, 8
#: A central difference is good to about 1e-8 once the second difference is this small beside the first.
STRAIGHT = 1e-4


def derivative(model: Model, point: Point, of: Any, wrt: Any) -> Floats:
    """In the shape of `of`, and then of `wrt`."""
    if not hasattr(model, "parameters") or not model.parameters:
        raise ModelError("the problem has no parameters: make one with `parameter`, or in `parameters`")
    try:
        values = np.array(model.evaluate(wrt, point.x[: model.n]), float)
    except ModelError:
        values = np.array(0.0)
    model.with_parameters({wrt: values})  # it names whatever is not a parameter
    moving = _Moving(model, point, of)
    found = np.zeros(moving.shape + values.shape)
    for at in np.ndindex(values.shape):
        if np.isfinite(values[at]):
            found[(..., *at)] = moving.rate(
                _shifter(model, wrt, values, at), max(abs(float(values[at])), 1.0)
            )
    return found


def _shifter(model: Model, wrt: Any, values: Floats, at: tuple[int, ...]) -> Callable[[float], Model]:
    models = {0.0: model}

    def shifted(step: float) -> Model:
        if step not in models:
            changed = values.copy()
            changed[at] += step
            models[step] = model.with_parameters({wrt: changed})
        return models[step]

    return shifted


def _kink(cause: str) -> ModelError:
    return ModelError(
        f"the solution has a kink here, and so no derivative: {cause}. "
        "Solve again with the parameter moved a little to the side that you mean"
    )


class _Moving:
    def __init__(self, model: Model, point: Point, of: Any) -> None:
        self._model, self._of, ranging = model, of, Ranging(model.program, point)
        self._active = active = ranging.active
        self._x, self._y = active.point.x, (active.duals * active.dual_units)[active.n :]
        self.shape = np.shape(model.evaluate(of, self._x[: model.n]))
        # A limit counts as priced if any optimal multipliers price it.
        weak, self._held = np.flatnonzero(active.binding & ~active.priced), active.priced.copy()
        self._held[weak] = (np.abs(ranging.slopes(weak) / active.dual_units[weak]) > active.no_price).any(
            axis=0
        )
        self._weak = active.binding & ~self._held
        self._system = HeldSystem(active.J, self._held, active.H, model.program.convex)
        if largest(self._system.flat_direction()[: model.n]) > STILL:
            if ranging.has_one_solution(model.n):
                raise _kink("neither curvature nor a limit with a price holds it in place")
            raise ModelError(
                "the solution is not unique, so it has no derivative; break the tie, as by a small sum of "
                "squares in the objective"
            )

    def rate(self, shifted: Callable[[float], Model], size: float) -> Floats:
        active, n = self._active, self._active.n
        terms = largest(np.append(active.duals, active.values / active.units))
        rates = _rate(lambda step: self._conditions(shifted(step)), size, terms)
        slope, (lower, upper) = rates[:n], rates[n:].reshape(2, -1)
        move = np.where(active.at_lower, lower, upper)
        dx = self._system.solve(slope, move)[0]
        moved = np.append(dx, active.J @ dx)
        doubt = STILL * max(largest(moved), largest(move)) + 1e-9 * terms / size
        misses = np.maximum(np.abs(moved - lower) * active.at_lower, np.abs(moved - upper) * active.at_upper)
        if largest(misses[self._held]) > doubt:
            raise _kink("more limits meet than it takes to fix the point, and the parameter parts them")
        if (switching := np.flatnonzero(self._weak & (misses > doubt))).size and self._feels_weak_limits():
            raise _kink(f"{self._name(switching[0])} is just starting or ceasing to bind")
        return self._along(dx * active.units[:n], shifted, size)

    def _conditions(self, model: Model) -> Floats:
        """The slope of the Lagrangian at the old point, and the way from there to each binding limit."""
        active, program = self._active, model.program
        if (program.n, program.m) != (active.n, len(self._y)):
            raise ModelError("the parameter changes the form of the problem")
        gradient, J = program.derivatives(self._x)
        slope = (
            np.where(self._held[: active.n], 0.0, gradient + J.T @ self._y) / active.dual_units[: active.n]
        )
        ways = (np.array(program.all_limits) - np.append(self._x, program.exact_rows(self._x))) / active.units
        return np.append(slope, np.where([active.at_lower, active.at_upper], ways, 0.0))

    def _along(self, dx: Floats, shifted: Callable[[float], Model], size: float) -> Floats:
        """The rate of `of`, as x and the parameter move together."""
        model, x = self._model, self._x[: self._model.n]
        try:
            return dx[model.columns(self._of)]
        except ModelError:
            return _rate(
                lambda step: np.asarray(shifted(step).evaluate(self._of, x + step * dx[: model.n])),
                size,
                largest(x),
            )

    def _feels_weak_limits(self) -> bool:
        """Whether `of` changes if the limits that bind without a price should get one."""
        active, n = self._active, self._active.n
        prices = np.where(self._weak, generic(len(self._weak)), 0.0)
        dx = self._system.solve(prices[:n] + active.J.T @ prices[n:], 0 * prices)[0]
        own, typical = (
            largest(np.ravel(self._along(one * active.units[:n], lambda step: self._model, 1.0)))
            for one in (dx / (largest(dx) or 1.0), generic(n))
        )
        return own > STILL * typical + 1e-9

    def _name(self, entry: int) -> str:
        model, row = self._model, entry - self._active.n
        if entry < model.n:
            return f"the bound on {model.column_name(entry)}"
        return model.row_name(row) if 0 <= row < model.m else "a piece of an Abs, Max or Min"


def _rate(function: Callable[[float], Floats], size: float, terms: float) -> Floats:
    """The derivative at 0. `terms` is the size of what adds up to the function, and rounds."""
    middle, last, fault = function(0.0), np.inf, "its data do not change smoothly"
    rounding = 1e-14 * max(terms, largest(np.ravel(middle)))
    for step in FIRST_STEP * size / SHRINKING ** np.arange(MOST_STEPS):
        try:
            above, below = function(step), function(-step)
        except ModelError as error:  # the step has left the parameter's range
            fault = str(error)
            continue
        first, second = np.ravel(above - below), np.abs(np.ravel(above + below - 2 * middle))
        if (second <= STRAIGHT * (np.abs(first) + STRAIGHT * largest(first)) + rounding).all():
            return (above - below) / (2 * step)
        if abs((jump := largest(second) / step) / last - 1) < 0.1:  # the slopes on the two sides stay apart
            break
        last = jump
    raise _kink(fault)
