# cython: infer_types=True
"""The Newton system that all three methods solve: zero the residuals, and move each product s·z.

Eliminating Δw, Δs and Δz leaves the KKT system, with D = Σ z/s on the diagonal of the variables and 1/D on
that of the inequalities. On a cone, its scaling H takes the place of z/s.
"""

from __future__ import annotations

from functools import cached_property

import cython
import numpy as np
from cython import Py_ssize_t as Index

from ..barriers import BlockSystem, Scaling
from ..kkt import Choice, KKTSystem
from ..numerics import Floats, Hessian, Triplets, dot, largest
from ..program import Program
from .state import Residuals, Sides, State

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

#: Added to the diagonal for the factorisation alone, and taken out again by refinement.
BOUNDED_SHIFT, FREE_SHIFTS = 1e-13, (1e-10, 1e-5)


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
        n: Index = self.program.n
        self._s, self._z, self._ratio = s, z, z / s
        if blocks := self.program.blocks:
            cones = self.sides.cones
            self.scaling = blocks.barrier.scaling(s[cones], z[cones])
            self.kkt.scaling, self._ratio[cones] = self.scaling, 1.0  # type: ignore[union-attr]
        self.kkt.load(self.H, self.J)
        totals, self._dy = self.sides.total(self._ratio), c.new_doubles(self.program.m)
        D, dy, is_equality = c.doubles(totals), c.doubles(self._dy), c.flags(self.sides.equalities)
        for i in range(len(self._dy)):
            if not is_equality[i]:
                dy[i] = 1 / D[n + i] if D[n + i] else np.inf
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
        follows_bends: cython.bint = self.kkt.is_full and not self.program.is_quadratic
        if not (self._has_free or follows_bends):
            return BOUNDED_SHIFT
        # A free variable gets a pivot in step with those of variables far from their bounds.
        mean = (dot(s, z) / self.sides.degree if len(s) else 1e-7) if self.program.convex else 0.0
        free: float = min(max(mean / 10, FREE_SHIFTS[0]), FREE_SHIFTS[1])
        bounded: float = BOUNDED_SHIFT
        shifts = c.new_doubles(self.program.n)
        shift, is_free, bend = c.doubles(shifts), c.flags(self._free), c.doubles(self.kkt.H_diagonal)
        for j in range(len(shifts)):
            shift[j] = free if is_free[j] else bounded
            if follows_bends and abs(bend[j]) > 1e-40:
                shift[j] = min(shift[j], 1e-8 * abs(bend[j]))
        return shifts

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
        n: Index = self.program.n
        sides, m, count = self.sides, len(self._dy), len(self._s)
        at, sign, is_equality = c.longs(sides.at), c.doubles(sides.sign), c.flags(sides.equalities)
        change, totals, rhs = aim / self._s, c.new_doubles(n + m), c.new_doubles(n + m)
        if sides.blocks:
            change[sides.cones] = aim[sides.cones]
        dz, push, r, inverse = c.doubles(change), c.doubles(totals), c.doubles(rhs), c.doubles(self._dy)
        dual, primal, ratio = c.doubles(residuals.dual), c.doubles(residuals.primal), c.doubles(self._ratio)
        for k in range(count):
            push[at[k]] += sign[k] * dz[k]
        for j in range(n):
            r[j] = push[j] - dual[j]
        for i in range(m):
            r[n + i] = push[n + i] * inverse[i] - primal[i]

        step = State(self.kkt.solve(rhs, tolerance), c.new_doubles(m), c.new_doubles(count), change)
        of_cones = -step.v[sides.at[sides.cones]] if sides.blocks else None
        dv, dy, ds = c.doubles(step.v), c.doubles(step.y), c.doubles(step.s)
        for i in range(m):
            dy[i] = dv[n + i] if is_equality[i] else 0.0
            # Δw from the multiplier's change keeps small slacks accurate.
            dv[n + i] = (dv[n + i] + push[n + i]) * inverse[i]
        for k in range(count):
            ds[k] = sign[k] * dv[at[k]]
            dz[k] -= ratio[k] * ds[k]
        if of_cones is not None:
            step.z[sides.cones] = of_cones
            step.v[sides.at[sides.cones]] = step.s[sides.cones] = self.scaling.slack_step(
                aim[sides.cones], of_cones
            )
        return step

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
