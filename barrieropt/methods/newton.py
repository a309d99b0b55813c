"""The Newton system that all three methods solve: zero the residuals, and move each product s·z.

Eliminating Δw, Δs and Δz leaves the KKT system, with D = Σ z/s on the diagonal of the variables and 1/D on
that of the inequalities.
"""

from functools import cached_property

import numpy as np

from ..kkt import Choice, KKTSystem
from ..numerics import Floats, Hessian, Triplets, dot, largest
from ..program import Program
from .state import Residuals, Sides, State

#: Added to the diagonal for the factorisation alone, and taken out again by refinement.
BOUNDED_SHIFT, FREE_SHIFTS = 1e-13, (1e-10, 1e-5)


class Newton:
    """Factor once for each iterate, and then take any number of directions."""

    #: The derivatives that the next factorisation will use.
    H: Hessian
    J: Triplets

    def __init__(self, program: Program, choice: Choice) -> None:
        self.program, self.sides, self._choice = program, Sides(program.limits, program.n), choice
        #: What the last factorisation added to the Hessian to make it positive definite.
        self.convexified = self._last_convexified = 0.0
        self._equalities, self._inequalities = 1.0 * self.sides.equalities, 1.0 * ~self.sides.equalities
        self._free = ~program.limits.limited()[: program.n]
        self._has_free = bool(self._free.any())

    @cached_property
    def kkt(self) -> KKTSystem:
        return KKTSystem(self.H, self.J, self.sides.equalities, self.program.convex, self._choice)

    def linearise(self, state: State) -> tuple[Floats, Floats]:
        """Take the derivatives at the state, and return the gradient and the dual residual."""
        n, duals = self.program.n, self.sides.duals(state)
        gradient, J = self.program.derivatives(state.x)
        self.H, self.J = self.program.hessian(state.x, duals[n:]), J
        return gradient, gradient + duals[:n] + J.T @ duals[n:]

    def curvature(self, dx: Floats) -> float:
        """dxᵀ·H·dx, for the Hessian as the last factorisation made it convex."""
        return dot(dx, self.H @ dx + self.damping(self.convexified) * dx)

    def factor(self, s: Floats, z: Floats, damping: float | Floats = 0.0) -> bool:
        """Factor, with `damping` on the Hessian's diagonal and as much more as its curvature needs."""
        n = self.program.n
        self.kkt.load(self.H, self.J)
        self._s, self._ratio = s, z / s
        D = self.sides.total(self._ratio)
        dx, self._dy = D[:n] + damping, self._inequalities / (D[n:] + self._equalities)
        self.convexified, shift = 0.0, self._shift(s, z)
        while not self.kkt.factor(dx + self.damping(self.convexified), self._dy, shift):
            self.convexified = self._more_convex()
            if self.convexified > 1e30:
                return False
        self._last_convexified = self.convexified or self._last_convexified
        return True

    def _shift(self, s: Floats, z: Floats) -> float | Floats:
        """A shift hides any curvature below it, so it is least where that may be negative or slight."""
        shift: float | Floats = BOUNDED_SHIFT
        if self._has_free:
            # A free variable gets a pivot in step with those of variables far from their bounds.
            mean = (dot(s, z) / len(s) if len(s) else 1e-7) if self.program.convex else 0.0
            shift = np.where(self._free, min(max(mean / 10, FREE_SHIFTS[0]), FREE_SHIFTS[1]), BOUNDED_SHIFT)
        if self.kkt.is_full and not self.program.is_quadratic:
            bends = np.abs(self.kkt.H_diagonal)
            shift = np.where(bends > 1e-40, np.minimum(shift, 1e-8 * bends), shift)
        return shift

    def damping(self, amount: float) -> float | Floats:
        """This much for each variable, but less for one along which f is far flatter than along others."""
        if not amount:
            return 0.0
        bends = np.abs(self.kkt.H_diagonal)
        return amount * np.where(bends > 0, np.clip(1e4 * bends / (largest(bends) or 1.0), 1e-16, 1.0), 1.0)

    def _more_convex(self) -> float:
        """The next shift to try, by Ipopt's rule."""
        if self.convexified:
            return self.convexified * (8 if self._last_convexified else 100)
        return max(self._last_convexified / 3, 1e-20) if self._last_convexified else 1e-4

    def direction(self, residuals: Residuals, complementarity: Floats, tolerance: float) -> State:
        """The step that would zero the residuals, and change s·z by `complementarity`."""
        n, sides = self.program.n, self.sides
        push = complementarity / self._s
        pushes = sides.total(sides.sign * push)
        rhs = np.concatenate([pushes[:n] - residuals.dual, pushes[n:] * self._dy - residuals.primal])
        dv = self.kkt.solve(rhs, tolerance)
        dy = dv[n:] * self._equalities
        # Δw from the multiplier's change keeps small slacks accurate.
        dv[n:] = (dv[n:] + pushes[n:]) * self._dy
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
