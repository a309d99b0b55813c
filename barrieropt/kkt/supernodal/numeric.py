"""The left-looking supernodal factorisation, and its triangular solves.

Panel p holds columns firsts[p]:firsts[p + 1] of the unit triangle L, as a dense block stored by rows.
Offsets are unsigned in the inner loops, which spares numba's test for negative indices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy import uintp as u

from ..matrices import Floats, Ints
from .compiled import blas_routine, kernel
from .structure import NONE, WIDEST

dgemm, dtrsm = blas_routine("dgemm", 13), blas_routine("dtrsm", 11)

#: Below this many multiplications, a call to BLAS costs more than it saves.
WORTH_BLAS = 300
#: A pivot this small beside the terms that were summed into it is rounding, and gives way to a larger one.
LOST, REPLACEMENT = 1e-15, 1e-13


class Panels(NamedTuple):
    owner: Ints
    firsts: Ints
    row_starts: Ints
    rows: Ints
    value_starts: Ints


@kernel
def factor(panels: Panels, L: Floats, D: Floats, quasidefinite: bool, product: Floats) -> bool:
    """Overwrite the entries below the diagonal with L, and the diagonal with D."""
    owner, firsts, row_starts, rows, value_starts = panels
    count = len(firsts) - 1
    # Each finished panel waits in the list of the next panel that it updates, at its row `reached`.
    waiting, following, reached = np.full(count, NONE), np.full(count, NONE), row_starts.copy()
    offset, scaled = np.zeros(len(D), np.uintp), np.zeros(WIDEST * WIDEST)
    sizes, signs, blas = np.abs(D), np.sign(D) * quasidefinite, _blas_arguments()
    for p in range(count):
        first, width, base = firsts[p], firsts[p + 1] - firsts[p], value_starts[p]
        height = row_starts[p + 1] - row_starts[p]
        for i in range(height):
            offset[rows[u(row_starts[p] + i)]] = base + i * width
        for j in range(width):
            L[u(base + j * width + j)] = D[u(first + j)]
        source = waiting[p]
        while True:
            if source == NONE:
                if not _factor_panel(L, D, base, first, width, height, sizes, signs, scaled, blas):
                    return False
                source, stop, upcoming = p, row_starts[p] + width, NONE
            else:
                start, end, upcoming = reached[source], row_starts[source + 1], following[source]
                stop = start + 1
                while stop < end and rows[u(stop)] < first + width:
                    stop += 1
                depth = firsts[source + 1] - firsts[source]
                block = value_starts[source] + (start - row_starts[source]) * depth
                if depth == 1:
                    for j in range(start, stop):
                        entry, column = L[u(block + j - start)], u(rows[u(j)] - first)
                        weighted = entry * D[u(firsts[source])]
                        sizes[rows[u(j)]] += abs(weighted * entry)
                        for i in range(j, end):
                            L[offset[rows[u(i)]] + column] -= weighted * L[u(block + i - start)]
                else:
                    pivots, touched = D[firsts[source] : firsts[source + 1]], rows[start:end]
                    _update(
                        L,
                        block,
                        pivots,
                        touched,
                        stop - start,
                        first,
                        width,
                        offset,
                        sizes,
                        scaled,
                        product,
                        blas,
                    )
            reached[source] = stop
            if stop < row_starts[source + 1]:
                target = owner[rows[u(stop)]]
                following[source], waiting[target] = waiting[target], source
            if source == p:
                break
            source = upcoming
    return True


@kernel
def _update(
    L: Floats, block: int, pivots: Floats, rows: Ints, top: int, first: int, width: int,
    offset: Ints, sizes: Floats, scaled: Floats, product: Floats, blas: Ints,
) -> None:  # fmt: skip
    """Subtract B·D·B[:top]ᵀ from a panel, where B is the part of an earlier panel at these rows."""
    height, depth = len(rows), len(pivots)
    for j in range(top):
        size = 0.0
        for k in range(depth):
            entry = L[u(block + j * depth + k)]
            scaled[u(j * depth + k)] = entry * pivots[k]
            size += abs(entry * entry * pivots[k])
        sizes[rows[j]] += size
    if height * top * depth < WORTH_BLAS:
        for i in range(height):
            for j in range(min(i + 1, top)):
                total = 0.0
                for k in range(depth):
                    total += L[u(block + i * depth + k)] * scaled[u(j * depth + k)]
                L[offset[rows[i]] + u(rows[j] - first)] -= total
        return
    corner, left = _address(L) + 8 * block, u(rows[0] - first)
    columns_adjoin = rows[top - 1] - rows[0] == top - 1
    if columns_adjoin and offset[rows[height - 1]] - offset[rows[0]] == u((height - 1) * width):
        target = _address(L) + 8 * np.intp(offset[rows[0]] + left)
        _multiply(blas, height, top, depth, corner, _address(scaled), target, width, 1)
        return
    _multiply(blas, height, top, depth, corner, _address(scaled), _address(product), top, 0)
    for i in range(height):
        row = offset[rows[i]]
        if columns_adjoin:
            for j in range(top):
                L[row + left + u(j)] += product[u(i * top + j)]
        else:
            for j in range(top):
                L[row + u(rows[j] - first)] += product[u(i * top + j)]


@kernel
def _factor_panel(
    L: Floats, D: Floats, base: int, first: int, width: int, height: int,
    sizes: Floats, signs: Floats, scaled: Floats, blas: Ints,
) -> bool:  # fmt: skip
    by_hand = height if (height - width) * width * width < 8 * WORTH_BLAS else width
    for j in range(width):
        row = base + j * width
        pivot, size, sign = L[u(row + j)], sizes[u(first + j)], signs[u(first + j)]
        for k in range(j):
            scaled[k] = L[u(row + k)] * D[u(first + k)]
            pivot -= scaled[k] * L[u(row + k)]
            size += abs(scaled[k] * L[u(row + k)])
        if sign != 0 and sign * pivot < LOST * size:
            pivot = sign * REPLACEMENT * size
        if not abs(pivot) > 0:
            return False
        D[u(first + j)], inverse = pivot, 1 / pivot
        for i in range(j + 1, by_hand):
            total = L[u(base + i * width + j)]
            for k in range(j):
                total -= L[u(base + i * width + k)] * scaled[k]
            L[u(base + i * width + j)] = total * inverse
    if by_hand < height:
        _divide(blas, height - width, width, _address(L) + 8 * base)
        for j in range(width):
            scaled[j] = 1 / D[u(first + j)]
        for i in range(width, height):
            for j in range(width):
                L[u(base + i * width + j)] *= scaled[j]
    return True


@kernel
def solve(panels: Panels, L: Floats, D: Floats, order: Ints, rhs: Floats) -> Floats:
    _, firsts, row_starts, rows, value_starts = panels
    x, solution = np.empty(len(D)), np.empty(len(D))
    for j in range(len(D)):
        x[j] = rhs[u(order[j])]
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
    block = np.empty(WIDEST)
    for p in range(len(firsts) - 2, -1, -1):
        first, width, base, start = firsts[p], firsts[p + 1] - firsts[p], value_starts[p], row_starts[p]
        if width == 1:
            total = 0.0
            for i in range(1, row_starts[p + 1] - start):
                total += L[u(base + i)] * x[rows[u(start + i)]]
            x[u(first)] -= total
            continue
        for k in range(width):
            block[k] = x[u(first + k)]
        for i in range(row_starts[p + 1] - start - 1, -1, -1):
            if i < width:
                x[u(first + i)] = block[i]
            known = x[rows[u(start + i)]]
            for k in range(min(i, width)):
                block[k] -= L[u(base + i * width + k)] * known
    for j in range(len(D)):
        solution[u(order[j])] = x[j]
    return solution


# Fortran takes every argument by address, so they live in one array: four sizes, three numbers, four letters.
@kernel
def _blas_arguments() -> Ints:
    arguments = np.zeros(14, np.int32)
    numbers, letters = arguments[4:10].view(np.float64), arguments[10:].view(np.uint8)
    numbers[0], numbers[1], numbers[2] = -1.0, 0.0, 1.0
    letters[0], letters[1], letters[2], letters[3] = ord("T"), ord("N"), ord("L"), ord("U")
    return arguments


MINUS_ONE, ZERO, ONE, TRANSPOSED, PLAIN, LEFT, UPPER, UNIT = 16, 24, 32, 40, 41, 42, 43, 43


@kernel
def _address(array: Floats) -> int:
    return np.intp(array.ctypes.data)


@kernel
def _multiply(
    blas: Ints, height: int, width: int, depth: int, A: int, B: int, C: int, stride: int, keep: int
) -> None:
    """C = keep·C − A·Bᵀ, all stored by rows."""
    blas[0], blas[1], blas[2], blas[3] = width, height, depth, stride
    at = _address(blas)
    m, n, k, beta = at, at + 4, at + 8, at + (ONE if keep else ZERO)
    dgemm(at + TRANSPOSED, at + PLAIN, m, n, k, at + MINUS_ONE, B, k, A, k, beta, C, at + 12)


@kernel
def _divide(blas: Ints, below: int, width: int, panel: int) -> None:
    """Multiply the rows below a panel's unit triangle T by T⁻ᵀ."""
    blas[0], blas[1] = width, below
    at, rest = _address(blas), panel + 8 * width * width
    dtrsm(at + LEFT, at + UPPER, at + TRANSPOSED, at + UNIT, at, at + 4, at + ONE, panel, at, rest, at)
