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

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...numerics import Floats, Mask, dot, largest, two_sum
from ..base import ExactProgram
from ..limits import Point
from ..precision import DOUBT, ROUNDING
from .correction import FAINT, Correction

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
    n, limits = program.n, program.all_limits
    x, y, lower, upper = point.x, point.duals[n:], limits.lower[:n], limits.upper[:n]
    witness, rest, terms = x, np.zeros(n), np.zeros(n)  # the witness is a sum, to go finer than doubles
    correction, least, idle = Correction(program, weight, size), np.inf, 0
    for _ in range(MOST_CORRECTIONS):
        slope, own_terms = program.lagrangian_slope(witness, rest, y, weight)
        slope[lower == upper] = np.nan_to_num(slope[lower == upper], posinf=0.0, neginf=0.0)
        terms = np.fmax(terms, own_terms + weight * program.cost_doubts / ROUNDING)
        distance = np.maximum(np.where(slope < 0, upper - witness - rest, witness - lower + rest), 0.0)
        prices = _prices(slope, terms, distance, witness)
        fall = _fall(program, x, witness - x + rest, y, weight)
        left = budget(y) - fall
        if prices.sum() <= left:
            taken: Mask = (distance == 0) | (distance < np.inf) & (np.abs(slope) > DOUBT * terms)
            return Bound(np.append(np.where(taken, -slope, 0.0), y), fall + float(prices.sum()))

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


def _prices(slope: Floats, terms: Floats, distance: Floats, x: Floats) -> Floats:
    """A slope that is only rounding still counts over the length of x, which exposes a runaway point."""
    sizes = np.abs(slope)
    reach = np.where(sizes <= ROUNDING * terms, np.minimum(distance, np.abs(x)), distance)
    return np.where(slope == 0, 0.0, sizes * reach)


def _fall(program: ExactProgram, x: Floats, move: Floats, y: Floats, weight: float) -> float:
    """At least L(x) − L(x + move), by the tangent at x."""
    if not move.any():
        return 0.0
    slope = program.lagrangian_slope(x, np.zeros(len(x)), y, weight)[0]
    return abs(dot(slope[move != 0], move[move != 0]))
