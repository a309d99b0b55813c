"""An LP or a QP whose numbers are fractions, and the conditions under which a point is its optimum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ...numerics import Triplets
from ...program import Limits, QuadraticProgram

#: The entries of one row that are not zero, by column.
Row = dict[int, Fraction]
Vector = list[Fraction]


def decimal(value: float) -> Fraction:
    """The shortest decimal that gives this double."""
    return Fraction(repr(float(value)))


def limit(value: float) -> Any:
    return decimal(value) if np.isfinite(value) else float(value)


def dot(row: Row, x: Sequence[Fraction]) -> Fraction:
    return sum((value * x[j] for j, value in row.items() if x[j]), Fraction(0))


def rounded(rows: list[Row], width: int) -> Triplets:
    i = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    j = np.array([j for row in rows for j in row], np.intp)
    return Triplets(i, j, np.array([float(a) for row in rows for a in row.values()]), (len(rows), width))


@dataclass
class RationalProgram:
    """As QuadraticProgram. An absent limit is an infinite float."""

    c: Vector
    P: list[Row]
    A: list[Row]
    lower: list[Any]
    upper: list[Any]
    offset: Fraction

    @staticmethod
    def of(program: QuadraticProgram) -> RationalProgram:
        lower, upper = ([*map(limit, side)] for side in program.limits)
        c, offset = [*map(decimal, program.c)], decimal(program.offset)
        return RationalProgram(c, _rows(program.P), _rows(program.A), lower, upper, offset)

    def in_doubles(self) -> QuadraticProgram:
        n, limits = len(self.c), Limits(np.array(self.lower, float), np.array(self.upper, float))
        P, A = rounded(self.P, n), rounded(self.A, n)
        return QuadraticProgram(np.array(self.c, float), P, A, limits, float(self.offset), True)

    @cached_property
    def columns(self) -> list[Row]:
        """[P Aᵀ], which turns (x, y) into the slope of the Lagrangian less c."""
        columns = [dict(row) for row in self.P]
        for i, row in enumerate(self.A, len(self.c)):
            for j, value in row.items():
                columns[j][i] = value
        return columns

    def values(self, x: Vector) -> Vector:
        return [*x, *(dot(row, x) for row in self.A)]

    def duals(self, x: Vector, y: Vector) -> Vector:
        """The stacked multipliers that make x stationary."""
        both = [*x, *y]
        return [*(-cost - dot(column, both) for cost, column in zip(self.c, self.columns)), *y]

    def objective(self, x: Vector) -> Fraction:
        return self.offset + sum(x_j * (c + dot(row, x) / 2) for x_j, c, row in zip(x, self.c, self.P) if x_j)

    def is_optimum(self, values: Vector, duals: Vector) -> bool:
        """Whether the point is feasible and each multiplier presses on its limit, so that the gap is 0."""
        return all(
            lower <= value <= upper and (not dual or value == (upper if dual > 0 else lower))
            for lower, value, upper, dual in zip(self.lower, values, self.upper, duals)
        )


def _rows(matrix: Triplets) -> list[Row]:
    rows: list[Row] = [{} for _ in range(matrix.shape[0])]
    known = {value: decimal(value) for value in set(matrix.values.tolist())}
    for i, j, value in zip(matrix.rows.tolist(), matrix.cols.tolist(), matrix.values.tolist()):
        rows[i][j] = known[value]
    return rows
