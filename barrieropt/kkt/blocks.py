# cython: infer_types=True
"""Diagonal blocks: sets of nodes that no entry joins, so that they can be eliminated at once."""

from __future__ import annotations

from typing import NamedTuple

import cython
from cython import Py_ssize_t as Index

from ..numerics import Ints, Mask

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()


class Block(NamedTuple):
    nodes: Mask
    size: int
    #: The sums of the nodes' degrees, and of their squares.
    entries: float
    squares: float

    @staticmethod
    def of(nodes: Mask, degrees: Ints) -> Block:
        is_in, degree = c.flags(nodes), c.longs(degrees)
        size, entries, squares = 0, 0.0, 0.0
        for v in range(len(nodes)):
            if is_in[v]:
                size, entries, squares = size + 1, entries + degree[v], squares + 1.0 * degree[v] * degree[v]
        return Block(nodes, size, entries, squares)

    @property
    def fill(self) -> float:
        """A measure of the system that is left after the elimination: its entries, and its equations."""
        kept = len(self.nodes) - self.size
        return min(self.squares, kept**2) + 20.0 * kept


def sparse_part(block: Block, degrees: Ints) -> Block:
    """The block without its dense nodes: those few whose cliques would outweigh all the others'."""
    is_in, degree = c.flags(block.nodes), c.longs(degrees)
    aside: cython.double = block.size
    kept: Index = len(degrees) - block.size
    histogram = c.new_ints(kept + 1)
    with_degree = c.ints(histogram)
    for v in range(len(degrees)):
        if is_in[v]:
            with_degree[degree[v]] += 1
    # The flops if the nodes below some degree stay: their cliques, and a dense row for each of the others.
    cliques, least, limit = 0.0, float("inf"), 0
    for d in range(kept + 1):
        if with_degree[d]:
            if cliques + aside * (aside * kept + 4e4) < least:
                least, limit = cliques + aside * (aside * kept + 4e4), d
            cliques, aside = cliques + 1.0 * with_degree[d] * d * d * d / 3, aside - with_degree[d]
    if min(cliques, 1.0 * kept * kept * kept / 3) < least:
        return block
    return Block.of(block.nodes & (degrees < limit), degrees)
