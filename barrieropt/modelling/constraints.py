"""Every way to write a constraint, brought to one: triples (lower, body, upper)."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from ..errors import ModelError
from ..expressions import brief, nodes
from ..labels import Axes, Labels, Orders, is_pandas
from ..numerics import Ints
from .arrays import Comparison, grid_of, holds_arrays
from .grammar import parse_constraint, parse_expression

#: Each is a sympy expression, a number or a node, and a side may be None. An equality has one object twice.
Triple = tuple[Any, Any, Any]
#: What sympy's True and False become.
ALWAYS: Triple = (None, 0, 0)
NEVER: Triple = (None, 0, -1)


@dataclass(frozen=True, init=False)
class ForAll:
    """A family of constraints: `ForAll((i, first, last), ..., constraint)`.

    Ranges include both ends, as in `Sum`, and may depend on the indices before them. The family's dual and
    slack are arrays with an axis for each range, or flat arrays if the ranges are ragged.
    """

    ranges: tuple[tuple[sp.Symbol | sp.Idx, sp.Expr, sp.Expr], ...]
    constraint: Any

    def __init__(self, *ranges_and_constraint: Sequence[Any] | sp.Basic | str | ForAll) -> None:
        usage = "write ForAll((i, first, last), constraint)"
        if len(ranges_and_constraint) < 2:
            raise ModelError(f"ForAll needs a range and a constraint: {usage}")
        given: Sequence[Any] = ranges_and_constraint[:-1]
        constraint: Any = ranges_and_constraint[-1]
        ranges = []
        for one in given:
            is_range = isinstance(one, tuple | list | sp.Tuple) and len(one) == 3
            if (
                not is_range
                or not isinstance(one[0], sp.Symbol | sp.Idx)
                or not all(map(_is_scalar, one[1:]))
            ):
                raise ModelError(f"{brief(one)} is not a range of ForAll: {usage}")
            ranges.append((one[0], as_sympy(one[1]), as_sympy(one[2])))
        if isinstance(constraint, ForAll):
            ranges, constraint = [*ranges, *constraint.ranges], constraint.constraint
        is_triple = isinstance(constraint, tuple | list) and _is_triple(constraint)
        if is_triple and _is_scalar(constraint[1]) and any(map(_is_array, constraint)):
            raise ModelError(
                "a side in ForAll is an array: bind it to an IndexedBase in `parameters`, and write that[i]"
            )
        if len({index for index, _, _ in ranges}) < len(ranges):
            raise ModelError("ForAll ranges over one index twice: give each range its own symbol")
        object.__setattr__(self, "ranges", tuple(ranges))
        object.__setattr__(
            self, "constraint", tuple(constraint) if isinstance(constraint, list) else constraint
        )

    def __repr__(self) -> str:
        return f"ForAll({', '.join(map(str, self.ranges))}, {brief(self.constraint)})"


class Constraint(NamedTuple):
    """One entry of `subject_to` or `inequalities`. `shape` arranges the entries of its triples."""

    name: Hashable | None
    given: Any
    position: int
    triples: list[Triple]
    shape: tuple[int, ...] = ()
    axes: Axes | None = None
    ranges: tuple[Any, ...] = ()

    @property
    def key(self) -> Hashable:
        if self.name is not None:
            return self.name
        try:
            hash(self.given)
        except TypeError:
            return f"constraint {self.position}"
        return self.given

    def __str__(self) -> str:
        if self.name is not None:
            return str(self.name)
        if isinstance(self.given, BooleanAtom):
            return f"constraint {self.position}"
        if isinstance(self.given, ForAll | Comparison | str | sp.core.relational.Relational):
            return brief(self.given.constraint if isinstance(self.given, ForAll) else self.given)
        return _triple_text(*self.triples[0]) if self.shape == () else f"constraint {self.position}"

    @property
    def place(self) -> str:
        return place_of(self.name, self.position) + (
            "" if self.name is not None or self.shape else f" ({self})"
        )


class Triples(NamedTuple):
    """What one constraint, or a group of them, comes to."""

    triples: list[Triple]
    shape: tuple[int, ...] = ()
    axes: Axes | None = None


def entries_in(triple: Iterable[Any]) -> int | None:
    """How many entries a triple of nodes has, and None for any triple of single numbers."""
    return next((one.size for one in triple if isinstance(one, nodes.Node) and one.size is not None), None)


def place_of(name: Hashable | None, position: int) -> str:
    return f"constraint {position}" if name is None else f"constraint {name!r}"


class ConstraintReader:
    """Reads formulas and constraints. `names` is called for the problem's symbols when text turns up."""

    def __init__(self, names: Callable[[], dict[str, Any]]) -> None:
        self._names = names

    def constraints(self, subject_to: Any, inequalities: Any) -> list[Constraint]:
        found: list[Constraint] = []
        for group, read in ((subject_to, self._constraint), (inequalities, self._inequality)):
            for name, given in _entries(group, is_textbook=group is not subject_to):
                position = len(found)
                ranges, inner = (given.ranges, given.constraint) if isinstance(given, ForAll) else ((), given)
                try:
                    found.append(Constraint(name, given, position, *read(inner), ranges))
                    if ranges and any(map(entries_in, found[-1].triples)):
                        raise ModelError(
                            "a constraint on an Array holds for all its entries: drop the ForAll"
                        )
                except ModelError as error:
                    raise ModelError(f"{place_of(name, position)}: {error}") from None
        return found

    def scalar(self, given: Any) -> Any:
        """A sympy expression, a real number, or a node of one number."""
        if _is_scalar(given):
            return given
        if (grid := grid_of(given)) is not None:
            if given.size != 1:
                raise ModelError(f"it has the shape {grid.shape}, and must be one number: sum its entries")
            return grid.picked(0).node
        if isinstance(given, str):
            return parse_expression(given, self._names())
        if _is_array(given):
            entries = _as_objects(given)
            if entries.size != 1:
                raise ModelError(f"it has the shape {entries.shape}, and must be one number: sum its entries")
            return self.scalar(entries.ravel()[0])
        raise ModelError(f"{brief(given)} is not a formula: write a sympy expression, a number or a string")

    def _inequality(self, given: Any) -> Triples:
        is_relation = isinstance(
            given, sp.core.relational.Relational | BooleanAtom | sp.And | Comparison | bool
        )
        return self._constraint(given) if is_relation else self._elementwise(None, given, 0)

    def _constraint(self, given: Any) -> Triples:
        if isinstance(given, Comparison):
            return Triples([(given.lower, given.body, given.upper)], given.shape, given.axes)
        if isinstance(given, sp.core.relational.Relational):
            if given.rel_op == "!=":
                raise ModelError(f"{brief(given)} leaves out a single value: choose a side, with <= or >=")
            lhs, rhs = given.args
            return self._elementwise(
                None if "<" in given.rel_op else rhs, lhs, None if ">" in given.rel_op else rhs
            )
        if isinstance(given, tuple | list | sp.Tuple) and _is_triple(given):
            return self._elementwise(*given)
        if isinstance(given, bool | np.bool_):
            raise ModelError(
                f"it is the Python bool {given}, which is what == and != give: "
                "write Eq(lhs, rhs) for an equality"
            )
        if isinstance(given, BooleanAtom):
            return Triples([ALWAYS if given else NEVER])
        if isinstance(given, str):
            triples = [_equal_sides_shared(*triple) for triple in parse_constraint(given, self._names())]
        elif isinstance(given, sp.And):
            triples = _as_range([triple for part in given.args for triple in self._constraint(part)[0]])
        elif isinstance(given, list | tuple | np.ndarray):
            return self._group(given.ravel().tolist() if isinstance(given, np.ndarray) else given, None)
        elif isinstance(given, Iterator):
            return self._group(given, None)
        elif isinstance(given, Mapping):
            return self._group(given.values(), Labels(given))
        elif isinstance(given, ForAll):
            raise ModelError(
                "a ForAll cannot stand inside a group: give it an entry of its own in subject_to"
            )
        elif isinstance(given, sp.Or | sp.Not | sp.Xor | sp.Implies):
            raise ModelError(f"{brief(given)} is a choice between cases: solve each as its own problem")
        else:
            raise ModelError(
                f"{brief(given)} is not a constraint: write a relation such as x <= 1 or Eq(x, 1), "
                "or a triple (lower, expression, upper). Expressions meaning f <= 0 go in `inequalities`"
            )
        return Triples(triples, () if len(triples) == 1 else (len(triples),))

    def _group(self, members: Iterable[Any], labels: Labels | None) -> Triples:
        """Constraints on Arrays of one shape are stacked, and any others are joined end to end."""
        parts = [self._constraint(member) for member in members]
        shapes = {part.shape for part in parts}
        are_stacked = len(shapes) == 1 and all(part.axes is not None for part in parts)
        for axis in range(len(parts[0].shape)) if are_stacked else ():
            parts = _in_one_order(parts, axis)
        triples = [triple for part in parts for triple in part.triples]
        if shapes == {()}:
            return Triples(triples, (len(parts),), (labels,))
        if not are_stacked:
            return Triples(triples, (sum(prod(part.shape) for part in parts),))
        columns = zip(*(part.axes or () for part in parts))
        axes = [
            one if all(one and other and one.equals(other) for other in rest) else None
            for one, *rest in columns
        ]
        return Triples(triples, (len(parts), *parts[0].shape), (labels, *axes))

    def _elementwise(self, lower: Any, body: Any, upper: Any) -> Triples:
        if _is_scalar(body) and (lower is None or _is_scalar(lower)) and (upper is None or _is_scalar(upper)):
            return Triples([_equal_sides_shared(lower, body, upper)])
        if any(map(holds_arrays, (lower, body, upper))):
            return self._constraint(Comparison.of(lower, body, upper))
        if not (_is_array(lower) or _is_array(body) or _is_array(upper)):
            sides = [None if side is None else self.scalar(side) for side in (lower, upper)]
            return Triples([_equal_sides_shared(sides[0], self.scalar(body), sides[1])])
        orders = Orders()
        body, lower, upper = map(orders.arranged, (body, lower, upper))
        arrays = [_as_objects(one).squeeze() for one in (lower, body, upper)]
        try:
            arrays = list(np.broadcast_arrays(*arrays))
        except ValueError:
            raise ModelError(
                f"its sides and body have the shapes {[a.shape for a in arrays]}: make them alike"
            ) from None
        triples = [self._elementwise(*triple)[0][0] for triple in zip(*(a.flat for a in arrays))]
        return Triples(triples, arrays[0].shape)


def as_sympy(scalar: Any) -> Any:
    if scalar is None or isinstance(scalar, sp.Basic | nodes.Node):
        return scalar
    if isinstance(scalar, numbers.Rational):
        return sp.Rational(int(scalar.numerator), int(scalar.denominator))
    return sp.Float(float(scalar))


def _in_one_order(parts: list[Triples], axis: int) -> list[Triples]:
    """The members of a group in the order of the first along an axis, if all have the same labels there."""
    first, *others = labels = [(part.axes or ())[axis] for part in parts]
    if first is None or not all(one and one.has_same_set(first) for one in others):
        return parts
    orders = [first.order_in(own) for own in labels if own]
    return [part if order is None else _reordered(part, axis, order) for part, order in zip(parts, orders)]


def _reordered(part: Triples, axis: int, order: Ints) -> Triples:
    """Each of its triples stands for a run of rows."""
    sizes = {getattr(body, "size", None) or 1 for _, body, _ in part.triples}
    if len(sizes) > 1:
        return part
    (size,), axes, triples = sizes, list(part.axes or ()), []
    for run in np.take(np.arange(prod(part.shape)).reshape(part.shape), order, axis).reshape(-1, size):
        triple = part.triples[run[0] // size]
        rows = [one for one in triple if isinstance(one, nodes.Node) and one.size]
        moved = {id(one): nodes.Picked(size, (one,), run % size) for one in rows}
        lower, body, upper = (moved.get(id(one), one) for one in triple)
        triples.append((lower, body, upper))
    axes[axis] = (own := axes[axis]) and own.taken(order)
    return Triples(triples, part.shape, tuple(axes))


def _entries(group: Any, is_textbook: bool) -> Iterable[tuple[Hashable | None, Any]]:
    if group is None:
        return ()
    if isinstance(group, Mapping):
        return group.items()
    if isinstance(group, set | frozenset):
        raise ModelError("constraints in a set have no order: pass a list, or a dict from name to constraint")
    if is_textbook and isinstance(group, sp.MatrixBase | sp.MatrixExpr):
        group = _as_objects(group).ravel()
    is_triple = not is_textbook and isinstance(group, tuple) and _is_triple(group)
    is_single = (
        is_triple or isinstance(group, str | sp.Expr) or grid_of(group) or not isinstance(group, Iterable)
    )
    return [(None, group)] if is_single else [(None, given) for given in group]


def _is_scalar(given: Any) -> bool:
    if isinstance(given, sp.Expr):
        return not given.is_Matrix
    return isinstance(given, float | int | numbers.Real) and not isinstance(given, bool)


def _is_array(given: Any) -> bool:
    kinds = np.ndarray | list | tuple | sp.MatrixBase | sp.MatrixExpr | sp.NDimArray
    return isinstance(given, kinds) or is_pandas(given, "Series", "DataFrame")


def _is_triple(given: Any) -> bool:
    """Three constraints in a row are not one. The sides tell them apart, since a body may be text."""
    if len(given) != 3:
        return False
    if any(side is None or _is_scalar(side) or grid_of(side) for side in given):
        return True
    return (
        _is_array(given[1])
        and all(map(_is_scalar, _as_objects(given[1]).flat))
        and not isinstance(given[1], tuple)
    )


def _as_objects(given: Any) -> np.ndarray:
    if isinstance(given, sp.MatrixExpr) and not isinstance(given, sp.MatrixBase):
        if not all(length.is_Integer for length in map(sp.S, given.shape)):
            raise ModelError(
                f"{brief(given)} has no fixed size: give its MatrixSymbols whole numbers as sizes"
            )
        given = given.as_explicit()
    if _is_array(given):
        given = np.ma.filled(given.astype(float), np.nan) if np.ma.is_masked(given) else given
        return np.array(given.tolist() if hasattr(given, "tolist") else given, dtype=object)
    single = np.empty((), object)
    single[()] = given
    return single


def _equal_sides_shared(lower: Any, body: Any, upper: Any) -> Triple:
    return lower, body, lower if lower is not None and lower == upper else upper


def _as_range(triples: list[Triple]) -> list[Triple]:
    """And(0 <= x, x <= 1) as the one triple (0, x, 1)."""
    if len(triples) == 2 and triples[0][1] == triples[1][1]:
        for (lower, body, no_upper), (no_lower, _, upper) in (triples, triples[::-1]):
            if no_upper is None and no_lower is None:
                return [(lower, body, upper)]
    return triples


def _triple_text(lower: Any, body: Any, upper: Any) -> str:
    if lower is not None and lower is upper:
        return f"{brief(body)} = {brief(lower)}"
    if upper is None and lower is not None:
        return f"{brief(body)} >= {brief(lower)}"
    return " <= ".join(brief(one) for one in (lower, body, upper) if one is not None)
