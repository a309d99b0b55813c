"""Try the orderings that could repay their cost, count the flops of each, and keep the cheapest."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...numerics import Ints, Mask
from ..factorisation import Pattern
from .graph import Graph
from .minimum_degree import minimum_degree

#: Another ordering is tried if the factorisations would take several times as long as the try. These are
#: those times in flops: of minimum degree for each node and pair of neighbours, and of nested dissection.
DEGREE_NODE, DEGREE_PAIR, DISSECTION_NODE, DISSECTION_EDGE = 5000, 60, 50_000, 1000


class Ordering(NamedTuple):
    graph: Graph
    #: The nodes that come before all their neighbours.
    first: Mask
    #: The node of each column of L, its parent in the elimination tree, and its count of entries.
    order: Ints
    parent: Ints
    counts: Ints
    entries: float
    flops: float

    @property
    def cost(self) -> float:
        """In flops on BLAS. Each entry of L adds the time to move it through memory in several solves."""
        return self.flops + 200.0 * self.entries


class _Middle:
    """The graph that is left to order, between the nodes that go first and the dense ones that go last."""

    def __init__(self, graph: Graph, first: Mask, last: Mask, check: Callable[[], None]) -> None:
        self._graph, self._first, self._last, self._check = graph, first, last, check
        self.nodes = (~(first | last)).nonzero()[0]
        self.starts, self.neighbours = graph.among(self.nodes, first, check)

    def by_degree(self) -> Ordering:
        return self._ordered(minimum_degree(self.starts, self.neighbours, self._check))

    def by_dissection(self) -> Ordering | None:
        try:
            import pymetis
        except ImportError:  # it has no wheel for some platforms
            return None
        self._check()
        adjacency = pymetis.CSRAdjacency(self.starts, self.neighbours.astype(np.intp))
        return self._ordered(np.array(pymetis.nested_dissection(adjacency)[0]))

    def _ordered(self, order: Ints) -> Ordering:
        parts = [self._first.nonzero()[0], self.nodes[order], self._last.nonzero()[0]]
        self._check()
        return Ordering(
            self._graph, self._first, *self._graph.eliminate(np.concatenate(parts, dtype=np.intc))
        )


def best_ordering(pattern: Pattern, block: Mask, careful: bool, check: Callable[[], None]) -> Ordering:
    """Eliminating a diagonal `block` first is more accurate, so a free order must win by far."""
    graph, size, degrees = Graph(pattern), pattern.size, pattern.degrees
    dense = (degrees > 10 * size**0.5 + 16) & ~block
    middle = _Middle(graph, block, dense, check)
    best = middle.by_degree()
    if best.cost > DEGREE_NODE * size and block.any() and not careful:
        pairs = np.square(degrees[~dense], dtype=float).sum()
        if best.cost > DEGREE_NODE * size + DEGREE_PAIR * pairs:
            whole = _Middle(graph, np.zeros(size, bool), dense, check)
            if (free := whole.by_degree()).cost < 0.25 * best.cost:
                middle, best = whole, free
    nodes, edges = len(middle.nodes), len(middle.neighbours)
    if edges and best.flops > DISSECTION_NODE * nodes + DISSECTION_EDGE * edges:
        is_separable = best.entries - degrees[best.first].sum() < nodes**2 / 4
        if is_separable and (dissected := middle.by_dissection()) and dissected.cost < best.cost:
            return dissected
    return best
