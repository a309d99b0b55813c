"""Models whose variables and rows have plain names, such as those that arrive as matrices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import ModelError
from ..numerics import Floats, Ints
from .model import Convexity, Model, Slot, moved
from .quadratic import QuadraticProgram


class NamedModel(Model):
    """Without names, the variables are x0, x1, ... and the rows r0, r1, ..."""

    column_names: Sequence[str] | None
    row_names: Sequence[str] | None

    @cached_property
    def variables(self) -> list[str]:
        return [self.column_name(column) for column in range(self.n)]

    @cached_property
    def slots(self) -> list[Slot]:
        return [self.slot(row) for row in range(self.m)]

    def slot(self, constraint: Any) -> Slot:
        row = _find(constraint, self._row_of, "constraint")
        return Slot(self.row_name(row), np.array(row))

    def columns(self, variable: Any) -> Ints:
        return np.array(_find(variable, self._column_of, "variable"))

    def column_name(self, column: int) -> str:
        return f"x{column}" if self.column_names is None else self.column_names[column]

    def row_name(self, row: int) -> str:
        return f"r{row}" if self.row_names is None else self.row_names[row]

    def evaluate(self, expression: Any, x: Floats) -> float:
        if hasattr(expression, "free_symbols"):  # a sympy expression in symbols named like the columns
            values = {symbol: x[self.columns(symbol)] for symbol in expression.free_symbols}
            return float(expression.xreplace(values))
        return float(x[self.columns(expression)])

    def with_parameters(self, values: Mapping[Any, Any]) -> Model:
        if values:
            raise ModelError("this problem is made of numbers and has no parameters; write it in sympy")
        return self

    @cached_property
    def _column_of(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.variables)}

    @cached_property
    def _row_of(self) -> dict[str, int]:
        return {self.row_name(row): row for row in range(self.m)}


@dataclass(eq=False)
class MatrixModel(NamedModel):
    program: QuadraticProgram
    maximize: bool = False
    column_names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None
    name: str = ""
    objective_name: str = ""

    def __post_init__(self) -> None:
        self.n, self.m = self.program.n, self.program.m
        self.lone_lower, self.constant_signs = self.program.limits.upper[self.n :] == np.inf, np.ones(self.m)

    @property
    def convexity(self) -> Convexity:
        return Convexity.of_quadratic(self.program, self.maximize)

    def with_limits_moved(self, row: int, amount: float) -> Model:
        limits = moved(self.program.limits, self.n + row, amount)
        return replace(self, program=replace(self.program, limits=limits))


def _find(key: Any, positions: dict[str, int], kind: str) -> int:
    if isinstance(key, int | np.integer) and 0 <= key < len(positions):
        return int(key)
    if str(key) not in positions:
        hint = f"use a name such as {next(iter(positions))!r}, or a position" if positions else "it has none"
        raise ModelError(f"the problem has no {kind} {key!r}: {hint}")
    return positions[str(key)]
