"""Programs with a linear or quadratic objective and linear rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..kkt.curvature import is_semidefinite
from ..kkt.matrices import Floats, Hessian, Triplets, largest, max_at
from .base import Limits, Program


@dataclass(eq=False)
class QuadraticProgram(Program):
    """Minimise cᵀx + xᵀPx/2 + offset with g(x) = Ax. P has both triangles; no entry is zero or repeated."""

    c: Floats
    P: Triplets
    A: Triplets
    limits: Limits
    offset: float = 0.0
    #: The verdict on P, if the caller has one already.
    known_convex: bool | None = None

    def __post_init__(self) -> None:
        self.m, self.n = self.A.shape
        self.linear_rows = self.convex_rows = np.ones(self.m, bool)
        self.objective_scale = float(np.abs(np.concatenate([self.c, self.P.values])).max(initial=0))

    @cached_property
    def convex(self) -> bool:  # type: ignore[override]
        if self.known_convex is not None:
            return self.known_convex
        free = self.limits.lower != self.limits.upper
        return is_semidefinite(self.P.select(free[self.P.rows] & free[self.P.cols]))

    @cached_property
    def H(self) -> Hessian:
        return Hessian.sparse(self.P.select(self.P.rows <= self.P.cols))

    @cached_property
    def quick_A(self) -> Any:
        return self.A.for_products()

    @cached_property
    def _quick_sizes(self) -> Any:
        return abs(self.A).for_products()

    @cached_property
    def row_floors(self) -> Floats:
        return np.minimum(1.0, max_at(self.A.rows, np.abs(self.A.values), self.m))

    @cached_property
    def reach(self) -> float:
        """The least point of a curved term counts as a limit does."""
        curvature = self.H.diagonal()
        return min(1.0, max(super().reach, largest(self.c[curvature > 0] / curvature[curvature > 0])))

    def without_entries_below(self, share: float) -> Triplets:
        """A without the entries below this share of the largest in both their row and their column."""
        A, sizes = self.A, np.abs(self.A.values)
        if sizes.min(initial=np.inf) >= share * sizes.max(initial=0):
            return A
        costs = np.minimum(1.0, np.abs(self.c) + self.H.diagonal())
        in_row, in_column = max_at(A.rows, sizes, self.m), np.maximum(max_at(A.cols, sizes, self.n), costs)
        return A.select(sizes >= share * np.minimum(in_row[A.rows], in_column[A.cols]))

    def values(self, x: Floats) -> tuple[float, Floats]:
        return float(x @ (self.c + self.P @ x / 2)), self.quick_A @ x

    def derivatives(self, x: Floats) -> tuple[Floats, Triplets]:
        return self.c + self.P @ x, self.A

    def hessian(self, x: Floats, y: Floats, weight: float = 1.0) -> Hessian:
        upper = self.H.upper
        return self.H if weight == 1 else Hessian.sparse(upper.with_values(weight * upper.values))

    def row_sizes(self, x: Floats) -> Floats:
        return self._quick_sizes @ np.abs(x) + self.row_floors

    def is_drowned(self, x: Floats) -> bool:
        linear, size = abs(self.c @ x), np.abs(x)
        return bool(1e-14 * size @ (abs(self.P) @ size) > linear > self.objective_scale)

    def falls_without_limit(self, x: Floats, ray: Floats) -> bool:
        rounding = 1e-9
        bend, bend_size = self.P @ ray, abs(self.P) @ np.abs(ray)
        curvature, curvature_size = ray @ bend, np.abs(ray) @ bend_size
        if curvature < -rounding * curvature_size:
            return True
        if self.convex:  # then only a ray in the null space of P will do, and x plays no part
            flat = (np.abs(bend) <= rounding * bend_size).all()
            return bool(flat and self.c @ ray < -rounding * (np.abs(self.c) @ np.abs(ray)))
        slope_size = np.abs(self.c) @ np.abs(ray) + np.abs(x) @ bend_size
        return bool(curvature <= 0 and self.c @ ray + x @ bend < -rounding * slope_size)
