"""Block elimination of a diagonal block D:

    [ D  Bᵀ ] [u]   [p]         (C − B·D⁻¹·Bᵀ)·v = q − B·D⁻¹·p
    [ B  C  ] [v] = [q]                        u = D⁻¹·(p − Bᵀ·v)

Eliminating the variables of a diagonal Hessian H leaves A·H⁻¹·Aᵀ. Eliminating the rows of an inequality-form
problem leaves H + Aᵀ·D·A. See Boyd and Vandenberghe, Convex Optimization, §10.4.2 and §11.8.2.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas

from ..numerics import Floats, Ints, Mask, blas_threads
from .factorisation import Pattern
from .lapack import Lapack

#: Dependent rows leave pivots that are pure rounding. Inflating the diagonal by this much keeps their sign.
INFLATION = 1 + 3e-14


class DenseElimination:
    """For a dense B. No entry may join two of the `eliminated` nodes."""

    pivots, is_costly = True, False

    def __init__(self, pattern: Pattern, eliminated: Mask) -> None:
        self.first = eliminated
        self._gone, self._kept = _index(eliminated), _index(~eliminated)
        kept, gone = int(np.count_nonzero(~eliminated)), int(np.count_nonzero(eliminated))
        place = np.where(eliminated, np.cumsum(eliminated), np.cumsum(~eliminated)) - 1
        in_B = eliminated[pattern.rows] | eliminated[pattern.cols]
        self._in_B, self._in_C = np.flatnonzero(in_B), np.flatnonzero(~in_B)
        self._C = Pattern.merging(kept, place[pattern.rows[self._in_C]], place[pattern.cols[self._in_C]])[0]
        first, second = pattern.rows[self._in_B], pattern.cols[self._in_B]
        column = np.where(eliminated[first], first, second)
        self._B_rows, self._B_cols = place[first + second - column], place[column]
        self._reduced = Lapack(self._C)
        self._B = np.zeros((kept, gone), order="F")
        self._scaled = np.empty_like(self._B)
        self._C_lower = np.zeros((kept, kept), order="F")

    def load(self, values: Floats) -> None:
        self._B[self._B_rows, self._B_cols] = values[self._in_B]
        self._C_lower[self._C.cols, self._C.rows] = values[self._in_C]

    def factor(self, diagonal: Floats, quasidefinite: bool) -> bool:
        self._inverse = 1 / diagonal[self._gone]
        with blas_threads(self._B.size * len(self._B)):
            reduced = self._reduced_matrix()
        return self._reduced.factor_lower(reduced, INFLATION * (diagonal[self._kept] + reduced.diagonal()))

    def _reduced_matrix(self) -> Floats:
        sign = np.sign(self._inverse[0])
        if (sign * self._inverse).min() > 0:  # a symmetric product takes half the work
            np.multiply(self._B, np.sqrt(sign * self._inverse), out=self._scaled)
            return blas.dsyrk(-sign, self._scaled, 1.0, self._C_lower, lower=1)
        np.multiply(self._B, self._inverse, out=self._scaled)
        return blas.dgemm(-1.0, self._scaled, self._B, 1.0, self._C_lower, trans_b=1)

    def solve(self, rhs: Floats) -> Floats:
        p, solution = rhs[self._gone], np.empty(len(rhs))
        v = self._reduced.solve(rhs[self._kept] - blas.dgemv(1.0, self._B, self._inverse * p))
        solution[self._kept] = v
        solution[self._gone] = self._inverse * (p - blas.dgemv(1.0, self._B, v, trans=1))
        return solution

    def negative_pivots(self) -> int:
        return int(np.count_nonzero(self._inverse < 0)) + self._reduced.negative_pivots()


def _index(nodes: Mask) -> slice | Ints:
    """The nodes as a slice if they adjoin, which spares a copy in every solve."""
    at = np.flatnonzero(nodes)
    return slice(at[0], at[-1] + 1) if at[-1] - at[0] < len(at) else at
