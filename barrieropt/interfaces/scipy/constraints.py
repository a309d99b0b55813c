"""SciPy's forms of bounds and constraints, and of their multipliers."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from ...errors import ModelError
from ...modelling import Array
from ...numerics import Floats
from ...program import as_numbers
from .tracing import Function


class Rows(NamedTuple):
    """lower <= body <= upper. Unless it is a LinearConstraint, the body is the trace of the function."""

    lower: Floats
    body: Array
    upper: Floats
    function: Function | None


def read_bounds(given: Any, n: int) -> tuple[Floats, Floats]:
    if hasattr(given, "lb"):
        return _sides("bounds", given.lb, given.ub, n)
    try:
        lower, upper = zip(
            *(given if given is not None and np.iterable(given) else [(None, None)]), strict=True
        )
    except (TypeError, ValueError):
        raise ModelError("bounds must be a Bounds, or a (lower, upper) pair for each variable") from None
    return _sides("bounds", _unwrapped(lower), _unwrapped(upper), n)


def _unwrapped(limits: Sequence[Any]) -> list[Any]:
    """Any limit of a pair may be an array of one entry."""
    return [one.item() if isinstance(one, np.ndarray) and one.size == 1 else one for one in limits]


def read_constraints(given: Any, x: Array, start: Floats) -> dict[str, Rows]:
    is_one = isinstance(given, Mapping | LinearConstraint | NonlinearConstraint)
    places = {
        f"constraints[{k}]": one
        for k, one in enumerate([given] if is_one else () if given is None else given)
    }
    return {place: _rows(place, one, x, start) for place, one in places.items()}


def _rows(place: str, given: Any, x: Array, start: Floats) -> Rows:
    if isinstance(given, LinearConstraint):
        if given.A.shape[1] != x.size:
            raise ModelError(f"{place} has {given.A.shape[1]} columns; give one for each variable ({x.size})")
        lower, upper = _sides(place, given.lb, given.ub, given.A.shape[0])
        return Rows(lower, given.A @ x, upper, None)
    if isinstance(given, NonlinearConstraint):
        function, sides = Function(place, given.fun), (given.lb, given.ub)
    elif isinstance(given, Mapping) and (kind := str(given.get("type")).lower()) in ("eq", "ineq"):
        function = Function(place, given.get("fun"), tuple(given.get("args", ())))  # type: ignore[arg-type]
        sides = 0.0, 0.0 if kind == "eq" else np.inf
    else:
        raise ModelError(
            f"{place} must be a LinearConstraint, a NonlinearConstraint, or a dict with a 'fun' and "
            "the 'type' 'eq' or 'ineq'"
        )
    function.values(start)  # a fault of its own is raised as it is
    body = function.formula(x)
    lower, upper = _sides(place, *sides, body.size)
    return Rows(lower, body, upper, function)


def _sides(place: str, lower: Any, upper: Any, size: int) -> tuple[Floats, Floats]:
    sides = []
    for given, absent in ((lower, -np.inf), (upper, np.inf)):
        side = as_numbers(given, place).ravel()  # None becomes NaN
        if len(side) not in (1, size):
            raise ModelError(f"{place} has {len(side)} limits on one side; give 1 or {size}")
        if (side == -absent).any():
            raise ModelError(f"{place} has an infinite limit on the wrong side, which nothing satisfies")
        sides.append(np.broadcast_to(np.where(np.isnan(side), absent, side), size))
    return sides[0], sides[1]


def by_constraint(constraints: Sequence[Rows], stacked: Any) -> list[Any]:
    """The entries of a vector, or the rows of a matrix, that belong to each constraint."""
    ends = accumulate((one.body.size for one in constraints), initial=0)
    return [stacked[start:end] for start, end in pairwise(ends)]


def slsqp_multipliers(constraints: Sequence[Rows], duals: list[Floats]) -> Floats:
    """Those of the equalities, and then of each finite side, for the Lagrangian f − Σ multiplier·fun.

    SLSQP splits a constraint that holds both kinds, and puts its sides after those of all the others.
    """
    equalities: list[Floats] = []
    sides: list[Floats] = []
    split_off: list[Floats] = []
    for (lower, _, upper, _), y in zip(constraints, duals):
        is_equality = lower == upper
        equalities.append(-y[is_equality])
        group = split_off if is_equality.any() else sides
        group.append(np.maximum(-y, 0.0)[~is_equality & (lower > -np.inf)])
        group.append(np.maximum(y, 0.0)[~is_equality & (upper < np.inf)])
    return np.concatenate([[], *equalities, *sides, *split_off]) + 0.0
