"""The way back from a presolved program. Each rule that a multiplier depends on has left a record."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics import Floats, Mask, Triplets, max_at
from ..limits import Point
from ..quadratic import QuadraticProgram


@dataclass(frozen=True)
class SingletonRows:
    """Rows a·x[col] that became bounds. Each gets back the multiplier of the bounds that it set."""

    entries: Triplets
    set_lower: Mask
    set_upper: Mask

    def undo(self, y: Floats, reduced_costs: Floats) -> None:
        z = -reduced_costs[self.entries.cols]
        y[self.entries.rows] += np.where(z > 0, self.set_upper, self.set_lower) * z / self.entries.values


@dataclass(frozen=True)
class ForcingRows:
    """Rows that hold only with every variable at a bound: sign·row is at its least value and at its limit."""

    entries: Triplets
    sign: float

    def undo(self, y: Floats, reduced_costs: Floats) -> None:
        needed = -self.sign * reduced_costs[self.entries.cols] / self.entries.values
        y += self.sign * max_at(self.entries.rows, needed, len(y))


@dataclass(frozen=True)
class Postsolve:
    original: QuadraticProgram
    #: Which variables and rows are left, and the values of the variables that are not.
    columns: Mask
    rows: Mask
    fixed: Floats
    records: list[SingletonRows | ForcingRows]

    def restore(self, point: Point) -> Point:
        x, y = self.restore_x(point.x), np.zeros(self.original.m)
        y[self.rows] = point.duals[len(point.x) :]
        return Point(x, self.duals(y, self.original.derivatives(x)[0]))

    def restore_x(self, x: Floats) -> Floats:
        restored = self.fixed.copy()
        restored[self.columns] = x
        return restored

    def duals(self, y: Floats, gradient: Floats) -> Floats:
        """All multipliers, from those of the rows that are left. The records are undone in reverse."""
        transposed = self.original.A.T
        for record in reversed(self.records):
            record.undo(y, gradient + transposed @ y)
        return np.append(-gradient - transposed @ y, y)

    def reduce_duals(self, duals: Floats) -> Floats:
        """Multipliers for what is left. Each bound takes back what a singleton row held for it."""
        duals, n = duals.copy(), len(self.columns)
        for record in self.records:
            if isinstance(record, SingletonRows):
                entries = record.entries
                duals[entries.cols] += entries.values * duals[n + entries.rows] * ~self.rows[entries.rows]
        return duals[np.append(self.columns, self.rows)]
