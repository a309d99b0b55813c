# cython: infer_types=True
"""From SciPy's compressed matrices to triplets, without the checks that cost more than a small solve."""

from typing import Any

import cython
from cython import Py_ssize_t as Index

from ..numerics import Floats, Triplets

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()


def in_order_of_rows(matrix: Any, values: Floats) -> Triplets | None:
    """The entries of a CSR or CSC matrix with these values, or None if they need sorting or summing."""
    pointers, indices, values = c.as_longs(matrix.indptr), c.as_longs(matrix.indices), c.as_doubles(values)
    start, minor, given = c.longs(pointers), c.longs(indices), c.doubles(values)
    by_columns: cython.bint = matrix.format == "csc"
    m: Index = matrix.shape[0]
    majors, count = len(pointers) - 1, start[len(pointers) - 1]
    rows, cols, entries, cursors = (
        c.new_longs(count),
        c.new_longs(count),
        c.new_doubles(count),
        c.new_longs(m + 1),
    )
    i, j, a, place = c.longs(rows), c.longs(cols), c.doubles(entries), c.longs(cursors)
    width: Index = matrix.shape[0 if by_columns else 1]
    for major in range(majors):
        for e in range(start[major], start[major + 1]):
            if not 0 <= minor[e] < width:
                raise ValueError("an index of the sparse matrix is out of bounds")
            place[(minor[e] if by_columns else major) + 1] += 1
    for row in range(m):
        place[row + 1] += place[row]
    for major in range(majors):
        for e in range(start[major], start[major + 1]):
            row = minor[e] if by_columns else major
            column = major if by_columns else minor[e]
            i[place[row]], j[place[row]], a[place[row]] = row, column, given[e]
            place[row] += 1
    for e in range(1, count):
        if i[e - 1] == i[e] and j[e - 1] >= j[e]:
            return None
    return Triplets(rows, cols, entries, matrix.shape)
