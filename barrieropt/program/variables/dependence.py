"""Finds columns that are nearly combinations of others, as Unix times are of a column of ones."""

from typing import NamedTuple

import numpy as np

from ...numerics import Floats, Ints, Mask, Triplets, compensated, max_at, sum_at
from ..precision import ROUNDING

#: A column is nearly dependent if this share of it is all that the others leave.
NEARLY = 1e-2
#: If they leave less than this, its square is lost in rounding, and so may a later column be.
BARELY = ROUNDING**0.5
#: Dense work is done on this many columns at a time, or on fewer if they would have more entries than this.
MOST_COLUMNS, MOST_ENTRIES = 300, 3e7


class Combination(NamedTuple):
    """Weights for all columns, which leave of this one only what the earlier ones do not explain."""

    column: int
    weights: Floats
    #: The length of what is left, as a share of the terms that cancel in it.
    left: float
    #: Whether it takes a part of an earlier column that was itself barely independent.
    is_delicate: bool

    @property
    def is_rounding(self) -> bool:
        return self.left < ROUNDING

    @property
    def is_meant(self) -> bool:
        """Whether it is a plain sum of others, as a total is of its parts, and needs no cure."""
        return self.left < 1e5 * ROUNDING**2 or (self.is_rounding and not self.is_delicate)


def twin_columns(M: Triplets, among: Mask) -> Mask:
    """Columns that are nearly, but not exactly, parallel. They are neighbours in a few random projections."""
    twins = np.zeros(len(among), bool)
    if np.count_nonzero(among) < 2:
        return twins
    M, n = M.select(among[M.cols]), len(among)
    order = np.flatnonzero(np.bincount(M.cols, minlength=n) > 1)
    shadows = _shadows(M, (2, 3, 5))[:, order]
    ranks = np.argsort(shadows[0])
    close = _are_close(shadows[:, ranks[1:]], shadows[:, ranks[:-1]])
    if not np.count_nonzero(close):
        return twins
    # Among many columns a few are that close by chance, so look at those from more sides.
    first, second = order[ranks[1:][close]], order[ranks[:-1][close]]
    shadows = _shadows(M.select(np.isin(M.cols, [first, second])), (2, 3, 5, 7, 11, 13, 17, 19, 23, 29))
    close = _are_close(shadows[:, first], shadows[:, second])
    twins[first[close]] = twins[second[close]] = True
    return twins


def _shadows(M: Triplets, primes: tuple[int, ...]) -> Floats:
    """Each column's direction, as seen in a pseudo-random projection for each prime."""
    counts = np.arange(7.0, 7.0 + M.shape[0]) ** 2
    shadows = np.array([M.T @ ((turns := counts * prime**0.5) - np.rint(turns)) for prime in primes])
    return shadows * (np.sign(shadows[0]) / np.sqrt(np.add.reduce(shadows * shadows)))


def _are_close(first: Floats, second: Floats) -> Mask:
    apart = np.sqrt(np.add.reduce((first - second) ** 2))
    return (apart > 10 * ROUNDING) & (apart < NEARLY)


def linked_groups(M: Triplets, twins: Mask, bounded: Mask) -> list[Ints]:
    """The sets of columns that forms link. Those that should stay as they are come first: free and long ones.

    Of a large set only the head is kept, and that begins with its twins.
    """
    from scipy.sparse import bmat
    from scipy.sparse.csgraph import connected_components

    (m, n), links = M.shape, abs(M).tocsr()
    labels = connected_components(bmat([[None, links.T], [links, None]]), directed=False)[1][:n]
    counts, sizes = np.bincount(M.cols, minlength=n), max_at(M.cols, np.abs(M.values), n)
    order = np.lexsort((sizes, -counts, bounded, ~twins, labels))
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [group[: int(np.clip(MOST_ENTRIES / m, 2, MOST_COLUMNS))] for group in groups if len(group) > 1]


def combinations(M: Triplets, columns: Ints) -> list[Combination]:
    """Gram-Schmidt on these columns. Each that nearly depends on the earlier ones gets a combination."""
    from scipy.linalg import solve_triangular

    n, k, place = M.shape[1], len(columns), np.full(M.shape[1], -1)
    place[columns] = np.arange(k)
    M = M.select(place[M.cols] >= 0)
    used, rows = np.unique(M.rows, return_inverse=True)
    M = Triplets(rows, place[M.cols], M.values, (len(used), k))
    # The basis is M·W = Qᵀ·R, with a row of Q and a column of W for each independent column so far.
    dense, Q, R, W = M.T.toarray(), np.zeros((k, len(used))), np.zeros((k, k)), np.zeros((k, k))
    lengths, rank, found, barely = np.linalg.norm(dense, axis=1), 0, [], np.zeros(k, bool)

    def projected(column: Floats) -> tuple[Floats, Floats]:
        first = Q[:rank] @ column
        second = Q[:rank] @ (column := column - first @ Q[:rank])
        return first + second, column - second @ Q[:rank]

    for j in range(k):
        weights, (parts, remainder) = np.eye(1, k, j)[0], projected(dense[j])
        if np.linalg.norm(remainder) < NEARLY * lengths[j]:
            shares = solve_triangular(R[:rank, :rank], parts)
            taken = np.abs(shares) * np.linalg.norm(R[:rank, :rank], axis=0)
            shares[taken < 0.1 * np.linalg.norm(remainder)] = 0.0  # they would only fill the column in
            weights -= W[:, :rank] @ shares
            sums = compensated(M.select(weights[M.cols] != 0), weights)
            parts, remainder = projected(sums.rounded)
            left = float(np.linalg.norm(remainder) / np.linalg.norm(sums.terms))
            is_delicate = bool((taken[barely[:rank]] > 10 * ROUNDING * lengths[j]).any())
            found.append(Combination(int(columns[j]), sum_at(columns, weights, n), left, is_delicate))
            if found[-1].is_meant:
                continue
            barely[rank] = left < BARELY
        R[:rank, rank], R[rank, rank] = parts, np.linalg.norm(remainder)
        Q[rank], W[:, rank] = remainder / R[rank, rank], weights
        rank += 1
    return found
