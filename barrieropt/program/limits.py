# cython: infer_types=True
"""Limits and multipliers, stacked: first those of the n variables, then those of the m rows.

A multiplier is positive on an upper limit and negative on a lower one, so ∇f + duals[:n] + Jᵀ·duals[n:] = 0
at an optimum.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import cython
import numpy as np
from cython import Py_ssize_t as Index

from ..numerics import Floats, Mask, largest

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

INF = cython.declare(cython.double, np.inf)


class Limits(NamedTuple):
    """Stacked limits, infinite where a side is absent. A vector is compared with those from `first` on."""

    lower: Floats
    upper: Floats

    def intersect(self, other: Limits | None) -> Limits:
        if other is None:
            return self
        return Limits(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def only(self, kept: Mask) -> Limits:
        return Limits(np.where(kept, self.lower, -np.inf), np.where(kept, self.upper, np.inf))

    def within(self, far: float) -> Limits:
        """The limits without those that only stop a value from growing beyond `far`."""
        result = Limits(np.array(self.lower, float), np.array(self.upper, float))
        lower, upper = c.doubles(result.lower), c.doubles(result.upper)
        for k in range(len(result.lower)):
            if lower[k] < upper[k]:
                lower[k] = -INF if lower[k] <= -far else lower[k]
                upper[k] = INF if upper[k] >= far else upper[k]
        return result

    def limited(self) -> Mask:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    def count_sides(self) -> int:
        """The m of the gap m/t: the finite sides of bounds and inequalities."""
        sides = _vectors(self, self.lower, 0)
        lower, upper, count = c.doubles(sides[0]), c.doubles(sides[1]), cython.cast(Index, 0)
        for k in range(len(self.lower)):
            count += (-INF < lower[k] < upper[k]) + (lower[k] < upper[k] < INF)
        return count

    def clipped(self, values: Floats) -> Floats:
        given = _vectors(self, values, 0)
        lower, upper, value = c.doubles(given[0]), c.doubles(given[1]), c.doubles(given[2])
        for k in range(len(values)):
            value[k] = min(max(value[k], lower[k]), upper[k])
        return given[2]

    def excess(self, values: Floats, first: Index = 0) -> Floats:
        given = _vectors(self, values, first)
        lower, upper, value = c.doubles(given[0]), c.doubles(given[1]), c.doubles(given[2])
        for k in range(len(values)):
            low, high = lower[first + k], upper[first + k]
            value[k] = 0.0 if low <= value[k] <= high else max(low - value[k], value[k] - high)
        return given[2]

    def pushed_inside(self, values: Floats, margin: Any) -> Floats:
        """The values, at least `margin` from each limit, relative to that limit or to the range."""
        given, margins = _vectors(self, values, 0), c.new_doubles(len(values)) + margin
        lower, upper, value = c.doubles(given[0]), c.doubles(given[1]), c.doubles(given[2])
        share = c.doubles(margins)
        for k in range(len(values)):
            width = upper[k] - lower[k]
            if lower[k] > -INF:
                value[k] = max(value[k], lower[k] + share[k] * min(max(1.0, abs(lower[k])), width))
            if upper[k] < INF:
                value[k] = min(value[k], upper[k] - share[k] * min(max(1.0, abs(upper[k])), width))
        return given[2]

    def admissible(self, duals: Floats, first: Index = 0) -> Floats:
        """The multipliers, without those of sides that do not exist."""
        given = _vectors(self, duals, first)
        lower, upper, dual = c.doubles(given[0]), c.doubles(given[1]), c.doubles(given[2])
        for k in range(len(duals)):
            if (dual[k] > 0 and upper[first + k] == INF) or (dual[k] < 0 and lower[first + k] == -INF):
                dual[k] = 0.0
        return given[2]

    def pressed_by(self, duals: Floats, first: Index = 0) -> Floats:
        """The limit that each multiplier belongs to, or 0 where the multiplier is 0."""
        given = _vectors(self, duals, first)
        lower, upper, dual = c.doubles(given[0]), c.doubles(given[1]), c.doubles(given[2])
        for k in range(len(duals)):
            dual[k] = upper[first + k] if dual[k] > 0 else lower[first + k] if dual[k] < 0 else 0.0
        return given[2]

    def products(self, duals: Floats, values: Floats, first: Index) -> tuple[float, float]:
        """Σ dual·(limit − value): over the values that are strictly inside, and over the others."""
        given, values = _vectors(self, duals, first), c.as_doubles(values)
        lower, upper, dual, value = (
            c.doubles(given[0]),
            c.doubles(given[1]),
            c.doubles(given[2]),
            c.doubles(values),
        )
        inside = others = 0.0
        for k in range(min(len(duals), len(values))):
            low, high = lower[first + k], upper[first + k]
            product = dual[k] * ((high if dual[k] > 0 else low) - value[k]) if dual[k] else 0.0
            if low < value[k] < high:
                inside += product
            else:
                others += product
        return inside, others


@cython.cfunc
def _vectors(limits: Any, values: Any, first: Index) -> tuple:
    """Both sides, and a copy of the values, as a kernel needs them."""
    if not 0 <= first <= min(len(limits[0]), len(limits[1])) - len(values):
        raise ValueError("there are more values than limits")
    return c.as_doubles(limits[0]), c.as_doubles(limits[1]), c.as_doubles(values).copy()


class Point(NamedTuple):
    x: Floats
    duals: Floats

    @staticmethod
    def cold(x: Floats, m: int) -> Point:
        """A start with no guess of the multipliers."""
        return Point(x, np.full(len(x) + m, np.nan))

    @property
    def has_duals(self) -> bool:
        return not np.isnan(largest(self.duals))

    def head(self, n: int, m: int) -> Point:
        """The point without the variables and rows that were appended to the first n and m."""
        if len(self.x) == n and len(self.duals) == n + m:
            return self
        return Point(self.x[:n], np.concatenate([self.duals[:n], self.duals[len(self.x) :][:m]]))
