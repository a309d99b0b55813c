# cython: infer_types=True
"""Dense L·D·Lᵀ with the pivoting of Bunch and Kaufman (1977), for systems too small to repay calls to LAPACK.

D has blocks of 1×1 and 2×2. The lower triangle is stored by columns, and the zeros in it are skipped.
"""

from __future__ import annotations

from typing import Any

import cython
from cython import Py_ssize_t as Index
from cython import p_double, p_int

from ..numerics import Floats
from .factorisation import Pattern

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

#: This threshold for a 1×1 pivot gives the least bound on the growth of the entries.
ALPHA = cython.declare(cython.double, (1 + 17**0.5) / 8)


@cython.final
@cython.cclass
class BunchKaufman:
    first = cython.declare(object, visibility="readonly")
    pivots = cython.declare(cython.bint, visibility="readonly")
    is_costly = cython.declare(cython.bint, visibility="readonly")

    _pattern: Any
    _values: Any
    _owner: list
    n: Index
    A: p_double
    #: Step k swapped k with swaps[k]. D's entry (k + 1, k) is couplings[k], which is 0 outside a 2×2 block.
    _swaps: p_int
    _couplings: p_double
    #: The rows in which column k of L is not 0 are rows[starts[k]:starts[k + 1]].
    _rows: p_int
    _starts: p_int

    def __init__(self, pattern: Pattern) -> None:
        self.first, self.pivots, self.is_costly = None, True, False
        self._pattern, self._owner, self.n = pattern, [], pattern.size
        self.A, self._couplings = (
            c.own_doubles(self._owner, self.n * self.n),
            c.own_doubles(self._owner, self.n),
        )
        self._swaps, self._starts = c.own_ints(self._owner, self.n, 0), c.own_ints(self._owner, self.n + 1, 0)
        self._rows = c.own_ints(self._owner, self.n * (self.n + 1) // 2, 0)

    def load(self, values: Floats) -> None:
        self._values = c.as_doubles(values)

    def factor(self, diagonal: Floats, quasidefinite: bool) -> bool:
        self._assemble(c.doubles(diagonal))
        n, A, k = self.n, self.A, 0
        while k < n:
            row, widest, pivot = k, 0.0, abs(A[k * n + k])
            for i in range(k + 1, n):
                if abs(A[k * n + i]) > widest:
                    row, widest = i, abs(A[k * n + i])
            if not pivot + widest > 0:
                return False
            self._swaps[k], self._couplings[k] = k, 0.0
            if pivot < ALPHA * widest:
                rival = self._widest_beside(k, row)
                if pivot < ALPHA * widest * (widest / rival) or pivot == 0:
                    if abs(A[row * n + row]) < ALPHA * rival:
                        self._swap(k, k + 1, row)
                        self._eliminate_two(k)
                        k += 2
                        continue
                    self._swap(k, k, row)
            self._eliminate_one(k)
            k += 1
        return True

    def solve(self, rhs: Floats) -> Floats:
        solution = c.as_doubles(rhs).copy()
        n, A, x, rows, starts = self.n, self.A, c.doubles(solution), self._rows, self._starts
        for k in range(n):
            # Both swaps of a 2×2 block come before its columns.
            step = k + 1 if self._couplings[k] else k
            if not (k and self._couplings[k - 1]):
                x[step], x[self._swaps[step]] = x[self._swaps[step]], x[step]
            known = x[k]
            for at in range(starts[k], starts[k + 1]):
                x[rows[at]] -= A[k * n + rows[at]] * known
        k = 0
        while k < n:
            if self._couplings[k]:
                x[k], x[k + 1] = self._divided_by_block(k, x[k], x[k + 1])
                k += 2
            else:
                x[k] = x[k] / A[k * n + k] if A[k * n + k] else 0.0
                k += 1
        for k in range(n - 1, -1, -1):
            total = x[k]
            for at in range(starts[k], starts[k + 1]):
                total -= A[k * n + rows[at]] * x[rows[at]]
            x[k], step = total, k + 1 if self._couplings[k] else k
            if not (k and self._couplings[k - 1]):
                x[step], x[self._swaps[step]] = x[self._swaps[step]], x[step]
        return solution

    def negative_pivots(self) -> int:
        count: Index = 0
        k = 0
        while k < self.n:  # a 2×2 block has one eigenvalue of each sign
            count += self._couplings[k] != 0 or self.A[k * self.n + k] < 0
            k += 2 if self._couplings[k] else 1
        return count

    @cython.cfunc
    def _assemble(self, diagonal: p_double) -> cython.void:
        n, A, values = self.n, self.A, c.doubles(self._values)
        rows, cols = c.longs(self._pattern.rows), c.longs(self._pattern.cols)
        for j in range(n):
            A[j * n + j] = diagonal[j]
            for i in range(j + 1, n):
                A[j * n + i] = 0.0
        for k in range(len(self._values)):
            A[rows[k] * n + cols[k]] = values[k]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _widest_beside(self, k: Index, row: Index) -> float:
        """The largest entry off the diagonal in this row and column, of what is left from column k on."""
        n, A = self.n, self.A
        widest: float = 0.0
        for j in range(k, row):
            widest = max(widest, abs(A[j * n + row]))
        for i in range(row + 1, n):
            widest = max(widest, abs(A[row * n + i]))
        return widest

    @cython.cfunc
    @cython.exceptval(check=False)
    def _swap(self, k: Index, p: Index, q: Index) -> cython.void:
        """Exchange the rows and the columns p ≤ q, in what is left from column k on."""
        n, A = self.n, self.A
        self._swaps[p] = q
        A[p * n + p], A[q * n + q] = A[q * n + q], A[p * n + p]
        for j in range(k, p):
            A[j * n + p], A[j * n + q] = A[j * n + q], A[j * n + p]
        for i in range(p + 1, q):
            A[p * n + i], A[i * n + q] = A[i * n + q], A[p * n + i]
        for i in range(q + 1, n):
            A[p * n + i], A[q * n + i] = A[q * n + i], A[p * n + i]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _eliminate_one(self, k: Index) -> cython.void:
        n, rows = self.n, self._rows
        end: Index = self._starts[k]
        column = c.doubles_from(self.A, k * n)
        for i in range(k + 1, n):
            rows[end] = i
            end += column[i] != 0
        self._starts[k + 1] = end
        for at in range(self._starts[k], end):
            j = rows[at]
            multiplier, target = column[j] / column[k], c.doubles_from(self.A, j * n)
            for below in range(at, end):
                target[rows[below]] -= multiplier * column[rows[below]]
            column[j] = multiplier

    @cython.cfunc
    @cython.exceptval(check=False)
    def _eliminate_two(self, k: Index) -> cython.void:
        n, rows, start = self.n, self._rows, self._starts[k]
        end: Index = start
        left, right = c.doubles_from(self.A, k * n), c.doubles_from(self.A, (k + 1) * n)
        self._couplings[k], self._couplings[k + 1] = left[k + 1], 0.0
        for i in range(k + 2, n):
            rows[end] = i
            end += left[i] != 0 or right[i] != 0
        self._starts[k + 1], self._starts[k + 2] = end, 2 * end - start
        for at in range(start, end):
            j = rows[end + at - start] = rows[at]
            u, v = self._divided_by_block(k, left[j], right[j])
            target = c.doubles_from(self.A, j * n)
            for below in range(at, end):
                target[rows[below]] -= u * left[rows[below]] + v * right[rows[below]]
            left[j], right[j] = u, v

    @cython.cfunc
    @cython.exceptval(check=False)
    def _divided_by_block(self, k: Index, u: float, v: float) -> tuple[cython.double, cython.double]:
        """Solve with the 2×2 block at k, which is scaled by its largest entry so that nothing overflows."""
        coupling = self._couplings[k]
        a, b = self.A[k * self.n + k] / coupling, self.A[(k + 1) * (self.n + 1)] / coupling
        return (b * u - v) / coupling / (a * b - 1), (a * v - u) / coupling / (a * b - 1)
