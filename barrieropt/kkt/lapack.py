"""Dense factorisations on LAPACK."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..numerics import Floats, blas_threads, hold_new_pools
from .factorisation import Pattern, require_memory


class Lapack:
    """Cholesky if the matrix is definite, and otherwise LDLᵀ with Bunch-Kaufman pivoting."""

    first, pivots, is_costly = None, True, False

    def __init__(self, pattern: Pattern) -> None:
        size = pattern.size
        require_memory(2.0 * size**2, f"a dense system of {size:,} equations", 'use kkt="auto"')
        hold_new_pools()
        self._pattern = pattern
        self._loaded = np.zeros((size, size), order="F")
        self._work = np.empty_like(self._loaded)

    def load(self, values: Floats) -> None:
        self._loaded[self._pattern.cols, self._pattern.rows] = values

    def factor(self, diagonal: Floats, quasidefinite: bool) -> bool:
        return self.factor_lower(self._loaded, diagonal)

    def factor_lower(self, lower: Floats, diagonal: Floats) -> bool:
        """Factor the matrix with this diagonal, and these entries below it."""
        with blas_threads(len(diagonal) ** 3 / 3):
            return self._factor_lower(lower, diagonal)

    def _factor_lower(self, lower: Floats, diagonal: Floats) -> bool:
        self._sign = 1.0 if diagonal.min() > 0 else -1.0 if diagonal.max() < 0 else 0.0
        if self._sign:
            self._factor, info = lapack.dpotrf(self._fill(lower, diagonal), lower=1, clean=0, overwrite_a=1)
            if info == 0:
                return True
            self._sign = 0.0
        matrix = self._fill(lower, diagonal)
        self._factor, self._swaps, info = lapack.dsytrf(
            matrix, lower=1, lwork=32 * len(matrix), overwrite_a=1
        )
        return bool(info == 0)

    def _fill(self, lower: Floats, diagonal: Floats) -> Floats:
        sign = self._sign or 1.0
        np.multiply(lower, sign, out=self._work)
        self._work.ravel("F")[:: len(diagonal) + 1] = sign * diagonal
        return self._work

    def solve(self, rhs: Floats) -> Floats:
        if self._sign:
            return self._sign * lapack.dpotrs(self._factor, rhs, lower=1)[0]
        return lapack.dsytrs(self._factor, self._swaps, rhs, lower=1)[0]

    def negative_pivots(self) -> int:
        if self._sign:
            return self._pattern.size if self._sign < 0 else 0
        in_block = self._swaps < 0  # a 2×2 pivot has one eigenvalue of each sign
        return int(np.count_nonzero(in_block) // 2 + np.count_nonzero(self._factor.diagonal()[~in_block] < 0))
