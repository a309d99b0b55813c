"""The left-looking supernodal factorisation, and its triangular solves.

Panel p holds columns firsts[p]:firsts[p + 1] of the unit triangle L, as a dense block stored by rows.
Offsets are unsigned in the inner loops, which spares numba's test for negative indices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy import uintp as u

from ...numerics import Floats, Ints
from . import blas
from .compiled import inner_kernel
from .schedule import Updates
from .structure import WIDEST

#: Below this many multiplications, a call to BLAS costs more than it saves.
WORTH_BLAS = 200
#: A pivot this small beside the terms that were summed into it is rounding, and gives way to a larger one.
LOST, REPLACEMENT = 4e-15, 1e-12
#: A wide panel is factored in strips of this many columns, so that most of its work is matrix products.
STRIP = 16


# numba's cache on disk names these classes, and an installation that is upgraded would miss a renamed one.
class Panels(NamedTuple):
    owner: Ints
    firsts: Ints
    row_starts: Ints
    rows: Ints
    value_starts: Ints


class Work(NamedTuple):
    """One thread's buffers, which every factorisation reuses."""

    #: Entry (i, j) of the current panel is L[offset[i] + j].
    offset: Ints
    scaled: Floats
    product: Floats
    arguments: Ints
    #: For each pivot, Σ|terms| so far, and the sign that it must have, or 0. All threads share these two.
    sizes: Floats
    signs: Floats

    @staticmethod
    def of(panels: Panels, sizes: Floats, signs: Floats) -> Work:
        offset = np.empty(len(panels.owner), np.uintp)
        product = np.empty(np.diff(panels.row_starts).max() * np.diff(panels.firsts).max())
        return Work(offset, np.empty(WIDEST**2), product, blas.arguments(), sizes, signs)  # type: ignore[arg-type]


@inner_kernel
def factor(tasks: Ints, panels: Panels, updates: Updates, work: Work, L: Floats, D: Floats) -> None:
    """Run these tasks of the schedule, which overwrite the matrix with L and its diagonal with D."""
    _, firsts, row_starts, rows, value_starts = panels
    for task in tasks:
        p, late = u(task >> 1), task & 1
        first, width, base = firsts[p], firsts[p + u(1)] - firsts[p], value_starts[p]
        height, begin, finish = (
            row_starts[p + u(1)] - row_starts[p],
            updates.starts[task],
            updates.starts[task + 1],
        )
        for j in range(0 if late else width):
            L[u(base + j * width + j)] = D[u(first + j)]
        for i in range(height if begin < finish else 0):
            work.offset[rows[u(row_starts[p] + i)]] = base + i * width - first
        for k in range(u(begin), u(finish)):
            source, skipped = updates.sources[k], updates.first_rows[k]
            left, right = firsts[source], firsts[u(source + 1)]
            below, top = rows[row_starts[source] + skipped : row_starts[u(source + 1)]], 1
            while top < len(below) and below[u(top)] < first + width:
                top += 1
            block = value_starts[source] + skipped * (right - left)
            if right - left == 1:
                _update_by_column(work, L, block, D[u(left)], below, top)
            else:
                _update(work, L, block, D[left:right], below, top, width)
        if late != updates.is_top[p]:
            continue
        if width == 1:
            D[u(first)] = _divide_by_pivot(L, base, height, work.sizes[u(first)], work.signs[u(first)])
        else:
            _factor_panel(work, L, D, base, first, width, height)


@inner_kernel
def _update_by_column(work: Work, L: Floats, block: int, pivot: float, rows: Ints, top: int) -> None:
    """`_update` from a panel of one column, which is what most columns of an LP are."""
    for j in range(top):
        column, weighted = u(rows[j]), L[u(block + j)] * pivot
        work.sizes[column] += abs(weighted * L[u(block + j)])
        for i in range(u(j), u(len(rows))):
            L[work.offset[rows[i]] + column] -= weighted * L[u(block) + i]


@inner_kernel
def _update(work: Work, L: Floats, block: int, pivots: Floats, rows: Ints, top: int, width: int) -> None:
    """Subtract B·D·B[:top]ᵀ from the current panel, where B is the part of an earlier one at these rows."""
    height, depth, offset, scaled, product = len(rows), len(pivots), work.offset, work.scaled, work.product
    for j in range(top):
        size = 0.0
        for k in range(depth):
            entry = L[u(block + j * depth + k)]
            scaled[u(j * depth + k)] = entry * pivots[k]
            size += abs(entry * entry * pivots[k])
        work.sizes[rows[j]] += size
    if height * top * depth < WORTH_BLAS:
        for i in range(height):
            for j in range(min(i + 1, top)):
                total = 0.0
                for k in range(depth):
                    total += L[u(block + i * depth + k)] * scaled[u(j * depth + k)]
                L[offset[rows[i]] + u(rows[j])] -= total
        return
    left, columns_adjoin = u(rows[0]), rows[top - 1] - rows[0] == top - 1
    if columns_adjoin and offset[rows[height - 1]] - offset[rows[0]] == u((height - 1) * width):
        corner = np.intp(offset[rows[0]] + left)
        blas.multiply(work.arguments, height, top, depth, L[block:], depth, scaled, L[corner:], width, True)
        return
    blas.multiply(work.arguments, height, top, depth, L[block:], depth, scaled, product, top, False)
    for i in range(height):
        row = offset[rows[i]]
        if columns_adjoin:
            for j in range(top):
                L[row + left + u(j)] += product[u(i * top + j)]
        else:
            for j in range(top):
                L[row + u(rows[j])] += product[u(i * top + j)]


@inner_kernel
def _factor_panel(work: Work, L: Floats, D: Floats, base: int, first: int, width: int, height: int) -> None:
    scaled = work.scaled
    for left in range(0, width, STRIP):
        corner, count = base + left * width + left, min(STRIP, width - left)
        if left:  # the strips before this one update it
            for j in range(count):
                size = 0.0
                for k in range(left):
                    entry = L[u(corner - left + j * width + k)]
                    scaled[u(j * left + k)] = entry * D[u(first + k)]
                    size += abs(entry * entry * D[u(first + k)])
                work.sizes[u(first + left + j)] += size
            blas.multiply(
                work.arguments,
                height - left,
                count,
                left,
                L[corner - left :],
                width,
                scaled,
                L[corner:],
                width,
                True,
            )
        _factor_strip(work, L, D, corner, first + left, count, height - left, width)


@inner_kernel
def _factor_strip(
    work: Work, L: Floats, D: Floats, corner: int, first: int, count: int, height: int, stride: int
) -> None:
    """Factor a copy that is stored by columns, whose long inner loops vectorise."""
    strip = work.product
    for i in range(height):
        for j in range(count):
            strip[u(j * height + i)] = L[u(corner + i * stride + j)]
    for j in range(count):
        column, size, sign = j * height, work.sizes[u(first + j)], work.signs[u(first + j)]
        for k in range(j):
            weighted = strip[u(k * height + j)] * D[u(first + k)]
            size += abs(weighted * strip[u(k * height + j)])
            for i in range(j, height):
                strip[u(column + i)] -= weighted * strip[u(k * height + i)]
        D[u(first + j)] = _divide_by_pivot(strip, column + j, height - j, size, sign)
    for i in range(height):
        for j in range(count):
            L[u(corner + i * stride + j)] = strip[u(j * height + i)]


@inner_kernel
def _divide_by_pivot(values: Floats, at: int, length: int, size: float, sign: float) -> float:
    """Finish the column that begins with its pivot at values[at], and return that pivot."""
    pivot = values[u(at)]
    if sign != 0 and sign * pivot < LOST * size:
        pivot = sign * max(REPLACEMENT * size, 1e3 * abs(pivot))  # well above the noise that it shows
    inverse = 1 / pivot
    for i in range(u(at + 1), u(at + length)):
        values[i] *= inverse
    return pivot


@inner_kernel
def solve(panels: Panels, L: Floats, D: Floats, x: Floats) -> None:
    """Overwrite x with the solution of L·D·Lᵀ·x = x."""
    _, firsts, row_starts, rows, value_starts = panels
    for p in range(len(firsts) - 1):
        first, width, base, start = firsts[p], firsts[p + 1] - firsts[p], value_starts[p], row_starts[p]
        if width == 1:
            known = x[u(first)]
            for i in range(1, row_starts[p + 1] - start):
                x[rows[u(start + i)]] -= L[u(base + i)] * known
            continue
        for i in range(1, row_starts[p + 1] - start):
            total = 0.0
            for k in range(min(i, width)):
                total += L[u(base + i * width + k)] * x[u(first + k)]
            x[rows[u(start + i)]] -= total
    for j in range(len(D)):
        x[j] /= D[j]
    for p in range(len(firsts) - 2, -1, -1):
        first, width, base, start = firsts[p], firsts[p + 1] - firsts[p], value_starts[p], row_starts[p]
        if width == 1:
            total = 0.0
            for i in range(1, row_starts[p + 1] - start):
                total += L[u(base + i)] * x[rows[u(start + i)]]
            x[u(first)] -= total
            continue
        for i in range(row_starts[p + 1] - start - 1, 0, -1):
            known = x[rows[u(start + i)]]
            for k in range(min(i, width)):
                x[u(first + k)] -= L[u(base + i * width + k)] * known
