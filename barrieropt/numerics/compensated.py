"""Sparse products with twice the digits of a double, for sums whose terms cancel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .matrices import Floats, Triplets, sum_at

#: Multiplying by this parts a double into two halves whose products are exact (Veltkamp).
SPLITTER = 2.0**27 + 1


class Sums(NamedTuple):
    """Each sum is high + low, to about 1e-30 of `terms`, which adds up the sizes of its terms."""

    high: Floats
    low: Floats
    terms: Floats

    @property
    def rounded(self) -> Floats:
        return self.high + self.low


def compensated(M: Triplets, x: Floats, constants: Floats | None = None) -> Sums:
    """M·x + constants, by Dekker's product and the extraction of Rump, Ogita and Oishi (2008)."""
    if not x.all():
        M = M.select((x != 0)[M.cols])
    count, factors = M.shape[0], x[M.cols]
    rows, products = M.rows, M.values * factors
    (a, a_rest), (b, b_rest) = _halves(M.values), _halves(factors)
    errors = a * b - products + a * b_rest + a_rest * b + a_rest * b_rest
    terms = sum_at(rows, np.abs(products), count)
    if constants is not None:
        terms += np.abs(constants)
    # Adding the grid and taking it away again leaves multiples of one unit, which add up exactly.
    grid = 4 * terms
    spread = grid[rows]
    coarse = products + spread - spread
    high, low = sum_at(rows, coarse, count), sum_at(rows, products - coarse + errors, count)
    if constants is not None:
        coarse = constants + grid - grid
        high, low = high + coarse, low + (constants - coarse)
    if not np.isfinite(low).all():  # at the very end of a double's range, the plain sum has to do
        plain = sum_at(rows, products, count) + (0.0 if constants is None else constants)
        high, low = np.where(np.isfinite(low), (high, low), (plain, np.zeros(count)))
    return Sums(high, low, terms)


def compensated_dot(a: Floats, b: Floats, constant: float = 0.0) -> float:
    row = Triplets(np.zeros(len(a), np.intp), np.arange(len(a)), a, (1, len(a)))
    return float(compensated(row, b, np.array([constant])).rounded[0])


def two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """a + b as a double, and what the rounding of that left out (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(values: Floats) -> tuple[Floats, Floats]:
    stretched = SPLITTER * values
    head = stretched - (stretched - values)
    return head, values - head
