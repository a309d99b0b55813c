"""A problem as the user stated it, and its translation into a graph with limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..convexity import Analysis, joined, narrowed, picked, sides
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
    nodes,
    shapes,
    spread,
)
from ..numerics import Floats, Triplets
from ..program import Limits, objective_sign
from .arrays import Grid, Notation, grid_of, plain_number
from .constraints import Constraint, ConstraintReader, ForAll
from .rows import Placed, RowBlock, Rows, StatedConstraint, read
from .variables import Variables, listed_variables

EQUALITIES = "Ax = b"
#: Stands for "these columns" in the rows of Ax = b.
_COLUMNS = object()


@dataclass(frozen=True)
class Statement:
    """Holds its own copy of every array and list, so that nothing changes it between solves."""

    objective: Any
    maximize: bool
    constraints: list[Constraint]
    A: Any
    b: Any
    bounds: Any
    variables: list[Any] | None

    def __reduce__(self) -> tuple[Any, ...]:
        parts = [
            self.objective,
            *(part for one in self.constraints for triple in one.triples for part in triple),
        ]
        arrays = nodes.in_order(part for part in parts if isinstance(part, nodes.Node))
        return nodes.after, (arrays, Statement, *vars(self).values())


def read_statement(
    objective: Any,
    parameters: Parameters,
    maximize: bool = False,
    subject_to: Any = None,
    inequalities: Any = None,
    A: Any = None,
    b: Any = None,
    bounds: Any = None,
    variables: Any = None,
) -> Statement:
    if (A is None) != (b is None):
        raise ModelError("A and b stand for Ax = b: give both or neither")
    subject_to, inequalities = (list(g) if hasattr(g, "__next__") else g for g in (subject_to, inequalities))
    variables = listed_variables(variables)
    keys = [*(bounds if isinstance(bounds, Mapping) else ()), *(given for given, _, _ in parameters.values())]
    names = cache(lambda: _symbols_in([keys, variables, objective, subject_to, inequalities]))
    reader = ConstraintReader(names)
    try:
        objective = 0 if objective is None else reader.scalar(objective)
    except ModelError as error:
        raise ModelError(f"the objective: {error}") from None
    constraints = reader.constraints(subject_to, inequalities)
    return Statement(objective, maximize, constraints, _copied(A), _copied(b), _copied(bounds), variables)


class Translation:
    """The problem in numbers, as written: with its Abs, Max and Min, and no hidden variables or rows."""

    def __init__(self, statement: Statement, parameters: Parameters) -> None:
        self._statement, self._parameters = statement, parameters
        self._translate(FormulaReader(parameters))
        if self._has_negative_ratio():
            self._translate(FormulaReader(parameters, positive_ratios=False))

    def _translate(self, reader: FormulaReader) -> None:
        statement, self.rows = self._statement, Rows()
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
            blocks.append(self._equalities(reader))
        bounds = variables.bounds(statement.bounds, reader)
        self.parameters = reader.parameter_values

        def locate(use: Variable) -> Any:
            return use.indices[0] if use.symbol is _COLUMNS else variables.locate(use)

        outputs = [(Form(objective.parts), None), *((block.form, block.size) for block in blocks)]
        self.graph = graph = build_graph(outputs, variables.count, locate)
        self._refuse_infinite_data(graph)
        self.offset, sizes = float(objective.constant), [block.size for block in blocks]
        rows = Limits(spread([b.lower for b in blocks], sizes), spread([b.upper for b in blocks], sizes))
        capped, floored = sides(rows)
        self.lone_lower = floored & ~capped
        is_constant = graph.lengths[graph.first_output + 1 :] == 0
        is_true = is_constant & (rows.lower <= 1e-14) & (rows.upper >= -1e-14)
        rows.lower[is_true], rows.upper[is_true] = -np.inf, np.inf
        self.limits = joined(bounds, rows)

    def _equalities(self, reader: FormulaReader) -> RowBlock:
        given, n = self._statement.A, self.variables.count
        b = reader.array(self._statement.b, "b")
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
        self._matrices = A, b.ravel()
        constraint = Constraint(EQUALITIES, EQUALITIES, len(self.rows.placed), [], (b.size,))
        self.rows.append(Placed(constraint, self.rows.count, (), (b.size,), [], []), [1.0] * b.size)
        form = Form({Summed(Variable(_COLUMNS, (A.cols,)), A.rows): A.values})
        return RowBlock(form, b.size, b.ravel(), b.ravel())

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

    def _has_negative_ratio(self) -> bool:
        """Whether the bounds, or rows in one variable, make u or v negative in some u·log(u/v)."""
        graph, n, count = self.graph, self.graph.n, self.graph.first_output
        if shapes.RELATIVE_ENTROPY not in graph.shapes:
            return False
        rows, box = np.arange(count + 1, len(graph.owners)), picked(self.limits, slice(n))
        analysis = Analysis(graph, narrowed(graph, box, rows, picked(self.limits, slice(n, None))))
        inside = graph.has_shape(shapes.RELATIVE_ENTROPY)[graph.owners[:count]]
        return bool((inside & analysis.too_low & (analysis.forms.high[:count] <= 0)).any())

    @cached_property
    def evaluator(self) -> ExactEvaluator:
        """Its outputs are the objective and the user's rows."""
        return ExactEvaluator(Evaluator(self.graph))

    @np.errstate(all="ignore")
    def value_of(self, formula: Any, x: Floats) -> float:
        variables = self.variables
        try:
            reader = FormulaReader(self._parameters, positive_ratios=False)
            graph = build_graph(
                [(read(formula, reader, reader.root), None)], variables.count, variables.locate
            )
            return float(ExactEvaluator(Evaluator(graph)).outputs(x[: variables.count])[0])
        except ModelError:  # what has no derivatives, such as sign(x), still has a value
            reader = FormulaReader(self._parameters | variables.as_parameters(x))
            return float(reader.data(formula, reader.root, "the formula"))

    @np.errstate(all="ignore")
    def values_of(self, grid: Grid, x: Floats) -> Floats:
        variables, size = self.variables, grid.node.size
        parameters = self._parameters | self.parameters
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
        statement = self._statement
        records = [placed.record(notation) for placed in self.rows.placed[: len(statement.constraints)]]
        if statement.A is not None:
            (A, b), x = self._matrices, self.variables.elements()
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


def _copied(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {key: _copied(value) for key, value in given.items()}
    if type(given) in (list, tuple):
        return type(given)([one if one is None or type(one) is float else _copied(one) for one in given])
    return (
        given if isinstance(given, sp.Basic) or grid_of(given) or not hasattr(given, "copy") else given.copy()
    )


def _symbols_in(things: Iterable[Any]) -> dict[str, Any]:
    """The symbols in any nest of containers and formulas, by name."""
    names: dict[str, Any] = {}
    seen, stack = set(), [things]
    while stack:
        thing: Any = stack.pop()
        if isinstance(thing, sp.Symbol):
            names.setdefault(str(thing), thing)
        elif isinstance(thing, sp.Basic):
            if id(thing) not in seen:
                seen.add(id(thing))
                stack += thing.args
        elif isinstance(thing, ForAll):
            stack += [thing.ranges, thing.constraint]
        elif isinstance(thing, Mapping):
            stack += thing.values()
        elif isinstance(thing, list | tuple | np.ndarray | sp.MatrixBase):
            stack += thing.flat if isinstance(thing, np.ndarray) else thing
    return names
