# cython: infer_types=True
"""A fill-reducing ordering on the quotient graph, after Amestoy, Davis and Duff (1996).

An eliminated node stays as an *element*: the clique of its neighbours. Each remaining node lists its
elements first and its plain neighbours after them. Nodes with the same list merge, and add their weights.
The next pivot is the one of least approximate fill for each node eliminated (Rothberg and Eisenstat, 1998).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython import p_int, p_Py_ssize_t
from cython.cimports.libc.math import sqrt

from ...numerics import Ints

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()

NONE = cython.declare(cython.int, -1)
#: So many entries of lists are read between two calls of `check`.
WORK_BETWEEN_CHECKS = cython.declare(Index, 1_000_000)


def minimum_degree(starts: Ints, neighbours: Any, check: Callable[[], None]) -> Ints:
    """An order of the nodes of the graph in which those next to v are neighbours[starts[v]:starts[v + 1]]."""
    result, quotient = c.new_longs(len(starts) - 1), Quotient(starts, neighbours)
    order, done = c.longs(result), 0
    while quotient.remaining:
        v = quotient.eliminate_next()
        while v != NONE:
            order[done] = v
            done += 1
            v = quotient.next_member[v]
        if quotient.work > WORK_BETWEEN_CHECKS:
            quotient.work = 0
            check()
    return result


@cython.final
@cython.cclass
class Quotient:
    owner: list
    size: Index
    remaining: Index
    work: Index
    #: The list of v is the `length` entries from pool[start[v]]. New elements go on the pool's top.
    pool_array: Any
    pool: p_int
    top: Index
    start: p_Py_ssize_t
    length: p_int
    elements: p_int
    #: How many nodes each stands for: 0 once it is merged or eliminated. They are chained by `next_member`.
    weight: p_int
    next_member: p_int
    last_member: p_int
    #: For a node a bound on its degree, and for an element the weight of its clique, or 0 once absorbed.
    degree: p_int
    #: The last pivot that met each node or element, and the weight of the element outside its clique.
    mark: p_int
    outside: p_int
    #: The queue: a doubly linked list of nodes for each key.
    queue: p_int
    key: p_int
    before: p_int
    after: p_int
    least: Index
    #: The search for twins: chains of nodes by the checksum of their lists.
    hashed: p_int
    hash_mask: Index
    seen: p_int

    def __init__(self, starts: Ints, neighbours: Any) -> None:
        n = self.size = self.remaining = len(starts) - 1
        self.work, self.least, self.top, self.hash_mask = 0, 0, len(neighbours), 0
        while 2 * self.hash_mask + 1 < n:
            self.hash_mask = 2 * self.hash_mask + 1
        owner: list = []
        self.owner = owner
        self.pool_array = np.concatenate([neighbours, c.new_ints(self.top // 4 + 4 * n)])
        self.pool, self.start = c.ints(self.pool_array), c.own_longs(owner, n)
        self.length, self.elements = c.own_ints(owner, n, 0), c.own_ints(owner, n, 0)
        self.weight, self.degree = c.own_ints(owner, n, 1), c.own_ints(owner, n, 0)
        self.next_member, self.last_member = c.own_ints(owner, n, NONE), c.own_ints(owner, n, 0)
        self.mark, self.outside = c.own_ints(owner, n, NONE), c.own_ints(owner, n, 0)
        self.queue, self.key = c.own_ints(owner, n + 1, NONE), c.own_ints(owner, n, 0)
        self.before, self.after = c.own_ints(owner, n, 0), c.own_ints(owner, n, 0)
        self.hashed, self.seen = c.own_ints(owner, n, NONE), c.own_ints(owner, n, NONE)
        start = c.longs(starts)
        for v in range(n):
            self.start[v], self.last_member[v] = start[v], v
            self.length[v] = self.degree[v] = start[v + 1] - start[v]
            self._enqueue(v, self.degree[v])

    @cython.cfunc
    def eliminate_next(self) -> Index:
        while self.queue[self.least] == NONE:
            self.least += 1
        pivot = self.queue[self.least]
        if self.top + self.size > len(self.pool_array):
            self.pool_array = np.concatenate([self.pool_array, self.pool_array])
            self.pool = c.ints(self.pool_array)
        self.remaining -= self.weight[pivot]
        clique, count = c.ints_from(self.pool, self.top), self._form_element(pivot)
        self._prune_lists(pivot, clique, count)
        self._merge_twins(clique, count)
        self._requeue(pivot, clique, count)
        self.top += self.length[pivot]
        return pivot

    @cython.cfunc
    @cython.exceptval(check=False)
    def _enqueue(self, v: Index, key: Index) -> cython.void:
        head = self.queue[key]
        self.key[v], self.before[v], self.after[v], self.queue[key] = key, NONE, head, v
        if head != NONE:
            self.before[head] = v

    @cython.cfunc
    @cython.exceptval(check=False)
    def _dequeue(self, v: Index) -> cython.void:
        before, after = self.before[v], self.after[v]
        if before == NONE:
            self.queue[self.key[v]] = after
        else:
            self.after[before] = after
        if after != NONE:
            self.before[after] = before

    @cython.cfunc
    @cython.exceptval(check=False)
    def _form_element(self, pivot: Index) -> Index:
        """Gather the pivot's neighbours at the top of the pool. Its elements dissolve in the new one."""
        pool, weight, mark = self.pool, self.weight, self.mark
        self._dequeue(pivot)
        weight[pivot] = 0
        start, elements, end, size = self.start[pivot], self.elements[pivot], self.top, 0
        for k in range(elements + 1):
            low, high = start + elements, start + self.length[pivot]
            if k < elements:
                e = pool[start + k]
                low, high = self.start[e], self.start[e] + (self.length[e] if self.degree[e] else 0)
                self.degree[e] = 0
            for at in range(low, high):
                v = pool[at]
                if weight[v] and mark[v] != pivot:
                    mark[v], pool[end] = pivot, v
                    self._dequeue(v)
                    end += 1
                    size += weight[v]
        self.start[pivot], self.degree[pivot] = self.top, size
        return end - self.top

    @cython.cfunc
    @cython.exceptval(check=False)
    def _prune_lists(self, pivot: Index, clique: p_int, count: Index) -> cython.void:
        """Drop from each list what the new element covers, and bound each degree outside that element."""
        pool, weight, degree, mark, outside = self.pool, self.weight, self.degree, self.mark, self.outside
        for k in range(count):
            v = clique[k]
            start, own_weight = self.start[v], weight[v]
            for at in range(start, start + self.elements[v]):
                e = pool[at]
                so_far, whole = outside[e], degree[e]
                outside[e], mark[e] = (so_far if mark[e] == pivot else whole) - own_weight, pivot
        for k in range(count):
            v = clique[k]
            start = end = self.start[v]
            beyond = checksum = 0
            for at in range(start, start + self.elements[v]):
                e = pool[at]
                is_live: Index = outside[e] > 0  # arithmetic here is far quicker than a guess at a branch
                pool[end], degree[e] = e, is_live * degree[e]
                end, beyond, checksum = end + is_live, beyond + is_live * outside[e], checksum + is_live * e
            boundary = end
            for at in range(start + self.elements[v], start + self.length[v]):
                u = pool[at]
                is_live = (weight[u] != 0) & (mark[u] != pivot)
                pool[end] = u
                end, beyond, checksum = end + is_live, beyond + is_live * weight[u], checksum + is_live * u
            pool[end] = pool[boundary]  # there is room: the pivot, or one of its elements, has just left
            pool[boundary] = pivot
            self.work += self.length[v]
            self.elements[v], self.length[v] = boundary + 1 - start, end + 1 - start
            # Out of the queue, a node's key and link serve the search for twins.
            degree[v], self.key[v] = min(degree[v], beyond), checksum & self.hash_mask
            self.after[v] = self.hashed[self.key[v]]
            self.hashed[self.key[v]] = v

    @cython.cfunc
    @cython.exceptval(check=False)
    def _merge_twins(self, clique: p_int, count: Index) -> cython.void:
        for k in range(count):
            v = self.hashed[self.key[clique[k]]]
            self.hashed[self.key[clique[k]]] = NONE
            while v != NONE:
                if self.after[v] != NONE and self.weight[v]:
                    self._absorb_twins(v)
                v = self.after[v]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _absorb_twins(self, v: Index) -> cython.void:
        pool, seen, weight, length = self.pool, self.seen, self.weight, self.length[v]
        for at in range(self.start[v], self.start[v] + length):
            seen[pool[at]] = v
        u = self.after[v]
        while u != NONE:
            if weight[u] and self.length[u] == length:
                for at in range(self.start[u], self.start[u] + length):
                    if seen[pool[at]] != v:
                        break
                else:
                    weight[v] += weight[u]
                    weight[u], self.next_member[self.last_member[v]] = 0, u
                    self.last_member[v] = self.last_member[u]
            u = self.after[u]
        for at in range(self.start[v], self.start[v] + length):
            seen[pool[at]] = NONE

    @cython.cfunc
    @cython.exceptval(check=False)
    def _requeue(self, pivot: Index, clique: p_int, count: Index) -> cython.void:
        kept = 0
        for k in range(count):
            v = clique[k]
            weight = self.weight[v]
            if weight:
                joined: Index = self.degree[pivot] - weight  # these neighbours form a clique already
                degree: Index = min(self.degree[v] + joined, self.remaining - weight)
                key = cython.cast(Index, sqrt(1.0 * max(degree * degree - joined * joined, 0) / weight))
                self.degree[v], self.least, clique[kept] = degree, min(self.least, key), v
                self._enqueue(v, key)
                kept += 1
        self.length[pivot] = kept
