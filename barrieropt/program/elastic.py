"""A program whose rows may be broken at a price. It always has a strictly feasible point."""

import numpy as np

from ..numerics import Floats, Hessian, Mask, Triplets, largest, max_at
from .base import Program
from .limits import Limits
from .quadratic import QuadraticProgram


class Elastic(Program):
    """Minimise weight·f(x) + price·Σe subject to lower <= g(x) + e⁻ − e⁺ <= upper and e >= 0.

    With weight 0 this is phase I, and its multipliers prove infeasibility. With weight 1 and a high price it
    has the optimum of the original. The rows of the domain that hold at x stay rigid.
    """

    def __init__(self, inner: Program, x: Floats, weight: float, price: float) -> None:
        self.inner, self._weight, self._x, self._rows = inner, weight, x, inner.values(x)[1]
        n, (lower, upper) = inner.n, inner.limits
        self._rigid = inner.domain_rows() & (lower[n:] < self._rows) & (self._rows < upper[n:])
        is_soft, self.blocks = ~self._rigid & ~inner.in_blocks(), inner.blocks
        below, above = (np.flatnonzero(is_soft & np.isfinite(side[n:])) for side in (lower, upper))
        rows, signs = np.append(below, above), np.append(np.ones(len(below)), -np.ones(len(above)))
        self._sides = Triplets(rows, n + np.arange(len(rows)), signs, (inner.m, n + len(rows)))
        self._E = self._with_cones(self._sides)
        self.m, self.n = self._E.shape
        count = self.n - n
        self._prices = np.full(count, price)
        at = np.full(count, n)
        self.limits = Limits(np.insert(lower, at, 0.0), np.insert(upper, at, np.inf))
        self.offset, self.objective_scale = weight * inner.offset, price
        self.linear_rows, self.convex_rows = inner.linear_rows, inner.convex_rows
        self.convex = inner.convex or (weight == 0 and bool(inner.convex_rows.all()))

    def _with_cones(self, E: Triplets) -> Triplets:
        """Each cone has one e, which moves its slack along the interior direction."""
        if not self.blocks:
            return E
        barrier, (m, width) = self.blocks.barrier, E.shape
        at = np.flatnonzero(barrier.interior)
        cones = self.blocks.first + at, width + barrier.owners[at], barrier.interior[at]
        return Triplets.joined([(E.rows, E.cols, E.values), cones], (m, width + barrier.count))

    def domain_rows(self) -> Mask:
        return self._rigid

    def simplified(self) -> Program:
        """The same program as matrices, if it has that form."""
        inner, origin = self.inner, np.zeros(self.n)
        if isinstance(inner, QuadraticProgram):
            P = inner.P.with_values(self._weight * inner.P.values)
        elif not self._weight and inner.linear_rows.all() and inner.domain is None:
            P = Triplets.empty((self.n, self.n))
        else:
            return self
        (c, A), P = self.derivatives(origin), Triplets(P.rows, P.cols, P.values, (self.n, self.n))
        constants = np.append(origin, self.values(origin)[1])  # those of the fixed variables
        limits = Limits(*(side - constants for side in self.limits))
        return QuadraticProgram(c, P.select(P.values != 0), A, limits, self.offset, self.convex, self.blocks)

    def start(self, margin: float) -> Floats:
        """x with the amounts e that put every soft row inside its limits, each at least `margin`."""
        n, E, rows = self.inner.n, self._sides, self._rows
        lower, upper = self.inner.limits.lower[n:], self.inner.limits.upper[n:]
        room = np.minimum(margin, (upper - lower) / 2)
        shift = np.clip(rows, lower + room, upper - room) - rows
        one_sided = ~np.isfinite(upper - lower)[E.rows]
        needed = E.values * shift[E.rows]
        amounts = np.where(one_sided, np.maximum(needed, margin), np.maximum(needed, 0) + margin)
        if self.blocks:
            shortfall = self.blocks.barrier.shortfall(self.inner.block_slacks(rows))
            amounts = np.append(amounts, np.maximum(shortfall, 0.0) + margin)
        return np.append(self._x, amounts)

    def distances(self) -> Floats:
        """How far each variable may have to go: to the most distant violated row, to first order.

        One that a curved row reads linearly, as it does a radius, may have to make up the whole violation.
        """
        inner, J = self.inner, abs(self.inner.derivatives(self._x)[1])
        excess = inner.excess(self._rows, inner.limits)
        slopes = J @ np.ones(inner.n)
        straight = inner.hessian(self._x, np.ones(inner.m), 0.0).diagonal() == 0
        J = J.select(~inner.linear_rows[J.rows] & straight[J.cols] & (J.values > 0))
        alone = max_at(J.cols, excess[J.rows] / J.values, self.n)
        return np.maximum(alone, largest(excess[slopes > 0] / slopes[slopes > 0]))

    def values(self, x: Floats) -> tuple[float, Floats]:
        f, rows = self.inner.values(x[: self.inner.n])
        paid = float((self._prices * x[self.inner.n :]).sum())
        return paid + (self._weight * f if self._weight else 0.0), rows + self._E @ x

    def derivatives(self, x: Floats) -> tuple[Floats, Triplets]:
        (gradient, J), E = self.inner.derivatives(x[: self.inner.n]), self._E
        gradient = self._weight * gradient if self._weight else np.zeros(len(gradient))
        entries = np.append(J.rows, E.rows), np.append(J.cols, E.cols), np.append(J.values, E.values)
        return np.append(gradient, self._prices), Triplets(*entries, E.shape)

    def hessian(self, x: Floats, y: Floats, weight: float = 1.0) -> Hessian:
        H = self.inner.hessian(x[: self.inner.n], y, weight * self._weight)
        S, U = H.upper, H.factors
        upper = Triplets(S.rows, S.cols, S.values, (self.n, self.n))
        return Hessian(upper, Triplets(U.rows, U.cols, U.values, (U.shape[0], self.n)), H.weights)

    def row_terms(self, x: Floats) -> Floats:
        return self.inner.row_terms(x[: self.inner.n]) + abs(self._E) @ x
