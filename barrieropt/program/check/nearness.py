"""Is a point nearly optimal, though that cannot be proved?"""

from typing import NamedTuple

import numpy as np

from ...numerics import dot, largest
from ..base import ExactProgram
from ..limits import Point
from .feasibility import violation
from .optimality import objective_size, rounding_cost

#: The most that each error of a nearly optimal point may be.
NEARLY = 1e-5


class Errors(NamedTuple):
    """How far the optimality conditions are from holding."""

    violation: float
    #: The slope of the Lagrangian that no bound takes up: beside its terms, and beside f over the size of x.
    stationarity: float
    #: As a share of the objective.
    complementarity: float


def near_miss(program: ExactProgram, point: Point) -> Errors | None:
    """The errors, if the program is convex and all of them are small."""
    n, limits = program.n, program.all_limits
    x, y = limits.clipped(point.x), program.admissible(point.duals[n:])
    size = objective_size(program, x, program.exact_objective(x))
    slope, terms = program.lagrangian_slope(x, np.zeros(n), y, 1.0)
    # A bound takes a slope up if that costs little. What it costs is complementarity.
    prices = np.abs(slope * (x - limits.pressed_by(-slope)))
    is_taken = prices <= NEARLY * size / n
    left = np.where(is_taken, 0.0, np.abs(slope))
    inside, others = limits.products(y, program.exact_rows(x), n)
    errors = Errors(
        violation(program, x),
        max(largest(left) / (largest(terms) or 1.0), dot(left, np.abs(x)) / size),
        (inside + abs(others) + prices[is_taken].sum() + rounding_cost(program, Point(x, point.duals)))
        / size,
    )
    return errors if program.convex and all(error <= NEARLY for error in errors) else None
