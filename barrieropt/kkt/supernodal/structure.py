"""Where the entries of L are, for a given order: the elimination tree, column counts and supernodes."""

from __future__ import annotations

import numpy as np

from ...numerics import Ints
from .compiled import kernel

NONE = -1
#: Wider supernodes are cut into panels, so that a dense block too is factored by matrix products.
WIDEST = 128


@kernel
def adjacency(size: int, rows: Ints, cols: Ints) -> tuple[Ints, np.ndarray]:
    """The neighbours of node v, as neighbours[starts[v]:starts[v + 1]]."""
    starts = np.zeros(size + 2, np.intp)
    for k in range(len(rows)):
        starts[rows[k] + 2] += 1
        starts[cols[k] + 2] += 1
    for v in range(size):
        starts[v + 2] += starts[v + 1]
    neighbours = np.empty(2 * len(rows), np.int32)
    for k in range(len(rows)):
        for v, u in ((rows[k], cols[k]), (cols[k], rows[k])):
            neighbours[starts[v + 1]] = u
            starts[v + 1] += 1
    return starts[:-1], neighbours


@kernel
def elimination_tree(starts: Ints, neighbours: Ints, order: Ints, rank: Ints) -> Ints:
    """The parent of each column: the row of its first entry below the diagonal. A root's is n."""
    n = len(order)
    parent, ancestor = np.full(n, n), np.full(n, n)
    for j in range(n):
        for at in range(starts[order[j]], starts[order[j] + 1]):
            i = rank[neighbours[at]]
            while i < j:
                above = ancestor[i]
                ancestor[i] = j
                if above == n:
                    parent[i] = j
                i = above
    return parent


@kernel
def postorder(parent: Ints) -> Ints:
    """New numbers under which each subtree is a run that ends in its root. The fill stays the same."""
    n = len(parent)
    size = np.full(n + 1, 1)
    for j in range(n):
        size[parent[j]] += size[j]
    number, free = np.full(n + 1, n), np.full(n + 1, n)
    for j in range(n - 1, -1, -1):
        number[j] = free[j] = free[parent[j]] - 1
        free[parent[j]] -= size[j]
    return number


@kernel
def column_counts(starts: Ints, neighbours: Ints, order: Ints, rank: Ints, parent: Ints) -> Ints:
    """The entries in each column of L, diagonal included, for a postordered tree (Gilbert, Ng and Peyton).

    Row i of L is the union of the paths from its entries in the matrix up to i. Adding 1 at each entry, and
    taking 1 off where its path meets the previous one's, counts that union once when summed up the tree.
    """
    n = len(order)
    counts, previous, joined = np.zeros(n + 1, np.intp), np.full(n, NONE), np.arange(n + 1)
    for j in range(n):
        counts[j] += previous[j] == NONE
        counts[parent[j]] -= 1
        for at in range(starts[order[j]], starts[order[j] + 1]):
            i = rank[neighbours[at]]
            if i > j:
                counts[j] += 1
                meeting = previous[i]
                previous[i] = j
                if meeting != NONE:
                    while joined[meeting] != meeting:
                        joined[meeting] = joined[joined[meeting]]
                        meeting = joined[meeting]
                    counts[meeting] -= 1
        joined[j] = parent[j]
    for j in range(n):
        counts[parent[j]] += counts[j]
    return counts[:n]


@kernel
def supernodes(parent: Ints, counts: Ints) -> Ints:
    """The first column of each run of columns that is stored as one dense panel, and then n."""
    n = len(parent)
    firsts = np.zeros(n + 1, np.intp)
    found = zeros = 0
    for j in range(1, n):
        width = j - firsts[found]
        padding = width * (counts[j] + 1 - counts[j - 1])
        affordable = padding == 0 or zeros + padding <= 0.15 * (width + 1) * (counts[j] + width / 2)
        if parent[j - 1] == j and affordable and width < WIDEST:
            zeros += padding
        else:
            found, zeros = found + 1, 0
            firsts[found] = j
    firsts[found + 1] = n
    return firsts[: found + 2]


@kernel
def panel_rows(
    starts: Ints,
    neighbours: Ints,
    order: Ints,
    rank: Ints,
    parent: Ints,
    owner: Ints,
    firsts: Ints,
    row_starts: Ints,
) -> Ints:
    """The rows of each panel, ascending, beginning with its own columns."""
    rows, filled = np.empty(row_starts[-1], np.uint32), row_starts.copy()
    visited = np.full(len(firsts), NONE)
    for i in range(len(order)):
        rows[filled[owner[i]]] = i
        filled[owner[i]] += 1
        visited[owner[i]] = i
        for at in range(starts[order[i]], starts[order[i] + 1]):
            j = rank[neighbours[at]]
            while j < i and visited[owner[j]] != i:
                panel = owner[j]
                visited[panel], rows[filled[panel]] = i, i
                filled[panel] += 1
                j = parent[firsts[panel + 1] - 1]
    return rows


@kernel
def entry_places(
    left: Ints, right: Ints, owner: Ints, firsts: Ints, row_starts: Ints, rows: Ints, value_starts: Ints
) -> Ints:
    """Where each entry (left, right) of the ordered matrix lies in the panels, which are stored by rows."""
    places = np.empty(len(left), np.intp)
    for k in range(len(left)):
        j, i = min(left[k], right[k]), max(left[k], right[k])
        panel = owner[j]
        low, high = row_starts[panel], row_starts[panel + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if rows[middle] <= i else (low, middle)
        width = firsts[panel + 1] - firsts[panel]
        places[k] = value_starts[panel] + (low - row_starts[panel]) * width + j - firsts[panel]
    return places
