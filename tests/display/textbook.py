"""Standard duality problems, each with its optimum worked out by hand and its objective in plain Python."""

from collections.abc import Callable
from math import exp, hypot, log, sqrt
from typing import NamedTuple

import sympy as sp

import barrieropt as bo

x, y, z = sp.symbols("x y z")
Eq, POSITIVE = sp.Eq, (0, None)


class Case(NamedTuple):
    """The constraint called "c" is the one whose multiplier and constant are drawn."""

    sense: str
    objective: sp.Expr
    constraints: list
    optimum: float
    bounds: tuple | None = None
    start: list | None = None

    @property
    def sign(self) -> int:
        return 1 if self.sense == "minimize" else -1

    def solve(self, **options):
        named = dict(zip("cdef", self.constraints))
        problem = bo.Problem(**{self.sense: self.objective}, subject_to=named, bounds=self.bounds)
        return problem.solve(start=self.start, **options)

    @property
    def function(self) -> Callable[..., float]:
        symbols = set().union(*(one.free_symbols for one in (self.objective, *self.constraints)))
        return sp.lambdify(sorted(symbols, key=str), self.objective, "math")


def least(*parts, **options):
    return Case("minimize", *parts, **options)


def most(*parts, **options):
    return Case("maximize", *parts, **options)


CASES = {
    # Linear programs
    "two products": most(3 * x + 5 * y, [3 * x + 2 * y <= 18, x <= 4, 2 * y <= 12], 36, POSITIVE),
    "cheapest mix": least(2 * x + 3 * y, [x + y >= 4, x + 3 * y >= 6], 9, POSITIVE),
    "standard form": least(x + 2 * y + 3 * z, [Eq(x + y + z, 1)], 1, POSITIVE),
    "squashed cube": most(
        4 * x + 2 * y + z, [8 * x + 4 * y + z <= 125, x <= 5, 4 * x + y <= 25], 125, POSITIVE
    ),
    "three lines through a corner": most(x + y, [x + y <= 2, x <= 1, y <= 1], 2, POSITIVE),
    "a whole edge is optimal": most(x + y, [x + y <= 3], 3, POSITIVE),
    "a limit that does not bind": least(x + y, [x + 2 * y <= 10], 0, POSITIVE),
    # Convex and smooth
    "parabola at a wall": least((x + 1) ** 2, [x >= 0], 1),
    "neither slack nor price": least(x**2, [x >= 0], 0),
    "budget and balance": least(x**2 + 2 * y**2, [2 * x + y <= 9, Eq(x + 2 * y, 10)], 34, POSITIVE),
    "least norm": least(x**2 + y**2 + z**2, [Eq(x + 2 * y + 2 * z, 9)], 9),
    "a line over a disc": least(3 * x + 4 * y, [x**2 + y**2 <= 4], -10),
    "an interval from a quadratic": least(x**2 + 1, [(x - 2) * (x - 4) <= 0], 5),
    "entropy": least(x * sp.log(x) + y * sp.log(y), [Eq(x + y, 1)], -log(2)),
    "water filling": most(sp.log(1 + x) + sp.log(2 + y), [x + y <= 3], 2 * log(3), POSITIVE),
    "log-sum-exp": least(sp.log(sp.exp(x) + sp.exp(y)), [x + y >= 2], 1 + log(2)),
    "exponential": least(sp.exp(x), [x >= 1], exp(1)),
    "widest margin": least(
        (x**2 + y**2) / 2, [2 * x + 2 * y + z >= 1, -z >= 1, 3 * x + 2 * y + z >= 1], 1 / 4
    ),
    # Kinks
    "minimax": least(sp.Max(x, y), [x + y >= 2], 1),
    "taxicab": least(abs(x) + abs(y), [x + 2 * y >= 4], 2),
    "maximin": most(sp.Min(x, 2 * y), [x + y <= 3], 2, POSITIVE),
    "distance to a line": least(sp.sqrt(x**2 + y**2), [x + y >= 2], hypot(1, 1)),
    "a kink in the constraint": most(x + 2 * y, [abs(x) + abs(y) <= 1], 2),
    # No strictly feasible point
    "a single point": least(x, [x**2 <= 0], 0),
    "discs that touch": least(y, [(x - 1) ** 2 + y**2 <= 1, (x + 1) ** 2 + y**2 <= 1], 0),
    # Not convex
    "largest rectangle": most(x * y, [x + y <= 10], 25, POSITIVE),
    "concave in a box": least(-(x**2), [2 * x <= 1], -1 / 4, (0, 1)),
    "saddle in a disc": least(x**2 - y**2 + y, [x**2 + y**2 <= 1], -2, start=[0, -0.5]),
    "the worse of two branches": least(
        y * (5 + x), [x * y >= 5, x**2 + y**2 <= 20], -16.5987580881, start=[3, 3]
    ),
    "on a circle": least(x + y, [Eq(x**2 + y**2, 1)], -sqrt(2), start=[-1, -0.5]),
    "double well": least(x**4 - 2 * x**2, [Eq(2 * x, 1)], -7 / 16),
}
