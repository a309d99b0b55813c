"""Choose the formulation and the factorisation by what they would cost."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..numerics import Mask
from .blocks import Block, sparse_part
from .dense import BunchKaufman
from .factorisation import Factorisation, Pattern
from .sparse import Orderings, SparseLDL, best_ordering

CHOICES = ("auto", "elimination", "full", "sparse")

#: Up to this size the full system is worth its pivoting, and up to the second it is worth its exact inertia.
TINY, TINY_INDEFINITE = 70, 250
#: Nanoseconds for a flop on BLAS, for a flop column by column, and for the calls that work on LAPACK takes.
BLAS_FLOP, SPARSE_FLOP, LAPACK_OVERHEAD = 0.035, 0.5, 30_000
#: A matrix is dense if its triangle holds this share of size² entries.
DENSE_SHARE = 0.2


@dataclass(frozen=True)
class Choice:
    """The user's `kkt` option, and how the solve wants it carried out."""

    name: str = "auto"
    #: After a failed attempt: accuracy comes before speed, and the shifts are other ones.
    careful: bool = False
    #: Called now and then during a long analysis or factorisation, which it may end by raising.
    check: Callable[[], None] | None = None
    #: Those of earlier solves of the same problem.
    orderings: Orderings | None = None

    def factorisation(self, pattern: Pattern, blocks: list[Mask], indefinite: bool) -> Factorisation:
        """`blocks` are sets of nodes that form a diagonal block, which could be eliminated first."""
        size, tiny = pattern.size, TINY_INDEFINITE if indefinite else TINY
        if self.name == "full" or (self.name == "auto" and size <= tiny):
            return _dense(pattern)
        wholes = sorted((Block.of(nodes, pattern.degrees) for nodes in blocks), key=lambda block: -block.size)
        parts = [sparse_part(whole, pattern.degrees) for whole in wholes]
        if self.name != "sparse":
            for whole, part in zip(wholes, parts):
                if _suits_dense_elimination(whole, part):
                    from .elimination import DenseElimination

                    return DenseElimination(pattern, whole.nodes)
            if len(pattern.rows) > DENSE_SHARE * size**2:
                return _dense(pattern)
        first = min(parts, key=lambda part: part.fill).nodes if parts else np.zeros(size, bool)
        find = best_ordering if self.orderings is None else self.orderings.best
        return SparseLDL(pattern, find(pattern, first, self.careful, self._pause), self._pause)

    def _pause(self) -> None:
        """Python acts on Ctrl-C only in interpreted code, such as this."""
        if self.check is not None:
            self.check()


def _dense(pattern: Pattern) -> Factorisation:
    size = pattern.size
    if size <= TINY or (size <= TINY_INDEFINITE and len(pattern.rows) < 10 * size):
        return BunchKaufman(pattern)
    from .lapack import Lapack

    return Lapack(pattern)


def _suits_dense_elimination(whole: Block, part: Block) -> bool:
    gone, kept = whole.size, len(whole.nodes) - whole.size
    dense = BLAS_FLOP * kept**2 * (gone + kept / 3) + 2.0 * kept * gone + LAPACK_OVERHEAD
    return bool(gone and kept and dense < SPARSE_FLOP * part.squares + 8.0 * whole.entries)
