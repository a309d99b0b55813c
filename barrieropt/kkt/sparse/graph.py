# cython: infer_types=True
"""The graph of a symmetric matrix, and what an order of its nodes leads to: the tree, and the fill."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython import p_int

from ...numerics import Ints, Mask
from ..factorisation import Pattern

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()

NONE = cython.declare(cython.int, -1)


@cython.final
@cython.cclass
class Graph:
    """The neighbours of node v are neighbours[starts[v]:starts[v + 1]]."""

    size = cython.declare(Index, visibility="readonly")
    starts = cython.declare(object, visibility="readonly")
    neighbours = cython.declare(object, visibility="readonly")

    def __init__(self, pattern: Pattern) -> None:
        count = len(pattern.rows)
        self.size, ends = pattern.size, c.new_longs(pattern.size + 2)
        self.starts, self.neighbours = ends[: self.size + 1], c.new_ints(2 * count)
        rows, cols = c.longs(pattern.rows), c.longs(pattern.cols)
        end, neighbours = c.longs(ends), c.ints(self.neighbours)
        for k in range(count):
            end[rows[k] + 2] += 1
            end[cols[k] + 2] += 1
        for v in range(self.size):
            end[v + 2] += end[v + 1]
        for k in range(count):
            u, v = rows[k], cols[k]
            neighbours[end[u + 1]], neighbours[end[v + 1]] = v, u
            end[u + 1] += 1
            end[v + 1] += 1

    def eliminate(self, given: Any) -> tuple[Any, Any, Any, float, float]:
        """An order with the same fill in which each subtree is a run that ends in its root.

        With it come each column's parent and count of entries, and the sums of the counts and their squares.
        """
        n = self.size
        owner: list = []
        arrays = c.new_ints(n), c.new_ints(n), c.new_ints(n + 1)
        order, parent, counts = c.ints(arrays[0]), c.ints(arrays[1]), c.ints(arrays[2])
        old_order, old_parent = c.ints(given), c.own_ints(owner, n, n)
        rank, number = c.own_ints(owner, n, 0), c.own_ints(owner, n + 1, n)
        for j in range(n):
            rank[old_order[j]] = j
        self._find_parents(old_order, rank, old_parent)
        _postorder(n, old_parent, number)
        for j in range(n):
            order[number[j]], parent[number[j]] = old_order[j], number[old_parent[j]]
            rank[old_order[j]] = number[j]
        self._count_entries(order, rank, parent, counts)
        entries = flops = 0.0
        for j in range(n):
            entries += counts[j]
            flops += 1.0 * counts[j] * counts[j]
        return arrays[0], arrays[1], arrays[2], entries, flops

    @cython.cfunc
    def _find_parents(self, order: p_int, rank: p_int, parent: p_int) -> cython.void:
        """The parent of a column is the row of its first entry below the diagonal. A root's stays n."""
        n = self.size
        owner: list = []
        starts, neighbours, ancestor = c.longs(self.starts), c.ints(self.neighbours), c.own_ints(owner, n, n)
        for j in range(n):
            for at in range(starts[order[j]], starts[order[j] + 1]):
                i = rank[neighbours[at]]
                while i < j:
                    above = ancestor[i]
                    ancestor[i] = j
                    if above == n:
                        parent[i] = j
                    i = above

    @cython.cfunc
    def _count_entries(self, order: p_int, rank: p_int, parent: p_int, counts: p_int) -> cython.void:
        """The entries in each column of L with its diagonal, for a postordered tree (Gilbert, Ng, Peyton).

        Row i of L is the union of the paths from its entries in the matrix up to i. Adding 1 at each entry,
        and taking 1 off where its path meets the previous one's, counts it once when summed up the tree.
        """
        n = self.size
        owner: list = []
        starts, neighbours = c.longs(self.starts), c.ints(self.neighbours)
        previous, joined = c.own_ints(owner, n, NONE), c.own_ints(owner, n + 1, 0)
        for j in range(n + 1):
            joined[j] = j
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

    def among(self, nodes: Ints, eliminated: Mask, check: Callable[[], None]) -> tuple[Ints, Any]:
        """The starts and neighbours among these nodes, once those of each eliminated node are joined."""
        count = len(nodes)
        owner: list = []
        starts, neighbours, node = c.longs(self.starts), c.ints(self.neighbours), c.longs(nodes)
        is_gone, number = c.flags(eliminated), c.own_ints(owner, self.size, count)
        for k in range(count):
            number[node[k]] = k
        new_starts, joined = c.new_longs(count + 1), c.new_ints(len(self.neighbours) + count + 1)
        start, found, seen = c.longs(new_starts), c.ints(joined), c.own_ints(owner, count + 1, NONE)
        end: Index = 0
        for k in range(count):
            if end + count > len(joined):
                joined = np.concatenate([joined, joined])
                found = c.ints(joined)
            if k % 256 == 255:
                check()
            seen[k] = seen[count] = k
            for at in range(starts[node[k]], starts[node[k] + 1]):
                v = neighbours[at]
                for via in range(starts[v] if is_gone[v] else at, starts[v + 1] if is_gone[v] else at + 1):
                    u = found[end] = number[neighbours[via]]
                    end += seen[u] != k
                    seen[u] = k
            start[k + 1] = end
        return new_starts, joined[:end]


@cython.cfunc
def _postorder(n: Index, parent: p_int, number: p_int) -> cython.void:
    owner: list = []
    size, free = c.own_ints(owner, n + 1, 1), c.own_ints(owner, n + 1, n)
    for j in range(n):
        size[parent[j]] += size[j]
    for j in range(n - 1, -1, -1):
        number[j] = free[parent[j]] - 1
        free[j] = number[j]
        free[parent[j]] -= size[j]
