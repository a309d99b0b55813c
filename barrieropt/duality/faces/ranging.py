"""Prices and allowances that belong to the problem, and not to a basis.

The slope of the optimal value on either side is the extreme of a multiplier over all optimal ones. It lasts
for as long as some feasible point is complementary to that extreme. A point stays optimal for as long as some
multipliers are complementary to it (Jansen, de Jong, Roos and Terlaky, 1997).
"""

from functools import cached_property

import numpy as np

from ...errors import ModelError
from ...numerics import Floats, Ints, largest
from ...program import ExactProgram, Point, QuadraticProgram
from .active_set import ActiveSet, sharpened
from .edges import Edges
from .pivots import independent


class Ranging:
    """For the program as minimised, in its own units. Each answer has a row for down and a row for up."""

    def __init__(self, program: ExactProgram, point: Point) -> None:
        given = ActiveSet(program, point)
        self.active = active = sharpened(given)
        if active.imbalance > 1e-5:
            raise ModelError(
                "the solution lies at a kink, such as the apex of a norm, where the problem has no gradient; "
                "result.shadow_price gives a price that lies between those of the two directions"
            )
        self.is_linear = isinstance(program, QuadraticProgram) and not len(program.P.values)
        # A sharper point may be another solution, and the ranges of the costs are those of the given one.
        self._multipliers = active.multipliers(
            active.at_lower | (given.touching & given.at_lower),
            active.at_upper | (given.touching & given.at_upper),
        )
        self._solutions, self._n, self._m = active.solutions(active.duals), program.n, program.m

    def has_one_solution(self, count: int) -> bool:
        """As far as the first `count` variables go."""
        active, convex = self.active, self.active.program.convex
        direction = self._solutions.direction(count, None if self.is_linear else active.H, convex)
        if direction is None or active.program.is_quadratic:
            return direction is None
        # x⁴ has no curvature at its minimum, but has some next to it.
        move, (lower, upper) = np.append(direction, active.J @ direction), self._solutions.room
        room = np.where(move > 0, upper, lower)
        step = 0.5 / max(largest(move), largest(move[room != 0] / room[room != 0]))
        beside = active.hessian_at(active.point.x + step * direction * active.units[: self._n])
        return self._solutions.direction(count, beside, convex) is None

    def has_one_price(self, count: int) -> bool:
        """As far as the first `count` rows go."""
        return self._multipliers.direction(count) is None

    def slopes(self, entries: Ints, sides: tuple[int, ...] = (-1, 1)) -> Floats:
        """Those of the optimal value as both limits of each entry fall, and as they rise."""
        found = np.tile(-self.active.duals[entries], (len(sides), 1))
        for k in self._in_doubt(entries):
            for row, side in enumerate(sides):
                duals = self._extreme(entries[k], side)
                found[row, k] = side * np.inf if duals is None else -duals[entries[k]]
        return found * self.active.dual_units[entries]

    def reduced_costs(self, columns: Ints) -> Floats:
        """The slope as each variable is forced off its bound, which is upwards if it is fixed."""
        found, falls = np.zeros(len(columns)), ~self.active.at_lower[columns]
        for side, own in ((-1, falls), (1, ~falls)):
            found[own] = self.slopes(columns[own], (side,))[0]
        return found

    def limit_ranges(self, entries: Ints) -> tuple[Floats, Floats]:
        """An LP's slopes, and how far the limits can move at each."""
        active, edges = self.active, self._primal_edges
        slopes, allowances = np.tile(-active.duals[entries], (2, 1)), np.zeros((2, len(entries)))
        doubtful = self._in_doubt(entries)
        sure = np.setdiff1d(np.arange(len(entries)), doubtful)
        allowances[:, sure] = edges.allowances(self._solutions, entries[sure])
        for k in doubtful:
            for row, side in enumerate((-1, 1)):
                duals = self._extreme(entries[k], side)
                slopes[row, k] = side * np.inf if duals is None else -duals[entries[k]]
                if duals is not None:
                    allowances[row, k] = edges.allowances(
                        active.solutions(duals), entries[[k]], (side,)
                    ).item()
        return slopes * active.dual_units[entries], allowances * active.units[entries]

    def cost_ranges(self, columns: Ints) -> Floats:
        """How far each cost of an LP can fall and rise while the point stays optimal."""
        return (
            self._dual_edges.allowances(self._multipliers, self._m + columns)
            * self.active.dual_units[columns]
        )

    def _in_doubt(self, entries: Ints) -> Ints:
        """The positions of those whose multiplier may not be unique."""
        is_binding = self.active.binding[entries]
        return np.flatnonzero(is_binding & (is_binding.any() and not self._is_regular))

    @cached_property
    def _is_regular(self) -> bool:
        """Whether all multipliers are unique."""
        return self._dual_edges.is_point(self._multipliers) if self.is_linear else self.has_one_price(self._m)

    def _extreme(self, entry: int, side: int) -> Floats | None:
        """The optimal multipliers that hold as the entry's limits move to this side, if any do."""
        move = self._dual_edges.furthest(self._multipliers, (entry + self._m) % (self._n + self._m), -side)
        if move is None:
            return None
        duals = self.active.duals + np.roll(move, self._n)
        return np.where(np.abs(duals) > self.active.no_price + 1e-12 * largest(move), duals, 0.0)

    @cached_property
    def _basis(self) -> tuple[Ints, Ints]:
        """Binding rows, and as many variables that they decide: those inside their bounds, if possible."""
        active, n = self.active, self._n
        rows, columns = np.flatnonzero(active.binding[n:]), np.flatnonzero(~active.binding[:n])
        is_strict = (active.binding == active.priced).all()
        if is_strict and len(rows) == len(columns) and self.has_one_price(self._m):
            return rows, columns
        J = active.J.select(active.binding[n + active.J.rows] & ~active.binding[active.J.cols])
        return independent(J)

    @cached_property
    def _primal_edges(self) -> Edges:
        return Edges(self._solutions, *self._basis)

    @cached_property
    def _dual_edges(self) -> Edges:
        return Edges(self._multipliers, *self._basis[::-1])
