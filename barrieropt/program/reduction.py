"""The program that a method works on, and the way back from it to the user's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics import Floats, Mask, sum_at
from .base import ExactProgram, Program
from .limits import Limits, Point
from .presolve.postsolve import Postsolve
from .presolve.rules import Presolve
from .quadratic import QuadraticProgram
from .scaling import ScaledProgram, Units, equilibrate, scaled_quadratic, units_at


@dataclass(frozen=True)
class Reduction:
    """A scaled program with no fixed variable and no row that is free or constant.

    Its offset is only what the removed variables add to f. The user's own constant is left out.
    """

    program: Program
    units: Units
    #: Which variables and rows of the user's program, or of the presolved one, are left; and x for the rest.
    kept: Mask
    fixed: Floats
    postsolve: Postsolve | None = None

    @staticmethod
    def of(program: ExactProgram, limits: Limits, x: Floats) -> Reduction:
        """The program under these limits. If it is nonlinear, it must be smooth at x."""
        n, J = program.n, program.derivatives(x)[1]
        columns = limits.lower[:n] != limits.upper[:n]
        varies = sum_at(J.rows, columns[J.cols], program.m) > 0
        if program.blocks:
            varies[program.blocks.rows] = True
        kept = np.concatenate([columns, varies & limits.limited()[n:]])
        if not isinstance(program, QuadraticProgram):
            units, fixed = units_at(program, x), np.where(columns, x, limits.lower[:n])
            scaled = ScaledProgram(program, limits, kept, units, fixed)
            return Reduction(scaled, Units(units.stacked[kept], units.objective), kept, fixed)
        fixed = np.where(columns, 0.0, limits.lower[:n])
        f, rows = program.values(fixed)
        c, shift = program.derivatives(fixed)[0][columns], np.concatenate([fixed, rows])
        P, A = program.P.restricted(columns, columns), program.A.restricted(kept[n:], columns)
        limits = Limits((limits.lower - shift)[kept], (limits.upper - shift)[kept])
        rest = QuadraticProgram(
            c, P, A, limits, f, program.convex, program.blocks and program.blocks.among(kept[n:])
        )
        units = equilibrate(rest)
        return Reduction(scaled_quadratic(rest, units), units, kept, fixed)

    @staticmethod
    def after(presolve: Presolve) -> Reduction:
        rest, units = presolve.program, equilibrate(presolve.program)
        kept = np.ones(rest.n + rest.m, bool)
        return Reduction(scaled_quadratic(rest, units), units, kept, np.zeros(rest.n), presolve.postsolve)

    def restore_x(self, x: Floats) -> Floats:
        """The user's x. Any variables that a method has appended are dropped."""
        restored, n = self.fixed.copy(), self.program.n
        restored[self.kept[: len(restored)]] = x[:n] * self.units.stacked[:n]
        return self.postsolve.restore_x(restored) if self.postsolve else restored

    def restore(self, point: Point) -> Point:
        point = self._unscaled(point)
        return self.postsolve.restore(point) if self.postsolve else point

    def restore_proof(self, point: Point) -> Point:
        """Like `restore`, for multipliers that are meant to prove infeasibility."""
        point = self._unscaled(point)
        return self.postsolve.restore_proof(point) if self.postsolve else point

    def _unscaled(self, point: Point) -> Point:
        n, units = self.program.n, self.units
        x, duals = point.head(n, self.program.m)
        x, duals = x * units.stacked[:n], duals * (units.objective / units.stacked)
        if len(duals) == len(self.kept):
            return Point(x, duals)
        whole = Point(self.fixed.copy(), np.zeros(len(self.kept)))
        whole.x[self.kept[: len(self.fixed)]], whole.duals[self.kept] = x, duals
        return whole

    def reduce(self, point: Point) -> Point:
        duals = self.postsolve.reduce_duals(point.duals) if self.postsolve else point.duals
        return Point(self.reduce_x(point.x), duals[self.kept] * self.units.stacked / self.units.objective)

    def reduce_x(self, x: Floats) -> Floats:
        x = self.postsolve.reduce_x(x) if self.postsolve else x
        return x[self.kept[: len(x)]] / self.units.stacked[: self.program.n]
