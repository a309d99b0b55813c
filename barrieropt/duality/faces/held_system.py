"""The KKT system with some limits held as equalities, and the others left out:

H·Δx + Jᵀ·Δy = −slope    on the variables that are not held
(Δx, J·Δx)   = move      on the variables and rows that are
"""

from __future__ import annotations

import numpy as np

from ...kkt import Choice, KKTSystem
from ...numerics import Floats, Hessian, Mask, Triplets, largest

#: It keeps a singular system solvable. Curvature that is much smaller passes for none.
SHIFT = 1e-9
#: An entry of a direction is rounding up to this share of what the direction was made from.
STILL = 1e-6


class HeldSystem:
    """One factorisation. Without curvature H is the identity, so that each solve is a projection."""

    def __init__(self, J: Triplets, held: Mask, H: Hessian | None = None, convex: bool = True) -> None:
        self.n = n = J.shape[1]
        self._is_flat = H is None or not (H.upper.values.any() or len(H.weights))
        if H is None or self._is_flat:
            H = Hessian.sparse(Triplets(np.arange(n), np.arange(n), np.ones(n), (n, n)))
        self._J, self._H, self._free = J, H, ~held[:n]
        self._rows = held[n:] & (np.bincount(J.rows[self._free[J.cols]], minlength=J.shape[0]) > 0)
        self._kkt, count = None, int(self._rows.sum())
        if self._free.any():
            factors = H.factors.restricted(np.ones(len(H.weights), bool), self._free)
            own = Hessian(H.upper.restricted(self._free, self._free), factors, H.weights)
            rows = J.restricted(self._rows, self._free)
            self._kkt = KKTSystem(own, rows, np.ones(count, bool), convex, Choice())
            shift = 0.0 if self._is_flat else SHIFT
            self._kkt.factor(np.zeros(rows.shape[1]), np.zeros(count), shift, shift, True)

    def solve(self, slope: Floats, move: Floats) -> tuple[Floats, Floats]:
        """Δx and Δy. If the equations clash, they miss some."""
        dx, dy = np.where(self._free, 0.0, move[: self.n]), np.zeros(len(self._rows))
        rhs = np.append((-slope - self._H @ dx)[self._free], (move[self.n :] - self._J @ dx)[self._rows])
        if self._kkt is not None and rhs.any():
            step = self._kkt.solve(rhs, 1e-13 * largest(rhs))
            dx[self._free], dy[self._rows] = np.split(step, [self._kkt.n])
        return dx, dy

    def flat_direction(self) -> Floats:
        """A generic Δx that moves nothing held and meets no curvature. It is rounding if there is none."""
        direction = np.where(self._free, generic(self.n), 0.0)
        for _ in range(3):  # each pass takes out more of what the shifts let through
            slope = np.zeros(self.n) if self._is_flat else -(self._H @ direction)
            change = self.solve(slope, np.append(0 * direction, self._J @ direction))[0]
            direction = direction - change
            if min(largest(direction), largest(change)) <= STILL / 100:
                break
        return direction


def generic(size: int) -> Floats:
    """Numbers between 1 and 2 that no data are in proportion to, and the same ones each time."""
    return np.random.default_rng(size).uniform(1, 2, size)
