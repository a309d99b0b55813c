"""From a graph back to sympy: whole, for display, or the beginning of one term, for a message."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from ..expressions import Graph, Guard, guarded, rebuilt, shapes
from .arrays import plain_number, too_large
from .formulas import MOST_DEPTH, MOST_TERMS

#: An excerpt goes this many terms deep, and as many wide.
_EXCERPT = 3


class _Omitted(sp.Dummy):
    """What an excerpt leaves out. No two are equal, so they cannot cancel."""

    def _sympystr(self, printer: Any) -> str:
        return "..."


class GraphFormulas:
    def __init__(self, graph: Graph, name: Callable[[int], str]) -> None:
        self._graph, self._name = graph, name

    @cached_property
    def are_too_large(self) -> bool:
        if len(self._graph.matrix.values) > MOST_TERMS or self._graph.levels.max() > MOST_DEPTH // 2:
            return True
        return self._uses() > 10 * MOST_TERMS  # sympy walks a shared term once for each use

    def output(self, output: int) -> Any:
        return self._form(self._graph.first_output + output, self._nodes.__getitem__)

    @cached_property
    def _nodes(self) -> list[Any]:
        if self.are_too_large:
            raise too_large()
        nodes = [*map(self._symbol, range(self._graph.n))]
        for node in range(self._graph.n, len(self._graph.kinds)):
            nodes.append(self._term(node, nodes.__getitem__))
        return nodes

    def _uses(self) -> int:
        graph = self._graph
        sizes = [1] * (len(graph.kinds) + 1)  # the outputs, whose owner is −1, count in the last
        for owner, node in zip(graph.owners[graph.matrix.rows].tolist(), graph.matrix.cols.tolist()):
            sizes[owner] += sizes[node]
        return sizes[-1]

    def _symbol(self, column: int) -> Any:
        return sp.Symbol(self._name(column))

    def _form(self, form: int, formula_of: Callable[[int], Any], most: int | None = None) -> Any:
        graph = self._graph
        entries = range(graph.first_entry[form], graph.first_entry[form + 1])
        terms = [
            rebuilt(sp.Mul, [plain_number(graph.matrix.values[k]), formula_of(graph.matrix.cols[k])])
            for k in entries[:most]
        ]
        return rebuilt(
            sp.Add,
            [plain_number(graph.constants[form]), *terms, *[_Omitted("…")] * (len(terms) < len(entries))],
        )

    def _term(self, node: int, formula_of: Callable[[int], Any], most: int | None = None) -> Any:
        graph = self._graph
        shape, forms = graph.shapes[graph.kinds[node]], range(*graph.first_argument[node : node + 2])
        arguments = [self._form(form, formula_of, most) for form in forms[:most]]
        if shape == shapes.ABS:
            return sp.Abs(arguments[0], evaluate=False)
        if shape.is_maximum:
            return sp.Max(*arguments, *[_Omitted("…")] * (len(arguments) < len(forms)), evaluate=False)
        exponent = plain_number(graph.exponents[node])
        if shape == shapes.GUARD:
            return Guard(arguments[0], sp.Rational(exponent))
        return guarded(lambda *bare: shape.formula(bare, exponent), arguments, shape == shapes.POWER)


def with_guards_of(graph: Graph, objective: Any, elements: Callable[[], list[Any]]) -> Any:
    """The objective's formula, plus the guards in that of the graph. `elements` lists the variables."""
    M, first = graph.matrix, graph.first_output
    if not (is_guard := (M.rows == first) & graph.has_shape(shapes.GUARD)[M.cols]).any():
        return objective
    guards = GraphFormulas(replace(graph, matrix=M.select(is_guard | (M.rows < first))).arranged(), str)
    symbols = {sp.Symbol(str(column)): element for column, element in enumerate(elements())}
    return sp.Add(objective, *guards.output(0).xreplace(symbols).atoms(Guard) - objective.atoms(Guard))


class Excerpts(GraphFormulas):
    """The beginnings of formulas. It also stands for a graph's list of formulas, with one for each node."""

    def output(self, output: int) -> Any:
        return self._form(self._graph.first_output + output, self.__getitem__, _EXCERPT)

    def __getitem__(self, node: int) -> Any:
        return self._excerpt(node, _EXCERPT)

    def _excerpt(self, node: int, depth: int) -> Any:
        if node < self._graph.n:
            return self._symbol(node)
        if not depth:
            return _Omitted("…")
        return self._term(node, lambda inner: self._excerpt(inner, depth - 1), _EXCERPT)
