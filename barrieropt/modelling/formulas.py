"""Any model as sympy formulas, whether it was written in sympy or arrived as matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from ..errors import ModelError
from ..expressions import ELEMENTS, FormulaReader, is_sparse, read_parameters, rebuilt
from ..numerics import Floats, Ints
from ..program import MatrixModel, Model, NamedModel
from .arrays import plain_number, too_large

#: sympy builds about this many terms in a second or two.
MOST_TERMS = 5000
#: The cost, in terms, of building a call of a function and of visiting any other node.
CALL, NODE = 10.0, 0.1
#: sympy recurses several frames deep for each level of a formula.
MOST_DEPTH = 50


@dataclass(frozen=True)
class Relation:
    """lower <= body <= upper over the ranges: a constraint, one entry of a vector constraint, or bounds."""

    name: str | None
    lower: Any
    body: Any
    upper: Any
    ranges: tuple[Any, ...]
    #: The stacked index in the program of each instance.
    at: Ints

    @property
    def is_equality(self) -> bool:
        return self.lower is not None and self.lower == self.upper

    @property
    def sides(self) -> list[tuple[int, Any]]:
        """(sign, limit) for each side that exists, so that sign·(body − limit) <= 0. Equal sides are one."""
        sides = [(-1, self.lower), (1, self.upper)][self.is_equality :]
        return [(sign, limit) for sign, limit in sides if limit is not None]


class Formulas:
    """With `most_terms`, a model of numbers gives only the beginning of each sum, and may be of any size."""

    def __init__(self, model: Model, most_terms: int | None = None) -> None:
        self._model = cast(Any, model)
        if most_terms is not None and hasattr(model, "abridged"):
            self._model = self._model.abridged()
        self._most_terms, self._written = most_terms, 0.0
        self._is_matrix = isinstance(model, MatrixModel)
        #: The data that the formulas name, which includes bounds that differ from element to element.
        self.parameters: dict[Any, Any] = {} if self._is_matrix else dict(self._model.parameters)

    @cached_property
    def scalar_values(self) -> dict[Any, Any]:
        return {key: _number(value) for key, value in self.parameters.items() if isinstance(key, sp.Symbol)}

    @property
    def letters(self) -> list[Any]:
        """The parameters that have no value."""
        return list(getattr(self._model, "letters", ()))

    @cached_property
    def elements(self) -> list[Any]:
        """The symbol or indexed element in each column."""
        if self._model.n > MOST_TERMS:
            raise too_large()
        return [*map(self._symbol, range(self._model.n))] if self._is_matrix else self._model.elements()

    @cached_property
    def objective(self) -> Any:
        """In the user's sense."""
        if not self._is_matrix:
            return self._model.expression
        program, sign = self._model.program, self._model.sign
        P, linear = program.P.select(program.P.rows <= program.P.cols), np.flatnonzero(program.c)
        quadratic = self._sum(sign * np.where(P.rows == P.cols, 1, 2) * P.values, P.rows, P.cols) / 2
        return quadratic + self._sum(sign * program.c[linear], linear) + _number(sign * program.offset)

    def constraints(self) -> Iterator[Relation]:
        model, program = self._model, self._model.program
        if self._is_matrix:
            A = program.A.tocsr()
            for row, (start, end) in enumerate(zip(A.indptr, A.indptr[1:])):
                lower, upper = (_number(side[model.n + row]) for side in program.limits)
                body = self._sum(A.data[start:end], A.indices[start:end])
                yield Relation(model.row_name(row), lower, body, upper, (), np.array(model.n + row))
            return
        for (key, *parts, ranges), slot in zip(model.constraints, model.slots):
            name, at = key if isinstance(key, str) else None, program.n + slot.rows
            if not parts[1].is_Matrix:
                yield Relation(name, *parts, ranges, at)  # type: ignore[call-arg, arg-type]
                continue
            for k in range(len(parts[1])):
                lower, body, upper = (
                    None if part is None or part[k].is_infinite else part[k] for part in parts
                )
                entry = name and f"{name}[{k}]"
                yield Relation(entry, lower, body, upper, ranges, at.reshape(-1, len(parts[1]))[:, k])

    def bounds(self) -> Iterator[Relation]:
        if self.letters and self._model.has_letters_in_bounds:
            raise ModelError("a bound holds a parameter without a value: write that bound as a constraint")
        limits = np.array(self._model.program.limits)
        if isinstance(self._model, NamedModel):
            for column in np.flatnonzero(np.isfinite(limits[:, : self._model.n]).any(axis=0)).tolist():
                yield _bound(self._symbol(column), limits, column)
            return
        for variable in self._model.variables:
            columns = self._model.columns(variable)
            finite = np.isfinite(limits[:, columns.ravel()])
            if columns.ndim and finite.any() and (finite == finite[:, :1]).all():
                ranges, element = self.each_element(variable)
                sides = zip(("lower", "upper"), limits[:, columns])
                lower, upper = (self._data(f"{variable}_{word}", values, ranges) for word, values in sides)
                yield Relation(str(variable), lower, element, upper, ranges, columns)
                continue
            for column, at in zip(columns.flat, np.ndindex(columns.shape)):
                if np.isfinite(limits[:, column]).any():
                    yield _bound(variable[at] if at else variable, limits, column)

    def each_element(self, variable: Any) -> tuple[tuple[Any, ...], Any]:
        """Ranges over all of a variable, and its element at their indices."""
        shape = self._model.columns(variable).shape
        indices = [sp.Symbol(name, integer=True) for name in self.fresh(*"ijklmn"[: len(shape)])]
        ranges = tuple((index, sp.S.Zero, sp.Integer(size - 1)) for index, size in zip(indices, shape))
        return ranges, variable[tuple(indices)] if shape else variable

    def fresh(self, *names: str) -> list[str]:
        """The names, changed if a variable or a parameter has them."""
        return [self.fresh(name + "_")[0] if name in self.names else name for name in names]

    def instances(self, ranges: Sequence[Any]) -> Ints:
        """A row for each instance of the ranges, in the order of the program's rows."""
        with np.errstate(all="ignore"):
            scope = self._reader.enter(ranges, self._reader.root)[0]
        return np.array([*scope.indices.values()], int).T if ranges else np.zeros((1, 0), int)

    def single_relations(self) -> Iterator[Relation]:
        """Every constraint and bound, without index notation."""
        for relation in (*self.constraints(), *self.bounds()):
            for at, indices in zip(relation.at.flat, self.bindings(relation.ranges)):
                parts = relation.lower, relation.body, relation.upper
                lower, body, upper = (
                    None if part is None else self.written_out(part, indices) for part in parts
                )
                lower, upper = (None if side in (sp.oo, -sp.oo) else side for side in (lower, upper))
                yield Relation(relation.name, lower, body, upper, (), np.array(at))

    def bindings(self, ranges: Sequence[Any]) -> list[dict[Any, Any]]:
        """The values of the indices, for each instance of the ranges."""
        instances = self.instances(ranges)
        self._spend(len(instances) if ranges else 0)
        return [{one[0]: sp.Integer(value) for one, value in zip(ranges, row)} for row in instances]

    def written_out(self, formula: Any, indices: dict[Any, Any] | None = None, depth: int = 0) -> Any:
        """The formula with each Sum expanded, and each entry of an array of data as its number."""
        indices = indices or {}
        if not formula.args:
            return indices.get(formula, formula)
        if isinstance(formula, sp.Idx):
            return indices.get(formula, formula.label)
        if isinstance(formula, sp.Sum | sp.Product):
            *inner, (index, *ends) = formula.limits
            body = formula.func(formula.function, *inner) if inner else formula.function
            first, last = (self._whole(end, indices) for end in ends)
            self._spend(last - first + 1)
            return (sp.Add if isinstance(formula, sp.Sum) else sp.Mul)(
                *(self.written_out(body, indices | {index: sp.Integer(k)}) for k in range(first, last + 1))
            )
        if isinstance(formula, MatrixElement | sp.Trace | sp.Determinant):
            matrix, *at = formula.args
            if not (at and isinstance(matrix, sp.MatrixSymbol)):
                self._spend(sum(int(np.prod(one.shape)) for one in matrix.atoms(sp.MatrixSymbol)))
                return self.written_out(formula.func(matrix.as_explicit(), *at).doit(), indices)
        if isinstance(formula, ELEMENTS):
            base, place = formula.args[0], tuple(self._whole(index, indices) for index in formula.args[1:])
            if base not in self.parameters:
                return base[place]
            values = self.parameters[base]
            values = values if is_sparse(values) else np.asarray(values)
            # A value may be one number for all entries, or lack an axis of length 1.
            return plain_number(
                values[place] if values.ndim == len(place) else values.flat[max(place) % values.size]
            )
        if formula.is_Piecewise:  # a branch that does not apply may be out of range
            for value, condition in formula.args:
                holds = self.written_out(condition, indices).xreplace(self.scalar_values)
                if holds == sp.true:
                    return self.written_out(value, indices)
                if holds != sp.false:
                    break
        if depth > MOST_DEPTH:
            raise too_large()
        arguments = tuple(self.written_out(argument, indices, depth + 1) for argument in formula.args)
        is_same = arguments == formula.args
        self._spend(CALL if formula.is_Function and not is_same else NODE)
        return formula if is_same else rebuilt(formula.func, arguments)

    def _whole(self, formula: Any, indices: dict[Any, Any]) -> int:
        return round(float(self.written_out(formula, indices).xreplace(self.scalar_values)))

    def _spend(self, terms: float) -> None:
        self._written += max(terms, 0)
        if self._written > MOST_TERMS and self._most_terms is None:
            raise too_large()

    @cached_property
    def _reader(self) -> FormulaReader:
        return FormulaReader(read_parameters(self.parameters))

    @cached_property
    def names(self) -> set[str]:
        return {
            str(one).partition("[")[0] for one in (*self._model.variables, *self.parameters, *self.letters)
        }

    def _symbol(self, column: int) -> Any:
        return sp.Symbol(self._model.column_name(column))

    def _sum(self, weights: Floats, *columns: Ints) -> Any:
        self._spend(len(weights) + 1)
        terms = zip(weights[: self._most_terms], *columns)
        return sp.Add(*(sp.Mul(_number(weight), *map(self._symbol, at)) for weight, *at in terms))

    def _data(self, name: str, values: Floats, ranges: Sequence[Any]) -> Any:
        if (values == values.flat[0]).all():
            return _number(values.flat[0])
        base = sp.IndexedBase(*self.fresh(name))
        self.parameters[base] = values
        return base[tuple(index for index, _, _ in ranges)]


def _bound(element: Any, limits: Floats, column: int) -> Relation:
    lower, upper = map(_number, limits[:, column])
    return Relation(str(element), lower, element, upper, (), np.array(column))


def _number(value: Any) -> Any:
    return plain_number(float(value)) if np.isfinite(value) else None
