"""Which limits bind at an optimum, and which of them have a price."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...driver import last_iterates
from ...errors import ModelError
from ...numerics import Floats, Hessian, Triplets, largest
from ...program import ExactProgram, Limits, Point, QuadraticProgram, violation
from ...program.scaling import equilibrate
from ..subproblem import solved
from .region import Region

#: A value or a multiplier is zero if it is this small beside a typical one, or beside the largest.
BESIDE_TYPICAL, BESIDE_LARGEST = 1e-10, 1e-13
#: Of a slack and its multiplier, one outweighs the other if it is this many times as large.
CLEARLY = 100.0


class ActiveSet:
    """A program's linearisation at an optimum, in units that bring its numbers near 1. Arrays are stacked.

    A limit that binds without a price is called weak. An LP has a solution without any; a QP need not.
    """

    def __init__(self, program: ExactProgram, point: Point) -> None:
        self.program, self.point, self.n, (x, duals) = program, point, program.n, point
        gradient, J = program.derivatives(x)
        self.limits = limits = program.all_limits
        if not np.isfinite(gradient.sum() + J.values.sum()):
            raise ModelError(
                f"the solution lies at a kink, where {program.undefined_term(x)} has no derivative"
            )
        J, each, bends = J.select(J.values != 0), np.arange(self.n), program.curvatures(x)
        P = Triplets(each, each, bends, (self.n, self.n)).select(bends != 0)
        units = equilibrate(QuadraticProgram(gradient, P, J, limits))
        self.units, self.objective_unit = units.stacked, units.objective
        self.dual_units = units.objective / units.stacked
        self.J = J.with_values(J.values * self.units[J.cols] / self.units[self.n + J.rows])

        self.values = np.append(x, program.exact_rows(x))
        below, above = (self.values - limits.lower) / self.units, (limits.upper - self.values) / self.units
        slacks, duals = np.maximum(np.minimum(below, above), 0.0), duals / self.dual_units
        sides = np.abs(np.array(limits)) / self.units
        size = max(largest(self.values / self.units), sides.min(initial=1.0, where=sides > 0))
        slopes = (np.abs(gradient) + bends * size * self.units[: self.n]) / self.dual_units[: self.n]
        self.no_slack, self.no_price = _zero_beside(size), _zero_beside(max(largest(duals), largest(slopes)))

        self.fixed = limits.lower == limits.upper
        slacks[self.fixed] = 0.0
        slack, price = slacks / self.no_slack, np.abs(duals) / self.no_price
        #: What the multipliers leave of the gradient, beside its terms. At the apex of a norm it is large.
        self.imbalance = 0.0
        if not program.is_quadratic:
            left = gradient / self.dual_units[: self.n] + duals[: self.n] + self.J.T @ duals[self.n :]
            self.imbalance = largest(left[~self.fixed[: self.n]]) / (
                max(largest(duals), largest(np.minimum(slopes, 1e3))) or 1.0
            )
        #: It is at most 1 if the point is stationary, and one of each slack and its multiplier is zero.
        self.blur = max(largest(np.minimum(slack, price)), self.imbalance / BESIDE_TYPICAL)
        self.touching = slack <= 1
        self.binding = self.touching | ((price > 1) & (slack <= CLEARLY * price))
        self.at_lower = self.fixed | (self.binding & (below <= above))
        self.at_upper = self.fixed | (self.binding & (below > above))
        is_right = np.where(self.at_upper, duals > 0, duals < 0)
        self.priced = self.fixed | (is_right & (price > 1) & (self.touching | (price > CLEARLY * slack)))
        self.duals = np.where(self.priced, duals, 0.0)
        #: How far each entry may fall and rise.
        self.room = Limits(np.where(self.at_lower, 0.0, -below), np.where(self.at_upper, 0.0, above))

    @cached_property
    def H(self) -> Hessian:
        return self.hessian_at(self.point.x)

    def hessian_at(self, x: Floats) -> Hessian:
        """That of the Lagrangian. What it holds for the variables that are priced does not count."""
        return self.scaled(self.program.hessian(x, (self.duals * self.dual_units)[self.n :]))

    def scaled(self, H: Hessian) -> Hessian:
        S, U, unit = H.upper, H.factors, self.units
        values = S.values * unit[S.rows] * unit[S.cols] / self.objective_unit
        values[~np.isfinite(values) & (self.binding[S.rows] | self.binding[S.cols])] = 0.0
        if not np.isfinite(values.sum() + U.values.sum() + H.weights.sum()):
            raise ModelError("the solution lies at a kink, where the problem has no second derivatives")
        factors = U.with_values(U.values * unit[U.cols])
        return Hessian(S.with_values(values), factors, H.weights / self.objective_unit)

    def solutions(self, duals: Floats) -> Region:
        """The moves of x that stay feasible and keep every limit binding that these multipliers price."""
        return Region(self.J, self.room).holding(np.abs(duals) > self.no_price)

    def multipliers(self, at_lower: np.ndarray, at_upper: np.ndarray) -> Region:
        """The moves of the multipliers that leave optimal a point with these binding limits.

        The rows' multipliers y are the variables here, and come before those of the bounds, −∇f − Jᵀy.
        """
        room = np.where(at_lower, -np.inf, -self.duals), np.where(at_upper, np.inf, -self.duals)
        return Region(self.J.with_values(-self.J.values).T, Limits(*np.roll(room, -self.n, axis=1)))


def _zero_beside(size: float) -> float:
    return BESIDE_TYPICAL * min(size or 1.0, 1.0) + BESIDE_LARGEST * size


def sharpened(active: ActiveSet) -> ActiveSet:
    """The same, or that of a more accurate optimum if this leaves in doubt which limits bind."""
    program = active.program
    if active.blur <= 1:
        return active
    if isinstance(program, QuadraticProgram) and program.convex:
        points = (point for point in last_iterates(program) if _is_accurate(program, point))
    else:
        outcomes = (solved(program, tol, 200, active.point) for tol in (1e-10, 1e-12))
        points = (outcome.point for outcome in outcomes if outcome.is_solved)
    for point in points:
        active = min(active, ActiveSet(program, point), key=lambda one: one.blur)
        if active.blur <= 0.01:
            break
    return active


def _is_accurate(program: QuadraticProgram, point: Point) -> bool:
    x, duals = point
    slope, terms = program.lagrangian_slope(x, 0 * x, duals[program.n :], 1.0)
    return violation(program, x) <= 1e-8 and largest(slope + duals[: program.n]) <= 1e-9 * largest(terms)
