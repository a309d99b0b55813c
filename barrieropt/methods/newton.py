"""The Newton system that all three methods solve.

Each row gets a value w inside its limits, and v stacks x and w. Each finite side of a bound or an inequality has
a slack s = sign·(v − limit) > 0 and a multiplier z > 0, where sign is 1 on lower sides and −1 on upper ones.
Each equality has a multiplier y. The methods drive to zero the residuals

    dual   = ∇f + Jᵀy − Σ z·sign·∇v
    primal = g(x) − w

while s·z moves towards 1/t. Eliminating Δw, Δs and Δz leaves the KKT system, with D = Σ z/s on its diagonal.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kkt.choice import Choice
from ..kkt.matrices import Floats, Hessian, Triplets, dot, largest, sum_at
from ..kkt.system import KKTSystem
from ..program.base import Program
import os
E = lambda k, d: float(os.environ.get(k, d))

#: Added to the diagonal for the factorisation alone, and taken out again by refinement.
BOUNDED_SHIFT, FREE_SHIFT = E("RHO", 1e-14), E("RHOF", 1e-9)


@dataclass(slots=True)
class State:
    """The unknowns, or a step in them. y has an entry for every row, which is 0 on the inequalities."""

    v: Floats
    y: Floats
    s: Floats
    z: Floats

    @property
    def x(self) -> Floats:
        return self.v[: len(self.v) - len(self.y)]

    @property
    def w(self) -> Floats:
        return self.v[len(self.v) - len(self.y) :]


class Residuals(NamedTuple):
    dual: Floats
    primal: Floats


def longest_step(values: Floats, step: Floats) -> float:
    """The largest α that keeps values + α·step >= 0."""
    rate = np.minimum.reduce(step / values, initial=0.0)
    return float(-1 / rate) if rate < 0 else np.inf


class Sides:
    """The finite sides of a program's bounds and inequalities. `at` is the stacked index of each."""

    def __init__(self, program: Program) -> None:
        lower, upper = program.limits
        self.n, self.size = program.n, len(lower)
        floors = np.flatnonzero((-np.inf < lower) & (lower < upper))
        caps = np.flatnonzero((lower < upper) & (upper < np.inf))
        self.at, self.limit = np.concatenate([floors, caps]), np.concatenate([lower[floors], upper[caps]])
        self.sign = np.concatenate([np.ones(len(floors)), -np.ones(len(caps))])
        self.count = len(self.at)
        self.equalities = (lower == upper)[self.n :]
        self._reach = np.abs(self.limit) / 4 if self.limit.any() else None

    def slacks(self, v: Floats) -> Floats:
        return self.sign * (v[self.at] - self.limit)

    def total(self, values: Floats) -> Floats:
        """For each variable and row, the sum over its sides."""
        return sum_at(self.at, values, self.size)

    def duals(self, state: State) -> Floats:
        """The stacked multipliers of a Point."""
        duals = self.total(-self.sign * state.z)
        duals[self.n :] += state.y
        return duals

    def moved(self, state: State, step: State, primal: float, dual: float) -> State:
        """Slacks are carried along, so they can be smaller than the rounding of v. Near a limit, v follows them."""
        v, s = state.v + primal * step.v, state.s + primal * step.s
        if self._reach is not None:
            near = np.flatnonzero(s < self._reach)
            v[self.at[near]] = self.limit[near] + self.sign[near] * s[near]
        return State(v, state.y + dual * step.y, s, state.z + dual * step.z)


class Newton:
    """Factor once for each iterate, and then take any number of directions."""

    def __init__(self, program: Program, x: Floats, choice: Choice) -> None:
        self.program, self.sides = program, Sides(program)
        self.H, self.J = program.hessian(x, np.zeros(program.m)), program.derivatives(x)[1]
        self.kkt = KKTSystem(self.H, self.J, self.sides.equalities, program.convex, choice)
        #: What the last factorisation added to the Hessian to make it positive definite.
        self.convexified = self._last_convexified = 0.0
        self._equalities, self._inequalities = 1.0 * self.sides.equalities, 1.0 * ~self.sides.equalities
        free = np.isinf(program.limits).all(axis=0)[: program.n]
        self._shift = np.where(free, FREE_SHIFT, BOUNDED_SHIFT)

    def load(self, H: Hessian, J: Triplets) -> None:
        self.H, self.J = H, J
        self.kkt.load(H, J)

    def factor(self, s: Floats, z: Floats, damping: float | Floats = 0.0) -> bool:
        """Factor, with `damping` on the Hessian's diagonal and as much more as its curvature needs."""
        n = self.program.n
        self._s, self._ratio = s, z / s
        D = self.sides.total(self._ratio)
        dx, self._dy = D[:n] + damping, self._inequalities / (D[n:] + self._equalities)
        self.convexified = 0.0
        while not self.kkt.factor(dx + self.convexified, self._dy, self._shift):
            self.convexified = self._more_convex()
            if self.convexified > 1e30:
                return False
        self._last_convexified = self.convexified or self._last_convexified
        return True

    def _more_convex(self) -> float:
        """The next shift to try, by Ipopt's rule."""
        if self.convexified:
            return self.convexified * (8 if self._last_convexified else 100)
        return max(self._last_convexified / 3, 1e-14) if self._last_convexified else 1e-4

    def direction(self, residuals: Residuals, complementarity: Floats, tolerance: float) -> State:
        """The step that would zero the residuals, and change s·z by `complementarity`."""
        n, sides = self.program.n, self.sides
        push = complementarity / self._s
        pushes = sides.total(sides.sign * push)
        rhs = np.concatenate([pushes[:n] - residuals.dual, pushes[n:] * self._dy - residuals.primal])
        dv = self.kkt.solve(rhs, tolerance)
        dy = dv[n:] * self._equalities
        dv[n:] = (dv[n:] + pushes[n:]) * self._dy  # Δw from the multiplier's change keeps small slacks accurate
        ds = sides.sign * dv[sides.at]
        return State(dv, dy, ds, push - self._ratio * ds)

    def negative_curvature(self) -> tuple[State, float] | None:
        """A unit step that keeps the equalities and has clearly negative curvature, and that curvature."""
        n, m, sides = self.program.n, self.program.m, self.sides
        if self.program.convex or not self.convexified:
            return None
        d = np.random.default_rng(0).standard_normal(n)
        for _ in range(20):  # inverse iteration finds the least eigenvalue of the shifted system
            d = self.kkt.solve(np.append(d, np.zeros(m)), 1e-12)[:n]
            d /= max(largest(d), 1e-300)
            dv = np.append(d, self.J @ d * self._inequalities)
            ds = sides.sign * dv[sides.at]
            curvature = dot(d, self.H @ d) + dot(self._ratio * ds, ds)
            if curvature < -1e-7 * dot(np.abs(d), abs(self.H) @ np.abs(d)) - 1e-10:
                return State(dv, np.zeros(m), ds, np.zeros(sides.count)), curvature
        return None
