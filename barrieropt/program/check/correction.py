"""The least change to a witness and its multipliers that removes the unpaid slope r of a Lagrangian:

    H·Δx + Jᵀ·Δy + Δz = −r

Each multiplier changes in proportion to its own size, so that it keeps its sign and zeros stay zeros. z are
those of the bounds, and Δx moves only variables that are not held by one. The multiplier of a cone moves in
that cone's own metric.
"""

import numpy as np

from ...barriers import BlockSystem
from ...kkt import Choice, KKTSystem
from ...numerics import Floats, Hessian, Mask, Triplets, largest, max_at
from ..base import ExactProgram

#: A multiplier that loses all but this share of its size was only noise.
FAINT = 1e-6
#: The shift that keeps the system solvable. Refinement takes it out again.
SHIFT = 1e-14


class Correction:
    def __init__(self, program: ExactProgram, weight: float, size: float) -> None:
        self._program, self._weight, self._size = program, weight, size
        self._kkt: KKTSystem | BlockSystem | None = None

    def __call__(
        self, x: Floats, y: Floats, slope: Floats, terms: Floats, distance: Floats, too_dear: Mask
    ) -> tuple[Floats, Floats] | None:
        """Δx and the new y. `distance` leads to the bound that the slope presses on."""
        program, n, limits = self._program, self._program.n, self._program.all_limits
        H, J = program.hessian(x, y, self._weight), program.derivatives(x)[1]
        bends, movable = np.abs(H.diagonal()), limits.lower[:n] < limits.upper[:n]
        loose = movable & (too_dear | (np.abs(slope) < np.minimum(bends * distance, terms / 100)))
        moving = loose & (bends > 0)

        # Each equation is scaled by its own terms, so that the small ones are solved as well as the large.
        units = np.fmax(terms, np.where(moving, np.sqrt(self._size) * np.sqrt(bends), 0.0))
        scales = np.where(movable & (units > 0), 1 / units, 0.0)
        sizes = self._multiplier_sizes(y, J, np.where(movable, 1 / units, 0.0))
        if self._kkt is None:
            self._rows = sizes > 0
            self._blocks = program.blocks and program.blocks.among(self._rows)
        factors = scales[J.cols] * sizes[J.rows]
        J = J.with_values(np.where(factors > 0, J.values * factors, 0.0)).restricted(
            self._rows, np.ones(n, bool)
        )
        H = _scaled(H, np.where(moving, np.sqrt(self._size) * scales, 0.0))
        m, rhs = J.shape[0], np.where(loose, -slope * scales, 0.0)
        length = largest(rhs)
        if not (length and np.isfinite(J.values.sum() + H.upper.values.sum() + H.diagonal().sum())):
            return None

        self._kkt = self._loaded(H, J, (y / np.where(sizes > 0, sizes, 1.0))[self._rows])
        # A slope that a bound takes up may change, the more so the larger it is beside those that must go.
        freedom = np.where(loose, 0.0, np.minimum((slope * scales) ** 2 / length, 1.0))
        if not self._kkt.factor(np.where(scales > 0, freedom, 1.0), np.ones(m), SHIFT, any_inertia=True):
            return None
        step = length * self._kkt.solve(np.append(rhs / length, np.zeros(m)), 1e-10)

        new_y = y.copy()
        new_y[self._rows] += sizes[self._rows] * step[n:]
        new_y[np.abs(new_y) <= FAINT * np.abs(y)] = 0.0
        # The witness stops short of a bound, where a slope may be infinite.
        dx = np.where(moving, self._size * scales * step[:n], 0.0)
        dx = np.clip(dx, 0.99 * (limits.lower[:n] - x), 0.99 * (limits.upper[:n] - x))
        return dx, program.admissible(new_y)

    def _loaded(self, H: Hessian, J: Triplets, y: Floats) -> KKTSystem | BlockSystem:
        """y is for the rows of J, and over its own sizes."""
        arguments, kkt = (H, J, np.zeros(len(y), bool), self._program.convex, Choice()), self._kkt
        if self._blocks:
            barrier = self._blocks.barrier
            metric = barrier.dual_metric(FAINT * barrier.interior - y[self._blocks.rows])
            kkt = kkt if isinstance(kkt, BlockSystem) else BlockSystem(*arguments, self._blocks, metric)
            kkt.scaling = metric
        kkt = kkt or KKTSystem(*arguments)
        kkt.load(H, J)
        return kkt

    def _multiplier_sizes(self, y: Floats, J: Triplets, scales: Floats) -> Floats:
        """That of an equality has no sign to keep, so it is as large as the terms of its variables allow."""
        lower, upper = (side[self._program.n :] for side in self._program.limits)
        steepest = max_at(J.rows, np.nan_to_num(np.abs(J.values) * scales[J.cols]), len(y))
        is_free = (lower == upper) & (steepest > 0) & ~self._program.in_blocks()
        return np.where(
            is_free, np.where(steepest < 1e300, 1 / steepest, 0.0), self._program.pooled(np.abs(y))
        )


def _scaled(H: Hessian, scales: Floats) -> Hessian:
    """diag(scales)·H·diag(scales), in which a scale of 0 hides even an infinite entry."""
    S, U = H.upper, H.factors
    both = (scales[S.rows] > 0) & (scales[S.cols] > 0)
    S = S.with_values(np.where(both, S.values * scales[S.rows] * scales[S.cols], 0.0))
    return Hessian(S, U.with_values(np.where(scales[U.cols] > 0, U.values * scales[U.cols], 0.0)), H.weights)
