"""Sums of outer products of sparse vectors, each kept in the form that costs least."""

from itertools import product

import numpy as np

from ..numerics import Floats, Hessian, Ints, Triplets, distinct_pairs, sum_at
from .graph import spans

#: Vectors of this length go to BLAS if, side by side, they nearly fill a matrix.
_WIDE = 6
#: Longer vectors than this are not multiplied out.
_LONG = 40
#: A dense block of this order is cheap whatever is in it.
_SMALL_BLOCK = 150


def times(weights: Floats, values: Floats) -> Floats:
    """The product in which a weight of 0 gives 0, even beside NaN."""
    return (
        weights * values
        if np.count_nonzero(weights) == weights.size
        else np.where(weights, weights * values, 0.0)
    )


def all_pairs(first_a: Ints, count_a: Ints, first_b: Ints, count_b: Ints) -> tuple[Ints, Ints, Ints]:
    """Every entry of a range a with every entry of its range b: which ranges, and the two entries."""
    which, place = spans(0, count_a * count_b)
    i, j = np.divmod(place, count_b[which])
    return which, first_a[which] + i, first_b[which] + j


def _as_slice(indices: Ints) -> Ints | slice:
    is_run = len(indices) and (np.diff(indices) == 1).all()
    return slice(indices[0], indices[-1] + 1) if is_run else indices


class OuterProducts:
    """Σ w·uuᵀ over the pairs whose `left` and `right` are one vector, and Σ w·(uvᵀ + vuᵀ) over the others.

    Vector k has the entries from starts[k] up to starts[k + 1], in ascending `columns`.
    """

    def __init__(self, left: Ints, right: Ints, starts: Ints, columns: Ints, n: int) -> None:
        self.n, self._starts, self._columns = n, starts, columns
        self._lengths = starts[1:] - starts[:-1]
        a, b = self._lengths[left], self._lengths[right]
        width = 2 * a * b / np.maximum(a + b, 1)  # a long vector times a short one makes few entries
        dense = self._worth_a_block(np.flatnonzero(width >= _WIDE), left, right)
        plain = np.ones(len(left), bool)
        plain[dense] = False
        long = np.flatnonzero(plain & (width > _LONG))
        plain[long] = False
        self.has_factors, self._has_block = bool(len(long)), bool(len(dense))

        i, j = self._plan_entries(np.flatnonzero(plain), left, right)
        if self._has_block:
            block_i, block_j = self._plan_block(dense, left[dense], right[dense])
            i, j = np.concatenate([i, block_i]), np.concatenate([j, block_j])
        rows, cols, self._places = distinct_pairs(i, j, n)
        self._empty = Hessian.sparse(Triplets(rows, cols, np.zeros(0), (n, n)))
        if self.has_factors:
            self._plan_factors(long, left[long], right[long])

    def add_up(self, weights: Floats, values: Floats) -> Hessian:
        entries = values[self._i] * values[self._j]
        entries = times(weights[self._pair], entries)
        if self._has_block:
            entries = np.concatenate([entries, self._block(weights, values)])
        empty = self._empty
        upper = empty.upper.with_values(sum_at(self._places, entries, len(empty.upper.rows)))
        if self.has_factors:
            return Hessian(upper, *self._factors(weights, values))
        return Hessian(upper, empty.factors, empty.weights)

    def _entries_of(self, vectors: Ints) -> tuple[Ints, Ints]:
        return spans(self._starts[vectors], self._lengths[vectors])

    def _plan_entries(self, pairs: Ints, left: Ints, right: Ints) -> tuple[Ints, Ints]:
        a, b = left[pairs], right[pairs]
        which, i, j = all_pairs(self._starts[a], self._lengths[a], self._starts[b], self._lengths[b])
        same, on_diagonal = (a == b)[which], self._columns[i] == self._columns[j]
        kept = np.concatenate([np.flatnonzero(~same | (i <= j)), np.flatnonzero(~same & on_diagonal)])
        self._pair, self._i, self._j = pairs[which[kept]], i[kept], j[kept]
        rows, cols = self._columns[self._i], self._columns[self._j]
        return np.minimum(rows, cols), np.maximum(rows, cols)

    def _worth_a_block(self, pairs: Ints, left: Ints, right: Ints) -> Ints:
        work = (self._lengths[left[pairs]] * self._lengths[right[pairs]]).sum(dtype=float)
        if work < _LONG**2:
            return pairs[:0]
        order = len(self._used_columns(np.union1d(left[pairs], right[pairs])))
        # BLAS does about a hundred products in the time that an indexed one takes.
        full_enough = len(pairs) * order**2 <= 100 * work
        return pairs if full_enough and order <= max(_SMALL_BLOCK, 2 * len(pairs)) else pairs[:0]

    def _used_columns(self, vectors: Ints) -> Ints:
        return np.flatnonzero(np.bincount(self._columns[self._entries_of(vectors)[1]]))

    def _plan_block(self, pairs: Ints, left: Ints, right: Ints) -> tuple[Ints, Ints]:
        used = self._used_columns(np.union1d(left, right))
        self._block_pairs, self._block_order = pairs, len(used)
        self._block_halves = np.where(left == right, 0.5, 1.0)
        self._block_sides, place = [], np.zeros(self.n, np.intp)
        place[used] = np.arange(len(used))
        for vectors in [left] if (left == right).all() else [left, right]:
            which, at = self._entries_of(vectors)
            self._block_sides.append((_as_slice(which * len(used) + place[self._columns[at]]), _as_slice(at)))
        self._triangle = np.triu_indices(len(used))
        return used[self._triangle[0]], used[self._triangle[1]]

    def _block(self, weights: Floats, values: Floats) -> Floats:
        w, sides = self._block_halves * weights[self._block_pairs], []
        for places, at in self._block_sides:
            side = values[at]
            if len(side) < len(w) * self._block_order or not isinstance(places, slice):
                side = np.zeros(len(w) * self._block_order)
                side[places] = values[at]
            side = side.reshape(len(w), -1)
            sides.append(side if w.all() else np.where(w[:, None] == 0, 0.0, side))
        if len(sides) == 1 and w.min() >= 0:  # a symmetric product takes half the work
            roots = np.sqrt(2 * w)[:, None] * sides[0]
            return (roots.T @ roots)[self._triangle]
        half = sides[0].T @ (w[:, None] * sides[-1])
        return (half + half.T)[self._triangle]

    def _plan_factors(self, pairs: Ints, left: Ints, right: Ints) -> None:
        """uvᵀ + vuᵀ is half of (u + v)(u + v)ᵀ − (u − v)(u − v)ᵀ: two rows, where uuᵀ takes one."""
        cross = left != right
        self._squares, self._crosses = pairs[~cross], pairs[cross]
        self._own, self._u, self._v = (self._entries_of(k) for k in (left[~cross], left[cross], right[cross]))
        sums, differences = len(self._squares), len(self._squares) + len(self._crosses)
        pieces = [(0, self._own), *product((sums, differences), (self._u, self._v))]
        rows, cols, self._factor_places = distinct_pairs(
            np.concatenate([first + which for first, (which, _) in pieces]),
            np.concatenate([self._columns[at] for _, (_, at) in pieces]),
            self.n,
        )
        self._factor_pattern = Triplets(rows, cols, np.zeros(0), (differences + len(self._crosses), self.n))

    def _factors(self, weights: Floats, values: Floats) -> tuple[Triplets, Floats]:
        (u_of, u_at), (v_of, v_at), count = self._u, self._v, len(self._crosses)
        u, v = values[u_at], values[v_at]
        # Vectors of unlike size would cancel in the difference of squares.
        balance = (sum_at(v_of, v * v, count) / sum_at(u_of, u * u, count)) ** 0.25
        balance[~(np.isfinite(balance) & (balance > 0))] = 1.0
        u, v = u * balance[u_of], v / balance[v_of]
        U, halves = self._factor_pattern, weights[self._crosses] / 2
        entries = sum_at(
            self._factor_places, np.concatenate([values[self._own[1]], u, v, u, -v]), len(U.rows)
        )
        row_weights = np.concatenate([weights[self._squares], halves, -halves])
        return U.with_values(np.where(row_weights[U.rows] == 0, 0.0, entries)), row_weights
