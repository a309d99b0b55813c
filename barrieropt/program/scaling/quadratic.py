# cython: infer_types=True
"""Units for an LP or a QP, from the sizes of its data."""

import math

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import exp2, fabs, floor, log2

from ...numerics import Floats, Triplets, largest
from ..base import NOISE
from ..limits import Limits
from ..quadratic import QuadraticProgram
from .units import Units

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()

GEOMETRIC_PASSES = 6
#: An entry this small beside its row and its column has no say in their units.
MINOR = 1e-7


def equilibrate(program: QuadraticProgram) -> Units:
    """Bring the entries of A near 1 whatever units they came in, and then the limits and the costs."""
    A = program.without_entries_below(MINOR)
    if program.blocks:  # a cone has one unit, which is that of its last row
        lasts = program.pooled(np.arange(program.m, dtype=float)).astype(np.intp)
        A = Triplets(lasts[A.rows], A.cols, A.values, A.shape)
    if len(program.P.values):
        A = _with_curvature(A, program.P_diagonal)
    stacked = balance(A)[: program.n + program.m]
    if program.blocks:
        stacked[program.n :] = stacked[program.n + lasts]
    unit = c.doubles(stacked)
    for k in range(len(stacked)):
        unit[k] = _nearest_power(unit[k])
    common = _typical_limit(program, unit)
    for k in range(len(stacked)):
        unit[k] *= common
    return Units(stacked, _typical_cost(program, unit))


def _with_curvature(A: Triplets, diagonal: Floats) -> Triplets:
    """√Pjj tells of a variable's unit as a row of A does."""
    (m, n), sizes = A.shape, np.abs(diagonal)
    curved = (sizes > NOISE * min(1.0, largest(sizes))).nonzero()[0]
    rows, cols = np.concatenate((A.rows, 0 * curved + m)), np.concatenate((A.cols, curved))
    return Triplets(rows, cols, np.concatenate((A.values, np.sqrt(sizes[curved]))), (m + 1, n))


def balance(A: Triplets) -> Floats:
    """The logarithms of the stacked units, by least squares (Curtis and Reid, 1972) and one step of Ruiz."""
    n: Index = A.shape[1]
    lines: Index = n + A.shape[0]
    rows, cols, values, result = (
        c.as_longs(A.rows),
        c.as_longs(A.cols),
        c.as_doubles(A.values),
        c.new_doubles(lines),
    )
    i, j, a, entries = c.longs(rows), c.longs(cols), c.doubles(values), len(values)
    arrays: list = []
    logs, sums = c.own_doubles(arrays, entries), c.own_doubles(arrays, lines)
    counts, unit = c.own_doubles(arrays, lines), c.doubles(result)
    for e in range(entries):
        logs[e] = log2(fabs(a[e])) if fabs(a[e]) != 1 and a[e] else 0.0
        counts[j[e]] += 1
        counts[n + i[e]] += 1

    # A scaled entry's logarithm is logs + column − row. Rows and columns take turns to bring its mean to 0.
    for _ in range(GEOMETRIC_PASSES):
        for e in range(entries):
            sums[n + i[e]] += logs[e] + unit[j[e]] - unit[n + i[e]]
        for k in range(n, lines):
            unit[k], sums[k] = unit[k] + sums[k] / max(counts[k], 1.0), 0.0
        for e in range(entries):
            sums[j[e]] += logs[e] + unit[j[e]] - unit[n + i[e]]
        change = 0.0
        for k in range(n):
            mean = sums[k] / max(counts[k], 1.0)
            unit[k], sums[k], change = unit[k] - mean, 0.0, max(change, fabs(mean))
        if change < 0.5:
            break

    peaks = sums
    for e in range(entries):
        peaks[n + i[e]] = max(peaks[n + i[e]], logs[e] + unit[j[e]] - unit[n + i[e]])
    for k in range(n, lines):
        unit[k] += peaks[k] / 2
    for e in range(entries):
        peaks[j[e]] = max(peaks[j[e]], logs[e] + unit[j[e]] - unit[n + i[e]])
    for k in range(n):
        unit[k] -= peaks[k] / 2
    return result


@cython.cfunc
def _typical_limit(program: QuadraticProgram, unit: cython.p_double) -> float:
    noise: float = NOISE * program.reach
    infinity: float = math.inf
    sizes = _Sizes()
    for given in program.limits:
        side = c.as_doubles(given)
        limit = c.doubles(side)
        for k in range(len(side)):
            if noise < fabs(limit[k]) < infinity:
                sizes.add(fabs(limit[k]) / unit[k])
    return sizes.typical()


@cython.cfunc
def _typical_cost(program: QuadraticProgram, unit: cython.p_double) -> float:
    costs, diagonal = c.as_doubles(program.c), program.P_diagonal
    cost, bend, sizes, most = c.doubles(costs), c.doubles(diagonal), _Sizes(), 0.0
    for j in range(len(costs)):
        most = max(most, fabs(cost[j]) + fabs(bend[j]))
    noise: float = NOISE * min(1.0, most)
    for j in range(len(costs)):
        if fabs(cost[j]) + fabs(bend[j]) > noise:
            sizes.add(max(fabs(cost[j]), fabs(bend[j]) * unit[j]) * unit[j])
    return sizes.typical()


@cython.final
@cython.cclass
class _Sizes:
    count: Index
    logs: float
    most: float

    def __init__(self) -> None:
        self.count, self.logs, self.most = 0, 0.0, 0.0

    @cython.cfunc
    def add(self, size: float) -> cython.void:
        if size:
            self.count, self.logs, self.most = self.count + 1, self.logs + log2(size), max(self.most, size)

    @cython.cfunc
    def typical(self) -> float:
        """A size between the geometric mean and the largest, but not drawn far by a single outlier."""
        if not self.count:
            return 1.0
        mean = self.logs / self.count
        return _nearest_power(mean + min((log2(self.most) - mean) / 2, 12.0))


@cython.cfunc
def _nearest_power(logarithm: float) -> float:
    return exp2(floor(logarithm + 0.5))


def scaled_quadratic(program: QuadraticProgram, units: Units) -> QuadraticProgram:
    stacked, objective = units.stacked, units.objective
    columns = stacked[: program.n]
    slopes = columns / objective
    return QuadraticProgram(
        program.c * slopes,
        _scaled(program.P, slopes, columns),
        _scaled(program.A, 1 / stacked[program.n :], columns),
        Limits(program.limits.lower / stacked, program.limits.upper / stacked),
        program.offset / objective,
        program.convex,
        program.blocks,
    )


def _scaled(M: Triplets, row_factors: Floats, column_factors: Floats) -> Triplets:
    rows, cols, values = c.as_longs(M.rows), c.as_longs(M.cols), c.as_doubles(M.values)
    result, left, right = c.new_doubles(len(values)), c.doubles(row_factors), c.doubles(column_factors)
    i, j, a, scaled = c.longs(rows), c.longs(cols), c.doubles(values), c.doubles(result)
    for e in range(len(values)):
        scaled[e] = a[e] * right[j[e]] * left[i[e]]
    return M.with_values(result)
