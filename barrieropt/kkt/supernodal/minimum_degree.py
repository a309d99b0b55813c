"""A fill-reducing ordering on the quotient graph, after Amestoy, Davis and Duff (1996).

An eliminated node stays as an *element*: the clique of its neighbours. Each remaining node lists its
elements first and its plain neighbours after them. Nodes with the same list merge, and add their weights.
The next pivot is the one of least approximate fill for each node eliminated (Rothberg and Eisenstat, 1998).
"""

from __future__ import annotations

import numpy as np

from ...numerics import Ints, Mask
from .compiled import inner_kernel, kernel

NONE = -1
#: What is known of each node, as the columns of one table, so that it shares a cache line.
START, LENGTH, ELEMENTS, WEIGHT, DEGREE, MARK, OUTSIDE, LIVE, BEFORE, AFTER, KEY, MEMBER, LAST, TWIN = range(
    14
)


@kernel
def minimum_degree(starts: Ints, neighbours: Ints, first: Mask, last: Mask) -> Ints:
    """An order of a graph's nodes that begins with `first`, no two of them adjacent, and ends with `last`."""
    n = len(first)
    node, pool, queue = (
        np.zeros((n, 16), np.int32),
        np.empty(2 * len(neighbours) + n, np.int32),
        _nones(n + 1),
    )
    _build_lists(starts, neighbours, first, last, node, pool, queue)
    order, hashed, seen = np.empty(n, np.intp), _nones(n), _nones(n)
    done = 0
    for v in range(n):
        if first[v]:
            order[done] = v
            done += 1
    remaining = n - done - np.count_nonzero(last)
    top, least = len(neighbours), 0
    while remaining > 0:
        while queue[least] == NONE:
            least += 1
        pivot = np.intp(queue[least])
        if top + n > len(pool):
            pool = np.concatenate((pool, pool))
        remaining -= node[pivot, WEIGHT]
        clique = pool[top : _form_element(pivot, top, node, pool, queue)]
        top += len(clique)
        _prune_lists(pivot, clique, node, pool, hashed)
        _merge_twins(clique, node, pool, hashed, seen)
        least = min(least, _requeue(pivot, clique, remaining, node, queue))
        while pivot != NONE:
            order[done] = pivot
            done += 1
            pivot = np.intp(node[pivot, MEMBER])
    for v in range(n):
        if last[v]:
            order[done] = v
            done += 1
    return order


@kernel
def _nones(size: int) -> Ints:
    return np.full(size, NONE, np.int32)


@inner_kernel
def _build_lists(
    starts: Ints, neighbours: Ints, first: Mask, last: Mask, node: Ints, pool: Ints, queue: Ints
) -> None:
    n = len(first)
    for v in range(n):
        top = node[v, START] = starts[v]
        for elements in (True, False):
            for u in neighbours[starts[v] : starts[v + 1]]:
                if first[u] == elements and not last[u]:
                    pool[top] = u
                    top += 1
                    node[v, ELEMENTS] += elements
        node[v, LENGTH] = node[v, DEGREE] = top - starts[v]
        node[v, WEIGHT], node[v, LIVE] = not (first[v] or last[v]), first[v]
        node[v, MARK], node[v, MEMBER], node[v, LAST] = NONE, NONE, v
    for v in range(n):
        if node[v, WEIGHT]:
            degree = int(node[v, LENGTH])
            for e in pool[starts[v] : starts[v] + node[v, ELEMENTS]]:
                degree += node[e, DEGREE] - 2
            node[v, DEGREE] = min(degree, n)
            _enqueue(v, min(degree, n), node, queue)


@inner_kernel
def _enqueue(v: int, key: int, node: Ints, queue: Ints) -> None:
    node[v, KEY], node[v, BEFORE], node[v, AFTER] = key, NONE, queue[key]
    if queue[key] != NONE:
        node[queue[key], BEFORE] = v
    queue[key] = v


@inner_kernel
def _dequeue(v: int, node: Ints, queue: Ints) -> None:
    before, after = node[v, BEFORE], node[v, AFTER]
    if before == NONE:
        queue[node[v, KEY]] = after
    else:
        node[before, AFTER] = after
    if after != NONE:
        node[after, BEFORE] = before


@inner_kernel
def _form_element(pivot: int, top: int, node: Ints, pool: Ints, queue: Ints) -> int:
    """Gather the pivot's neighbours at the top of the pool. Its elements dissolve in the new one."""
    _dequeue(pivot, node, queue)
    node[pivot, WEIGHT] = 0
    start, elements, end, size = node[pivot, START], node[pivot, ELEMENTS], top, 0
    for k in range(elements + 1):
        low, high = start + elements, start + node[pivot, LENGTH]
        if k < elements:
            e = pool[start + k]
            low, high = node[e, START], node[e, START] + node[e, LIVE] * node[e, LENGTH]
            node[e, LIVE] = 0
        for at in range(low, high):
            v = np.intp(pool[at])
            if node[v, WEIGHT] and node[v, MARK] != pivot:
                node[v, MARK] = pivot
                _dequeue(v, node, queue)
                pool[end] = v
                end += 1
                size += node[v, WEIGHT]
    node[pivot, START], node[pivot, LENGTH], node[pivot, DEGREE], node[pivot, LIVE] = top, end - top, size, 1
    return end


@inner_kernel
def _prune_lists(pivot: int, clique: Ints, node: Ints, pool: Ints, hashed: Ints) -> None:
    """Drop from each list what the new element covers, and bound each degree outside that element."""
    for v in clique:
        for at in range(node[v, START], node[v, START] + node[v, ELEMENTS]):
            e = pool[at]
            if node[e, MARK] != pivot:
                node[e, MARK], node[e, OUTSIDE] = pivot, node[e, DEGREE]
            node[e, OUTSIDE] -= node[v, WEIGHT]
    for v in clique:
        start = end = np.intp(node[v, START])
        degree = checksum = 0
        for at in range(start, start + node[v, ELEMENTS]):
            e = pool[at]
            if node[e, OUTSIDE] <= 0:
                node[e, LIVE] = 0
            if node[e, LIVE]:
                pool[end] = e
                end, degree, checksum = end + 1, degree + node[e, OUTSIDE], checksum + e
        boundary = end
        for at in range(start + node[v, ELEMENTS], start + node[v, LENGTH]):
            u = pool[at]
            if node[u, WEIGHT] and node[u, MARK] != pivot:
                pool[end] = u
                end, degree, checksum = end + 1, degree + node[u, WEIGHT], checksum + u
        pool[end] = pool[boundary]  # there is room: the pivot, or one of its elements, has just left the list
        pool[boundary] = pivot
        node[v, ELEMENTS], node[v, LENGTH] = boundary + 1 - start, end + 1 - start
        node[v, DEGREE], node[v, KEY] = min(node[v, DEGREE], degree), checksum % len(node)
        node[v, TWIN] = hashed[node[v, KEY]]
        hashed[node[v, KEY]] = v


@inner_kernel
def _merge_twins(clique: Ints, node: Ints, pool: Ints, hashed: Ints, seen: Ints) -> None:
    for member in clique:
        v = hashed[node[member, KEY]]
        hashed[node[member, KEY]] = NONE
        while v != NONE:
            u, start, length = node[v, TWIN], node[v, START], node[v, LENGTH]
            if u != NONE and node[v, WEIGHT]:
                for at in range(start, start + length):
                    seen[pool[at]] = v
                while u != NONE:
                    same = node[u, WEIGHT] > 0 and node[u, LENGTH] == length
                    for at in range(node[u, START], node[u, START] + same * length):
                        if seen[pool[at]] != v:
                            same = False
                            break
                    if same:
                        node[v, WEIGHT] += node[u, WEIGHT]
                        node[u, WEIGHT], node[node[v, LAST], MEMBER] = 0, u
                        node[v, LAST] = node[u, LAST]
                    u = node[u, TWIN]
                for at in range(start, start + length):
                    seen[pool[at]] = NONE
            v = node[v, TWIN]


@inner_kernel
def _requeue(pivot: int, clique: Ints, remaining: int, node: Ints, queue: Ints) -> int:
    least, kept = len(node), 0
    for v in clique:
        weight = node[v, WEIGHT]
        if weight:
            joined = node[pivot, DEGREE] - weight  # these neighbours form a clique already
            degree = min(node[v, DEGREE] + joined, remaining - weight)
            key = int(np.sqrt(max(degree * degree - joined * joined, 0) / weight))
            node[v, DEGREE], least = degree, min(least, key)
            _enqueue(np.intp(v), key, node, queue)
            clique[kept] = v
            kept += 1
    node[pivot, LENGTH] = kept
    return least
