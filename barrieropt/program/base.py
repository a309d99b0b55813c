"""What every method sees: minimise f(x) subject to lower <= (x, g(x)) <= upper.

Limits and multipliers are stacked in that order: the n variables, then the m rows. A multiplier is positive
on an upper limit and negative on a lower one, so ∇f + duals[:n] + Jᵀ·duals[n:] = 0 at an optimum.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..kkt.matrices import Floats, Hessian, Mask, Triplets

#: A number this small beside its neighbours is most likely a zero that was rounded, as cos(π/2) is.
NOISE = 1e-12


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
        room = np.nan_to_num(
            margin * np.minimum(np.maximum(1.0, np.abs([lower, upper])), upper - lower), posinf=0.0
        )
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


class Program(ABC):
    """A smooth problem in numbers.

    Every derivative keeps one pattern for all x. Outside its domain a function gives NaN or inf, without a
    warning and without spoiling the other functions. Programs pickle, and threads may share one.
    """

    n: int
    m: int
    limits: Limits
    #: The constant of the objective. It is kept out of f, where it would round small decreases away.
    offset: float = 0.0
    #: The largest coefficient of the objective's terms, and 0 if it has none.
    objective_scale: float
    #: Which rows are affine.
    linear_rows: Mask
    #: Which rows are known to be affine, convex with no lower limit, or concave with no upper limit.
    convex_rows: Mask
    #: Whether the whole problem is known to be convex.
    convex: bool
    #: The functions are smooth strictly inside these limits, which are None if `limits` already ensures it.
    #: A condition on more than one variable is a row of its own, on which `limits` is infinite.
    domain: Limits | None = None

    @abstractmethod
    def values(self, x: Floats) -> tuple[float, Floats]:
        """f(x) and g(x)."""

    @abstractmethod
    def derivatives(self, x: Floats) -> tuple[Floats, Triplets]:
        """∇f(x) and the Jacobian of g, which repeats no entry."""

    @abstractmethod
    def hessian(self, x: Floats, y: Floats, weight: float = 1.0) -> Hessian:
        """∇²(weight·f + yᵀg). A function whose weight is 0 adds exactly 0, even where it is undefined."""

    @abstractmethod
    def row_sizes(self, x: Floats) -> Floats:
        """The size to measure each row's violation by: Σ|its terms| + min(1, its largest coefficient)."""

    @cached_property
    def reach(self) -> float:
        """The size of the largest limit, or 1 if that is less: what a rounded zero is small beside."""
        sizes = np.abs(self.limits)
        return min(1.0, float(sizes.max(initial=0, where=sizes < np.inf)))

    def objective(self, x: Floats) -> float:
        """f(x) with its constant."""
        return self.values(x)[0] + self.offset

    def curvatures(self, x: Floats) -> Floats:
        """The sizes of f's second derivatives along the variables."""
        return np.abs(self.hessian(x, np.zeros(self.m)).diagonal())

    def is_smooth(self, x: Floats) -> bool:
        gradient, J = self.derivatives(x)
        return bool(np.isfinite(gradient.sum() + J.values.sum()))

    def is_drowned(self, x: Floats) -> bool:
        """Whether x is so far out that the rounding of f is as large as f itself."""
        return False

    def domain_rows(self) -> Mask:
        return np.zeros(self.m, bool) if self.domain is None else self.domain.limited()[self.n :]

    def denominators(self, x: Floats) -> Floats:
        """The denominators whose sign the limits leave open. A step that flips one has jumped a pole."""
        return np.zeros(0)

    def undefined_term(self, x: Floats) -> str | None:
        """Words for a term whose value or derivative is not finite at x, such as "log(x - 4) in 'cap'"."""
        return None

    def falls_without_limit(self, x: Floats, ray: Floats) -> bool:
        """Whether it is proved that f(x + s·ray) → −∞ while the nonlinear rows hold, for a feasible x."""
        return False

    def smoothed(self) -> Program | None:
        """An equivalent program, with variables and rows appended, in which no norm has a kink; if any."""
        return None
