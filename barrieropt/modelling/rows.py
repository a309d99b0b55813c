"""Turns constraints into rows, and keeps track of which rows belong to which."""

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..expressions import Data, Form, FormulaReader, Scope, everywhere, nodes, number, rebuilt, total
from ..labels import Axes, entry_name
from ..numerics import Ints
from .arrays import Comparison, Notation, is_small
from .constraints import ALWAYS, NEVER, Constraint, as_sympy, entries_in


class StatedConstraint(NamedTuple):
    """A constraint as lower <= body <= upper. For a vector constraint the three are column matrices."""

    key: Hashable
    lower: Any
    body: Any
    upper: Any
    ranges: tuple[Any, ...]


class RowBlock(NamedTuple):
    """The rows of one triple, for each instance of its ranges."""

    form: Form
    size: int | None
    lower: Data
    upper: Data


class Placed(NamedTuple):
    """A constraint's rows start at `start`, and run through its ranges for one triple after another."""

    constraint: Constraint
    start: int
    range_shape: tuple[int, ...]
    shape: tuple[int, ...]
    #: Each is lower <= body − moved <= upper, where `moved` is a side that has variables, or None.
    triples: list[tuple[Any, Any, Any, Any]]
    index_values: list[Any]

    @property
    def rows(self) -> Ints:
        count = prod(self.range_shape)
        rows = self.start + np.arange(count)[:, None] + count * np.arange(prod(self.shape))
        return rows.reshape(self.range_shape + self.shape)

    @property
    def axes(self) -> Axes | None:
        axes, extra = self.constraint.axes, len(self.shape) - len(self.constraint.shape)
        fits = self.shape[extra:] == self.constraint.shape and extra >= 0 and not self.constraint.ranges
        return (None,) * extra + axes if axes is not None and fits else None

    def remark(self, row: int) -> str:
        """Says so if sympy decided the row, unless it holds and has a name to go by."""
        given = self.constraint.triples
        if len(given) != prod(self.shape):
            return ""
        triple = given[(row - self.start) // prod(self.range_shape)]
        if triple is NEVER or triple is ALWAYS and self.constraint.name is None:
            causes = "" if triple is ALWAYS else ", or since a side of Eq is NaN or the sides differ in shape"
            return (
                f", which sympy reduced to {triple is ALWAYS} by algebra or the symbols' assumptions{causes}"
            )
        return ""

    def record(self, notation: Notation) -> StatedConstraint:
        arrays = (
            [one for one in self.triples[0] if isinstance(one, nodes.Node)] if len(self.triples) == 1 else []
        )
        if arrays and self.shape and not is_small(arrays):
            parts, ranges = notation.general_entries(self.triples[0], self.shape)
            return StatedConstraint(self.constraint.key, *_stated(*parts), ranges)
        triples = [_stated(*parts) for triple in self.triples for parts in _entries(triple, notation)]
        if self.shape == ():
            return StatedConstraint(self.constraint.key, *triples[0], self.constraint.ranges)
        lower, body, upper = (
            None
            if absent and all(triple[k] is None for triple in triples)
            else sp.ImmutableMatrix([absent if triple[k] is None else triple[k] for triple in triples])
            for k, absent in enumerate((-sp.oo, 0, sp.oo))
        )
        return StatedConstraint(self.constraint.key, lower, body, upper, self.constraint.ranges)


@dataclass
class Rows:
    placed: list[Placed] = field(default_factory=list)
    #: For each row: −1 if its body is its constant side, and otherwise 1.
    constant_signs: list[float] = field(default_factory=list)
    _titles: dict[int, str] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return len(self.constant_signs)

    def add(self, constraint: Constraint, reader: FormulaReader) -> list[RowBlock]:
        scope, blocks, triples, signs = reader.root, [], [], []
        try:
            if constraint.ranges:
                scope = reader.enter(constraint.ranges, scope)[0]
            for lower, body, upper in constraint.triples:
                size = entries_in((lower, body, upper))
                inner = scope if size is None else Scope(size)
                middle = read(body, reader, inner)
                low, high = (None if side is None else read(side, reader, inner) for side in (lower, upper))
                for triple, block in _blocks(lower, body, upper, low, middle, high, inner.size):
                    _check_limits(block)
                    blocks.append(block)
                    triples.append(triple)
                    sign = -1.0 if triple[2] is not None and not middle.parts else 1.0
                    signs += [sign] * (1 if size is None else size)
        except ModelError as error:
            raise ModelError(f"{constraint.place}: {error}") from None
        shape = constraint.shape
        if len(blocks) > len(constraint.triples):  # a range with a variable side has come apart
            shape = (len(signs),) if constraint.axes is None or len(blocks) > 2 else (2, *shape)
        range_shape = (scope.size or 0,) if scope.shape is None else scope.shape
        self.append(
            Placed(constraint, self.count, range_shape, shape, triples, [*scope.indices.values()]), signs
        )
        return blocks

    def append(self, placed: Placed, signs: list[float]) -> None:
        """`signs` has one for each entry of each triple."""
        self.placed.append(placed)
        for sign in signs:
            self.constant_signs += [sign] * prod(placed.range_shape)

    def name(self, row: int) -> str:
        placed, suffix = self._find(row)
        if (position := placed.constraint.position) not in self._titles:
            self._titles[position] = str(placed.constraint)
        is_formula = (
            suffix and placed.constraint.name is None and isinstance(placed.constraint.given, Comparison)
        )
        title = f"({self._titles[position]})" if is_formula else self._titles[position]
        return f"{title}{suffix}{placed.remark(row)}"

    def place(self, output: int) -> str:
        """Words for one of a graph's outputs."""
        if output == 0:
            return "the objective"
        if output > self.count:
            return "a hidden row"
        placed, suffix = self._find(output - 1)
        return placed.constraint.place + suffix

    def _find(self, row: int) -> tuple[Placed, str]:
        placed = self.placed[bisect_right(self.placed, row, key=lambda one: one.start) - 1]
        triple, instance = divmod(row - placed.start, prod(placed.range_shape))
        values = [int(values[instance]) for values in placed.index_values]
        entry = [int(k) for k in np.unravel_index(triple, placed.shape)] if placed.shape else []
        if placed.axes and not values:
            return placed, entry_name(placed.axes, entry)
        if placed.constraint.name is not None or not values:
            return placed, str(values + entry) if values + entry else ""
        at = ", ".join(f"{index} = {value}" for (index, _, _), value in zip(placed.constraint.ranges, values))
        return placed, f"{entry or ''} at {at}"


def read(scalar: Any, reader: FormulaReader, scope: Scope) -> Form:
    if isinstance(scalar, sp.Basic):
        return reader.form(scalar, scope)
    if isinstance(scalar, nodes.Node):
        return reader.node_form(scalar, scope)
    is_plain = isinstance(scalar, float) and scalar == scalar
    return Form({}, scalar if is_plain else number(as_sympy(scalar)))


def _blocks(
    lower: Any, body: Any, upper: Any, low: Form | None, middle: Form, high: Form | None, size: int | None
) -> list[tuple[Any, RowBlock]]:
    """A side with variables moves into the body; and if the other side differs, it takes a row of its own."""
    moving = low if low and low.parts else high if high and high.parts else None
    if moving is None:
        floor = -np.inf if low is None else low.constant - middle.constant
        ceiling = np.inf if high is None else high.constant - middle.constant
        return [((lower, body, None, upper), RowBlock(Form(middle.parts), size, floor, ceiling))]
    if low and high and lower is not upper:
        above = _blocks(lower, body, None, low, middle, None, size)
        return above + _blocks(None, body, upper, None, middle, high, size)
    difference = total([middle, moving.scaled(-1.0)])
    floor, ceiling = -difference.constant if low else -np.inf, -difference.constant if high else np.inf
    triple = (0 if low else None, body, lower if low else upper, 0 if high else None)
    return [(triple, RowBlock(Form(difference.parts), size, floor, ceiling))]


def _check_limits(block: RowBlock) -> None:
    if not everywhere((block.lower < np.inf) & (block.upper > -np.inf)):
        raise ModelError("an infinite constant makes it impossible or undefined: check the data in it")


def _entries(parts: tuple[Any, ...], notation: Notation) -> Iterable[Sequence[Any]]:
    """The parts of a triple as sympy formulas, for each of its entries."""
    size = entries_in(parts)
    if size is None:
        return [[notation.scalar(part) for part in parts]]
    return zip(
        *(notation.entries(one, size) if isinstance(one, nodes.Node) else [one] * size for one in parts)
    )


def _stated(lower: Any, body: Any, moved: Any, upper: Any) -> tuple[Any, Any, Any]:
    return (
        _side(lower),
        as_sympy(body) if moved is None else rebuilt(sp.Add, [as_sympy(body), -as_sympy(moved)]),
        _side(upper),
    )


def _side(side: Any) -> Any:
    side = as_sympy(side)
    return None if side in (sp.oo, -sp.oo) else side
