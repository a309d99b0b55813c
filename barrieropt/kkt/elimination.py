"""Block elimination of a diagonal block D:

    [ D  Bᵀ ] [u]   [p]         (C − B·D⁻¹·Bᵀ)·v = q − B·D⁻¹·p
    [ B  C  ] [v] = [q]                        u = D⁻¹·(p − Bᵀ·v)

Eliminating the variables of a diagonal Hessian H leaves A·H⁻¹·Aᵀ. Eliminating the rows of an inequality-form
problem leaves H + Aᵀ·D·A. See Boyd and Vandenberghe, Convex Optimization, §10.4.2 and §11.8.2.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas
from scipy.sparse import csc_array

from ..numerics import Floats, Ints, Mask
from .dense import Dense
from .factorisation import Factorisation, Pattern

#: Dependent rows leave pivots that are pure rounding. Inflating the diagonal by this much keeps their sign.
INFLATION = 1 + 3e-14


class Elimination(Factorisation):
    """What the dense and the sparse form share. No entry may join two of the `eliminated` nodes."""

    _reduced: Factorisation

    def __init__(self, pattern: Pattern, eliminated: Mask) -> None:
        self.first = eliminated
        self._gone, self._kept = _index(eliminated), _index(~eliminated)
        self._shape = int(np.count_nonzero(~eliminated)), int(np.count_nonzero(eliminated))
        place = np.where(eliminated, np.cumsum(eliminated), np.cumsum(~eliminated)) - 1
        in_B = pattern.touching(eliminated)
        self._in_B, self._in_C = np.flatnonzero(in_B), np.flatnonzero(~in_B)
        self._C = Pattern(self._shape[0], place[pattern.rows[self._in_C]], place[pattern.cols[self._in_C]])
        first, second = pattern.rows[self._in_B], pattern.cols[self._in_B]
        gone = np.where(eliminated[first], first, second)
        self._B_rows, self._B_cols = place[first + second - gone], place[gone]

    @abstractmethod
    def _times_B(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _times_Bt(self, v: Floats) -> Floats: ...

    @abstractmethod
    def _factor_reduced(self, diagonal: Floats, quasidefinite: bool) -> bool: ...

    def factor(self, diagonal: Floats, quasidefinite: bool) -> bool:
        self._inverse = 1 / diagonal[self._gone]
        return self._factor_reduced(diagonal[self._kept], quasidefinite)

    def solve(self, rhs: Floats) -> Floats:
        p, solution = rhs[self._gone], np.empty(len(rhs))
        solution[self._kept] = v = self._reduced.solve(rhs[self._kept] - self._times_B(self._inverse * p))
        solution[self._gone] = self._inverse * (p - self._times_Bt(v))
        return solution

    def negative_pivots(self) -> int:
        return int(np.count_nonzero(self._inverse < 0)) + self._reduced.negative_pivots()


class DenseElimination(Elimination):
    _reduced: Dense
    pivots = True

    def __init__(self, pattern: Pattern, eliminated: Mask) -> None:
        super().__init__(pattern, eliminated)
        self._reduced = Dense(self._C)
        self._B = np.zeros(self._shape, order="F")
        self._scaled = np.empty_like(self._B)
        self._C_lower = np.zeros((self._C.size,) * 2, order="F")

    def load(self, values: Floats) -> None:
        self._B[self._B_rows, self._B_cols] = values[self._in_B]
        self._C_lower[self._C.cols, self._C.rows] = values[self._in_C]

    def _times_B(self, u: Floats) -> Floats:
        return blas.dgemv(1.0, self._B, u)

    def _times_Bt(self, v: Floats) -> Floats:
        return blas.dgemv(1.0, self._B, v, trans=1)

    def _factor_reduced(self, diagonal: Floats, quasidefinite: bool) -> bool:
        sign = np.sign(self._inverse[0])
        if (sign * self._inverse).min() > 0:  # a symmetric product takes half the work
            np.multiply(self._B, np.sqrt(sign * self._inverse), out=self._scaled)
            reduced = blas.dsyrk(-sign, self._scaled, 1.0, self._C_lower, lower=1)
        else:
            np.multiply(self._B, self._inverse, out=self._scaled)
            reduced = blas.dgemm(-1.0, self._scaled, self._B, 1.0, self._C_lower, trans_b=1)
        return self._reduced.factor_lower(reduced, INFLATION * (diagonal + reduced.diagonal()))


class SparseElimination(Elimination):
    """The entries of B·D⁻¹·Bᵀ are linear in D⁻¹, so one product with a fixed matrix assembles them."""

    def __init__(
        self, pattern: Pattern, eliminated: Mask, backend: Callable[[Pattern], Factorisation]
    ) -> None:
        super().__init__(pattern, eliminated)
        size, count = self._shape
        by_column = np.argsort(self._B_cols * size + self._B_rows)
        self._in_B, rows = self._in_B[by_column], self._B_rows[by_column]
        lengths = np.bincount(self._B_cols, minlength=count)
        self._first, self._second = _pairs_within(lengths)
        reduced, places = Pattern.merging(
            size, np.append(rows[self._first], self._C.rows), np.append(rows[self._second], self._C.cols)
        )
        pair_places, self._C_places = np.split(places, [len(self._first)])
        self._B = _columns(rows, lengths, size)
        self._Bt = self._B.T
        self._squares = self._B.copy()
        self._products = _columns(pair_places, lengths * (lengths - 1) // 2, len(reduced.rows))
        self._C_values = np.zeros(len(reduced.rows))
        self._reduced = backend(reduced)
        self.pivots, self.is_costly = self._reduced.pivots, self._reduced.is_costly

    def load(self, values: Floats) -> None:
        self._B.data = self._Bt.data = entries = values[self._in_B]
        self._squares.data = entries**2
        self._products.data = entries[self._first] * entries[self._second]
        self._C_values[self._C_places] = values[self._in_C]

    def _times_B(self, u: Floats) -> Floats:
        return self._B @ u

    def _times_Bt(self, v: Floats) -> Floats:
        return self._Bt @ v

    def _factor_reduced(self, diagonal: Floats, quasidefinite: bool) -> bool:
        self._reduced.load(self._C_values - self._products @ self._inverse)
        return self._reduced.factor(INFLATION * (diagonal - self._squares @ self._inverse), quasidefinite)


def _index(nodes: Mask) -> slice | Ints:
    """The nodes as a slice if they adjoin, which spares a copy in every solve."""
    at = np.flatnonzero(nodes)
    return slice(at[0], at[-1] + 1) if at[-1] - at[0] < len(at) else at


def _pairs_within(lengths: Ints) -> tuple[Ints, Ints]:
    """Every pair of positions i < j inside one run, for consecutive runs of these lengths."""
    positions = np.arange(lengths.sum())
    later = np.repeat(np.cumsum(lengths), lengths) - positions - 1
    first = np.repeat(positions, later)
    return first, np.arange(len(first)) + np.repeat(positions + 1 + later - np.cumsum(later), later)


def _columns(rows: Ints, lengths: Ints, height: int) -> csc_array:
    starts = np.append(0, np.cumsum(lengths))
    return csc_array((np.zeros(len(rows)), rows, starts), shape=(height, len(lengths)))
