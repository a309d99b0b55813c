# cython: infer_types=True
"""Sparse matrices whose pattern is fixed while their values change from step to step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import cython
import numpy as np

from .arrays import Floats, Ints, Mask, Shape
from .vectors import product, submatrix, sum_at, symmetric_product

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from . import pointers as c

c.use_numpy()


def run_starts(keys: Any) -> Mask:
    starts = np.ones(len(keys), bool)
    starts[1:] = keys[1:] != keys[: len(keys) - 1]
    return starts


@cython.final
@cython.cclass
@dataclass
class Triplets:
    """A matrix as (row, column, value) entries. Unlike SciPy's, it costs nothing to build in a loop."""

    rows: Ints
    cols: Ints
    values: Floats
    shape: Shape

    def __reduce__(self) -> Any:
        return Triplets, (self.rows, self.cols, self.values, self.shape)

    @staticmethod
    def empty(shape: Shape) -> Triplets:
        return Triplets(c.new_longs(0), c.new_longs(0), c.new_doubles(0), shape)

    @staticmethod
    def from_csr(matrix: Any) -> Triplets:
        rows = np.arange(matrix.shape[0]).repeat(matrix.indptr[1:] - matrix.indptr[: matrix.shape[0]])
        return Triplets(rows, matrix.indices.astype(np.intp), matrix.data, matrix.shape)

    @staticmethod
    def from_dense(matrix: Floats) -> Triplets:
        rows, cols = matrix.nonzero()
        return Triplets(rows, cols, matrix[rows, cols], (matrix.shape[0], matrix.shape[1]))

    @staticmethod
    def joined(batches: list[Any], shape: Shape) -> Triplets:
        """From batches of (rows, columns, values)."""
        rows, cols, values = zip(*batches)
        at = [np.concatenate(indices, dtype=np.intp, casting="unsafe") for indices in (rows, cols)]
        return Triplets(at[0], at[1], np.concatenate(values), shape)

    def with_values(self, values: Floats) -> Triplets:
        return Triplets(self.rows, self.cols, values, self.shape)

    def select(self, entries: Mask | Ints) -> Triplets:
        if entries.dtype == bool:
            entries = entries.nonzero()[0]
        return Triplets(self.rows[entries], self.cols[entries], self.values[entries], self.shape)

    def restricted(self, rows: Mask, cols: Mask) -> Triplets:
        """The submatrix of these rows and columns, numbered afresh."""
        shape = int(np.count_nonzero(rows)), int(np.count_nonzero(cols))
        if shape == self.shape:
            return self
        i, j, values = submatrix(self.rows, self.cols, self.values, rows, cols)
        return Triplets(i, j, values, shape)

    @property
    def T(self) -> Triplets:
        return Triplets(self.cols, self.rows, self.values, (self.shape[1], self.shape[0]))

    def __matmul__(self, x: Floats) -> Floats:
        return product(self.rows, self.cols, self.values, x, self.shape[0])

    def __abs__(self) -> Triplets:
        return self.with_values(np.abs(self.values))

    def tocsr(self) -> Any:
        """As a SciPy matrix, which shares its arrays if the rows are in order."""
        from scipy.sparse import csr_array

        if (self.rows[1:] < self.rows[: len(self.rows) - 1]).any():
            return csr_array((self.values, (self.rows, self.cols)), shape=self.shape)
        starts = np.searchsorted(self.rows, np.arange(self.shape[0] + 1))
        return csr_array((self.values, self.cols, starts), shape=self.shape)

    def toarray(self) -> Floats:
        height, width = self.shape
        return sum_at(self.rows * width + self.cols, self.values, height * width).reshape(self.shape)


def side_by_side(left: Triplets, right: Triplets) -> Triplets:
    height, width = left.shape
    return Triplets(
        np.concatenate((left.rows, right.rows)),
        np.concatenate((left.cols, width + right.cols)),
        np.concatenate((left.values, right.values)),
        (height, width + right.shape[1]),
    )


def stacked(top: Triplets, bottom: Triplets) -> Triplets:
    """The top one sets the width."""
    return side_by_side(top.T, bottom.T).T


@cython.final
@cython.cclass
@dataclass
class Hessian:
    """The symmetric matrix S + Uᵀ·diag(weights)·U.

    `upper` holds the entries of S with row <= column; repeated entries add up. The few rows of U, `factors`,
    come from functions of long sums, whose outer products would fill the whole matrix.
    """

    upper: Triplets
    factors: Triplets
    weights: Floats

    def __reduce__(self) -> Any:
        return Hessian, (self.upper, self.factors, self.weights)

    @staticmethod
    def sparse(upper: Triplets) -> Hessian:
        return Hessian(upper, Triplets.empty((0, upper.shape[0])), c.new_doubles(0))

    def diagonal(self) -> Floats:
        S, U = self.upper, self.factors
        on_diagonal = sum_at(S.rows, S.values * (S.rows == S.cols), S.shape[0])
        return on_diagonal + U.with_values(U.values**2).T @ self.weights if len(self.weights) else on_diagonal

    def __matmul__(self, x: Floats) -> Floats:
        S, U = self.upper, self.factors
        result = symmetric_product(S.rows, S.cols, S.values, x, S.shape[0])
        return result + U.T @ (self.weights * (U @ x)) if len(self.weights) else result

    def __abs__(self) -> Hessian:
        return Hessian(abs(self.upper), abs(self.factors), np.abs(self.weights))

    def toarray(self) -> Floats:
        S, U = self.upper.toarray(), self.factors.toarray()
        return S + np.triu(S, 1).T + U.T @ (self.weights[:, None] * U)
