"""Sparse LDLᵀ, column by column, on QDLDL. It needs no compiler, which suits small problems."""

from __future__ import annotations

import numpy as np
import qdldl
from scipy.sparse import csc_matrix

from ..numerics import Floats, Ints
from .factorisation import Factorisation, Pattern


class Sparse(Factorisation):
    def __init__(self, pattern: Pattern) -> None:
        size, count = pattern.size, len(pattern.rows)
        # Each column of the upper triangle ends in its diagonal entry.
        self._off_diagonal = np.arange(count) + pattern.cols
        self._diagonal = np.cumsum(np.bincount(pattern.cols, minlength=size) + 1) - 1
        rows, values = np.empty(count + size, np.int32), np.zeros(count + size)
        rows[self._off_diagonal], rows[self._diagonal] = pattern.rows, np.arange(size)
        values[self._diagonal] = 1.0
        starts = np.append(0, self._diagonal + 1).astype(np.int32)
        self._matrix = csc_matrix((values, rows, starts), shape=(size, size))
        self._solver = qdldl.Solver(self._matrix, upper=True)

    def analysis(self) -> tuple[Ints, float]:
        """The ordering that QDLDL chose, and the flops of a factorisation."""
        L, _, order = self._solver.factors()
        return order.astype(np.intp), float(np.square(np.diff(L.indptr), dtype=float).sum())

    def load(self, values: Floats) -> None:
        self._matrix.data[self._off_diagonal] = values

    def factor(self, diagonal: Floats, quasidefinite: bool) -> bool:
        self._matrix.data[self._diagonal] = diagonal
        try:
            self._solver.update(self._matrix, upper=True)
        except (RuntimeError, ValueError):  # a pivot of exactly zero
            return False
        return True

    def solve(self, rhs: Floats) -> Floats:
        return self._solver.solve(rhs)

    def negative_pivots(self) -> int:
        return int(np.count_nonzero(self._solver.factors()[1] < 0))
