"""How far one entry can move within a region, from one factorisation for all entries.

A nonsingular submatrix of G ties some entries to the others, which serve as coordinates. Where none of those
can move, each answer is a ratio test. Otherwise it is a small LP. Most of these end after a few exchanges of
a coordinate for the entry that blocks it, and the rest go to the interior method.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...numerics import Floats, Ints, Triplets, largest, max_at
from ...program import Limits
from .region import Region

#: A rate is rounding below this share of the largest, and too small to exchange on below the second.
NO_RATE, LEAST_PIVOT = 1e-11, 1e-7
MOST_EXCHANGES = 100
#: Ratio tests are made on blocks of about this many numbers.
BLOCK = 2_000_000


class Edges:
    """The variables in `columns` follow from the rows in `rows`, and from the other variables."""

    def __init__(self, region: Region, rows: Ints, columns: Ints) -> None:
        self._G, self._rows, self._columns = region.G.tocsr(), rows, columns
        self._n, self._size = region.G.shape[1], sum(region.G.shape)
        self._ties = self._G[rows]
        self._G_T, self._ties_T = self._G.T, self._ties.T
        self._lu = splu(self._ties[:, columns].tocsc()) if len(rows) else None
        self._is_coordinate = np.arange(self._size) < self._n
        self._is_coordinate[columns], self._is_coordinate[self._n + rows] = False, True

    def allowances(self, region: Region, entries: Ints, signs: tuple[int, ...] = (-1, 1)) -> Floats:
        """How far both limits of each entry can shift before the region is empty: a row for each sign."""
        lower, upper = region.room
        found = np.array([-lower[entries] if sign > 0 else upper[entries] for sign in signs])
        if self.is_point(region):
            own = np.flatnonzero(self._is_coordinate[entries])
            for block in np.array_split(own, len(own) * self._size // BLOCK + 1) if len(own) else ():
                found[:, block] += self._ratio_tests(region.room, entries[block])[[int(s > 0) for s in signs]]
            return found
        for side, k in np.argwhere(np.isfinite(found)):
            move = self.furthest(region.releasing(entries[k]), entries[k], signs[side])
            found[side, k] += np.inf if move is None else max(signs[side] * move[entries[k]], 0.0)
        return found

    def is_point(self, region: Region) -> bool:
        """Whether no coordinate can move."""
        return not (self._is_coordinate & (region.room.lower < region.room.upper)).any()

    def furthest(self, region: Region, entry: int, sign: int) -> Floats | None:
        """The move that takes the entry furthest up or down, or None if it has no end."""
        gains, move = np.zeros(self._size), np.zeros(self._size)
        gains[entry] = sign
        (lower, upper), is_coordinate = region.room, self._is_coordinate.copy()
        exchanges: list[tuple[int, Floats]] = []
        slopes = self._slopes(gains, exchanges)
        for _ in range(MOST_EXCHANGES):
            useful = np.abs(slopes) * (is_coordinate & np.where(slopes > 0, move < upper, move > lower))
            if useful[chosen := int(useful.argmax())] <= 10 * NO_RATE * largest(slopes):
                return move
            rates = np.sign(slopes[chosen]) * self._direction(chosen, exchanges)
            moving = np.flatnonzero(np.abs(rates) > NO_RATE * largest(rates))
            ends = np.where(rates[moving] > 0, upper[moving], lower[moving])
            steps = np.maximum((ends - move[moving]) / rates[moving], 0.0)
            if (step := steps.min(initial=np.inf)) == np.inf:
                return None
            first = np.argmax(np.abs(rates[moving]) * (steps <= step * (1 + 1e-12) + 1e-14))
            blocking = int(moving[first])
            move[moving] += step * rates[moving]
            move[blocking] = ends[first]
            if blocking != chosen:
                if abs(rates[blocking]) < LEAST_PIVOT * largest(rates):
                    break
                exchanges.append((blocking, rates / rates[blocking]))
                is_coordinate[chosen], is_coordinate[blocking] = False, True
                slopes = self._slopes(gains, exchanges)
        return region.furthest(gains)

    def _ratio_tests(self, room: Limits, entries: Ints) -> Floats:
        """How far each of these coordinates can fall and rise alone, if its own limits do not count."""
        count, n = len(entries), self._n
        units = sparse.csr_array((np.ones(count), (entries, np.arange(count))), (self._size, count))
        w = units[:n]
        if self._lu is not None:
            tied = self._lu.solve((units[n + self._rows] - self._ties @ w).toarray("F")).T
            at = np.flatnonzero(tied != 0)
            which, place = np.divmod(at, len(self._rows))
            w = w + sparse.csr_array((tied.ravel()[at], (self._columns[place], which)), w.shape)
        rates = Triplets.from_csr(sparse.vstack([w, self._G @ w], format="csr"))
        least = NO_RATE * np.maximum(max_at(rates.cols, np.abs(rates.values), count), 1.0)
        rates = rates.select((np.abs(rates.values) > least[rates.cols]) & ~self._is_coordinate[rates.rows])
        below, above = (np.abs(side[rates.rows]) for side in room)
        rooms = np.where(rates.values > 0, below, above), np.where(rates.values > 0, above, below)
        # What counts is the largest share of any room that a unit step uses up.
        return 1 / np.array([max_at(rates.cols, np.abs(rates.values) / one, count) for one in rooms])

    def _direction(self, coordinate: int, exchanges: list[tuple[int, Floats]]) -> Floats:
        """The move for a unit of one coordinate, after some exchanges."""
        unit = np.zeros(self._size)
        unit[coordinate] = 1.0
        w = unit[: self._n] * self._is_coordinate[: self._n]
        if self._lu is not None:
            w[self._columns] = self._lu.solve(unit[self._n + self._rows] - self._ties @ w)
        move = np.append(w, self._G @ w)
        for entry, rates in exchanges:
            if miss := unit[entry] - move[entry]:
                move += miss * rates
        return move

    def _slopes(self, gains: Floats, exchanges: list[tuple[int, Floats]]) -> Floats:
        """The gain for a unit of each coordinate: the transpose of `_direction`."""
        gains, slopes = gains.copy(), np.zeros(self._size)
        for entry, rates in reversed(exchanges):
            gain = gains @ rates
            slopes[entry] += gain
            gains[entry] -= gain
        own = gains[: self._n] + self._G_T @ gains[self._n :]
        if self._lu is not None:
            through = self._lu.solve(own[self._columns], "T")
            slopes[self._n + self._rows] += through
            own -= self._ties_T @ through
        slopes[: self._n] += own
        return slopes
