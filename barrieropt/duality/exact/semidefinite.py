"""Whether a matrix of fractions is positive semidefinite. Without that, a gap of 0 proves nothing."""

from fractions import Fraction
from heapq import heapify, heappop, heappush
from math import lcm

import numpy as np

from .rational_program import Row

#: With this many entries in an average row, elimination in fractions is slow.
DENSE = 10


def is_semidefinite(matrix: dict[int, Row]) -> bool:
    """It has the rows that are not zero, and is used up."""
    if all(2 * row.get(i, 0) >= sum(map(abs, row.values())) for i, row in matrix.items()):
        return True
    entries = sum(map(len, matrix.values()))
    is_dense = entries > len(matrix) * max(DENSE, len(matrix) / DENSE)
    return (is_dense and _is_clearly_definite(matrix)) or _has_no_negative_pivot(matrix)


def _is_clearly_definite(matrix: dict[int, Row]) -> bool:
    """Whether it is LLᵀ plus a diagonally dominant rest, for a Cholesky factor L found in doubles."""
    scale = lcm(*(value.denominator for row in matrix.values() for value in row.values())) << 200
    P = np.array([[int(row.get(j, 0) * scale) for j in matrix] for row in matrix.values()], object)
    try:
        rounded = P.astype(float)
        factor = np.linalg.cholesky(rounded - 1e-11 * np.diag(rounded.diagonal()))
    except (np.linalg.LinAlgError, OverflowError):
        return False
    L = np.asarray(np.frompyfunc(int, 1, 1)(factor))
    rest = P - L @ L.T
    return bool((2 * rest.diagonal() >= np.abs(rest).sum(axis=1)).all())


def _has_no_negative_pivot(matrix: dict[int, Row]) -> bool:
    waiting = [(len(row), i) for i, row in matrix.items()]
    heapify(waiting)
    while waiting:
        length, i = heappop(waiting)
        if i not in matrix or length != len(matrix[i]):
            continue
        row = matrix.pop(i)
        pivot = row.pop(i, Fraction(0))
        if pivot < 0 or (not pivot and any(row.values())):
            return False
        for j, a in row.items():
            del matrix[j][i]
            for k, b in row.items() if a else ():
                matrix[j][k] = matrix[j].get(k, 0) - a * b / pivot
            heappush(waiting, (len(matrix[j]), j))
    return True
