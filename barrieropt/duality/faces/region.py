"""A polyhedron around a point, as the moves that stay inside it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ...numerics import Floats, Hessian, Mask, Triplets, largest, side_by_side, stacked
from ...program import Limits, Outcome, QuadraticProgram, Status
from ..subproblem import solved
from .held_system import STILL, HeldSystem, generic


class Region(NamedTuple):
    """The w with lower <= (w, G·w) <= upper, which 0 is among. A move is the stacked (w, G·w)."""

    G: Triplets
    room: Limits

    def holding(self, held: Mask) -> Region:
        return Region(self.G, Limits(*np.where(held, 0.0, self.room)))

    def releasing(self, entry: int) -> Region:
        lower, upper = np.array(self.room)
        lower[entry], upper[entry] = -np.inf, np.inf
        return Region(self.G, Limits(lower, upper))

    def lowest(self, costs: Floats, tol: float = 1e-9) -> Outcome:
        """The LP for these stacked costs."""
        n = self.G.shape[1]
        c = costs[:n] + self.G.T @ costs[n:]
        return solved(QuadraticProgram(c, Triplets.empty((n, n)), self.G, self.room), tol)

    def furthest(self, gains: Floats) -> Floats | None:
        """The move that gains most, or None if there is no limit to the gain."""
        outcome = self.lowest(-gains)
        if outcome.status == Status.UNBOUNDED:
            return None
        if outcome.status != Status.OPTIMAL:
            raise ModelError(
                "doubles cannot resolve the edge of this problem's optimal face; rescale its data"
            )
        return np.append(outcome.point.x, self.G @ outcome.point.x)

    def direction(self, count: int, H: Hessian | None = None, convex: bool = True) -> Floats | None:
        """A way out of 0 that moves some of the first `count` variables and has H·w = 0, if there is one."""
        lower, upper = self.room
        held, binding, n = lower == upper, (lower == 0) | (upper == 0), self.G.shape[1]
        found = HeldSystem(self.G, held, H, convex).flat_direction()
        if largest(found[:count]) <= STILL:
            return None
        if (held != binding).any():
            found = HeldSystem(self.G, binding, H, convex).flat_direction()
        if largest(found[:count]) > STILL:
            return found
        cone = Region(self.G, Limits(np.where(lower == 0, 0.0, -1.0), np.where(upper == 0, 0.0, 1.0)))
        cone = cone if H is None else cone._without_curvature(H)
        gains = np.append(generic(count), np.zeros(sum(cone.G.shape) - count))
        moves = (cone.furthest(sign * gains) for sign in (1, -1))
        return next((move[:n] for move in moves if move is not None and largest(move[:count]) > 1e-4), None)

    def _without_curvature(self, H: Hessian) -> Region:
        """With the rows S·w + Uᵀ·diag(weights)·u = 0 and U·w − u = 0, in further variables u."""
        from scipy import sparse

        S, U, (m, n), k = H.upper.tocsr(), H.factors.tocsr(), self.G.shape, len(H.weights)
        S = S + sparse.triu(S, 1).T
        rows = sparse.block_array([[S, U.T * H.weights], [U, -sparse.eye_array(k)]], format="csr")
        rows.eliminate_zeros()
        G = stacked(side_by_side(self.G, Triplets.empty((m, k))), Triplets.from_csr(rows))
        room, free = np.array(self.room), np.full((2, k), [[-np.inf], [np.inf]])
        return Region(G, Limits(*np.hstack([room[:, :n], free, room[:, n:], np.zeros((2, n + k))])))
