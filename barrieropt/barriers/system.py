"""The KKT system of a program with blocks, which has −H⁻¹ in place of −diag(dy) on their rows."""

from typing import Any

import numpy as np

from ..kkt import Choice, KKTSystem
from ..numerics import Floats, Hessian, Mask, Triplets, distinct_pairs, sum_at
from .blocks import Blocks
from .protocol import Scaling


class BlockSystem:
    """It acts as a KKTSystem does. Within, the rows are mixed as the current `scaling` says."""

    def __init__(
        self,
        H: Hessian,
        J: Triplets,
        equalities: Mask,
        convex: bool,
        choice: Choice,
        blocks: Blocks,
        scaling: Scaling,
    ) -> None:
        self.scaling, self._rows, (m, self._n) = scaling, blocks.rows, J.shape
        T, size = scaling.mixing, len(scaling.row_weights)
        self._width = self._n + len(scaling.stiffness)

        # Entry (i, j) of the mixing adds row j to row i, or else puts an unknown into row i.
        by_row, is_row = J.rows.argsort(kind="stable"), T.cols < size
        lengths = np.bincount(J.rows, minlength=m)
        added = blocks.first + T.cols[is_row]
        self._factors = np.flatnonzero(is_row).repeat(lengths[added])
        offsets = (lengths.cumsum()[added] - lengths[added].cumsum()).repeat(lengths[added])
        self._sources = by_row[np.arange(len(offsets)) + offsets]
        self._plain = np.flatnonzero((J.rows < self._rows.start) | (J.rows >= self._rows.stop))
        self._unknowns = np.flatnonzero(~is_row)
        rows = [J.rows[self._plain], blocks.first + T.rows[self._factors], blocks.first + T.rows[~is_row]]
        cols = [J.cols[self._plain], J.cols[self._sources], self._n + T.cols[~is_row] - size]
        *pairs, self._places = distinct_pairs(np.concatenate(rows), np.concatenate(cols), self._width)
        self._pattern = Triplets(pairs[0], pairs[1], np.zeros(0), (m, self._width))

        self._H, self._J = H, J
        self._kkt = KKTSystem(self._widened(), self._mixed(), equalities, convex, choice)
        self.is_full, self.is_costly = self._kkt.is_full, self._kkt.is_costly

    @property
    def raw_error(self) -> float:
        return self._kkt.raw_error

    @property
    def H_diagonal(self) -> Floats:
        return self._kkt.H_diagonal[: self._n]

    def load(self, H: Hessian, J: Triplets) -> None:
        self._H, self._J = H, J
        self._kkt.load(self._widened(), self._mixed())

    def factor(
        self, dx: Floats, dy: Floats, primal_shift: Any, dual_shift: float = 0.0, any_inertia: bool = False
    ) -> bool:
        dy, stiffness = dy.copy(), self.scaling.stiffness
        dy[self._rows] = self.scaling.row_weights
        shifts = np.append(np.broadcast_to(primal_shift, self._n), 0 * stiffness)
        return self._kkt.factor(np.append(dx, stiffness), dy, shifts, dual_shift, any_inertia)

    def solve(self, rhs: Floats, tolerance: float) -> Floats:
        return self.solve_with_slacks(rhs, tolerance)[0]

    def solve_with_slacks(self, rhs: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """(Δx, Δy), and H⁻¹·Δy on the cones' rows. To work that out from Δy would lose its small part."""
        scaling, T, n, width = self.scaling, self.scaling.mixing, self._n, self._width
        mixed = np.concatenate([rhs[:n], np.zeros(width - n), rhs[n:]])
        mixed[width:][self._rows] = T @ np.append(rhs[n:][self._rows], np.zeros(width - n))
        solution = self._kkt.solve(mixed, tolerance)
        unknowns, dy = solution[n:width], solution[width:]
        own = dy[self._rows]
        slacks = scaling.unmixed(scaling.row_weights * own - T @ np.append(0 * own, unknowns))
        dy[self._rows] = (T.T @ own)[: len(own)]
        return np.append(solution[:n], dy), slacks

    def _mixed(self) -> Triplets:
        J, T = self._J.values, self.scaling.mixing.values
        terms = np.concatenate([J[self._plain], T[self._factors] * J[self._sources], T[self._unknowns]])
        return self._pattern.with_values(sum_at(self._places, terms, len(self._pattern.rows)))

    def _widened(self) -> Hessian:
        (S, U, weights), width = (self._H.upper, self._H.factors, self._H.weights), self._width
        upper = Triplets(S.rows, S.cols, S.values, (width, width))
        return Hessian(upper, Triplets(U.rows, U.cols, U.values, (U.shape[0], width)), weights)
