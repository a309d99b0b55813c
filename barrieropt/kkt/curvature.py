# cython: infer_types=True
"""Is a symmetric matrix positive semidefinite?"""

from __future__ import annotations

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import sqrt

from ..numerics import Triplets, largest, sum_at
from .choice import Choice
from .factorisation import Pattern

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

#: Once the diagonal is scaled to ones, an eigenvalue is 0 within this share of the largest row's sum.
ROUNDING = 1e-14


def is_semidefinite(P: Triplets) -> bool:
    """Decide it whatever the units of the variables. P has both triangles and repeats no entry."""
    n: Index = P.shape[0]
    given, count = (c.as_longs(P.rows), c.as_longs(P.cols), c.as_doubles(P.values)), len(P.values)
    rows, cols, values = c.longs(given[0]), c.longs(given[1]), c.doubles(given[2])
    diagonals, weights = c.new_doubles(n), c.new_doubles(n)
    diagonal, weight = c.doubles(diagonals), c.doubles(weights)
    for k in range(count):
        if rows[k] == cols[k]:
            if values[k] < 0:
                return False
            diagonal[rows[k]] = values[k]
    # The entries above the diagonal, once that is scaled to ones, and the sum of their sizes in each row.
    above = c.new_longs(count), c.new_longs(count), c.new_doubles(count)
    left, right, scaled, found = c.longs(above[0]), c.longs(above[1]), c.doubles(above[2]), 0
    for k in range(count):
        i, j = rows[k], cols[k]
        if i < j and values[k] != 0:
            if diagonal[i] == 0 or diagonal[j] == 0:
                return False
            left[found], right[found], scaled[found] = i, j, values[k] / sqrt(diagonal[i]) / sqrt(diagonal[j])
            weight[i] += abs(scaled[found])
            weight[j] += abs(scaled[found])
            found += 1
    heaviest = largest(weights)
    if heaviest <= 1 + ROUNDING:  # diagonally dominant
        return True
    is_coupled = c.new_flags(n)
    is_coupled[above[0][:found]] = is_coupled[above[1][:found]] = True
    number, size = is_coupled.cumsum() - 1, int(np.count_nonzero(is_coupled))
    pattern, places = Pattern.merging(size, number[above[0][:found]], number[above[1][:found]])
    factorisation = Choice().factorisation(pattern, [], indefinite=False)
    factorisation.load(sum_at(places, above[2][:found], found))
    shifted = np.full(size, 1 + ROUNDING * (1 + heaviest))
    return factorisation.factor(shifted, False) and factorisation.negative_pivots() == 0
