# cython: infer_types=True
"""A lower bound on the Lagrangian L = weight·f + Σ y·(g − limit), over the bounds of the variables.

A convex L lies above its tangent at any point, the *witness*. So its least value is known as soon as each
entry of its slope there is paid for, in one of two ways:

- a bound takes the entry up, at the price of slope × distance;
- the entry is within the rounding of its own terms, in sums that do not cancel digits away.

A slope that is merely small proves nothing, for the optimum may lie far along it. Newton's method removes
such entries by correcting the multipliers and moving the witness, and the fall of L on the way joins the
price. That is the Newton decrement, with no assumption that the curvature lasts. Nothing rests on the
corrections being right: a poor one only fails to produce a bound.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import cython
import numpy as np

from ...numerics import Floats, dot, largest, two_sum
from ..base import ExactProgram
from ..limits import Limits, Point
from ..precision import DOUBT, ROUNDING
from .correction import FAINT, Correction

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()

#: On a flat minimum or tail a step removes about two thirds of a slope, so rounding is some 40 steps away.
MOST_CORRECTIONS, MOST_IDLE = 50, 2


class Bound(NamedTuple):
    """For these stacked multipliers, L is nowhere more than `drop` below its value at x."""

    duals: Floats
    drop: float


def bound_lagrangian(
    program: ExactProgram, point: Point, weight: float, budget: Callable[[Floats], float], size: float
) -> Bound | None:
    """A bound whose drop is within the `budget` for its rows' multipliers, if one is found.

    `size` is a change in L that counts as large.
    """
    n, limits, x, y = program.n, program.all_limits, point.x, point.duals[program.n :]
    witness, rest, first_terms = x, np.zeros(n), np.zeros(n)  # the witness is a sum, to go finer than doubles
    correction, least, idle = Correction(program, weight, size), np.inf, 0
    for _ in range(MOST_CORRECTIONS):
        slope, own_terms = program.lagrangian_slope(witness, rest, y, weight)
        if program.blocks:  # an entry of a cone's multiplier is rounded as the whole is
            sizes = program.pooled(np.abs(y)) * program.in_blocks()
            own_terms = own_terms + abs(program.derivatives(x)[1]).T @ sizes
        if witness is x:
            first_terms = own_terms + weight * program.cost_doubts / ROUNDING
        # Terms that fade, as on a flat minimum, count at their first size. A certificate's shrink with it.
        shrinkage = 1.0 if weight else largest(y) / (largest(point.duals[n:]) or 1.0)
        terms = np.fmax(shrinkage * first_terms, own_terms)
        distance, prices, total = _priced(limits, witness, rest, slope, terms)
        fall = 0.0 if witness is x else _fall(program, x, witness - x + rest, y, weight)
        left = budget(y) - fall
        if total <= left:
            taken = (distance == 0) | (distance < np.inf) & (np.abs(slope) > DOUBT * terms)
            return Bound(np.concatenate([-slope * taken, y]), fall + total)

        unpaid = ~(prices <= left / n)
        worst = largest(slope[unpaid] / terms[unpaid])
        least, idle = min(least, worst), 0 if worst < 0.7 * least else idle + 1
        if not (left >= 0 and np.isfinite(worst)) or idle > MOST_IDLE:
            return None
        too_dear = (prices > left) | (np.abs(slope) <= np.where(unpaid, FAINT, ROUNDING) * terms)
        if (step := correction(witness, y, slope, terms, distance, too_dear)) is None:
            return None
        (witness, rest), y = two_sum(witness, rest + step[0]), step[1]
    return None


def _priced(limits: Limits, witness: Floats, rest: Floats, slopes: Floats, sizes: Floats) -> tuple:
    """For each slope, the distance to the bound that it presses on and its price; and the sum of those."""
    given = c.as_doubles(limits.lower), c.as_doubles(limits.upper), c.as_doubles(witness)
    lower, upper, x, finer = c.doubles(given[0]), c.doubles(given[1]), c.doubles(given[2]), c.doubles(rest)
    distances, prices, total = c.new_doubles(len(rest)), c.new_doubles(len(rest)), 0.0
    slope, terms, distance, price = (
        c.doubles(slopes),
        c.doubles(sizes),
        c.doubles(distances),
        c.doubles(prices),
    )
    rounding: float = ROUNDING
    for j in range(len(rest)):
        if lower[j] == upper[j] and slope[j] - slope[j] != 0:  # a fixed variable may sit where it is infinite
            slope[j] = 0.0
        distance[j] = max(upper[j] - x[j] - finer[j] if slope[j] < 0 else x[j] - lower[j] + finer[j], 0.0)
        # A slope that is only rounding still counts over the length of x, which exposes a runaway point.
        reach = min(distance[j], abs(x[j])) if abs(slope[j]) <= rounding * terms[j] else distance[j]
        price[j] = abs(slope[j]) * reach if slope[j] else 0.0
        total += price[j]
    return distances, prices, total


def _fall(program: ExactProgram, x: Floats, move: Floats, y: Floats, weight: float) -> float:
    """At least L(x) − L(x + move), by the tangent at x."""
    slope = program.lagrangian_slope(x, np.zeros(len(x)), y, weight)[0]
    return abs(dot(slope[move != 0], move[move != 0]))
