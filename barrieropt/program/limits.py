"""Limits and multipliers, stacked: first those of the n variables, then those of the m rows.

A multiplier is positive on an upper limit and negative on a lower one, so ∇f + duals[:n] + Jᵀ·duals[n:] = 0
at an optimum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics import Floats, Mask


class Limits(NamedTuple):
    """Stacked limits, infinite where a side is absent."""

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
        ranged = self.lower < self.upper
        lower, upper = ranged & (self.lower <= -far), ranged & (self.upper >= far)
        return Limits(np.where(lower, -np.inf, self.lower), np.where(upper, np.inf, self.upper))

    def limited(self) -> Mask:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    def count_sides(self) -> int:
        """The m of the gap m/t: the finite sides of bounds and inequalities."""
        return int(np.count_nonzero(np.isfinite(self) & (self.lower < self.upper)))

    def excess(self, values: Floats) -> Floats:
        return np.maximum(np.maximum(self.lower - values, values - self.upper), 0.0)

    def pushed_inside(self, values: Floats, margin: float | Floats) -> Floats:
        """The values, at least `margin` from each limit, relative to that limit or to the range."""
        lower, upper = self.lower[: len(values)], self.upper[: len(values)]
        sizes = np.minimum(np.maximum(1.0, np.abs([lower, upper])), upper - lower)
        room = np.nan_to_num(margin * sizes, posinf=0.0)
        return np.minimum(np.maximum(values, lower + room[0]), upper - room[1])

    def admissible(self, duals: Floats) -> Floats:
        """The multipliers, without those of sides that do not exist."""
        return np.where(np.isfinite(self.pressed_by(duals)), duals, 0.0)

    def pressed_by(self, duals: Floats) -> Floats:
        """The limit that each multiplier belongs to, or 0 where the multiplier is 0."""
        return np.where(duals > 0, self.upper, np.where(duals < 0, self.lower, 0.0))


class Point(NamedTuple):
    x: Floats
    duals: Floats

    @staticmethod
    def cold(x: Floats, m: int) -> Point:
        """A start with no guess of the multipliers."""
        return Point(x, np.full(len(x) + m, np.nan))

    @property
    def has_duals(self) -> bool:
        return not np.isnan(self.duals).any()

    def head(self, n: int, m: int) -> Point:
        """The point without the variables and rows that were appended to the first n and m."""
        return Point(self.x[:n], np.concatenate([self.duals[:n], self.duals[len(self.x) :][:m]]))
