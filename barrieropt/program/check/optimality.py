"""Is a point optimal? It must be feasible, and a bound on the Lagrangian must come within the allowed gap."""

from math import isfinite

import numpy as np

from ...numerics import Floats, dot, largest
from ..base import ExactProgram, Program, finite_sizes
from ..limits import Point
from ..outcome import Outcome, Status
from ..precision import DOUBT, ROUNDING, SLIGHT
from .bound import bound_lagrangian
from .feasibility import violation

#: Below this an objective's own slopes underflow, and it is as good as 0.
VANISHED = 1e-290


def optimum(program: ExactProgram, point: Point, tol: float) -> Outcome | None:
    """The outcome, if the point is optimal. Without convexity the same test shows a local optimum."""
    n, limits = program.n, program.all_limits
    x = limits.clipped(point.x)
    if not violation(program, x) <= tol:
        return None
    point = Point(x, np.append(limits.admissible(point.duals[:n]), program.admissible(point.duals[n:])))
    objective, rows = program.exact_objective(x), program.exact_rows(x)
    size = objective_size(program, x, objective)
    rounding = rounding_cost(program, point)
    allowed = allowed_gap(size, rounding, tol)

    def complementarity(y: Floats) -> float:
        """f(x) − L(x). What a violation gains may not make up for what a slack loses."""
        inside, others = limits.products(y, rows, n)
        if program.blocks:  # as rows with equal limits, they are among the others
            of_cones = -dot(y[program.blocks.rows], program.block_slacks(rows))
            inside, others = inside + abs(of_cones), others - of_cones
        return inside + abs(others)

    if not isfinite(objective):
        return None
    # Huge multipliers on rows that cancel turn the rounding of those rows into any slope that they like.
    is_grave = rounding > SLIGHT * max(size, 1.0)
    if is_grave and SLIGHT**2 * rounding > rounding_cost(program, _at_own_prices(program, point)):
        return None
    # An objective that has reached the least of its own range, as a perfect fit has, needs no other bound.
    gap, duals = max(objective - program.least_objective, 0.0), point.duals
    if not (gap <= allowed and complementarity(duals[n:]) <= allowed):
        bound = bound_lagrangian(program, point, 1.0, lambda y: allowed - complementarity(y), size)
        if bound is None:
            return None
        gap, duals = complementarity(bound.duals[n:]) + bound.drop, bound.duals
        gap += abs(dot(duals[n:], np.nan_to_num(program.row_remainders(x))))  # slacks finer than a double
        if gap > tol * size and gap > allowed_gap(size, rounding_cost(program, Point(x, duals)), tol):
            return None  # the corrected multipliers do not excuse it
    else:
        slope = program.lagrangian_slope(x, np.zeros(n), duals[n:], 1.0)[0]
        duals[:n] = np.where(x == limits.pressed_by(-slope), -slope, 0.0)
    if not program.convex:
        return Outcome(Status.LOCALLY_OPTIMAL, Point(x, duals))
    return Outcome(Status.OPTIMAL, Point(x, duals), gap=gap)


def _at_own_prices(program: Program, point: Point) -> Point:
    """With the multipliers that the objective accounts for: a norm in it passes its weight on to its cone."""
    most = np.append(np.zeros(program.n), program.in_blocks() * program.objective_scale)
    return Point(point.x, np.minimum(np.abs(point.duals), most))


def rests_on_rounding(program: ExactProgram, optimum: Outcome, tol: float) -> bool:
    """Whether the size of x has had to excuse the gap, or a violation beyond the doubt in the limits."""
    x = optimum.point.x
    rows = program.exact_rows(x)
    allowed = program.pooled(tol * program.row_floors + DOUBT * (np.abs(rows) + program.hidden_terms))
    if (program.excess(rows, program.all_limits) > allowed).any():
        return True
    return (optimum.gap or 0.0) > tol * objective_size(program, x, program.objective(x))


def objective_size(program: Program, x: Floats, objective: float) -> float:
    """The smaller of the objective with and without its constant; but at least its change over a step of 1,
    up to 1. So an objective that fades, as on a tail, is measured by what is left of it. Where x and all
    limits are below 1, the step is of their size."""
    size = min(abs(objective - constant) for constant in (0.0, program.offset, program.stated_constant))
    if size >= 1 or not program.objective_scale:
        return max(size, 1.0)
    step = min(1.0, max(program.reach, largest(x))) if program.reach else 1.0
    return max(size, min(program.objective_change(x, np.full(program.n, step)), 1.0), VANISHED)


def allowed_gap(size: float, rounding: float, tol: float) -> float:
    return tol * size + min(rounding, SLIGHT * size)


def rounding_cost(program: Program, point: Point) -> float:
    """How much the objective and the priced rows can change when x is rounded to doubles."""
    x, y = point.x, point.duals[program.n :]
    own = dot(finite_sizes(program.derivatives(x)[0]), np.abs(x)) + program.moved_cost(x)
    return ROUNDING * (own + dot(np.abs(y), finite_sizes(program.row_terms(x))))
