"""The rows of a program whose slacks lie in cones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics import Floats, Mask
from .protocol import Barrier


class Blocks(NamedTuple):
    """Affine rows with g(x) − w = limit, and w in the barrier's cones. Their multipliers are −z.

    Both limits of such a row are the cone's apex. So it moves and scales as an equality does.
    """

    barrier: Barrier
    first: int

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.barrier.owners))

    def among(self, kept: Mask) -> Blocks | None:
        """The blocks once only these rows are left. A cone stays or goes whole."""
        cones = self.by_cone(kept[self.rows].astype(float)) > 0
        barrier = self.barrier if cones.all() else self.barrier.of(cones)
        return Blocks(barrier, int(np.count_nonzero(kept[: self.first]))) if cones.any() else None

    def by_cone(self, sizes: Floats) -> Floats:
        """The largest size in each cone, from one for each entry."""
        found = np.zeros(self.barrier.count)
        np.maximum.at(found, self.barrier.owners, sizes)
        return found

    def pooled(self, sizes: Floats) -> Floats:
        """A size for each row of the program, where the rows of a cone all take their largest."""
        sizes = sizes.copy()
        sizes[self.rows] = self.by_cone(sizes[self.rows])[self.barrier.owners]
        return sizes

    def inwards(self, amounts: Floats) -> Floats:
        """A move into each cone by its amount, or none if that is negative."""
        return np.maximum(amounts, 0.0)[self.barrier.owners] * self.barrier.interior
