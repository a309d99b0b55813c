# cython: infer_types=True
"""The loops over vectors and over the entries of sparse matrices that a solve runs hundreds of times."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index

from .arrays import Floats, Ints, Mask

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from . import pointers as c

c.use_numpy()

#: Whether the kernels were compiled when the package was installed.
COMPILED = cython.compiled


def dot(a: Floats, b: Floats) -> float:
    a, b = c.as_doubles(a), c.as_doubles(b)
    x, y, size = c.doubles(a), c.doubles(b), _common_length(a, b)
    first = second = third = fourth = 0.0  # four sums, so that none waits for the last addition
    for quarter in range(size // 4):
        i = 4 * quarter
        first += x[i] * y[i]
        second += x[i + 1] * y[i + 1]
        third += x[i + 2] * y[i + 2]
        fourth += x[i + 3] * y[i + 3]
    for i in range(size - size % 4, size):
        first += x[i] * y[i]
    return (first + third) + (second + fourth)


def largest(values: Floats) -> float:
    """The largest magnitude, and 0 for no values."""
    values = c.as_doubles(values)
    x, most = c.doubles(values), 0.0
    for i in range(len(values)):
        if not abs(x[i]) <= most:
            most = abs(x[i])
            if most != most:
                break
    return most


def sum_at(index: Ints, values: Floats, size: Index) -> Floats:
    """The vector whose entry i is the sum of the values with index i."""
    index, values, result = c.as_longs(index), c.as_doubles(values), c.new_doubles(size)
    at, x, sums = c.longs(index), c.doubles(values), c.doubles(result)
    for k in range(_common_length(index, values)):
        sums[_within(at[k], size)] += x[k]
    return result


def max_at(index: Ints, values: Floats, size: Index) -> Floats:
    """The vector whose entry i is the largest of 0 and the values with index i."""
    index, values, result = c.as_longs(index), c.as_doubles(values), c.new_doubles(size)
    at, x, maxima = c.longs(index), c.doubles(values), c.doubles(result)
    for k in range(_common_length(index, values)):
        i = _within(at[k], size)
        maxima[i] = max(maxima[i], x[k]) if x[k] == x[k] else x[k]
    return result


def product(rows: Ints, cols: Ints, values: Floats, vector: Floats, height: Index) -> Floats:
    """The matrix of these entries times the vector."""
    rows, cols, values, vector = (
        c.as_longs(rows),
        c.as_longs(cols),
        c.as_doubles(values),
        c.as_doubles(vector),
    )
    result, width = c.new_doubles(height), len(vector)
    i, j, a, x, y = c.longs(rows), c.longs(cols), c.doubles(values), c.doubles(vector), c.doubles(result)
    count = min(_common_length(rows, values), _common_length(cols, values))
    # Neighbouring entries often share a row, and would wait for each other. So take four far apart.
    quarter = count // 4
    for first in range(quarter):
        for part in range(4):
            k = first + part * quarter
            y[_within(i[k], height)] += a[k] * x[_within(j[k], width)]
    for k in range(4 * quarter, count):
        y[_within(i[k], height)] += a[k] * x[_within(j[k], width)]
    return result


def symmetric_product(rows: Ints, cols: Ints, values: Floats, vector: Floats, size: Index) -> Floats:
    """The symmetric matrix of which these entries are one triangle, times the vector."""
    rows, cols, values = c.as_longs(rows), c.as_longs(cols), c.as_doubles(values)
    vector, result = c.as_doubles(vector), c.new_doubles(size)
    row, col, a, x, y = c.longs(rows), c.longs(cols), c.doubles(values), c.doubles(vector), c.doubles(result)
    size = min(size, len(vector))
    for k in range(min(_common_length(rows, values), _common_length(cols, values))):
        i, j = _within(row[k], size), _within(col[k], size)
        y[i] += a[k] * x[j]
        if i != j:
            y[j] += a[k] * x[i]
    return result


def submatrix(rows: Ints, cols: Ints, values: Floats, kept_rows: Mask, kept_cols: Mask) -> tuple[Any, ...]:
    """The rows, columns and values of the entries in the kept rows and columns, numbered afresh."""
    rows, cols, values = c.as_longs(rows), c.as_longs(cols), c.as_doubles(values)
    row_numbers, col_numbers = _numbers(kept_rows), _numbers(kept_cols)
    i, j, a = c.longs(rows), c.longs(cols), c.doubles(values)
    new_row, new_col = c.longs(row_numbers), c.longs(col_numbers)
    height, width = len(kept_rows), len(kept_cols)
    count: Index = 0
    for k in range(min(_common_length(rows, values), _common_length(cols, values))):
        count += (new_row[_within(i[k], height)] | new_col[_within(j[k], width)]) >= 0
    part = c.new_longs(count), c.new_longs(count), c.new_doubles(count)
    new_i, new_j, new_a, count = c.longs(part[0]), c.longs(part[1]), c.doubles(part[2]), 0
    for k in range(len(values)):
        if (new_row[i[k]] | new_col[j[k]]) >= 0:
            new_i[count], new_j[count], new_a[count] = new_row[i[k]], new_col[j[k]], a[k]
            count += 1
    return part


def distinct_pairs(rows: Ints, cols: Ints, width: Index) -> tuple[Any, ...]:
    """The distinct (row, column) pairs in order, and the place among them of each given pair."""
    rows, cols = c.as_longs(rows), c.as_longs(cols)
    i, j, count = c.longs(rows), c.longs(cols), _common_length(rows, cols)
    ascending: cython.bint = True
    for k in range(1, count):
        ascending &= i[k - 1] * width + j[k - 1] < i[k] * width + j[k]
    if ascending:
        return rows, cols, np.arange(count)
    order, places = _sorted_by(rows, _sorted_by(cols, np.arange(count))), c.new_longs(count)
    at, place = c.longs(order), c.longs(places)
    found: Index = 0
    last_key: Index = -1
    for k in range(count):
        key = i[at[k]] * width + j[at[k]]
        found += key != last_key
        place[at[k]], last_key = found - 1, key
    distinct_rows, distinct_cols = c.new_longs(found), c.new_longs(found)
    new_i, new_j = c.longs(distinct_rows), c.longs(distinct_cols)
    for k in range(count):
        new_i[place[k]], new_j[place[k]] = i[k], j[k]
    return distinct_rows, distinct_cols, places


@cython.cfunc
def _sorted_by(keys: Ints, items: Ints) -> Ints:
    """The items in a stable order of their keys."""
    key, item, count = c.longs(keys), c.longs(items), len(items)
    low = high = key[0]
    for k in range(count):
        low, high = min(low, key[k]), max(high, key[k])
    if high - low > 16 * count + 1000:  # too few items to repay a bucket for each key
        return items[keys[items].argsort(kind="stable")]
    buckets, result = c.new_longs(high - low + 2), c.new_longs(count)
    starts, ordered = c.longs(buckets), c.longs(result)
    for k in range(count):
        starts[key[k] - low + 1] += 1
    for k in range(high - low):
        starts[k + 1] += starts[k]
    for k in range(count):
        bucket = key[item[k]] - low
        ordered[starts[bucket]] = item[k]
        starts[bucket] += 1
    return result


@cython.cfunc
def _numbers(kept: Mask) -> Ints:
    """0, 1, 2, … where it is kept, and −1 elsewhere."""
    kept, result = c.as_flags(kept), c.new_longs(len(kept))
    is_kept, number, count = c.flags(kept), c.longs(result), 0
    for i in range(len(kept)):
        number[i] = count if is_kept[i] else -1
        count += 1 if is_kept[i] else 0
    return result


@cython.cfunc
@cython.inline
@cython.exceptval(-1, check=False)
def _within(index: Index, size: Index) -> Index:
    if not 0 <= index < size:
        raise IndexError("an index is out of bounds")
    return index


@cython.cfunc
@cython.exceptval(-1, check=False)
def _common_length(a: Any, b: Any) -> Index:
    if len(a) != len(b):
        raise ValueError(f"arrays of lengths {len(a)} and {len(b)} do not match")
    return len(a)
