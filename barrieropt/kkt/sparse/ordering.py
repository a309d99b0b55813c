"""Try the orderings that could repay their cost, count the flops of each, and keep the cheapest."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...numerics import Ints, Mask
from ..factorisation import Pattern
from .graph import Graph
from .minimum_degree import minimum_degree

#: Another ordering is tried if the factorisations would take several times as long as the try. These are
#: those times in flops: of minimum degree for each node and pair of neighbours, and of nested dissection.
DEGREE_NODE, DEGREE_PAIR, DISSECTION_NODE, DISSECTION_EDGE = 5000, 60, 18_000, 150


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

    @staticmethod
    def of(graph: Graph, first: Mask, order: Any) -> Ordering:
        return Ordering(graph, first, *graph.eliminate(order))

    @property
    def cost(self) -> float:
        """In flops on BLAS. Each entry of L adds the time to move it through memory in several solves."""
        return self.flops + 200.0 * self.entries


def best_ordering(pattern: Pattern, block: Mask, careful: bool, check: Callable[[], None]) -> Ordering:
    """Eliminating a diagonal `block` first is more accurate, so a free order must win by far."""
    graph, size, degrees = Graph(pattern), pattern.size, pattern.degrees
    dense = (degrees > 10 * size**0.5 + 16) & ~block
    best = Ordering.of(graph, block, minimum_degree(graph, block, dense, check))
    if best.cost <= DEGREE_NODE * size:
        return best
    squares = np.square(degrees, dtype=float)
    if block.any() and not careful and best.cost > DEGREE_NODE * size + DEGREE_PAIR * squares[~dense].sum():
        nothing = np.zeros(size, bool)
        free = Ordering.of(graph, nothing, minimum_degree(graph, nothing, dense, check))
        if free.cost < 0.25 * best.cost:
            best, block = free, nothing
    nodes = np.count_nonzero(~block)
    edges = min(squares[block].sum() + degrees[~block].sum(), best.entries)
    separable = edges < nodes**2 / 8 and best.entries - degrees[block].sum() < nodes**2 / 4
    if separable and best.cost > DISSECTION_NODE * nodes + DISSECTION_EDGE * edges:
        check()
        if (order := _dissection(graph, block, dense)) is not None:
            best = min(best, Ordering.of(graph, block, order), key=lambda ordering: ordering.cost)
    check()
    return best


def _dissection(graph: Graph, first: Mask, last: Mask) -> Ints | None:
    try:
        import pymetis
    except ImportError:  # it has no wheel for some platforms
        return None
    middle = np.flatnonzero(~first & ~last)
    starts, neighbours = graph.among(middle, first)
    if len(neighbours):
        middle = middle[np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(starts, neighbours))[0])]
    return np.concatenate([np.flatnonzero(first), middle, np.flatnonzero(last)]).astype(np.intc)
