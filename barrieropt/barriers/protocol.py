"""What a barrier F for a cone K must offer. Its slack w lies in K, and its multiplier z in the dual cone.

On the central path z = −μ·∇F(w), so that ⟨w, z⟩ = μ·degree.
"""

from __future__ import annotations

from typing import Protocol

from ..numerics import Floats, Ints, Mask, Triplets


class Barrier(Protocol):
    """All like cones at once: 10,000 cones are one object, and a vector holds the entries of them all."""

    degree: float
    #: The number of cones, and the cone that each entry belongs to.
    count: int
    owners: Ints
    #: A point inside both the cones and their duals. It is the direction of phase I too.
    interior: Floats

    def value(self, w: Floats) -> float:
        """F(w), which is inf outside."""

    def gradient(self, w: Floats) -> Floats: ...

    def bend(self, w: Floats, dw: Floats) -> float:
        """dwᵀ·∇²F(w)·dw."""

    def shortfall(self, w: Floats) -> Floats:
        """For each cone, the least multiple of `interior` that takes w into it. It is negative inside."""

    def dual_shortfall(self, z: Floats) -> Floats: ...

    def longest_step(self, w: Floats, dw: Floats) -> float:
        """The largest α that keeps w + α·dw in the cones."""

    def longest_dual_step(self, z: Floats, dz: Floats) -> float: ...

    def scaling(self, w: Floats, z: Floats) -> Scaling:
        """Where z = −μ·∇F(w), its H is μ·∇²F(w)."""

    def dual_metric(self, z: Floats) -> Scaling:
        """Its H keeps z + dz inside the dual cones while dzᵀ·H⁻¹·dz < 1."""

    def of(self, cones: Mask) -> Barrier:
        """The barrier of some of the cones, whose entries keep their order."""


class Scaling(Protocol):
    """The linearised condition of centrality, Δw + H⁻¹·Δz = aim, with a positive definite H.

    H is dense on a cone, and the KKT system takes only a diagonal weight for each row. So a scaling mixes the
    rows, and may add some unknowns a:

        uᵀ·H·u = the least, over a, of  Σ (mixing·(u, a))² / row_weights  +  Σ stiffness·a²
    """

    #: Its pattern is the same for every scaling of one barrier.
    mixing: Triplets
    row_weights: Floats
    stiffness: Floats

    def aim(self, mu: float, predicted: tuple[Floats, Floats] | None = None) -> Floats:
        """That for the centre at μ. A predictor's (Δw, Δz) adds Mehrotra's second-order correction."""

    def unmixed(self, v: Floats) -> Floats:
        """The u for which mixing·(u, 0) = v."""
