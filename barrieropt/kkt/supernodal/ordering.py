"""Try the orderings that could repay their cost, count the flops of each, and keep the cheapest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array

from ...numerics import Ints, Mask
from ..factorisation import Pattern
from . import structure
from .minimum_degree import minimum_degree

#: Another ordering is tried if the factorisations would take several times as long as the try. These are
#: those times in flops: of minimum degree for each node and pair of neighbours, and of nested dissection.
DEGREE_NODE, DEGREE_PAIR, DISSECTION_NODE, DISSECTION_EDGE = 5000, 60, 18_000, 150


@dataclass(frozen=True)
class Ordering:
    order: Ints
    rank: Ints
    parent: Ints
    counts: Ints
    #: The nodes that come before all their neighbours.
    first: Mask | None

    @property
    def cost(self) -> float:
        """In flops on BLAS. Each entry of L adds the time to move it through memory in several solves."""
        return float(np.square(self.counts, dtype=float).sum() + 200.0 * self.counts.sum())


class Graph:
    def __init__(self, pattern: Pattern) -> None:
        self.size = pattern.size
        self.starts, self.neighbours = structure.adjacency(pattern.size, pattern.rows, pattern.cols)

    def ordered(self, order: Ints, first: Mask | None = None) -> Ordering:
        parent = structure.elimination_tree(self.starts, self.neighbours, order, _inverse(order))
        number = structure.postorder(parent)
        earlier = _inverse(number[:-1])
        order, parent = order[earlier], number[parent[earlier]]
        rank = _inverse(order)
        counts = structure.column_counts(self.starts, self.neighbours, order, rank, parent)
        return Ordering(order, rank, parent, counts, first)

    def best_ordering(self, block: Mask, careful: bool) -> Ordering:
        """Eliminating a diagonal `block` first is more accurate, so a free order must win by far."""
        degrees = np.diff(self.starts).astype(float)
        dense = ~block & (degrees > 10 * np.sqrt(self.size) + 16)
        best = self.ordered(minimum_degree(self.starts, self.neighbours, block, dense), block)
        effort = DEGREE_NODE * self.size + DEGREE_PAIR * np.square(degrees[~dense]).sum()
        if block.any() and not careful and best.cost > effort:
            nothing = np.zeros(self.size, bool)
            free = self.ordered(minimum_degree(self.starts, self.neighbours, nothing, dense))
            if free.cost < 0.25 * best.cost:
                best, block = free, nothing
        nodes = np.count_nonzero(~block)
        edges = min(np.square(degrees[block]).sum() + degrees[~block].sum(), best.counts.sum())
        separable = edges < nodes**2 / 8 and best.counts.sum() - degrees[block].sum() < nodes**2 / 4
        if separable and best.cost > DISSECTION_NODE * nodes + DISSECTION_EDGE * edges:
            dissected = self.ordered(self._dissection(block, dense), block)
            best = dissected if dissected.cost < best.cost else best
        return best

    def _dissection(self, first: Mask, last: Mask) -> Ints:
        import pymetis

        middle = np.flatnonzero(~first & ~last)
        starts, neighbours = self._after_eliminating(first, middle)
        if len(neighbours):
            middle = middle[np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(starts, neighbours))[0])]
        return np.concatenate([np.flatnonzero(first), middle, np.flatnonzero(last)])

    def _after_eliminating(self, first: Mask, nodes: Ints) -> tuple[Ints, Ints]:
        """The graph among these nodes, in which the neighbours of an eliminated node are joined."""
        links = np.ones(len(self.neighbours), bool)
        rows = csr_array((links, self.neighbours, self.starts), (self.size,) * 2)[nodes]
        eliminated = rows[:, first]
        graph = rows[:, nodes] + eliminated @ eliminated.T + eye_array(len(nodes), dtype=bool)
        graph.setdiag(False)
        graph.eliminate_zeros()
        graph.sort_indices()
        return graph.indptr, graph.indices


def _inverse(permutation: Ints) -> Ints:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
