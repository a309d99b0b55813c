"""From an optimum in doubles to one in fractions, by projection onto its face (Mehrotra and Ye, 1993).

Doubles only guess which limits bind and which have a price. That guess makes the KKT conditions linear
equations, which are solved exactly. The answer counts if it passes the whole check in fractions.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...driver import last_iterates
from ...errors import ModelError
from ...numerics import Floats, Mask
from ...program import Model, Point, QuadraticProgram
from ..faces import ActiveSet, independent
from .lifting import solution
from .rational_program import RationalProgram, Row, Vector, dot, rounded
from .reading import in_fractions
from .semidefinite import is_semidefinite

#: What the equations leave open is taken from the doubles, as the simplest fraction within such a share.
SHARES = (0.2, 1e-12)
#: Only so small a problem is read by eye, and worth an attempt with the first share.
READABLE = 200


class Proof(NamedTuple):
    """The values and the multipliers are stacked."""

    program: RationalProgram
    values: Vector
    duals: Vector


class Guess(NamedTuple):
    active: ActiveSet
    at_lower: Mask
    at_upper: Mask
    priced: Mask


def proved(model: Model, point: Point) -> Proof:
    program, tightened = in_fractions(model)
    n = len(program.c)
    is_free = [lower != upper for lower, upper in zip(program.lower[:n], program.upper)]
    curved = {
        i: {j: a for j, a in row.items() if is_free[j]}
        for i, row in enumerate(program.P)
        if row and is_free[i]
    }
    if not is_semidefinite(curved):
        raise ModelError(
            "in exact arithmetic the objective is not convex, since rounding has left its matrix slightly "
            "indefinite; write it as a sum of squares, or add a little to its diagonal"
        )
    doubles = program.in_doubles()
    is_same = (model.program.n, model.program.m) == (model.n, model.m) == (doubles.n, doubles.m)
    for guess in _guesses(doubles, point if is_same else None):
        for x, y in _projections(program, guess):
            x = tightened(x)
            if program.is_optimum(values := program.values(x), duals := program.duals(x, y)):
                return Proof(program, values, duals)
    raise ModelError(
        "no exact optimum was found: which limits bind depends on digits that doubles do not resolve, as "
        "when data such as 0.333333333333 only nearly balance; give such data as fractions, or round them"
    )


def _guesses(program: QuadraticProgram, point: Point | None) -> Iterator[Guess]:
    """That of the given point, so that a vertex stays one. Then those of the interior method's last steps."""
    if point is not None:
        active = ActiveSet(program, point)
        yield Guess(active, active.at_lower, active.at_upper, active.priced)
    for before, after in pairwise(last_iterates(program)):
        active = ActiveSet(program, after)
        old, new = (
            np.abs(program.limits.pressed_by(after.duals) - _values(program, one)) for one in (before, after)
        )
        # A limit binds if its slack shrinks faster than its multiplier does (Tapia's indicator).
        shrinks = new * np.abs(before.duals) < old * np.abs(after.duals)
        binding = active.fixed | ((shrinks | active.touching) & (after.duals != 0))
        yield Guess(active, binding & (after.duals <= 0), binding & (after.duals > 0), binding)


def _values(program: QuadraticProgram, point: Point) -> Floats:
    return np.append(point.x, program.exact_rows(point.x))


def _projections(program: RationalProgram, guess: Guess) -> Iterator[tuple[Vector, Vector]]:
    """x and y, with each binding row at its limit and no slope in a variable whose bound has no price."""
    active, at_lower, at_upper, priced = guess
    n, binding = active.n, at_lower | at_upper
    limits = [low if is_low else high for low, high, is_low in zip(program.lower, program.upper, at_lower)]
    units = np.append(active.units[:n], active.dual_units[n:])
    given = np.append(active.point.x, active.point.duals[n:])
    unknown = np.flatnonzero(np.append(~binding[:n], priced[n:]))
    known = [limits[k] if k < n and binding[k] else Fraction(0) for k in range(len(given))]

    equations = [(program.A[i - n], limits[i], active.units[i]) for i in n + np.flatnonzero(binding[n:])]
    equations += [
        (program.columns[j], -program.c[j], active.dual_units[j]) for j in np.flatnonzero(~priced[:n])
    ]
    exact_units, is_unknown = [*map(Fraction, units)], set(unknown.tolist())
    rows = [_scaled(row, is_unknown, exact_units, unit) for row, _, unit in equations]
    # An unknown that is near its limit should keep its value, and leave the corrections to the others.
    room = np.append(np.minimum(-active.room.lower, active.room.upper)[:n], np.abs(given / units)[n:])
    weights = np.where(np.append(np.zeros(n, bool), active.fixed[n:]), 1.0, np.clip(room, 1e-12, 1.0))
    kept, decided = independent(rounded(rows, len(given)), weights)
    place = {k: position for position, k in enumerate(decided.tolist())}
    square = [{place[k]: a for k, a in rows[i].items() if k in place} for i in kept]
    undecided = np.setdiff1d(unknown, decided)
    for share in SHARES[not (len(undecided) and len(given) <= READABLE) :]:
        found = list(known)
        for k in undecided:
            found[k] = _simplest(given[k], share * units[k] * weights[k])
        rhs = [
            (side - dot(row, found)) / Fraction(unit) for row, side, unit in map(equations.__getitem__, kept)
        ]
        if (values := solution(square, rhs)) is not None:
            for k, value in zip(decided, values):
                found[k] = value * exact_units[k]
            yield found[:n], found[n:]


def _scaled(row: Row, unknown: set[int], units: Vector, own: float) -> Row:
    divisor = Fraction(own)
    return {k: value * units[k] / divisor for k, value in row.items() if k in unknown}


def _simplest(value: float, doubt: float) -> Fraction:
    """A fraction within the doubt: one of few digits if there is one, and otherwise a short decimal."""
    simple = (Fraction(value).limit_denominator(most) for most in (1, 4, 12, 100))
    decimal = round(Fraction(value), -int(np.floor(np.log10(doubt))))
    return next((one for one in simple if abs(one - value) <= doubt), decimal)
