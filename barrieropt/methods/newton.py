"""The Newton system that all three methods solve.

Each finite side of a bound or an inequality has a slack s > 0 and a multiplier z > 0, and each equality a
multiplier y. With v = (x, g(x)) and sign = 1 on lower sides and −1 on upper ones, the methods drive to zero

    dual     = ∇f − Σ z·sign·∇v + Jᵀy
    equality = g(x) − b
    side     = sign·(v − limit) − s

while s·z moves towards 1/t. Eliminating Δs and Δz leaves the KKT system, with D = Σ z/s on its diagonal.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..kkt.choice import Choice
from ..kkt.matrices import Floats, Hessian, Triplets, dot, largest, sum_at
from ..kkt.system import KKTSystem
from ..program.base import Program


@dataclass(slots=True)
class State:
    """The unknowns, or a step in them. y has an entry for every row, which is 0 on the inequalities."""

    x: Floats
    y: Floats
    s: Floats
    z: Floats

    def moved(self, step: State, primal: float, dual: float) -> State:
        return State(self.x + primal * step.x, self.y + dual * step.y, self.s + primal * step.s, self.z + dual * step.z)


@dataclass(slots=True)
class Residuals:
    dual: Floats
    equality: Floats
    side: Floats


def longest_step(values: Floats, step: Floats) -> float:
    """The largest α that keeps values + α·step >= 0."""
    rate = np.minimum.reduce(step / values, initial=0.0)
    return float(-1 / rate) if rate < 0 else np.inf


class Sides:
    """The finite sides of a program's bounds and inequalities. `at` is the stacked index of each."""

    def __init__(self, program: Program) -> None:
        lower, upper = program.limits
        self.n, self.size = program.n, len(lower)
        floors, caps = np.flatnonzero((lower > -np.inf) & (lower < upper)), np.flatnonzero((upper < np.inf) & (lower < upper))
        self.at, self.limit = np.append(floors, caps), np.append(lower[floors], upper[caps])
        self.sign = np.append(np.ones(len(floors)), -np.ones(len(caps)))
        self.count = len(self.at)
        self.equalities = (lower == upper)[self.n :]
        self._b, self._is_equality = np.where(self.equalities, lower[self.n :], 0.0), 1.0 * self.equalities

    def slacks(self, x: Floats, rows: Floats) -> Floats:
        return self.sign * (np.concatenate([x, rows])[self.at] - self.limit)

    def equality_residual(self, rows: Floats) -> Floats:
        return (rows - self._b) * self._is_equality

    def total(self, values: Floats) -> Floats:
        """For each variable and row, the sum over its sides."""
        return sum_at(self.at, values, self.size)

    def duals(self, y: Floats, z: Floats) -> Floats:
        """The stacked multipliers of a Point."""
        duals = self.total(-self.sign * z)
        duals[self.n :] += y
        return duals


class Newton:
    """Factor once for each iterate, and then take any number of directions."""

    #: Added to the diagonal for the factorisation alone, and taken out again by refinement.
    primal_shift, dual_shift = 1e-11, 1e-11

    def __init__(self, program: Program, x: Floats, choice: Choice) -> None:
        self.program, self.sides = program, Sides(program)
        self.H, self.J = program.hessian(x, np.zeros(program.m)), program.derivatives(x)[1]
        self.kkt = KKTSystem(self.H, self.J, self.sides.equalities, program.convex, choice)
        #: What the last factorisation added to the Hessian to make it positive definite, and the last that was not 0.
        self.convexified = self._last_convexified = 0.0
        self._inequalities = 1.0 * ~self.sides.equalities

    def load(self, H: Hessian, J: Triplets) -> None:
        self.H, self.J = H, J
        self.kkt.load(H, J)

    def factor(self, s: Floats, z: Floats, damping: float | Floats = 0.0) -> bool:
        """Factor, with `damping` on the Hessian's diagonal and as much more as its curvature needs."""
        n = self.program.n
        self._s, self._ratio = s, z / s
        D = self.sides.total(self._ratio)
        self._dx = D[:n] + damping
        self._dy = self._inequalities / (D[n:] + self.sides.equalities)
        self._weights = np.concatenate([np.ones(n), self._dy])
        self.convexified = 0.0
        while not self.kkt.factor(self._dx + self.convexified, self._dy, self.primal_shift, self.dual_shift):
            if self.convexified:
                self.convexified *= 8 if self._last_convexified else 100
            else:
                self.convexified = max(self._last_convexified / 3, 1e-14) if self._last_convexified else 1e-8 if self.program.convex else 1e-4
            if self.convexified > 1e30:
                return False
        self._last_convexified = self.convexified or self._last_convexified
        return True

    def direction(self, residuals: Residuals, complementarity: Floats, tolerance: float | None = None) -> State:
        """The step that would zero the residuals, and change s·z by `complementarity`."""
        n, sides = self.program.n, self.sides
        push = complementarity / self._s
        pushes = sides.total(sides.sign * (push - self._ratio * residuals.side))
        rhs = pushes * self._weights
        rhs[:n] -= residuals.dual
        rhs[n:] -= residuals.equality
        solution = self.kkt.solve(rhs, tolerance)
        dy = solution[n:] * sides.equalities
        # Taking each row's change from its multiplier's keeps small slacks accurate.
        solution[n:] = (solution[n:] + pushes[n:]) * self._dy
        ds = sides.sign * solution[sides.at] + residuals.side
        return State(solution[:n], dy, ds, push - self._ratio * ds)

    def negative_curvature(self) -> tuple[State, float] | None:
        """A unit step that keeps the equalities and has clearly negative curvature, and that curvature."""
        n, m, sides = self.program.n, self.program.m, self.sides
        if self.program.convex or not self.convexified:
            return None
        d = np.random.default_rng(0).standard_normal(n)
        for _ in range(20):  # inverse iteration finds the least eigenvalue of the shifted system
            d = self.kkt.solve(np.append(d, np.zeros(m)), 1e-12)[:n]
            d /= max(largest(d), 1e-300)
            ds = sides.sign * np.append(d, self.J @ d)[sides.at]
            curvature = dot(d, self.H @ d) + dot(self._ratio * ds, ds)
            if curvature < -1e-7 * dot(np.abs(d), abs(self.H) @ np.abs(d)) - 1e-10:
                return State(d, np.zeros(m), ds, np.zeros(sides.count)), curvature
        return None
