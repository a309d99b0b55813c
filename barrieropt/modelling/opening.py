"""A translation's formulas, read again with some parameters left open as further variables."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..expressions import (
    NAMED,
    Algebra,
    Form,
    FormulaReader,
    OpenParameter,
    Parameters,
    Scope,
    Shape,
    Variable,
    as_dense,
    end_to_end,
    identity,
    nodes,
    picked_from,
    total,
)
from ..numerics import Floats, Ints
from ..program import objective_sign
from .arrays import grid_of
from .constraints import ConstraintReader, entries_in
from .rows import read
from .translation import Translation

#: A form, and its number of instances.
Output = tuple[Form, int | None]


class OpenRows(NamedTuple):
    bodies: list[Output]
    lowers: list[Output]
    uppers: list[Output]


class Opening:
    """The entries of the open parameters take the columns after those of the variables."""

    def __init__(self, written: Translation, keys: Sequence[Hashable]) -> None:
        self._written, self.keys = written, keys
        self.parameters: Parameters = written.given | written.parameters
        for key in keys:  # every entry has a derivative, in a sparse matrix too
            self.parameters[key] = self.parameters[key]._replace(value=as_dense(self.parameters[key].value))
        sizes = (self.parameters[key].value.size for key in keys)
        *starts, self.width = accumulate(sizes, initial=written.variables.count)
        self._starts = dict(zip(keys, starts))

    @property
    def values(self) -> Floats:
        """Those of the open parameters, end to end."""
        return np.concatenate([[], *(self.parameters[key].value.ravel() for key in self.keys)])

    def locate(self, use: Variable) -> Any:
        if isinstance(use.symbol, OpenParameter):
            return self._starts[use.symbol.key] + use.indices[0]
        return use.indices[0] if use.symbol is None else self._written.locate(use)

    def objective(self, reader: FormulaReader) -> Output:
        """It is to be minimised."""
        statement = self._written.statement
        return read(statement.objective, reader, reader.root).scaled(objective_sign(statement.maximize)), None

    def rows(self, reader: FormulaReader) -> OpenRows:
        statement, found = self._written.statement, OpenRows([], [], [])
        for placed in self._written.rows.placed[: len(statement.constraints)]:
            scope = reader.root
            if placed.constraint.ranges:
                scope = reader.enter(placed.constraint.ranges, scope)[0]
            for triple in placed.triples:
                inner = scope if (size := entries_in(triple)) is None else Scope(size)
                lower, body, moved, upper = (
                    None if one is None else read(one, reader, inner) for one in triple
                )
                assert body is not None
                found.bodies.append((total([body, moved.scaled(-1.0)]) if moved else body, inner.size))
                found.lowers.append((lower or Form({}, -np.inf), inner.size))
                found.uppers.append((upper or Form({}, np.inf), inner.size))
        if statement.A is not None:
            body, side, size = self._equalities(reader)
            for outputs, form in zip(found, (body, side, side)):
                outputs.append((form, size))
        return found

    def _equalities(self, reader: FormulaReader) -> tuple[Form, Form, int]:
        """Ax and b, and how many rows they are."""
        statement, n = self._written.statement, self._written.variables.count
        block = self._written.equalities(FormulaReader(self.parameters))[0]
        A, b = (self._open_data(data, reader) for data in (statement.A, statement.b))
        body, m = block.form, len(block.lower)
        if A is not None:
            rows, columns = np.divmod(np.arange(m * n), n)
            body = Algebra(m * n, "A", False).product([A[0], _of_columns(columns)]).summed(rows, m)
        return body, Form({}, block.lower) if b is None else b[0], m

    def bounds(self, reader: FormulaReader) -> list[Output]:
        """The lower bounds and the upper ones, each the tightest of all that were stated."""
        variables, closed = self._written.variables, FormulaReader(self.parameters)
        sides: list[Output] = [(Form({}, np.array([-np.inf, np.inf])), 2)]
        starts = [2]

        def positions(side: Any, absent: float, columns: Ints) -> Floats:
            """Keeps the side among the others, and says where its entries are."""
            shape: tuple[int, ...] = ()
            if isinstance(side, nodes.Node):
                form, shape = reader.node_form(side, Scope(side.size or 1)), (side.size or 1,)
            elif (found := self._open_data(side, reader)) is not None:
                form, shape = found
            else:
                values = closed.array(side, "a bound")
                form, shape = Form({}, values.ravel()), values.shape
            at = starts[-1] + np.arange(size := int(np.prod(shape)), dtype=float).reshape(shape)
            sides.append((form, size))
            starts.append(starts[-1] + size)
            return at.reshape(columns.shape) if size == columns.size else at

        stated = [
            variables.given_bounds(self._written.statement.bounds, self.parameters, positions),
            variables.own_bounds(positions),
        ]
        pool, algebra = end_to_end(*zip(*sides)), Algebra(variables.count, "a bound", False)
        found: list[Output] = []
        for k, sign in enumerate((1.0, -1.0)):
            places = (np.where(np.isfinite(one[k]), one[k], k).astype(np.intp) for one in stated)
            candidates = [*(picked_from(pool, at) for at in places), Form({}, variables.assumed_bounds()[k])]
            tightest = algebra.term(Shape("max", 3), *(one.scaled(sign) for one in candidates))
            found.append((tightest.scaled(sign), variables.count))
        return found

    def _open_data(self, data: Any, reader: FormulaReader) -> tuple[Form, tuple[int, ...]] | None:
        """The entries and the shape of what `reader.array` takes, if it holds an open parameter."""
        if isinstance(data, NAMED) and identity(data) in self._starts:
            shape = self.parameters[identity(data)].value.shape
            return self._whole_parameter(identity(data)), shape
        may_hold_formulas = isinstance(data, sp.Basic | sp.MatrixBase | list | tuple | np.ndarray)
        if isinstance(data, NAMED) or not may_hold_formulas:
            return None
        is_matrix = isinstance(data, sp.MatrixBase | sp.MatrixExpr)
        entries = np.array(sp.Matrix(data).tolist() if is_matrix else data)
        if entries.dtype != np.dtype(object):
            return None
        forms = [
            reader.form(one, reader.root) if isinstance(one, sp.Basic) else Form({}, float(one))
            for one in entries.flat
        ]
        is_open = any(form.parts for form in forms)
        return (end_to_end(forms, [None] * len(forms)), entries.shape) if is_open else None

    def _whole_parameter(self, key: Hashable) -> Form:
        return _of_columns(self._starts[key] + np.arange(self.parameters[key].value.size))

    def entries(self, expression: Any, reader: FormulaReader) -> list[Output]:
        """Those of anything that a model can `evaluate`, in order."""
        if (grid := grid_of(expression)) is not None:
            return [(reader.node_form(grid.node, Scope(grid.node.size)), grid.node.size)]
        if isinstance(expression, (str, *NAMED)) and (key := identity(expression)) in self.parameters:
            values = np.ravel(as_dense(self.parameters[key].value))
            return [(self._whole_parameter(key) if key in self._starts else Form({}, values), len(values))]
        if isinstance(expression, (str, sp.Indexed, *NAMED)):
            try:
                columns = self._written.variables.find(expression).ravel()
                return [(_of_columns(columns), len(columns))]
            except ModelError:  # it is a formula
                pass
        if isinstance(expression, sp.MatrixBase | sp.MatrixExpr):
            expression = sp.Matrix(expression).tolist()
        if isinstance(expression, list | tuple | np.ndarray):
            return [output for entry in expression for output in self.entries(entry, reader)]
        return [(read(ConstraintReader(dict).scalar(expression), reader, reader.root), None)]


def _of_columns(columns: Ints) -> Form:
    return Form({Variable(None, (columns,), True): 1.0})
