"""A largest nonsingular submatrix, by sparse Gaussian elimination."""

from heapq import heapify, heappop, heappush

import numpy as np
from scipy.linalg import qr

from ...numerics import Floats, Ints, Triplets

#: A pivot is at least this share of the largest entry in its row. An entry is rounding below the second.
THRESHOLD, CANCELLED = 0.1, 1e-11
#: Once the shortest row is this long and holds this share of the columns, the rest goes to LAPACK.
LONG, DENSE = 30, 0.05


def independent(matrix: Triplets, weights: Floats | None = None) -> tuple[Ints, Ints]:
    """Its rows and its columns. Short rows go first, and columns of greater weight are preferred."""
    weight = [1.0] * matrix.shape[1] if weights is None else weights.tolist()
    rows: list[dict[int, float]] = [{} for _ in range(matrix.shape[0])]
    holders: list[set[int]] = [set() for _ in weight]
    for i, j, value in zip(matrix.rows.tolist(), matrix.cols.tolist(), matrix.values.tolist()):
        rows[i][j] = value
        holders[j].add(i)
    waiting = [(len(row), i) for i, row in enumerate(rows)]
    found: list[tuple[int, int]] = []
    heapify(waiting)
    while waiting:
        length, i = heappop(waiting)
        if not length or length != len(row := rows[i]):
            continue
        if length > max(LONG, DENSE * (len(weight) - len(found))):
            found += _dense_pivots(rows, weight)
            break
        least = THRESHOLD * max(abs(value) * weight[j] for j, value in row.items())
        column = min((j for j in row if abs(row[j]) * weight[j] >= least), key=lambda j: len(holders[j]))
        found.append((i, column))
        for j in row:
            holders[j].remove(i)
        rows[i], pivot = {}, row.pop(column)
        for other in holders[column]:
            _subtract(rows[other], other, rows[other].pop(column) / pivot, row, holders)
            heappush(waiting, (len(rows[other]), other))
    chosen = np.array(found, np.intp).reshape(-1, 2)
    return chosen[:, 0], chosen[:, 1]


def _subtract(
    row: dict[int, float], i: int, times: float, other: dict[int, float], holders: list[set[int]]
) -> None:
    for j, value in other.items():
        change = times * value
        if j not in row:
            row[j] = -change
            holders[j].add(i)
        elif abs(rest := row[j] - change) > CANCELLED * abs(change):
            row[j] = rest
        else:
            del row[j]
            holders[j].remove(i)


def _dense_pivots(rows: list[dict[int, float]], weight: list[float]) -> list[tuple[int, int]]:
    live, columns = [i for i, row in enumerate(rows) if row], np.array(sorted(set().union(*rows)))
    dense = np.zeros((len(live), len(columns)))
    for line, i in zip(dense, live):
        line[columns.searchsorted([*rows[i]])] = [*rows[i].values()]
    R, tall = qr(dense.T, mode="r", pivoting=True)
    tall = tall[: np.count_nonzero(np.abs(R.diagonal()) > CANCELLED * max(abs(R[0, 0]), 1.0))]
    if not len(tall):
        return []
    wide = qr(dense[tall] * np.array(weight)[columns], mode="r", pivoting=True)[1]
    return [(live[i], columns[j]) for i, j in zip(tall, wide)]
