"""A problem written in sympy, and the program that it becomes for given parameter values."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..kkt.matrices import Floats, Ints
from ..program.model import Convexity, Model, Slot
from .constraints import Reader, as_sympy
from .convexity import Judge, quadratic_convexity
from .derivatives import Evaluator
from .domains import Survey
from .epigraph import maximum_nodes, without_maxima
from .graph import build_graph
from .lowering import Lowering
from .parameters import NAMED, read_parameters
from .program import GraphProgram, as_quadratic
from .rows import Record, read
from .statement import Statement, Translation
from .words import listed, words


def build_model(
    objective: Any,
    *,
    maximize: bool = False,
    subject_to: Any = None,
    inequalities: Any = None,
    A: Any = None,
    b: Any = None,
    bounds: Any = None,
    variables: Any = None,
    parameters: Any = None,
    assume_convex: bool = False,
) -> SymbolicModel:
    """The model for the arguments of `Problem`."""
    values = read_parameters(parameters)
    statement = Statement.read(objective, maximize, subject_to, inequalities, A, b, bounds, variables, values)
    return SymbolicModel(statement, values, bool(assume_convex))


class SymbolicModel(Model):
    def __init__(
        self, statement: Statement, values: dict[Hashable, tuple[Any, Floats]], assume_convex: bool
    ) -> None:
        self._statement, self._values, self._assume_convex = statement, values, assume_convex
        self.maximize = statement.maximize
        with np.errstate(all="ignore"):
            self._written = written = Translation(statement, values)
            self.n, self.m = written.variables.count, written.rows.count
            self._judge: Judge | None = None
            self._build(written)

    def _build(self, written: Translation) -> None:
        graph, limits, place = written.graph, written.limits, written.rows.place
        survey = None
        if len(maximum_nodes(graph)):
            survey = Survey(graph, limits)
            graph, limits = without_maxima(survey, place)
        if quadratic := as_quadratic(graph, limits, written.offset):
            self.program = quadratic
            return
        smooth = Survey(graph, limits)
        self._judge = judge = Judge(survey or smooth, place, self.maximize)
        assumed = self._assume_convex and judge.convexity.verdict == "unknown"
        self.program = GraphProgram(smooth.with_domain(), written.offset, judge.proved or assumed, place)
        if assumed or (judge.holds_everywhere and survey is None):
            self.program.convex_rows[: None if assumed else self.m] = True

    @cached_property
    def convexity(self) -> Convexity:  # type: ignore[override]
        return (
            self._judge.convexity if self._judge else quadratic_convexity(self.program, self.maximize, self.n)
        )

    @property
    def expression(self) -> sp.Expr:
        """The objective as written."""
        return as_sympy(self._statement.objective)

    @cached_property
    def parameters(self) -> dict[Any, float | Floats]:
        """Each parameter's value, under the symbol that the formulas use for it."""
        symbols = self._written.parameter_symbols
        return {
            symbols.get(key, sp.Symbol(given) if isinstance(given, str) else given): (
                value.copy() if value.ndim else float(value)
            )
            for key, (given, value) in self._values.items()
        }

    @cached_property
    def constraints(self) -> list[Record]:
        """A record for each slot."""
        return self._written.records()

    @property
    def variables(self) -> list[Any]:
        return self._written.variables.order

    @cached_property
    def slots(self) -> list[Slot]:  # type: ignore[override]
        return [self._slot_at(position) for position in range(len(self._written.rows.placed))]

    def _slot_at(self, position: int) -> Slot:
        placed = self._written.rows.placed[position]
        rows, signs = placed.rows, placed.price_signs
        price_sign: Any = np.reshape(signs, placed.shape) if len(set(signs)) > 1 else (signs or [1.0])[0]
        dual_sign = np.where(self._written.lone_lower[rows], -1.0, 1.0)
        return Slot(placed.constraint.key, rows, dual_sign if rows.ndim else float(dual_sign), price_sign)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        """Names come before constraints as given, and the first of several alike before the others."""
        constraints = [placed.constraint for placed in reversed(self._written.rows.placed)]
        positions = {}
        for constraint in constraints:
            with contextlib.suppress(TypeError):
                positions[constraint.given] = constraint.position
        return positions | {
            constraint.key: constraint.position for constraint in constraints if constraint.name is not None
        }

    def slot(self, constraint: Any) -> Slot:
        placed = self._written.rows.placed
        is_position = isinstance(constraint, int | np.integer) and not isinstance(constraint, bool)
        if (
            is_position
            and 0 <= constraint < len(placed)
            and all(one.constraint.name != constraint for one in placed)
        ):
            return self._slot_at(int(constraint))
        with contextlib.suppress(TypeError, KeyError):
            if not isinstance(constraint, bool):
                return self._slot_at(self._positions[constraint])
        for position, one in enumerate(placed):
            is_key = isinstance(constraint, str) and constraint == one.constraint.key
            if is_key or one.constraint.given is constraint or _is_reversed(one.constraint.given, constraint):
                return self._slot_at(position)
        known = (
            f"use a position or one of {listed(one.constraint for one in placed[:9])}"
            if placed
            else "it has none"
        )
        raise ModelError(f"the problem has no constraint {words(constraint)}: {known}")

    def columns(self, variable: Any) -> Ints:
        return self._written.variables.find(variable)

    def column_name(self, column: int) -> str:
        return self._written.variables.name(column)

    def row_name(self, row: int) -> str:
        return self._written.rows.name(row)

    def evaluate(self, expression: Any, x: Floats) -> float | Floats:
        if isinstance(expression, (str, *NAMED)):
            name = expression if isinstance(expression, str | sp.Dummy) else expression.name
            if name in self._values:
                return self._values[name][1].copy()[()]
            with contextlib.suppress(ModelError):
                return x[self.columns(expression)]
        if isinstance(expression, list | tuple | np.ndarray | sp.MatrixBase | sp.MatrixExpr):
            entries = (
                expression
                if isinstance(expression, list | tuple | np.ndarray)
                else sp.Matrix(expression).tolist()
            )
            return np.array([self.evaluate(entry, x) for entry in entries])
        variables, lowering = self._written.variables, Lowering(self._values, positive_ratios=False)
        names = {key: symbol for key, symbol in variables.symbols.items() if isinstance(key, str)}
        with np.errstate(all="ignore"):
            form = read(Reader(lambda: names).scalar(expression), lowering, lowering.root)
            return float(
                Evaluator(build_graph([(form, None)], self.n, variables.locate)).outputs(x[: self.n])[0]
            )

    @cached_property
    def _as_written(self) -> Evaluator:
        return Evaluator(self._written.graph)

    def objective(self, x: Floats) -> float:
        value = float(self._as_written.outputs(x[: self.n])[0]) + self._written.offset
        return -value if self.maximize else value

    def row_values(self, x: Floats) -> Floats:
        """The user's rows, with each Abs, Max and Min at its true value and not at its hidden variable's."""
        return self._as_written.outputs(x[: self.n])[1:]

    def with_parameters(self, values: Mapping[Any, Any]) -> SymbolicModel:
        changed = read_parameters(values)
        if unknown := [given for key, (given, _) in changed.items() if key not in self._values]:
            known = (
                f"it has {listed(given for given, _ in self._values.values())}"
                if self._values
                else "it has none"
            )
            raise ModelError(
                f"the problem has no parameter {listed(unknown)}: {known}. Give each a first value in "
                "Problem(parameters=...)"
            )
        model = SymbolicModel(self._statement, self._values | changed, self._assume_convex)
        model.start = self.start
        return model


def _is_reversed(given: Any, other: Any) -> bool:
    """Whether one inequality is the other read from right to left."""
    return (
        isinstance(given, sp.GreaterThan | sp.LessThan)
        and isinstance(other, sp.Basic)
        and given.reversed == other
    )
