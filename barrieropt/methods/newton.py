"""The Newton system that both methods solve: zero the residuals, and move each product s·z.

    H·Δx + Jᵀ·Δλ + Δλ of the bounds = −dual        J·Δx − Δw = −primal
    Δλ = Δy − Σ sign·Δz        Δs = sign·Δv        z·Δs + s·Δz = aim

Eliminating Δw, Δs and Δz leaves the KKT system, with D = Σ z/s on the diagonal of the variables and 1/D on
that of the inequalities. On a cone, its scaling takes the place of z/s.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..barriers import BlockSystem, Scaling
from ..kkt import Choice, KKTSystem
from ..numerics import Floats, Hessian, Triplets, dot, largest
from ..program import Program
from . import newton_kernels as kernels
from .state import Residuals, Sides, State

#: Added to the diagonal for the factorisation alone, and taken out again by refinement.
BOUNDED_SHIFT, FREE_SHIFTS = 1e-13, (1e-10, 1e-5)
#: A shift is at most this share of the curvature along its variable, if that is above the second number.
SHIFT_SHARE, LEAST_BEND = 1e-8, 1e-40


class Newton:
    """Factor once for each iterate, and then take any number of directions."""

    #: The derivatives that the next factorisation will use.
    H: Hessian
    J: Triplets
    #: That of the cones, at the last factorisation.
    scaling: Scaling

    def __init__(self, program: Program, choice: Choice) -> None:
        self.program, self.sides, self._choice = program, Sides.of(program), choice
        #: What the last factorisation added to the Hessian to make it positive definite.
        self.convexified = self._last_convexified = 0.0
        self._damped: Hessian | None = None
        self._free = ~program.limits.limited()[: program.n]
        self._has_free = bool(self._free.any())

    @cached_property
    def kkt(self) -> KKTSystem | BlockSystem:
        arguments = self.H, self.J, self.sides.equalities, self.program.convex, self._choice
        blocks = self.program.blocks
        return BlockSystem(*arguments, blocks, self.scaling) if blocks else KKTSystem(*arguments)

    def linearise(self, state: State) -> tuple[Floats, Floats]:
        """Take the derivatives at the state, and return the gradient and the dual residual."""
        n, duals = self.program.n, self.sides.duals(state)
        gradient, J = self.program.derivatives(state.x)
        # Without an objective the equalities have no prices, and estimates of those would only bend the step.
        y = duals[n:] if self.program.objective_scale else duals[n:] - state.y
        self.H, self.J = self.program.hessian(state.x, y), J
        return gradient, gradient + duals[:n] + J.T @ duals[n:]

    def curvature(self, dx: Floats) -> float:
        """dxᵀ·H·dx, for the Hessian as the last factorisation made it convex."""
        return dot(dx, self.H @ dx + self.damping(self.convexified) * dx)

    def factor(self, s: Floats, z: Floats, damping: float | Floats = 0.0) -> bool:
        """Factor, with `damping` on the Hessian's diagonal and as much more as its curvature needs."""
        self._s, self._z, self._ratio = s, z, z / s
        if blocks := self.program.blocks:
            cones = self.sides.cones
            self.scaling = blocks.barrier.scaling(s[cones], z[cones])
            self.kkt.scaling, self._ratio[cones] = self.scaling, 1.0  # type: ignore[union-attr]
        self.kkt.load(self.H, self.J)
        n, totals = self.program.n, self.sides.total(self._ratio)
        self._dy = kernels.row_weights(totals[n:], self.sides.equalities)
        dx, self.convexified, shift = totals[:n] + damping, 0.0, self._shift(s, z)
        while not self.kkt.factor(
            dx + self.damping(self.convexified) if self.convexified else dx, self._dy, shift
        ):
            self.convexified = self._more_convex()
            if self.convexified > 1e30:
                return False
        self._last_convexified = self.convexified or self._last_convexified
        return True

    def _shift(self, s: Floats, z: Floats) -> float | Floats:
        """A shift hides any curvature below it, so it is least where that may be negative or slight."""
        follows_bends = self.kkt.is_full and not self.program.is_quadratic
        if not (self._has_free or follows_bends):
            return BOUNDED_SHIFT
        # A free variable gets a pivot in step with those of variables far from their bounds.
        mean = (dot(s, z) / self.sides.degree if len(s) else 1e-7) if self.program.convex else 0.0
        shifts = np.where(self._free, min(max(mean / 10, FREE_SHIFTS[0]), FREE_SHIFTS[1]), BOUNDED_SHIFT)
        if not follows_bends:
            return shifts
        bends = np.abs(self.kkt.H_diagonal)
        return np.minimum(shifts, SHIFT_SHARE * bends, out=shifts, where=bends > LEAST_BEND)

    def damping(self, amount: float) -> float | Floats:
        """This much for each variable, but less for one along which f is far flatter than along others."""
        if not amount:
            return 0.0
        if self._damped is not self.H:
            bends, S = np.abs(self.kkt.H_diagonal), self.H.upper
            # Beside a large cross term, a small diagonal entry does not mean that f is flat.
            crossed = Hessian.sparse(S.with_values(S.values**2)) @ np.ones(len(bends))
            steepest = largest(bends) or 1.0
            shares = np.maximum(1e4 * np.maximum(bends, crossed / steepest) / steepest, 1e-16)
            self._damped, self._shares = self.H, np.where(bends > 0, np.minimum(shares, 1.0), 1.0)
        return amount * self._shares

    def _more_convex(self) -> float:
        """The next shift to try, by Ipopt's rule."""
        if self.convexified:
            return self.convexified * (8 if self._last_convexified else 100)
        return max(self._last_convexified / 3, 1e-20) if self._last_convexified else 1e-4

    def aim(self, mu: float, predicted: State | None = None) -> Floats:
        """The change in s·z that leads to the centre at μ. A predicted step adds Mehrotra's correction."""
        aim, cones = mu - self._s * self._z, self.sides.cones
        if predicted:
            aim -= predicted.s * predicted.z
        if self.program.blocks:
            aim[cones] = self.scaling.aim(mu, (predicted.s[cones], predicted.z[cones]) if predicted else None)
        return aim

    def direction(self, residuals: Residuals, aim: Floats, tolerance: float) -> State:
        """The step that would zero the residuals, and change s·z by the aim."""
        sides = self.sides
        dz = aim / self._s  # Δz, if the slacks stayed as they are
        if sides.blocks:
            dz[sides.cones] = aim[sides.cones]
        push = kernels.pushes(sides, dz)
        solution, of_cones = self._solved(kernels.right_side(push, residuals, self._dy), tolerance)
        step = kernels.with_rows(sides, solution, push, self._dy, dz)
        kernels.fill_in_sides(sides, step, self._ratio)
        if of_cones is not None:
            step.z[sides.cones] = of_cones[0]
            step.v[sides.at[sides.cones]] = step.s[sides.cones] = aim[sides.cones] + of_cones[1]
        return step

    def _solved(self, rhs: Floats, tolerance: float) -> tuple[Floats, tuple[Floats, Floats] | None]:
        """(Δx, Δy); and for the cones, Δz and −H⁻¹·Δz."""
        if not isinstance(self.kkt, BlockSystem):
            return self.kkt.solve(rhs, tolerance), None
        solution, slacks = self.kkt.solve_with_slacks(rhs, tolerance)
        return solution, (-solution[self.sides.at[self.sides.cones]], slacks)

    def negative_curvature(self) -> tuple[State, float] | None:
        """A unit step that keeps the equalities and has clearly negative curvature, and that curvature."""
        n, m, sides = self.program.n, self.program.m, self.sides
        if self.program.convex or not self.convexified:
            return None
        d = np.random.default_rng(0).standard_normal(n)
        for _ in range(20):  # inverse iteration finds the least eigenvalue of the shifted system
            solution = self.kkt.solve(np.append(d, np.zeros(m)), 1e-12)
            size = max(largest(solution[:n]), 1e-300)
            d = solution[:n] / size
            dv = np.append(d, self.J @ d * ~sides.equalities)
            ds = sides.sign * dv[sides.at]
            curvature = dot(d, self.H @ d) + dot((self._ratio * ds)[: sides.count], ds[: sides.count])
            if sides.blocks:
                curvature += dot(solution[sides.at[sides.cones]] / size, ds[sides.cones])
            if curvature < -1e-7 * dot(np.abs(d), abs(self.H) @ np.abs(d)) - 1e-10:
                return State(dv, np.zeros(m), ds, np.zeros(len(ds))), curvature
        return None
