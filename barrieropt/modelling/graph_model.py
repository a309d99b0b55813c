"""A model that arrives as a graph, from a file or another tool, with no sympy formula behind it."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..expressions import Evaluator, ExactEvaluator, Graph
from ..numerics import Floats
from ..program import Convexity, Limits, NamedModel, moved
from ..text import quoted
from .arrays import plain_number
from .branches import has_negative_ratio
from .graph_formulas import Excerpts, GraphFormulas
from .model import make_program
from .rows import StatedConstraint


class GraphModel(NamedModel):
    """`build(positive_ratios)` gives the graph, whose outputs are the objective to minimise and the rows."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        build: Callable[[bool], Graph],
        limits: Limits,
        maximize: bool = False,
        column_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
    ) -> None:
        self.maximize, self.column_names, self.row_names = maximize, column_names, row_names
        self._take(build(True), limits)
        if has_negative_ratio(self._graph, self._limits):
            self._take(build(False), limits)
        self.lone_lower, self.constant_signs = limits.upper[self.n :] == np.inf, np.ones(self.m)
        self.program, self._convexity = make_program(
            self._graph, self._limits, self._offset, self._place, maximize
        )

    def _take(self, graph: Graph, limits: Limits) -> None:
        """The constants of the outputs move to the offset and the limits."""
        first, M = graph.first_output, graph.matrix
        self.n, self.m = graph.n, len(graph.owners) - first - 1
        if len(
            forms := np.append(M.rows[~np.isfinite(M.values)], np.flatnonzero(~np.isfinite(graph.constants)))
        ):
            output = forms[0] - first if forms[0] >= first else graph.output_reading(graph.owners[forms[0]])
            raise ModelError(f"{self._place(output)}: a number is not finite: check or rescale the data")
        self._offset, shift = (
            float(graph.constants[first]),
            np.append(np.zeros(self.n), graph.constants[first + 1 :]),
        )
        graph.constants[first:] = 0.0
        excerpts: Any = Excerpts(graph, self.column_name)
        self._graph = replace(graph, formulas=excerpts, sources=np.arange(len(graph.kinds)))
        self._limits = Limits(limits.lower - shift, limits.upper - shift)

    @np.errstate(all="ignore")
    def with_limits_moved(self, row: int, amount: float) -> "GraphModel":
        other = copy(self)
        vars(other).pop("limits", None)
        other._limits = moved(self._limits, self.n + row, amount)
        other.program, other._convexity = make_program(
            self._graph, other._limits, self._offset, self._place, self.maximize
        )
        return other

    def _place(self, output: int) -> str:
        if output == 0:
            return "the objective"
        return "a hidden row" if output > self.m else f"constraint {quoted(self.row_name(output - 1))}"

    @property
    def convexity(self) -> Convexity:
        return self._convexity()

    @cached_property
    def limits(self) -> Limits:  # type: ignore[override]
        limits = np.array(self.program.limits)
        limits[:, self.program.n :][:, : self.m] = np.array(self._limits)[:, self.n :]
        return Limits(*limits)

    @cached_property
    def _as_written(self) -> ExactEvaluator:
        """It has each abs, max and min at its true value, and not at its hidden variable's."""
        return ExactEvaluator(Evaluator(self._graph))

    def objective(self, x: Floats) -> float:
        if self.program.n == self.n:
            return super().objective(x)
        return self.sign * self._as_written.objective(x[: self.n], self._offset)

    def row_values(self, x: Floats) -> Floats:
        return (
            super().row_values(x) if self.program.n == self.n else self._as_written.outputs(x[: self.n])[1:]
        )

    # The views in sympy, as a SymbolicModel has them. They are written only if asked for.

    @property
    def parameters(self) -> dict[Any, Any]:
        return {}

    def elements(self) -> list[Any]:
        return [*map(sp.Symbol, self.variables)]

    def abridged(self) -> "GraphModel":
        """The model, with only the beginning of each formula if they are too large to write out."""
        if not self._formulas.are_too_large:
            return self
        model = copy(self)
        model._formulas = Excerpts(self._graph, self.column_name)
        return model

    @cached_property
    def _formulas(self) -> GraphFormulas:
        return GraphFormulas(self._graph, self.column_name)

    @property
    def expression(self) -> sp.Expr:
        return self.sign * (self._formulas.output(0) + plain_number(self._offset))

    @property
    def constraints(self) -> Iterator[StatedConstraint]:
        for row, sides in enumerate(np.transpose(self._limits)[self.n :]):
            lower, upper = (plain_number(side) if np.isfinite(side) else None for side in sides)
            yield StatedConstraint(self.row_name(row), lower, self._formulas.output(1 + row), upper, ())
