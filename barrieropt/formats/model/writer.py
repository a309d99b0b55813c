"""Write .model text. Sums and families are written out, and parameters take their present values."""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from math import inf
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.str import StrPrinter

from ...errors import ModelError
from ...expressions import ELEMENTS, FUNCTIONS, Guard, brief, identity, rebuilt
from ...modelling import GraphModel, SymbolicModel
from ...modelling.grammar import NAME, RESERVED, parse_constraint, parse_expression
from ...program import Model, QuadraticProgram
from ...text import plain_signs
from ..notes import Notes, writable
from ..writing import WIDTH, Listing, digits, limited, row_names, signed
from .layout import KEYWORD, OBJECTIVE

#: The values of the indices of the sums and families that an expression stands in.
Indices = dict[Any, sp.Integer]


def lines(model: Model) -> Iterator[str]:
    if isinstance(model, SymbolicModel) or (isinstance(model, GraphModel) and not _is_matrices(model)):
        notes = Notes()
        columns = writable([model.column_name(j) for j in range(model.n)], _is_name, notes.column)
        labels = writable(row_names(model), _is_name, notes.row)
        objective, rows = _Formulas(model, columns).texts()
    else:
        listing = Listing(model, _is_name)
        notes, columns, labels = listing.notes, listing.columns, listing.rows
        terms = [*zip(listing.c, listing.columns), *listing.products(1.0, "*"), (listing.offset, "")]
        objective = " ".join(signed((term for term in terms if term[0]), "*")) or "0"
        bodies = (" ".join(signed(terms, "*")) for terms in listing.row_terms())
        rows = [limited(body, *limits) for body, limits in zip(bodies, listing.row_limits)]
    yield from notes.lines("#")
    yield _folded("variables " + ", ".join(columns))
    yield _folded(f"{'maximize' if model.maximize else 'minimize'} {objective}")
    yield "subject to"
    yield from (_folded(f"  {label}: {row}") for label, row in zip(labels, rows))
    for name, lower, upper in zip(columns, *model.program.limits):
        if (lower, upper) != (-inf, inf):
            yield "  " + limited(name, lower, upper)
    if model.start is not None:
        start = model.start.items() if isinstance(model.start, dict) else enumerate(model.start)
        values = (f"{columns[model.columns(key)]} = {digits(value)}" for key, value in start)
        yield _folded("start " + ", ".join(values))
    if model.program.convex and model.convexity.verdict == "unknown":
        yield "assume convex"


def _is_matrices(model: Model) -> bool:
    return isinstance(model.program, QuadraticProgram) and model.program.n == model.n


def _is_name(name: str) -> bool:
    reserved = name.lower() in RESERVED or KEYWORD.match(name) or OBJECTIVE.match(name)
    return bool(re.fullmatch(NAME, name)) and name == plain_signs(name) and not reserved


def _folded(statement: str) -> str:
    """A line that ends in a sign or a comma plainly goes on."""
    return re.sub(rf"(.{{{WIDTH - 20}}}.*?[-+,]) ", "\\1\n    ", statement)


class _Formulas:
    def __init__(self, model: SymbolicModel | GraphModel, columns: list[str]) -> None:
        self.model, self.symbols = model, [sp.Symbol(name) for name in columns]
        self.parameters = {identity(symbol): value for symbol, value in model.parameters.items()}
        self.text = _Printer({"order": "none"}).doprint

    def texts(self) -> tuple[str, list[str]]:
        """The objective and each row, checked by the grammar, whose limits they must keep."""
        objective = self.text(self.concrete(self.model.expression, {}))
        rows: dict[int, str] = {}
        for slot, record in zip(self.model.slots, self.model.constraints):
            parts = (record.lower, record.body, record.upper)
            size = len(record.body) if record.body.is_Matrix else 1
            columns = [part if part is not None and part.is_Matrix else [part] * size for part in parts]
            instances = product(self.instances(record.ranges, {}), zip(*columns))
            for row, (indices, triple) in zip(slot.rows.ravel().tolist(), instances):
                rows[row] = self.row(triple, indices, self.model.constant_signs[row])
        parse_expression(objective, {})
        for text in rows.values():
            parse_constraint(text, {})
        return objective, [rows[row] for row in sorted(rows)]

    def row(self, triple: Sequence[Any], indices: Indices, constant_sign: float) -> str:
        lower, body, upper = (None if part is None else self.concrete(part, indices) for part in triple)
        assert body is not None
        low, high = -inf if lower is None else float(lower), inf if upper is None else float(upper)
        # A shadow price depends on which side is the constant one, so a left side of 0 stays on the left.
        if constant_sign < 0:
            return f"0 {'=' if low == high else '>=' if low == 0 else '<='} {self.text(-body)}"
        return limited(self.text(body), low, high)

    def instances(self, ranges: Sequence[Any], indices: Indices) -> Iterator[Indices]:
        if not ranges:
            yield indices
            return
        (index, first, last), *inner = ranges
        for value in range(int(self.concrete(first, indices)), int(self.concrete(last, indices)) + 1):
            yield from self.instances(inner, indices | {index: sp.Integer(value)})

    def concrete(self, node: Any, indices: Indices) -> Any:
        """The expression in plain symbols and numbers."""
        if node in indices:
            return indices[node]
        if isinstance(node, sp.Symbol):
            return self.element(node, ())
        if isinstance(node, ELEMENTS):
            base, *at = node.args
            if isinstance(base, sp.IndexedBase | sp.MatrixSymbol):
                return self.element(base, tuple(int(self.concrete(index, indices)) for index in at))
        if isinstance(node, sp.Sum | sp.Product):
            terms = (
                self.concrete(node.function, inner) for inner in self.instances(node.limits[::-1], indices)
            )
            return rebuilt(sp.Add if isinstance(node, sp.Sum) else sp.Mul, [*terms])
        if isinstance(node, sp.MatrixExpr) and not isinstance(node, sp.MatrixBase):
            node = node.as_explicit()
        if isinstance(node, sp.MatrixBase):
            return node.applyfunc(lambda entry: self.concrete(entry, indices))
        if not node.args:
            return node
        if isinstance(node, sp.UnevaluatedExpr):
            return self.concrete(node.args[0], indices)
        arguments = [self.concrete(argument, indices) for argument in node.args]
        if isinstance(node, sp.Abs | sp.Min | sp.Max) and not all(one.is_number for one in arguments):
            return node.func(*arguments, evaluate=False)
        found = rebuilt(node.func, arguments)
        return found.doit() if isinstance(node, sp.Trace | sp.Determinant) else found

    def element(self, symbol: Any, at: tuple[int, ...]) -> sp.Expr:
        if (values := self.parameters.get(identity(symbol))) is not None:
            value = float(np.reshape(values, symbol.shape if symbol.is_Matrix else np.shape(values))[at])
            return sp.Integer(int(value)) if value.is_integer() and abs(value) < 2**53 else sp.Float(value)
        return self.symbols[self.model.columns(symbol[at] if at else symbol)]


class _Printer(StrPrinter):
    NAMES = {function: name for name, function in reversed(FUNCTIONS.items())}

    def _print(self, node: Any, **settings: Any) -> str:
        if isinstance(node, sp.Float):
            return digits(float(node))
        if isinstance(node, sp.NumberSymbol) and node is not sp.pi:
            return "exp(1)" if node is sp.E else digits(float(node))
        if isinstance(node, Guard):
            return node._sympystr(self)
        if isinstance(node, sp.Basic) and node.func in self.NAMES:
            return f"{self.NAMES[node.func]}({self.stringify(node.args, ', ')})"
        if isinstance(node, sp.Basic) and not (node.is_Atom or node.is_Add or node.is_Mul or node.is_Pow):
            if node.is_number and node.is_real:
                return f"({digits(float(node))})"
            raise ModelError(
                f".model text cannot hold {brief(node)}; keep this problem in Python, or pickle it"
            )
        return super()._print(node, **settings).replace("**", "^")
