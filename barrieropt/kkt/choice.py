"""Choose the formulation and the factorisation by what they would cost."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..numerics import Ints, Mask
from .dense import Dense
from .elimination import DenseElimination, SparseElimination
from .factorisation import Factorisation, Pattern
from .sparse import Sparse

CHOICES = ("auto", "elimination", "full", "sparse")

#: Up to this size the full system is the quickest, and up to the second it is worth its exact inertia.
TINY, TINY_INDEFINITE = 70, 250
#: A problem is small, and never loads numba, while it has few equations or few entries and needs few flops.
SMALL_SIZE, SMALL_ENTRIES, SMALL_PAIRS, SMALL_FLOPS = 1200, 12_000, 120_000, 2e6
#: Nanoseconds for a flop on BLAS, for a flop column by column, and for the calls that sparse work takes.
BLAS_FLOP, SPARSE_FLOP, SPARSE_OVERHEAD = 0.05, 0.5, 30_000


@dataclass(frozen=True)
class Choice:
    """The user's `kkt` option, and whom to tell about a wait for the compiler."""

    name: str = "auto"
    announce: Callable[[str], None] | None = None
    #: After a failed attempt: accuracy comes before speed, and the shifts are other ones.
    careful: bool = False

    def factorisation(self, pattern: Pattern, blocks: list[Mask], indefinite: bool) -> Factorisation:
        """`blocks` are sets of nodes that form a diagonal block, which could be eliminated first."""
        size, tiny = pattern.size, TINY_INDEFINITE if indefinite else TINY
        if self.name == "full" or (self.name == "auto" and size <= tiny):
            return Dense(pattern)
        degrees = pattern.degrees().astype(float)
        if self.name != "sparse":
            for block in sorted(blocks, key=np.count_nonzero, reverse=True):
                if self._suits_dense_elimination(degrees, block):
                    return DenseElimination(pattern, block)
        candidates = [_sparse_part(degrees, block) for block in blocks]
        block = min(candidates or [np.zeros(size, bool)], key=lambda candidate: _fill(degrees, candidate))
        if not block.any() or block.all():
            return self._sparse(pattern)
        pairs, kept = np.square(degrees[block]).sum() / 2, size - int(block.sum())
        if self.name == "sparse" and _is_small(size, len(pattern.rows)):
            return self._sparse(pattern)
        if pairs <= SMALL_PAIRS and _is_small(kept, pairs + np.count_nonzero(~pattern.touching(block))):
            return SparseElimination(pattern, block, self._sparse)
        return self._supernodal(pattern, block)

    def _suits_dense_elimination(self, degrees: np.ndarray, block: Mask) -> bool:
        gone = np.count_nonzero(block)
        kept = len(block) - gone
        dense = BLAS_FLOP * kept**2 * (gone + kept / 3) + 2.0 * kept * gone
        pairs = np.square(degrees[_sparse_part(degrees, block)]).sum()
        sparse = SPARSE_FLOP * pairs + 8.0 * degrees[block].sum()
        return bool(gone and kept and dense < 2 * sparse + SPARSE_OVERHEAD)

    def _sparse(self, pattern: Pattern) -> Factorisation:
        size, entries = pattern.size, len(pattern.rows)
        dense = BLAS_FLOP * size**3 / 3 + 5.0 * size**2 if self.name != "sparse" else np.inf
        nothing = np.zeros(size, bool)
        if dense < SPARSE_FLOP * entries**2 / size + SPARSE_OVERHEAD:  # the least that sparse work can cost
            return Dense(pattern)
        if not _is_small(size, entries):
            return self._supernodal(pattern, nothing)
        sparse = Sparse(pattern)
        if size**3 / 3 <= SMALL_FLOPS:
            return sparse
        order, flops = sparse.analysis()
        if dense < SPARSE_FLOP * min(flops, 2 * SMALL_FLOPS):
            return Dense(pattern)
        return sparse if flops <= SMALL_FLOPS else self._supernodal(pattern, nothing, order)

    def _supernodal(self, pattern: Pattern, block: Mask, order: Ints | None = None) -> Factorisation:
        from .supernodal.solver import Supernodal

        return Supernodal(pattern, block, order, self.careful, self.announce)


def _is_small(size: int, entries: float) -> bool:
    return size <= SMALL_SIZE or entries <= SMALL_ENTRIES


def _fill(degrees: np.ndarray, block: Mask) -> float:
    """A measure of the system that is left after eliminating the block: its entries, and its equations."""
    kept = len(block) - np.count_nonzero(block)
    return min(np.square(degrees[block]).sum(), kept**2) + 20.0 * kept


def _sparse_part(degrees: np.ndarray, block: Mask) -> Mask:
    """The block without its dense nodes: those few whose cliques would outweigh all the others'."""
    ranked = np.sort(degrees[block])
    kept = len(block) - len(ranked)
    # Flops if the first k nodes stay in the block: their cliques, and a dense row for each of the others.
    aside = np.arange(len(ranked), -1, -1.0)
    cost = np.append(0, np.cumsum(ranked**3)) / 3 + aside * (aside * kept + 4e4)
    cost[-1] = min(cost[-1], kept**3 / 3)
    best = int(np.argmin(cost))
    return block if best == len(ranked) else block & (degrees < ranked[best])
