"""The optimality conditions of a program with cones, and their Newton system.

The slacks S(x) of the inequalities and the cones have the Jacobian G, and the equalities have A:

    H·Δx − Gᵀ·Δz + Aᵀ·Δy = −dual,    A·Δx = −equality,    G·Δx − Δs = −primal,    W·Δz + W⁻¹·Δs = aim

Eliminating Δs and Δz would add Gᵀ·W⁻²·G to H, which is dense on each cone. But with k = 1 + 2‖w₁‖²,

    η²·(t, u)ᵀ·W⁻²·(t, u) = k·(t − 2w₀·w₁ᵀu/k)² + the least, over a, of ‖u − √2·w₁·a‖² + a²

so each cone takes one more unknown a, and rows with a diagonal weight, as the KKT system wants them.
"""

from typing import NamedTuple

import numpy as np

from ...kkt import Choice, KKTSystem
from ...numerics import Floats, Hessian, Ints, Triplets, distinct_pairs, dot, sum_at
from ...program import Program
from .algebra import Cones, Scaling

#: Added to the diagonal for the factorisation alone: for variables that a slack holds, and for the others.
HELD_SHIFT, FREE_SHIFT = 1e-13, 1e-9


class State(NamedTuple):
    """The unknowns, or a step in them."""

    x: Floats
    y: Floats
    s: Floats
    z: Floats

    def moved(self, step: "State", length: float) -> "State":
        return State(*(own + length * change for own, change in zip(self, step)))


class Residuals(NamedTuple):
    objective: float
    gradient: Floats
    dual: Floats
    equality: Floats
    primal: Floats


class ConeSystem:
    """The program's first m rows count. Its last variables are the heads of cones over U·x + constants."""

    def __init__(
        self,
        program: Program,
        x: Floats,
        m: int,
        U: Triplets,
        constants: Floats,
        owners: Ints,
        choice: Choice,
    ) -> None:
        self.program, self._U, self._constants, self._choice = program, U, constants, choice
        n, count = program.n, int(owners.max()) + 1
        lower, upper = (side[: n + m].copy() for side in program.limits)
        lower[n - count : n] = 0.0
        floors = np.flatnonzero((lower > -np.inf) & (lower < upper))
        caps, is_head = (
            np.flatnonzero((upper < np.inf) & (lower < upper)),
            (n - count <= floors) & (floors < n),
        )
        # A head is a side like any other, t >= 0, to which a tail is added. The equalities come last.
        equalities = np.flatnonzero(lower == upper)
        self._at = np.concatenate([floors[~is_head], caps, floors[is_head], equalities])
        self._sides = sides = len(floors) + len(caps)
        self._signs = np.ones(len(self._at))
        self._signs[sides - count - len(caps) : sides - count] = -1.0
        self._limits = np.where(self._signs > 0, lower[self._at], upper[self._at])
        self.cones, self._first_head = Cones(sides, owners + sides - count), sides - count
        #: Which slacks belong to a bound or a head.
        self.of_variables = self._at[:sides] < n
        #: The constant to report with the objective.
        self.offset = program.offset
        self._kkt: KKTSystem | None = None
        self._J: Triplets | None = None
        self._plan(program.derivatives(x)[1])

    def _plan(self, J: Triplets) -> None:
        """The rows of the KKT system: the sides, the equalities and the tails. `_own` has the first two."""
        n, U, owners, count = self.program.n, self._U, self.cones.owners, len(self._at)
        stacked = np.append(np.arange(n), n + J.rows)
        by_row = stacked.argsort(kind="stable")
        starts = stacked[by_row].searchsorted(self._at)
        lengths = stacked[by_row].searchsorted(self._at, "right") - starts
        rows = np.arange(count).repeat(lengths)
        self._sources = by_row[np.arange(len(rows)) + (starts - lengths.cumsum() + lengths)[rows]]
        self._own = Triplets(rows, np.append(np.arange(n), J.cols)[self._sources], np.zeros(0), (count, n))
        heads, cols, self._places = distinct_pairs(owners[U.rows], U.cols, n)
        self._mixed_count, tails = len(heads), count + np.arange(len(owners))
        rows = np.concatenate([rows, heads, count + U.rows, tails])
        cols = np.concatenate([self._own.cols, cols, U.cols, n + owners - self._first_head])
        shape = count + len(owners), n + self._sides - self._first_head
        self._order = (rows * shape[1] + cols).argsort(kind="stable")
        self._pattern = Triplets(rows[self._order], cols[self._order], np.zeros(0), shape)
        self._is_equality = np.zeros(shape[0], bool)
        self._is_equality[self._sides : count] = True
        is_held = np.bincount(cols[~self._is_equality[rows]], minlength=shape[1]) > 0
        self._shifts = np.where(is_held, HELD_SHIFT, FREE_SHIFT)

    def slacks(self, x: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """S(x), and the residuals of the equalities."""
        values = self._signs * (np.append(x, rows)[self._at] - self._limits)
        return np.concatenate([values[: self._sides], self._U @ x + self._constants]), values[self._sides :]

    def duals(self, state: State) -> Floats:
        """The stacked multipliers of the program's limits, with those of the heads among the bounds."""
        own = np.concatenate([-state.z[: self._sides], state.y])
        return sum_at(self._at, self._signs * own, self.program.n + self.program.m)

    def residuals(self, state: State) -> Residuals:
        n, duals = self.program.n, self.duals(state)
        (objective, rows), (gradient, J) = self.program.values(state.x), self.program.derivatives(state.x)
        slacks, equality = self.slacks(state.x, rows)
        dual = gradient + duals[:n] + J.T @ duals[n:] - self._U.T @ state.z[self._sides :]
        return Residuals(objective, gradient, dual, equality, slacks - state.s)

    def factor(self, state: State, scaling: Scaling) -> bool:
        program, n, U, owners = self.program, self.program.n, self._U, self.cones.owners
        J, H = program.derivatives(state.x)[1], program.hessian(state.x, self.duals(state)[n:])
        if J is not self._J:
            self._J, self._own = (
                J,
                self._own.with_values(
                    self._signs[self._own.rows] * np.append(np.ones(n), J.values)[self._sources]
                ),
            )
        w1, eta = scaling.w1, scaling.eta
        k = 1 + 2 * self.cones.dots(w1, w1)
        self._scaling, self._mix = scaling, (2 * scaling.w0 / k)[owners] * w1
        mixed = -sum_at(self._places, self._mix[U.rows] * U.values, self._mixed_count)
        rows = self._pattern.with_values(
            np.concatenate([self._own.values, mixed, U.values, -np.sqrt(2) * w1])[self._order]
        )
        self._H, H = H, self._widened(H)
        equalities = np.zeros(len(state.y))
        dx = np.append(np.zeros(n), eta[self._first_head :] ** -2.0)
        dy = np.concatenate([eta**2 / k, equalities, eta[owners] ** 2])
        self._kkt = self._kkt or KKTSystem(H, rows, self._is_equality, True, self._choice)
        self._kkt.load(H, rows)
        return self._kkt.factor(dx, dy, self._shifts)

    def _widened(self, H: Hessian) -> Hessian:
        S, U, size = H.upper, H.factors, self._pattern.shape[1]
        return Hessian(
            Triplets(S.rows, S.cols, S.values, (size, size)),
            Triplets(U.rows, U.cols, U.values, (U.shape[0], size)),
            H.weights,
        )

    def curvature(self, dx: Floats) -> float:
        """dxᵀ·H·dx, at the point of the last factorisation."""
        return dot(dx, self._H @ dx)

    def direction(self, residuals: Residuals, aim: Floats, tolerance: float) -> State:
        assert self._kkt is not None
        n, cones, sides = self.program.n, self.cones, self._sides
        heads, tails = cones.split(self._scaling.times(aim) - residuals.primal)
        unknowns = np.zeros(sides - self._first_head)
        rhs = [-residuals.dual, unknowns, heads - cones.dots(self._mix, tails), -residuals.equality, tails]
        solution = self._kkt.solve(np.concatenate(rhs), tolerance)
        dx, multipliers = solution[:n], solution[n + len(unknowns) :]
        heads, dy, tails = (
            multipliers[:sides],
            multipliers[sides : len(self._at)],
            multipliers[len(self._at) :],
        )
        dz = -np.concatenate([heads, tails - self._mix * heads[cones.owners]])
        return State(dx, dy, np.concatenate([(self._own @ dx)[:sides], self._U @ dx]) + residuals.primal, dz)
