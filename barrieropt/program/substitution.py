"""A change of variables x = origin + T·u, with every new number computed in twice the digits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics import Floats, Ints, Mask, Sums, Triplets, compensated, stacked
from .limits import Limits, Point


@dataclass(frozen=True)
class Substitution:
    """T is diag(scales), which are powers of two, but for its columns `combined`: those are `combinations`.

    A variable that takes part in the combination of another is *mixed*, and its bounds become a row.
    """

    origin: Floats
    scales: Floats
    combined: Ints
    #: A row for each combined column, with its own scale in its own place.
    combinations: Floats
    #: The variables that have bounds.
    bounded: Mask
    #: The variables of combinations that are as small as the rounding of the data.
    unresolved: Ints
    #: Whether rounding has left nothing at all of such a combination, so that no answer can be trusted.
    is_lost: bool

    @cached_property
    def T(self) -> Triplets:
        n, plain = len(self.origin), np.setdiff1d(np.arange(len(self.origin)), self.combined)
        which, rows = np.nonzero(self.combinations)
        values = np.append(self.scales[plain], self.combinations[which, rows])
        return Triplets(np.append(plain, rows), np.append(plain, self.combined[which]), values, (n, n))

    @cached_property
    def mixed(self) -> Mask:
        return np.bincount(self.T.rows, minlength=len(self.origin)) > 1

    @cached_property
    def _bound_rows(self) -> Mask:
        return self.mixed & self.bounded

    def of_forms(self, M: Triplets) -> Triplets:
        """M·T. Columns beyond the variables stay as they are."""
        return self._product(M)[0]

    def of_quadratic(self, P: Triplets) -> Triplets:
        """Tᵀ·P·T."""
        high, low = self._product(P)
        twice = self.of_forms(high.T).tocsr()
        twice = twice + self.of_forms(low.T).tocsr()
        symmetric = (twice + twice.T) / 2
        symmetric.eliminate_zeros()
        return Triplets.from_csr(symmetric.tocsr())

    def of_slopes(self, high: Floats, low: Floats) -> Floats:
        """Tᵀ·(high + low)."""
        return compensated(self.T.T, high).rounded + self.T.T @ low

    def with_bounds(self, rows: Triplets) -> Triplets:
        """The rows, followed by those that bounds become."""
        return stacked(rows, self.T.restricted(self._bound_rows, np.ones(len(self.origin), bool)))

    def of_limits(self, limits: Limits, rows_at_origin: Sums) -> Limits:
        n, sides = len(self.origin), []
        for side, absent in zip(limits, (-np.inf, np.inf)):
            bounds, rows = side[:n] - self.origin, side[n:] - rows_at_origin.high - rows_at_origin.low
            own = np.where(self.mixed, absent, bounds / self.scales)
            sides.append(np.concatenate([own, rows, bounds[self._bound_rows]]))
        return Limits(*sides)

    def moved_terms(self, row_terms: Floats) -> Floats:
        """The `moved_terms` of the new program, given the terms of the old rows at the origin."""
        return np.append(row_terms, np.abs(self.origin[self._bound_rows]))

    def restore_x(self, u: Floats) -> Floats:
        return compensated(self.T, u, self.origin).rounded

    def restore(self, point: Point) -> Point:
        n, m = len(self.origin), len(point.duals) - len(self.origin) - int(self._bound_rows.sum())
        z = point.duals[:n] / self.scales
        z[self._bound_rows] = point.duals[n + m :]
        return Point(self.restore_x(point.x), np.append(z, point.duals[n : n + m]))

    def reduce(self, point: Point) -> Point:
        """A start that leaves a variable open leaves open all that are mixed with it."""
        n, x = len(self.origin), point.x - self.origin
        u = x / self.scales
        for column, combination in zip(self.combined[::-1], self.combinations[::-1]):  # T is triangular
            others = (combination != 0) & (np.arange(n) != column)
            u[others] -= combination[others] * u[column] / self.scales[others]
        z = point.duals[:n]
        own = np.where(self.mixed, 0.0 * z, z * self.scales)
        return Point(u, np.concatenate([own, point.duals[n:], z[self._bound_rows]]))

    def _product(self, M: Triplets) -> tuple[Triplets, Triplets]:
        """M·T, and what its rounding left out."""
        n, width = len(self.origin), M.shape[1]
        scales, plain = np.append(self.scales, np.ones(width - n)), ~np.isin(M.cols, self.combined)
        highs = [(M.rows[plain], M.cols[plain], (M.values * scales[M.cols])[plain])]
        lows = [(M.rows[:0], M.cols[:0], M.values[:0])]
        for column, combination in zip(self.combined, self.combinations):
            weights = np.append(combination, np.zeros(width - n))
            sums = compensated(M.select(weights[M.cols] != 0), weights)
            rows = np.flatnonzero(values := sums.rounded)
            highs.append((rows, np.full(len(rows), column), values[rows]))
            lows.append((rows, np.full(len(rows), column), (sums.high - values + sums.low)[rows]))
        high, low = (Triplets.joined(parts, M.shape) for parts in (highs, lows))
        return high.select(np.lexsort((high.cols, high.rows))), low
