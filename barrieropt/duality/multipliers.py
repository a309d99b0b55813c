"""The signs of multipliers, between a program and its user.

A program has one multiplier for each variable and row, positive on an upper limit and negative on a lower
one. Users see λ >= 0 for a constraint with one side, and prices in the sense of their own objective.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import ModelError
from ..labels import Axes, in_order
from ..numerics import Floats, Ints, dot
from ..program import Limits, Model, Point

#: A slope of the Lagrangian counts as zero if it is this small beside its own terms.
CANCELLED = 1e-8


class Multipliers(NamedTuple):
    """Those of the lower and of the upper limits, stacked like the program's. None is negative."""

    lower: Floats
    upper: Floats

    @staticmethod
    def of(duals: Floats) -> Multipliers:
        return Multipliers(np.maximum(-duals, 0.0), np.maximum(duals, 0.0))

    @property
    def net(self) -> Floats:
        return self.upper - self.lower

    def constant(self, limits: Limits, at: slice = slice(None)) -> float:
        """What the limits add to the Lagrangian."""
        lower, upper = np.nan_to_num(np.array(limits)[:, at], posinf=0.0, neginf=0.0)
        return dot(self.lower[at], lower) - dot(self.upper[at], upper)


def dual_signs(model: Model, rows: Ints | slice = slice(None)) -> Floats:
    """The factors between the multipliers of the user's rows and `Result.dual`."""
    return np.where(model.lone_lower[rows], -1.0, 1.0)


def shadow_prices(model: Model, row_duals: Floats) -> Floats:
    return -model.sign * model.constant_signs * row_duals


def stacked_signs(model: Model) -> Floats:
    """Like `dual_signs`, for all of the program's variables and rows."""
    signs = np.where(model.program.limits.upper == np.inf, -1.0, 1.0)
    signs[model.program.n :][: model.m] = dual_signs(model)
    return signs


def plain(values: Any) -> Any:
    """A float for a single value and an array for a family, without negative zeros. Fractions stay."""
    if np.asarray(values).dtype == object:
        return values
    return float(values) + 0.0 if np.ndim(values) == 0 else values + 0.0


def as_dict(model: Model, point: Point, t: float | None) -> dict[Hashable, Any]:
    """A point's multipliers as `from_dict` reads them. `t` is given if the point is a centre."""
    lower, upper = limits = model.program.limits
    duals, both = limits.admissible(point.duals), (lower < upper) & np.isfinite(upper - lower)
    sides = np.array(Multipliers.of(duals))
    if t is not None:
        # Both sides of a range have λ = 1/(t·slack). The far side gives the accurate one.
        values = np.append(point.x, model.program.values(point.x)[1])
        sides[:, both] += 1 / (t * np.maximum(values - lower, upper - values)[both])

    def pair(at: Ints) -> tuple[Any, Any]:
        return plain(sides[0][at]), plain(sides[1][at])

    multipliers: dict[Hashable, Any] = {}
    for position, slot in enumerate(model.slots):
        at = model.program.n + slot.rows
        key = position if slot.key in multipliers else slot.key  # the same constraint, written twice
        multipliers[key] = pair(at) if both[at].any() else plain(dual_signs(model, slot.rows) * duals[at])
    for variable in model.variables:
        at = model.columns(variable)
        if np.isfinite(lower[at]).any() or np.isfinite(upper[at]).any():
            # A file may give a row and a column the same name.
            multipliers[("bounds", variable) if variable in multipliers else variable] = pair(at)
    return multipliers


def from_dict(model: Model, given: Mapping[Any, Any]) -> Multipliers:
    if not isinstance(given, Mapping):
        raise ModelError(
            'the multipliers must be a dict from constraint or name to number, such as {"budget": 2}'
        )
    limits = np.array(model.limits)
    found, faults = np.zeros(limits.shape), [(0.0, None, "")]
    for key, value in given.items():
        at, sign, axes = _locate(model, key)
        value = (
            tuple(in_order(one, axes) for one in value) if isinstance(value, tuple) else in_order(value, axes)
        )
        absent = np.isinf(limits[:, at])
        is_ranged = (~absent.any(axis=0) & (limits[0, at] < limits[1, at])).any()
        # Two numbers for a family of two are one for each, unless they are a tuple where a pair can be meant.
        is_pair = isinstance(value, tuple | list) and len(value) == 2
        is_pair &= at.shape != (2,) or (isinstance(value, tuple) and (sign is None or bool(is_ranged)))
        if is_pair:
            pair = np.array([_numbers(0.0 if side is None else side, at, key) for side in value])
        elif sign is None:
            raise ModelError(f"{key} is a variable: give its bounds' multipliers as a (lower, upper) pair")
        else:
            pair = np.array(Multipliers.of(sign * _numbers(value, at, key)))
        wrong_sign = "has a multiplier of the wrong sign: only λ >= 0 proves a bound"
        faults.append((-pair.min(initial=0), key, wrong_sign))
        is_constant = absent.all(axis=0) & (sign is not None)  # a constraint that always holds
        for word, misplaced in zip(("lower", "upper"), np.where(absent & ~is_constant, pair, 0.0)):
            no_limit = f"has no {word} limit, so that side's multiplier must be 0"
            faults.append((np.max(misplaced, initial=0), key, no_limit if is_pair else wrong_sign))
        found[:, at] += np.where(absent, 0.0, np.maximum(pair, 0.0))
    size, key, complaint = max(faults, key=lambda fault: fault[0])
    if size > CANCELLED * found.max(initial=0):
        raise ModelError(f"{key} {complaint}")
    return Multipliers(*found)


def _locate(model: Model, key: Any) -> tuple[Ints, Any, Axes | None]:
    """Stacked indices, the sign that turns the key's multiplier into theirs (None for bounds), labels."""
    if isinstance(key, tuple) and len(key) == 2 and isinstance(key[0], str) and key[0] == "bounds":
        return model.columns(key[1]), None, model.axes(key[1])
    try:
        slot = model.slot(key)
    except ModelError as error:
        try:
            if isinstance(key, int | np.integer):
                raise error
            return model.columns(key), None, model.axes(key)
        except ModelError:
            raise error from None
    return model.program.n + slot.rows, dual_signs(model, slot.rows), slot.axes


def _numbers(value: Any, at: Ints, key: Any) -> Floats:
    try:
        numbers = np.broadcast_to(np.array(value, dtype=float), at.shape)
    except (TypeError, ValueError, OverflowError):
        wanted = f"a number or an array of shape {at.shape}" if at.ndim else "a number"
        raise ModelError(f"the multiplier of {key} must be {wanted}") from None
    if not np.isfinite(numbers).all():
        raise ModelError(f"the multiplier of {key} must be finite")
    return numbers
