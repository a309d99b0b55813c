# cython: infer_types=True
"""The factorisation L·D·Lᵀ and its triangular solves, on the storage that layout.py describes.

Each thin column updates the rest of the matrix at once, at places known beforehand. Then each panel gathers
its updates from the panels before it, and is factored as a dense block.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython import p_double, p_int, p_Py_ssize_t

from ...numerics import Floats, hold_new_pools
from ..factorisation import Pattern
from .layout import Layout
from .ordering import Ordering
from .schedule import WORTH_A_THREAD, Schedule

if cython.compiled:
    from cython.cimports.barrieropt.kkt.sparse import blas
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c
    from . import blas

c.use_numpy()

#: A pivot this small beside the terms that were summed into it is rounding, and gives way to a larger one.
LOST = cython.declare(cython.double, 4e-15)
REPLACEMENT = cython.declare(cython.double, 1e-12)
#: BLAS repays its call from this many multiplications, on panels wider than NARROW; in a solve, from WIDE on.
WORTH_BLAS = cython.declare(Index, 500)
NARROW = cython.declare(Index, 4)
WIDE = cython.declare(Index, 48)


@cython.final
@cython.cclass
class SparseLDL:
    first = cython.declare(object, visibility="readonly")
    pivots = cython.declare(cython.bint, visibility="readonly")
    is_costly = cython.declare(cython.bint, visibility="readonly")

    _layout: Any
    _schedule: Any
    _check: Any
    _values: Any
    _storage: Any
    _owner: list
    size: Index
    thin: Index
    panels: Index
    order: p_int
    firsts: p_int
    rows: p_int
    row_starts: p_Py_ssize_t
    value_starts: p_Py_ssize_t
    L: p_double
    D: p_double
    #: For each pivot, Σ|terms| so far, and the sign that it must have, or 0.
    sizes: p_double
    signs: p_double
    _inverses: p_double
    _x: p_double
    _gathered: p_double

    def __init__(self, pattern: Pattern, ordering: Ordering, check: Callable[[], None]) -> None:
        self._layout = layout = Layout(pattern, ordering, check)
        self.size, self.thin, self.panels, self._check = layout.size, layout.thin, layout.panels, check
        self.order, self.firsts = c.ints(layout.order), c.ints(layout.firsts)
        self.rows = c.ints(layout.rows)
        self.row_starts, self.value_starts = c.longs(layout.row_starts), c.longs(layout.value_starts)
        self._storage, self._owner = c.new_doubles(self.value_starts[self.panels]), []
        self.L, self.D = c.doubles(self._storage), c.own_doubles(self._owner, self.size)
        self.sizes, self.signs = c.own_doubles(self._owner, self.size), c.own_doubles(self._owner, self.size)
        self._x, self._gathered = (
            c.own_doubles(self._owner, self.size),
            c.own_doubles(self._owner, layout.tallest),
        )
        self._inverses = c.own_doubles(self._owner, self.size)
        self.first, self.pivots = ordering.first, False
        self.is_costly = ordering.flops > 400.0 * ordering.entries
        self._schedule = Schedule(layout) if layout.total_cost > WORTH_A_THREAD else None
        if layout.widest > NARROW:
            blas.load()
            hold_new_pools()

    def load(self, values: Floats) -> None:
        self._values = c.as_doubles(values)

    def factor(self, diagonal: Floats, quasidefinite: cython.bint) -> bool:
        self._assemble(c.doubles(diagonal), quasidefinite)
        self._eliminate_thin(c.ints(self._layout.pair_places))
        if self._schedule is not None:
            self._schedule.run(lambda wait: Worker(self, wait).compute_job, self._check)
        elif self.thin < self.panels:
            worker = Worker(self, None)
            for p in range(self.thin, self.panels):
                worker.compute(p)
        for j in range(self.size):
            if not abs(self.D[j]) > 0:
                return False
            self._inverses[j] = 1 / self.D[j]
        return True

    def negative_pivots(self) -> int:
        count: Index = 0
        for j in range(self.size):
            count += self.D[j] < 0
        return count

    def solve(self, rhs: Floats) -> Floats:
        rhs, solution = c.as_doubles(rhs), c.new_doubles(self.size)
        given, found, x = c.doubles(rhs), c.doubles(solution), self._x
        L, inverses, rows, starts, order = self.L, self._inverses, self.rows, self.row_starts, self.order
        for j in range(self.size):
            x[j] = given[order[j]]
        for j in range(self.thin):
            known = x[j]
            for k in range(starts[j], starts[j + 1]):
                x[rows[k]] -= L[k] * known
        for p in range(self.thin, self.panels):
            self._forward(p)
        for j in range(self.thin, self.size):
            x[j] *= inverses[j]
        for p in range(self.panels - 1, self.thin - 1, -1):
            self._backward(p)
        for j in range(self.thin, self.size):
            found[order[j]] = x[j]
        for j in range(self.thin - 1, -1, -1):
            total = x[j] * inverses[j]
            for k in range(starts[j], starts[j + 1]):
                total -= L[k] * x[rows[k]]
            x[j] = found[order[j]] = total
        return solution

    @cython.cfunc
    def _assemble(self, diagonal: p_double, quasidefinite: cython.bint) -> cython.void:
        L, places, values = self.L, c.longs(self._layout.places), c.doubles(self._values)
        for k in range(self.value_starts[self.panels]):
            L[k] = 0.0
        for k in range(len(self._values)):
            L[places[k]] = values[k]
        for j in range(self.size):
            entry = diagonal[self.order[j]]
            self.D[j], self.sizes[j], self.signs[j] = (
                entry,
                abs(entry),
                quasidefinite * ((entry > 0) - (entry < 0)),
            )

    @cython.cfunc
    @cython.exceptval(check=False)
    def _eliminate_thin(self, pair_places: p_int) -> cython.void:
        L, D, sizes, rows = self.L, self.D, self.sizes, self.rows
        pair: Index = 0
        for j in range(self.thin):
            D[j] = _safe_pivot(D[j], sizes[j], self.signs[j])
            inverse, end = 1 / D[j] if D[j] else 0.0, self.row_starts[j + 1]
            for k in range(self.row_starts[j], end):
                multiplier = L[k] * inverse
                D[rows[k]] -= multiplier * L[k]
                sizes[rows[k]] += abs(multiplier * L[k])
                L[k] = multiplier
                for below in range(k + 1, end):
                    L[pair_places[pair]] -= multiplier * L[below]
                    pair += 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def _forward(self, p: Index) -> cython.void:
        width, height = self.firsts[p + 1] - self.firsts[p], self.row_starts[p + 1] - self.row_starts[p]
        panel, rows = c.doubles_from(self.L, self.value_starts[p]), c.ints_from(self.rows, self.row_starts[p])
        x, own, gathered = self._x, c.doubles_from(self._x, self.firsts[p]), self._gathered
        if width < WIDE:
            for j in range(width):
                for i in range(j + 1, width):
                    own[i] -= panel[j * height + i] * own[j]
            _subtract_columns(x, rows, width, height, panel, height, own, width)
            return
        blas.substitute(False, width, panel, height, own)
        for i in range(width, height):
            gathered[i - width] = x[rows[i]]
        blas.subtract_product(
            False, height - width, width, c.doubles_from(panel, width), height, own, gathered
        )
        for i in range(width, height):
            x[rows[i]] = gathered[i - width]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _backward(self, p: Index) -> cython.void:
        width, height = self.firsts[p + 1] - self.firsts[p], self.row_starts[p + 1] - self.row_starts[p]
        panel, rows = c.doubles_from(self.L, self.value_starts[p]), c.ints_from(self.rows, self.row_starts[p])
        x, own, gathered = self._x, c.doubles_from(self._x, self.firsts[p]), self._gathered
        if width < WIDE:
            _subtract_dots(x, rows, width, height, panel, own, width)
            for j in range(width - 2, -1, -1):
                total = own[j]
                for i in range(width - 1, j, -1):
                    total -= panel[j * height + i] * own[i]
                own[j] = total
            return
        for i in range(width, height):
            gathered[i - width] = x[rows[i]]
        blas.subtract_product(
            True, height - width, width, c.doubles_from(panel, width), height, gathered, own
        )
        blas.substitute(True, width, panel, height, own)


@cython.final
@cython.cclass
class Worker:
    """Computes panels, with buffers of its own. It calls `wait` for a job that another may still be at."""

    ldl: SparseLDL
    _wait: Any
    _owner: list
    _update_starts: p_Py_ssize_t
    _sources: p_int
    _first_rows: p_int
    _is_shared: cython.bint
    _job_of: p_int
    _is_done: p_int
    #: The position of each row in the current panel, and of each row of the current update.
    _position: p_int
    _targets: p_int
    _scaled: p_double
    _product: p_double

    def __init__(self, ldl: SparseLDL, wait: Callable[[int], Any] | None) -> None:
        self.ldl, self._wait, self._owner, layout = ldl, wait, [np.empty(0)], ldl._layout
        self._update_starts = c.longs(layout.update_starts)
        self._sources, self._first_rows = c.ints(layout.sources), c.ints(layout.first_rows)
        self._position, self._targets = (
            c.own_ints(self._owner, ldl.size, 0),
            c.own_ints(self._owner, layout.tallest, 0),
        )
        self._owner[0] = np.empty(layout.widest * (layout.widest + layout.tallest))
        self._scaled = c.doubles(self._owner[0])
        self._product = c.doubles_from(self._scaled, layout.widest * layout.widest)
        self._is_shared = wait is not None
        if self._is_shared:
            self._job_of = c.ints(ldl._schedule.job_of)
            self._is_done = c.own_ints(self._owner, len(ldl._schedule.jobs), 0)

    def compute_job(self, job: Index, panels: Any) -> None:
        self._is_done[job], panel, count = 1, c.ints(panels), len(panels)
        with cython.nogil:
            for k in range(count):
                self.compute(panel[k])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def compute(self, p: Index) -> cython.int:
        first, width = self.ldl.firsts[p], self.ldl.firsts[p + 1] - self.ldl.firsts[p]
        start, height = self.ldl.row_starts[p], self.ldl.row_starts[p + 1] - self.ldl.row_starts[p]
        panel = c.doubles_from(self.ldl.L, self.ldl.value_starts[p])
        for j in range(width):
            panel[j * height + j] = self.ldl.D[first + j]
        for i in range(height if self._update_starts[p] < self._update_starts[p + 1] else 0):
            self._position[self.ldl.rows[start + i]] = i
        for k in range(self._update_starts[p], self._update_starts[p + 1]):
            source = self._sources[k]
            if self._is_shared and not self._is_done[self._job_of[source]]:
                with cython.gil:
                    self._wait(self._job_of[source])
                self._is_done[self._job_of[source]] = 1
            self._update(panel, first, width, height, source, self._first_rows[k])
        self._factor_block(panel, first, width, height, height)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _update(
        self, panel: p_double, first: Index, width: Index, height: Index, source: Index, skipped: Index
    ) -> cython.void:
        """Subtract B·D·B[:top]ᵀ, where B is the source from the first of its rows that is a column here."""
        left, start = self.ldl.firsts[source], self.ldl.row_starts[source]
        depth, stride = self.ldl.firsts[source + 1] - left, self.ldl.row_starts[source + 1] - start
        B, rows = (
            c.doubles_from(self.ldl.L, self.ldl.value_starts[source] + skipped),
            c.ints_from(self.ldl.rows, start + skipped),
        )
        pivots, sizes = c.doubles_from(self.ldl.D, left), c.doubles_from(self.ldl.sizes, first)
        targets, scaled, product, count, top = self._targets, self._scaled, self._product, stride - skipped, 1
        for i in range(count):
            targets[i] = self._position[rows[i]]
        while top < count and targets[top] < width:
            top += 1
        if depth <= NARROW or count * top * depth < WORTH_BLAS:
            for j in range(top):
                for k in range(depth):
                    scaled[k] = B[k * stride + j] * pivots[k]
                    sizes[targets[j]] += abs(scaled[k] * B[k * stride + j])
                column = c.doubles_from(panel, targets[j] * height)
                _subtract_columns(column, targets, j, count, B, stride, scaled, depth)
            return
        for j in range(top):
            product[j] = 0.0
        _scale(B, stride, top, pivots, depth, scaled, product)
        for j in range(top):
            sizes[targets[j]] += product[j]
        if targets[count - 1] - targets[0] == count - 1:
            corner = c.doubles_from(panel, targets[0] * (height + 1))
            blas.multiply(count, top, depth, B, stride, scaled, True, corner, height)
            return
        blas.multiply(count, top, depth, B, stride, scaled, False, product, count)
        for j in range(top):
            column = c.doubles_from(panel, targets[j] * height)
            for i in range(j, count):
                column[targets[i]] += product[j * count + i]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _factor_block(
        self, block: p_double, first: Index, width: Index, height: Index, stride: Index
    ) -> cython.void:
        """Factor the left half, update the right half by one matrix product, and factor that."""
        D, sizes = c.doubles_from(self.ldl.D, first), c.doubles_from(self.ldl.sizes, first)
        if width > 2 * NARROW:
            half = (width + 7) // 8 * 4
            below, corner = c.doubles_from(block, half), c.doubles_from(block, half * (stride + 1))
            self._factor_block(block, first, half, height, stride)
            _scale(below, stride, width - half, D, half, self._scaled, c.doubles_from(sizes, half))
            blas.multiply(
                height - half, width - half, half, below, stride, self._scaled, True, corner, stride
            )
            self._factor_block(corner, first + half, width - half, height - half, stride)
            return
        for j in range(width):
            column = c.doubles_from(block, j * stride)
            for k in range(j):
                weighted = block[k * stride + j] * D[k]
                sizes[j] += abs(weighted * block[k * stride + j])
                for i in range(j, height):
                    column[i] -= weighted * block[k * stride + i]
            D[j] = _safe_pivot(column[j], sizes[j], self.ldl.signs[first + j])
            inverse = 1 / D[j] if D[j] else 0.0
            for i in range(j + 1, height):
                column[i] *= inverse


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _safe_pivot(pivot: float, size: float, sign: float) -> float:
    if sign * pivot < LOST * size and sign != 0:
        return sign * max(REPLACEMENT * size, 1e3 * abs(pivot))  # well above the noise that it shows
    return pivot


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _scale(
    B: p_double, stride: Index, height: Index, D: p_double, depth: Index, scaled: p_double, sizes: p_double
) -> cython.void:
    """scaled = B·D, and sizes += the diagonal of |B|·|D|·|B|ᵀ."""
    for k in range(depth):
        pivot = D[k]
        for i in range(height):
            entry = B[k * stride + i]
            scaled[k * height + i] = entry * pivot
            sizes[i] += abs(entry * pivot * entry)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _subtract_columns(
    y: p_double, at: p_int, low: Index, high: Index, B: p_double, stride: Index, x: p_double, depth: Index
) -> cython.void:
    """y[at[i]] −= (B·x)[i] for low ≤ i < high. Several columns share each pass over y."""
    k = 0
    while k + 4 <= depth:
        b, x0, x1, x2, x3 = c.doubles_from(B, k * stride), x[k], x[k + 1], x[k + 2], x[k + 3]
        for i in range(low, high):
            y[at[i]] -= (b[i] * x0 + b[stride + i] * x1) + (b[2 * stride + i] * x2 + b[3 * stride + i] * x3)
        k += 4
    if k + 2 <= depth:
        b, x0, x1 = c.doubles_from(B, k * stride), x[k], x[k + 1]
        for i in range(low, high):
            y[at[i]] -= b[i] * x0 + b[stride + i] * x1
        k += 2
    if k < depth:
        b, x0 = c.doubles_from(B, k * stride), x[k]
        for i in range(low, high):
            y[at[i]] -= b[i] * x0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _subtract_dots(
    y: p_double, at: p_int, low: Index, high: Index, B: p_double, x: p_double, depth: Index
) -> cython.void:
    """x[k] −= Σ B[i, k]·y[at[i]] over low ≤ i < high, for columns of that height."""
    k = 0
    while k + 4 <= depth:
        b = c.doubles_from(B, k * high)
        s0 = s1 = s2 = s3 = 0.0
        for i in range(low, high):
            known = y[at[i]]
            s0, s1 = s0 + b[i] * known, s1 + b[high + i] * known
            s2, s3 = s2 + b[2 * high + i] * known, s3 + b[3 * high + i] * known
        x[k], x[k + 1], x[k + 2], x[k + 3] = x[k] - s0, x[k + 1] - s1, x[k + 2] - s2, x[k + 3] - s3
        k += 4
    while k < depth:
        b = c.doubles_from(B, k * high)
        s0, s1 = b[low] * y[at[low]] if (high - low) & 1 else 0.0, 0.0
        for i in range(high - 1, low, -2):
            s0, s1 = s0 + b[i] * y[at[i]], s1 + b[i - 1] * y[at[i - 1]]
        x[k] -= s0 + s1
        k += 1
