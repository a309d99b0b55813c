# cython: infer_types=True
"""Sparse products with twice the digits of a double, for sums whose terms cancel."""

from __future__ import annotations

from typing import NamedTuple

import cython
import numpy as np

from .arrays import Floats
from .matrices import Triplets

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from . import pointers as c

c.use_numpy()

#: Multiplying by this parts a double into two halves whose products are exact (Veltkamp).
SPLITTER = cython.declare(cython.double, 2.0**27 + 1)


class Sums(NamedTuple):
    """Each sum is high + low, to about 1e-30 of `terms`, which adds up the sizes of its terms."""

    high: Floats
    low: Floats
    terms: Floats

    @property
    def rounded(self) -> Floats:
        return self.high + self.low

    @property
    def remainder(self) -> Floats:
        """What `rounded` leaves out."""
        return (self.high - self.rounded) + self.low


def compensated(M: Triplets, x: Floats, constants: Floats | None = None) -> Sums:
    """M·x + constants, by Dot2 of Ogita, Rump and Oishi (2005)."""
    height: cython.Py_ssize_t = M.shape[0]
    rows, cols, values, x = c.as_longs(M.rows), c.as_longs(M.cols), c.as_doubles(M.values), c.as_doubles(x)
    start = c.new_doubles(height)
    if constants is not None:
        start += constants
    sums, width = Sums(start, c.new_doubles(height), np.abs(start)), len(x)
    high, low, terms = c.doubles(sums.high), c.doubles(sums.low), c.doubles(sums.terms)
    row, col, entry, factor = c.longs(rows), c.longs(cols), c.doubles(values), c.doubles(x)
    for k in range(min(len(rows), len(cols), len(values))):
        i, j = row[k], col[k]
        if not (0 <= i < height and 0 <= j < width):
            raise IndexError("an index is out of bounds")
        if factor[j] != 0:
            term = entry[k] * factor[j]
            low[i] += _lost_in_sum(high[i], term) + _lost_in_product(entry[k], factor[j])
            high[i] += term
            terms[i] += abs(term)
    for i in range(height):
        if low[i] - low[i] != 0:  # at the very end of a double's range, the plain sum has to do
            low[i] = 0.0
    return sums


def compensated_dot(a: Floats, b: Floats, constant: float = 0.0) -> float:
    row = Triplets(c.new_longs(len(a)), np.arange(len(a)), a, (1, len(a)))
    sums = compensated(row, b, np.array([constant]))
    return float(sums.high[0] + sums.low[0])


def two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """a + b as a double, and what the rounding of that left out (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _lost_in_sum(a: float, b: float) -> float:
    part = (a + b) - a
    return (a - ((a + b) - part)) + (b - part)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _lost_in_product(a: float, b: float) -> float:
    """What the rounding of a·b leaves out (Dekker)."""
    a_head, b_head = SPLITTER * a - (SPLITTER * a - a), SPLITTER * b - (SPLITTER * b - b)
    a_rest, b_rest = a - a_head, b - b_head
    return a_head * b_head - a * b + a_head * b_rest + a_rest * b_head + a_rest * b_rest
