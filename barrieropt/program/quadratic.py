"""Programs with a linear or quadratic objective and linear rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..barriers import Blocks
from ..kkt import is_semidefinite
from ..numerics import (
    Floats,
    Hessian,
    Mask,
    Triplets,
    compensated,
    compensated_dot,
    dot,
    largest,
    max_at,
    side_by_side,
    stacked,
)
from . import sizes
from .base import ExactProgram, Forms
from .limits import Limits
from .precision import DOUBT, ROUNDING, SLIGHT, rates_along
from .substitution import Substitution


@dataclass(eq=False)
class QuadraticProgram(ExactProgram):
    """Minimise cᵀx + xᵀPx/2 + offset with g(x) = Ax. P has both triangles; no entry is zero or repeated."""

    c: Floats
    P: Triplets
    A: Triplets
    limits: Limits
    offset: float = 0.0
    #: The verdict on P, if the caller has one already.
    known_convex: bool | None = None
    blocks: Blocks | None = None
    is_quadratic = True

    def __post_init__(self) -> None:
        self.m, self.n = self.A.shape
        self.linear_rows = self.convex_rows = np.ones(self.m, bool)
        self.objective_scale = max(largest(self.c), largest(self.P.values))
        self.P_diagonal = sizes.diagonal(self.P)

    @cached_property
    def convex(self) -> bool:  # type: ignore[override]
        if self.known_convex is not None:
            return self.known_convex
        if np.count_nonzero(self.P_diagonal > 0) == len(self.P.values):  # P has no other entry
            return True
        free = self.limits.lower != self.limits.upper
        return is_semidefinite(self.P.select(free[self.P.rows] & free[self.P.cols]))

    @cached_property
    def H(self) -> Hessian:
        return Hessian.sparse(self.P.select(self.P.rows <= self.P.cols) if len(self.P.values) else self.P)

    @cached_property
    def _entry_sizes(self) -> Triplets:
        return abs(self.A)

    @cached_property
    def row_floors(self) -> Floats:  # type: ignore[override]
        return np.minimum(1.0, max_at(self.A.rows, self._entry_sizes.values, self.m))

    @cached_property
    def reach(self) -> float:
        return sizes.reach(self.limits, self.c, self.P_diagonal)

    @cached_property
    def _spread(self) -> float:
        return sizes.spread(self.A.values)

    def _entries_above(self, share: float) -> Mask:
        """The entries of A that reach this share of the largest in their row or in their column."""
        A, values = self.A, self._entry_sizes.values
        costs = np.minimum(1.0, np.abs(self.c) + self.P_diagonal)
        in_row, in_column = max_at(A.rows, values, self.m), np.maximum(max_at(A.cols, values, self.n), costs)
        return values >= share * np.minimum(in_row[A.rows], in_column[A.cols])

    def without_entries_below(self, share: float) -> Triplets:
        return self.A if self._spread >= share else self.A.select(self._entries_above(share))

    def values(self, x: Floats) -> tuple[float, Floats]:
        return dot(x, self.c) + (dot(x, self.P @ x) / 2 if len(self.P.values) else 0.0), self.A @ x

    def derivatives(self, x: Floats) -> tuple[Floats, Triplets]:
        return self.c + self.P @ x if len(self.P.values) else self.c.copy(), self.A

    def hessian(self, x: Floats, y: Floats, weight: float = 1.0) -> Hessian:
        upper = self.H.upper
        return self.H if weight == 1 else Hessian.sparse(upper.with_values(weight * upper.values))

    def row_terms(self, x: Floats) -> Floats:
        return self._entry_sizes @ np.abs(x) + self.hidden_terms

    def exact_objective(self, x: Floats) -> float:
        factors, rest = self.c, 0.0
        if len(self.P.values):
            sums = compensated(self.P, x / 2, self.c)
            factors, rest = sums.high, dot(sums.low, x)
        return compensated_dot(factors, x, self.offset) + rest

    def exact_rows(self, x: Floats) -> Floats:
        return compensated(self.A, x).rounded

    def row_remainders(self, x: Floats) -> Floats:
        return compensated(self.A, x).remainder

    @cached_property
    def _columns(self) -> Triplets:
        """[P Aᵀ], which turns (x, y) into the slope of the Lagrangian."""
        return side_by_side(self.P, self.A.T)

    @cached_property
    def _specks(self) -> Triplets:
        """The sizes of the entries of A that are rounded zeros, as cos(π/2) is."""
        if self._spread >= DOUBT:
            return Triplets.empty(self.A.shape)
        return abs(self.A.select(~self._entries_above(DOUBT)))

    def lagrangian_slope(self, x: Floats, rest: Floats, y: Floats, weight: float) -> tuple[Floats, Floats]:
        sums = compensated(self._columns, np.concatenate([weight * x, y]), weight * self.c)
        slope = sums.high + (sums.low + self.P @ (weight * rest))
        if self._spread >= DOUBT:
            return slope, sums.terms
        return slope, sums.terms + self._specks.T @ np.abs(y) * (2 / ROUNDING)

    def row_rates(self, ray: Floats) -> Floats:
        rates = rates_along(self.A, ray)
        return np.where(np.abs(rates) > 2 * (self._specks @ np.abs(ray)), rates, 0.0)

    def falls_without_limit(self, x: Floats, ray: Floats) -> bool:
        bend, bend_terms = (sums := compensated(self.P, ray)).rounded, sums.terms
        curvature, curvature_terms = compensated_dot(ray, bend), dot(np.abs(ray), bend_terms)
        slope, slope_terms = compensated_dot(self.c, ray), dot(np.abs(self.c), np.abs(ray))
        if not self.convex:
            slope, slope_terms = slope + dot(x, bend), slope_terms + dot(np.abs(x), bend_terms)
            return curvature < -DOUBT * curvature_terms or (curvature <= 0 and slope < -DOUBT * slope_terms)
        # Curvature that is as small as P's rounding may yet be real, and would stop a slight slope early.
        least = SLIGHT if bend.any() else DOUBT
        return bool((np.abs(bend) <= ROUNDING * bend_terms).all()) and slope < -least * slope_terms

    def forms(self) -> Forms:
        aimless = self.P_diagonal == 0
        lower, upper = np.array(self.limits)
        lower[: self.n], upper[: self.n] = np.where(aimless, [[-np.inf], [np.inf]], -self.c)
        return Forms(stacked(self.P, self.A), Limits(lower, upper), quadratic=self.P)

    def substituted(self, change: Substitution) -> ExactProgram | None:
        origin, slopes = change.origin, compensated(self.P, change.origin, self.c)
        changed = QuadraticProgram(
            change.of_slopes(slopes.high, slopes.low),
            change.of_quadratic(self.P),
            change.with_bounds(change.of_forms(self.A)),
            change.of_limits(self.limits, compensated(self.A, origin)),
            self.exact_objective(origin),
        )
        return changed if changed.convex or not self.convex else None
