"""What each shape does to ranges and curvature. Every rule works on a whole block of terms at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..expressions import ENDLESS, Shape, Span, behaviour, jet, shapes
from ..numerics import Floats, Ints, Mask

#: Exponents such as 0.1, 0.2 and 0.7 add up to 1 only within this.
LEEWAY = 1e-13


@dataclass(slots=True)
class Facts:
    """What is known of some functions f on a box: their ranges, their curvature, and three orders.

    For f >= 0 the orders say that f^(1/p) is convex, f^(1/q) is concave and f^(−1/r) is concave. p = ∞ means
    that log f is convex; p = 0, q = ∞ and r = ∞ say nothing. Sums, products and powers carry them along
    (by Minkowski's and Hölder's inequalities), which proves norms, log-sum-exp, square over linear,
    monomials and means however they are written.
    """

    low: Floats
    high: Floats
    constant: Mask
    convex: Mask
    concave: Mask
    p: Floats
    q: Floats
    r: Floats

    @staticmethod
    def nothing(size: int) -> Facts:
        numbers, flags = np.full((5, size), np.inf), np.zeros((3, size), bool)
        numbers[0], numbers[1] = -np.inf, 0.0
        return Facts(numbers[0], numbers[2], flags[0], flags[1], flags[2], numbers[1], numbers[3], numbers[4])

    def sliced(self, at: slice) -> Facts:
        return Facts(
            self.low[at],
            self.high[at],
            self.constant[at],
            self.convex[at],
            self.concave[at],
            self.p[at],
            self.q[at],
            self.r[at],
        )

    def settle(self) -> None:
        """Draw the conclusions that curvature and orders allow about each other."""
        self.low[:], self.high[:] = np.fmax(self.low, -np.inf), np.fmin(self.high, np.inf)  # NaN says nothing
        self.convex |= self.constant | (self.p >= 1 - LEEWAY)
        self.concave |= self.constant | (self.q <= 1 + LEEWAY)
        signed = self.low >= 0
        self.p[:] = np.where(signed & self.convex, np.maximum(self.p, 1.0), 0.0)
        self.q[signed & self.concave & (self.q > 1)] = 1.0
        if (flat := signed & self.constant).any():
            self.p[flat], self.q[flat], self.r[flat] = np.inf, 0.0, 0.0

    def take_curvature(self, where: Ints, other: Facts, sources: Ints) -> None:
        for name in ("convex", "concave", "p", "q", "r"):
            getattr(self, name)[where] = getattr(other, name)[sources]

    def forget_curvature(self, where: Ints) -> None:
        self.convex[where] = self.concave[where] = False
        self.p[where], self.q[where], self.r[where] = 0.0, np.inf, np.inf


class Trend(NamedTuple):
    """Where a term is known not to fall, and not to rise, as one of its arguments grows."""

    rises: Any
    falls: Any


def apply_rule(shape: Shape, arguments: list[Facts], exponents: Floats, out: Facts) -> list[Trend]:
    """Fill `out`, which starts by knowing nothing, and return a trend for each argument."""
    if shape in (shapes.SQUARE, shapes.POWER):
        trends = [_power(arguments[0], exponents, out)]
    elif shape == shapes.PRODUCT:
        trends = _product(arguments[0], arguments[1], out)
    elif shape == shapes.SHARED:
        out.low[:], out.high[:] = arguments[0].low, arguments[0].high
        trends = [Trend(True, False)]
    elif shape == shapes.GUARD:  # it is flat, unless a pole parts its domain
        out.low[:] = out.high[:] = 0.0
        out.convex[:] = out.concave[:] = (exponents > 0) | (arguments[0].low >= 0) | (arguments[0].high <= 0)
        trends = [Trend(True, True)]
    elif shape == shapes.PIECES:
        out.low[:], out.high[:] = arguments[0].low, arguments[0].high
        out.convex[:], out.concave[:] = arguments[0].convex, arguments[0].concave
        trends = [Trend(True, False), Trend(True, True)]
    elif shape == shapes.CLIP:
        u, low, high = arguments
        ends = (
            np.where(low.low > -ENDLESS, low.low, -np.inf),
            np.where(high.low < ENDLESS, high.low, np.inf),
        )
        out.low[:], out.high[:] = np.clip(u.low, *ends), np.clip(u.high, *ends)
        trends = [Trend(True, False)] * 3
    elif shape == shapes.RELATIVE_ENTROPY:
        u, v = arguments
        out.low[:], out.convex[:] = u.low - v.high, u.convex & u.concave & v.concave
        trends = [Trend(False, False), Trend(False, True)]
    elif shape.is_maximum:  # its range is left open above, like that of the variable that will replace it
        floor = 0.0 if shape == shapes.ABS else -np.inf
        out.low[:] = np.max([u.low for u in arguments], axis=0, initial=floor)
        out.convex[:] = reduce(np.logical_and, [u.convex for u in arguments])
        return [Trend(True, False)] * shape.arity
    elif shape.arity == 1:
        trends = [_function(shape, arguments[0], out)]
    else:
        trends = [Trend(False, False)] * shape.arity
    out.constant[:] = constant = reduce(np.logical_and, [u.constant for u in arguments])
    if constant.any():
        values = jet(shape).evaluate(*[u.low[constant] for u in arguments], exponents[constant])[0]
        out.low[constant] = out.high[constant] = values
    return trends


def _compose(u: Facts, convex: Any, concave: Any, trend: Trend, out: Facts) -> None:
    affine = u.convex & u.concave
    out.convex[:] = convex & (affine | trend.rises & u.convex | trend.falls & u.concave)
    out.concave[:] = concave & (affine | trend.rises & u.concave | trend.falls & u.convex)


def _power(u: Facts, c: Floats, out: Facts) -> Trend:
    even, odd, up = c % 2 == 0, c % 2 == 1, c > 0
    right = u.low >= 0
    left = (u.high <= 0) & ~right
    trend = Trend(
        rises=up & (right | odd) | left & even & ~up, falls=right & ~up | left & np.where(up, even, odd)
    )
    root = up & (c < 1)
    _compose(u, right & ~root | even & (up | left), right & root | left & odd, trend, out)

    # The sign of 0 picks the pole's side.
    a, b = (u.low + 0.0) ** c, np.where(left, -np.abs(u.high), u.high) ** c
    monotone = trend.rises | trend.falls
    out.low[:] = np.where(monotone, np.minimum(a, b), np.where(even, 0.0, -np.inf))
    out.high[:] = np.where(monotone | up, np.maximum(a, b), np.inf)

    magnitude_is_convex = even & u.concave & (u.convex | left)
    out.p[:] = np.where(up, c * np.maximum(u.p, magnitude_is_convex), np.where(u.q < np.inf, np.inf, 0.0))
    out.q[:], out.r[:] = np.where(up, c * u.q, -c * u.r), np.where(up, c * u.r, -c * u.q)
    return trend


def _product(u: Facts, v: Facts, out: Facts) -> list[Trend]:
    out.low[:], out.high[:] = product_range(u.low, u.high, v.low, v.high)
    trends = [Trend(other.low >= 0, other.high <= 0) for other in (v, u)]
    for factor, other, trend in ((u, v, trends[0]), (v, u, trends[1])):
        if other.constant.any():
            out.convex |= other.constant & (trend.rises & factor.convex | trend.falls & factor.concave)
            out.concave |= other.constant & (trend.rises & factor.concave | trend.falls & factor.convex)
    out.q[:], out.r[:] = u.q + v.q, u.r + v.r
    out.p[:] = np.where(np.minimum(u.p, v.p) == np.inf, np.inf, np.fmax(np.fmax(u.p - v.r, v.p - u.r), 0.0))
    return trends


def product_range(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Floats]:
    """The range of a number between a and b times one between c and d."""
    corners = np.array([a * c, a * d, b * c, b * d])
    corners[np.isnan(corners)] = 0.0  # 0·∞
    return corners.min(axis=0), corners.max(axis=0)


def _function(shape: Shape, u: Facts, out: Facts) -> Trend:
    known = behaviour(shape)

    def within(span: Span) -> Mask:
        shift = known.period * np.floor((u.low - span[0]) / known.period) if known.period else 0.0
        return (u.low >= span[0] + shift) & (u.high <= span[1] + shift)

    trend, convex = Trend(within(known.rises), within(known.falls)), within(known.convex)
    _compose(u, convex, within(known.concave), trend, out)
    a, b = (jet(shape).evaluate(end, 0.0)[0] for end in (u.low, u.high))
    monotone = trend.rises | trend.falls
    out.low[:] = np.fmax(np.where(monotone, np.minimum(a, b), -np.inf), known.values[0])
    out.high[:] = np.fmin(np.where(monotone | convex, np.maximum(a, b), np.inf), known.values[1])
    if shape == shapes.EXP:
        out.p[u.convex] = np.inf
    if shape == shapes.LOG:
        out.convex |= u.p == np.inf
        out.concave |= u.q < np.inf
    if shape == shapes.LOG1P:
        out.convex |= u.p == np.inf
    return trend
