# cython: infer_types=True
"""The sizes of a quadratic program's data, which say what is only rounding beside them."""

import math

import cython
from cython.cimports.libc.math import fabs

from ..numerics import Floats, Triplets
from .limits import Limits

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()


def diagonal(P: Triplets) -> Floats:
    rows, cols, values = c.as_longs(P.rows), c.as_longs(P.cols), c.as_doubles(P.values)
    result = c.new_doubles(P.shape[0])
    i, j, a, d = c.longs(rows), c.longs(cols), c.doubles(values), c.doubles(result)
    for e in range(len(values)):
        if i[e] == j[e]:
            d[i[e]] = a[e]
    return result


def reach(limits: Limits, costs: Floats, curvature: Floats) -> float:
    """The size of the largest limit, up to 1. The least point of a curved term counts as a limit does."""
    infinity: float = math.inf
    most = 0.0
    for given in limits:
        side = c.as_doubles(given)
        limit = c.doubles(side)
        for k in range(len(side)):
            if most < fabs(limit[k]) < infinity:
                most = fabs(limit[k])
    costs = c.as_doubles(costs)
    cost, bend = c.doubles(costs), c.doubles(curvature)
    for j in range(len(costs)):
        if bend[j] > 0:
            most = max(most, fabs(cost[j]) / bend[j])
    return min(1.0, most)


def spread(values: Floats) -> float:
    """The least size over the largest."""
    values = c.as_doubles(values)
    a, most = c.doubles(values), 0.0
    least: float = math.inf
    for e in range(len(values)):
        least, most = min(least, fabs(a[e])), max(most, fabs(a[e]))
    return least / most if most else 1.0
