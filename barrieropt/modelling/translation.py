"""The translation of a statement into a graph with limits."""

from __future__ import annotations

import contextlib
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..convexity import joined, sides
from ..errors import ModelError
from ..expressions import (
    Evaluator,
    ExactEvaluator,
    Form,
    FormulaReader,
    Graph,
    Parameters,
    Scope,
    Summed,
    Variable,
    as_array,
    brief,
    build_graph,
    spread,
)
from ..labels import Orders
from ..numerics import Floats, Triplets
from ..program import INFINITE, Limits, objective_sign
from .arrays import Grid, Notation, plain_number
from .branches import has_negative_ratio, without_idle_guards
from .constraints import Constraint
from .rows import Placed, RowBlock, Rows, StatedConstraint, read
from .statement import Statement
from .variables import Variables

EQUALITIES = "Ax = b"
#: Stands for "these columns" in the rows of Ax = b.
_COLUMNS = object()
#: A parameter without a value takes the first of these that the formulas allow, to show their structure.
_STAND_INS = (0.6180339887, 2.7182818285, 314.15926536, -0.6180339887)


class Translation:
    """The problem in numbers, as written: with its Abs, Max and Min, and no hidden variables or rows."""

    def __init__(self, statement: Statement, given: Parameters) -> None:
        self.statement, self.given = statement, given
        reader = FormulaReader(given, stand_in=_STAND_INS[0])
        try:
            self._translate(reader)
        except ModelError:
            if not (reader.letters and any(map(self._takes, _STAND_INS[1:]))):
                raise
        if not self.letters and has_negative_ratio(self.graph, self.limits):
            self._translate(FormulaReader(given, positive_ratios=False))

    def _takes(self, stand_in: float) -> bool:
        with contextlib.suppress(ModelError):
            self._translate(FormulaReader(self.given, stand_in=stand_in))
            return True
        return False

    def _translate(self, reader: FormulaReader) -> None:
        statement, self.rows = self.statement, Rows()
        try:
            objective = read(statement.objective, reader, reader.root)
            if not np.isfinite(objective.constant):
                raise ModelError("it holds a constant that is not finite: check the data in it")
        except ModelError as error:
            raise ModelError(f"the objective: {error}") from None
        objective = objective.scaled(objective_sign(statement.maximize))
        blocks = [block for one in statement.constraints for block in self.rows.add(one, reader)]
        self.variables = variables = Variables(reader, statement.variables)
        if not variables.count:
            raise ModelError("the problem has no variables: use a symbol in it, or list some in `variables`")
        if statement.A is not None:
            block, self._matrix = self.equalities(reader)
            blocks.append(block)
            count = len(block.lower)
            constraint = Constraint(EQUALITIES, EQUALITIES, len(self.rows.placed), [], (count,))
            self.rows.append(Placed(constraint, self.rows.count, (), (count,), [], []), [1.0] * count)
        bounds = variables.bounds(statement.bounds, reader)
        #: The parameters that were met, how far each array's indices reach, and those without a value.
        self.parameters, self.reach, self.letters = reader.parameter_values, reader.reach, reader.letters
        self.positive_ratios = reader.positive_ratios

        outputs = [(Form(objective.parts), None), *((block.form, block.size) for block in blocks)]
        graph = build_graph(outputs, variables.count, self.locate)
        self._refuse_infinite_data(graph)
        sizes = [block.size for block in blocks]
        rows = Limits(spread([b.lower for b in blocks], sizes), spread([b.upper for b in blocks], sizes))
        self._take(graph, float(objective.constant), bounds, rows)

    def _take(self, graph: Graph, offset: float, bounds: Limits, rows: Limits) -> None:
        self.graph, self.offset = graph, offset
        capped, floored = sides(rows.within(INFINITE))
        self.lone_lower = floored & ~capped
        self.limits = joined(bounds, rows)

    def with_numbers(
        self, given: Parameters, met: Parameters, graph: Graph, offset: float, bounds: Limits, rows: Limits
    ) -> Translation | None:
        """The same for other values, unless they call for another reading of a logarithm."""
        other = copy(self)
        vars(other).pop("evaluator", None)
        other.given, other.parameters = given, met
        other._take(graph, offset, bounds, rows)
        return None if has_negative_ratio(other.graph, other.limits) else other

    def locate(self, use: Variable) -> Any:
        return use.indices[0] if use.symbol is _COLUMNS else self.variables.locate(use)

    @property
    def has_letters_in_bounds(self) -> bool:
        reader = FormulaReader(self.given, stand_in=_STAND_INS[0])
        if self.letters:
            self.variables.bounds(self.statement.bounds, reader)
        return bool(reader.letters)

    def equalities(self, reader: FormulaReader) -> tuple[RowBlock, tuple[Triplets, Floats]]:
        """The rows of Ax = b, and A and b in numbers."""
        n, rows = self.variables.count, Orders()
        given = self.variables.in_own_order(rows.arranged(self.statement.A, 0))
        b = reader.array(rows.arranged(self.statement.b, 0), "b")
        if hasattr(given, "tocoo"):
            coo = given.tocoo()
            A = Triplets(coo.row.astype(np.intp), coo.col.astype(np.intp), as_array(coo.data, "A"), coo.shape)
        else:
            dense = reader.array(given, "A")
            if dense.ndim > 2:
                raise ModelError(f"A has {dense.ndim} dimensions: give a matrix")
            dense = np.atleast_2d(dense) if dense.size else dense.reshape(0, n)
            A = Triplets.from_dense(dense)
        if A.shape != (b.size, n) or b.squeeze().ndim > 1:
            raise ModelError(
                f"A has the shape {A.shape} and b the shape {b.shape}, for {n} variables: A needs a column "
                "for each, in the order of `variables`, and b an entry for each row"
            )
        if not np.isfinite(b).all():
            raise ModelError("b is not finite: give it numbers")
        form = Form({Summed(Variable(_COLUMNS, (A.cols,)), A.rows): A.values})
        return RowBlock(form, b.size, b.ravel(), b.ravel()), (A, b.ravel())

    def _refuse_infinite_data(self, graph: Graph) -> None:
        M = graph.matrix
        forms = np.append(M.rows[~np.isfinite(M.values)], np.flatnonzero(~np.isfinite(graph.constants)))
        if len(forms):
            node = graph.owners[forms[0]]
            output = forms[0] - graph.first_output if node < 0 else graph.output_reading(node)
            inside = "" if node < 0 else f" in {brief(graph.formula_of(node))}"
            raise ModelError(
                f"{self.rows.place(output)}: a number{inside} is not finite: check or rescale the data"
            )

    @cached_property
    def evaluator(self) -> ExactEvaluator:
        """Its outputs are the objective and the user's rows."""
        return ExactEvaluator(Evaluator(without_idle_guards(self.graph, self.limits)))

    @np.errstate(all="ignore")
    def value_of(self, formula: Any, x: Floats) -> float:
        variables = self.variables
        try:
            reader = FormulaReader(self.given, positive_ratios=False)
            graph = build_graph(
                [(read(formula, reader, reader.root), None)], variables.count, variables.locate
            )
            return float(ExactEvaluator(Evaluator(graph)).outputs(x[: variables.count])[0])
        except ModelError:  # what has no derivatives, such as sign(x), still has a value
            reader = FormulaReader(self.given | variables.as_parameters(x))
            return float(reader.data(formula, reader.root, "the formula"))

    @np.errstate(all="ignore")
    def values_of(self, grid: Grid, x: Floats) -> Floats:
        variables, size = self.variables, grid.node.size
        parameters = self.given | self.parameters
        try:
            reader = FormulaReader(parameters | variables.as_parameters(x))
            form = reader.node_form(grid.node, Scope(size))
            variables.require_own(reader)
            return np.reshape(spread([form.constant], [size]), grid.shape)
        except ModelError:  # u·log(u) still has a value at 0
            reader = FormulaReader(parameters, positive_ratios=False)
            outputs = [(reader.node_form(grid.node, Scope(size)), size)]
            variables.require_own(reader)
            graph = build_graph(outputs, variables.count, variables.locate)
            return Evaluator(graph).outputs(x[: variables.count]).reshape(grid.shape)

    def records(self, notation: Notation) -> list[StatedConstraint]:
        statement = self.statement
        records = [placed.record(notation) for placed in self.rows.placed[: len(statement.constraints)]]
        if statement.A is not None:
            (A, b), x = self._matrix, self.variables.elements()
            if _is_symbolic(statement.A):
                body = sp.Matrix(statement.A).reshape(*A.shape) * sp.Matrix(x)
            else:
                terms: list[list[Any]] = [[] for _ in b]
                for row, column, value in zip(A.rows, A.cols, A.values):
                    terms[row].append(plain_number(value) * x[column])
                body = [sp.Add(*row) for row in terms]
            side = sp.ImmutableMatrix(statement.b if _is_symbolic(statement.b) else [*map(plain_number, b)])
            side = side.reshape(len(b), 1)
            body = sp.ImmutableMatrix(len(b), 1, list(body))
            records.append(StatedConstraint(EQUALITIES, side, body, side, ()))
        return records


def _is_symbolic(matrix: Any) -> bool:
    if isinstance(matrix, sp.MatrixBase | sp.MatrixExpr):
        return True
    is_list = isinstance(matrix, list | tuple) or getattr(matrix, "dtype", None) == np.dtype(object)
    return is_list and any(isinstance(entry, sp.Basic) for entry in np.array(matrix, dtype=object).flat)
