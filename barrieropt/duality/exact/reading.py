"""A model in fractions. Formulas are read afresh, since their translation has rounded x/3 and 0.1 + 0.2."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import takewhile
from math import inf
from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import ELEMENTS, brief
from ...modelling import Formulas, SymbolicModel
from ...program import Model, QuadraticProgram
from .rational_program import RationalProgram, Row, Vector, decimal, dot, limit

#: The coefficient of each product of columns.
Polynomial = dict[tuple[int, ...], Fraction]


def in_fractions(model: Model) -> tuple[RationalProgram, Callable[[Vector], Vector]]:
    """The program, and a function that puts each hidden variable of a point at its true value."""
    if not isinstance(model.program, QuadraticProgram):
        raise ModelError("exact() is for an LP or a convex QP, as no other optimum need be rational")
    if not isinstance(model, SymbolicModel):
        return RationalProgram.of(model.program), list
    reader = _Reader(model)
    return reader.program(), reader.tightened


def value_of(model: Model, key: Any, x: Any) -> Any:
    """As `Model.evaluate`, for an array of sympy rationals."""
    with suppress(ModelError):
        return x[model.columns(key)]
    model.evaluate(key, x.astype(float))  # it names whatever is wrong with the key
    if not isinstance(model, SymbolicModel):
        return _at(key, {symbol: x[model.columns(symbol)] for symbol in key.free_symbols})
    formulas = Formulas(model, most_terms=sys.maxsize)
    values = dict(zip(model.elements(), x)) | formulas.scalar_values
    by_name = {sp.Symbol(str(symbol)): value for symbol, value in values.items() if symbol.is_Symbol}
    return np.frompyfunc(lambda one: _at(formulas.written_out(one), by_name | values), 1, 1)(
        model.formulas_of(key)
    )


def _at(formula: Any, values: dict[Any, Any]) -> Any:
    def exact(one: Any) -> Any:
        return one.xreplace({number: sp.Rational(decimal(number)) for number in one.atoms(sp.Float)})

    return exact(formula).xreplace(
        {symbol: exact(values[symbol]) for symbol in formula.atoms(sp.Symbol, *ELEMENTS) if symbol in values}
    )


def _fractions_in(given: Any) -> Iterator[Fraction]:
    if isinstance(given, Fraction | sp.Rational):
        yield Fraction(given.numerator, given.denominator)
    elif isinstance(given, Mapping | list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        for one in given.values() if isinstance(given, Mapping) else given:
            yield from _fractions_in(one)


class _Reader:
    """Each Abs, Max and Min becomes a hidden variable, which rows keep above its pieces."""

    def __init__(self, model: SymbolicModel) -> None:
        self._model, self._formulas = model, Formulas(model, most_terms=sys.maxsize)
        self._known: dict[Any, Polynomial] = {x: {(j,): Fraction(1)} for j, x in enumerate(model.elements())}
        self._known |= {
            p: {(): decimal(value)} for p, value in self._formulas.scalar_values.items() if value is not None
        }
        self._pieces: list[list[tuple[Row, Fraction]]] = []

    def program(self) -> RationalProgram:
        model, formulas = self._model, self._formulas
        objective = self._read(model.sign * formulas.written_out(formulas.objective))
        rows: list[Any] = [None] * model.m
        for one in takewhile(lambda one: one.at >= model.program.n, formulas.single_relations()):
            rows[one.at - model.program.n] = self._row(one.lower, one.body, one.upper)
        for t, pieces in enumerate(self._pieces, model.n):
            rows += [(-inf, row | {t: Fraction(-1)}, -constant) for row, constant in pieces]
        n, stated = (
            model.n + len(self._pieces),
            {float(one): one for one in _fractions_in(model.stated_bounds)},
        )
        lower, upper = (
            [*(stated.get(value) or limit(value) for value in side[: model.n]), *[absent] * len(self._pieces)]
            for side, absent in zip(model.program.limits, (-inf, inf))
        )
        P: list[Row] = [{} for _ in range(n)]
        for columns, value in objective.items():
            if len(columns) == 2:
                i, j = columns
                P[i][j] = P[j][i] = value * (1 + (i == j))
        c, A = [objective.get((j,), Fraction(0)) for j in range(n)], [row for _, row, _ in rows]
        lower, upper = lower + [row[0] for row in rows], upper + [row[2] for row in rows]
        return RationalProgram(c, P, A, lower, upper, objective.get((), Fraction(0)))

    def tightened(self, x: Vector) -> Vector:
        x = x[: self._model.n]
        for pieces in self._pieces:
            x.append(max(dot(row, x) + constant for row, constant in pieces))
        return x

    def _row(self, lower: Any, body: Any, upper: Any) -> tuple[Any, Row, Any]:
        row, constant = self._affine(body)
        floor = -inf if lower is None else self._affine(lower)[1] - constant
        return floor, row, inf if upper is None else self._affine(upper)[1] - constant

    def _affine(self, formula: Any) -> tuple[Row, Fraction]:
        terms = self._read(formula)
        if any(len(columns) > 1 for columns in terms):
            raise ModelError(f"exact() needs linear constraints, and {brief(formula)} is not linear")
        return {columns[0]: value for columns, value in terms.items() if columns}, terms.get((), Fraction(0))

    def _read(self, node: Any) -> Polynomial:
        if node not in self._known:
            self._known[node] = {columns: value for columns, value in self._expanded(node).items() if value}
        return self._known[node]

    def _expanded(self, node: Any) -> Polynomial:
        if node.is_Rational or node.is_Float:
            return {(): decimal(node) if node.is_Float else Fraction(node.p, node.q)}
        if node.is_Add:
            total: Polynomial = defaultdict(Fraction)
            for term in node.args:
                for columns, value in self._read(term).items():
                    total[columns] += value
            return total
        if node.is_Mul:
            return _product([*map(self._read, node.args)], node)
        parts = (
            [self._read(part) for part in node.args]
            if node.is_Pow or node.is_Function or _is_kink(node)
            else []
        )
        numbers = [sp.Rational(part.get((), 0)) for part in parts if not any(part)]
        if parts and len(numbers) == len(parts) and (value := node.func(*numbers)).is_Rational:
            return self._read(value)
        if node.is_Pow and parts[1] in ({(): 1}, {(): 2}):
            return _product([parts[0]] * int(parts[1][()]), node)
        if _is_kink(node):
            sign = -1 if isinstance(node, sp.Min) else 1
            pieces = (node.args[0], -node.args[0]) if isinstance(node, sp.Abs) else node.args
            self._pieces.append([self._affine(sign * piece) for piece in pieces])
            return {(self._model.n + len(self._pieces) - 1,): Fraction(sign)}
        raise _not_rational(node)


def _is_kink(node: Any) -> bool:
    return isinstance(node, sp.Abs | sp.Max | sp.Min)


def _product(factors: list[Polynomial], node: Any) -> Polynomial:
    product = factors[0]
    for factor in factors[1:]:
        terms, product = product, defaultdict(Fraction)
        for left, a in terms.items():
            for right, b in factor.items():
                product[tuple(sorted(left + right))] += a * b
        if any(len(columns) > 2 for columns in product):
            raise _not_rational(node)
    return product


def _not_rational(node: Any) -> ModelError:
    return ModelError(
        f"exact() cannot read {brief(node)}: write the problem with fractions or decimals, in sums, "
        "products, squares, Abs, Max and Min"
    )
