"""Reads nodes into forms. Their sympy formulas go to the reader of formulas."""

import weakref
from collections.abc import Hashable
from typing import Any, Protocol

import numpy as np

from ..errors import ModelError
from ..numerics import Floats
from . import linear_maps
from .algebra import Algebra
from .forms import Form, Summed, Term, Variable, shared, total
from .nodes import Added, Entrywise, Joined, Known, Largest, Mapped, Named, Node, Numbers, Picked
from .parameters import OpenParameter, as_dense
from .shapes import Shape

#: A shared sum is written out in each term that reads it while that makes no more entries than this.
DENSEST_SHARE = 1_000_000
#: A sum of arrays with more parts than this is folded, so that a loop does not pile them up.
_MOST_PARTS = 8
#: A state that has gathered entries over this many steps of a loop becomes hidden variables. Otherwise each
#: step would copy all the earlier ones.
_MOST_STEPS = 32


class Formulas(Protocol):
    """What this needs of the reader of formulas."""

    variables: list[Variable]

    def entrywise(self, node: Entrywise, operands: list[Form]) -> Form: ...
    def value(self, node: Named) -> Any: ...


class NodeReader:
    """Nodes that say the same get the same form, by which the algebra knows the two u in u·log(u)."""

    def __init__(self, formulas: Formulas) -> None:
        self._formulas = weakref.proxy(formulas)  # a circle would keep every form alive until a collection
        #: The variables and parameters that were met, by name.
        self.named: dict[str, Named] = {}
        self._forms: dict[Node, Form] = {}
        self._steps: dict[Form, int] = {}
        self._alike: dict[Hashable, Node] = {}

    def form(self, root: Node) -> Form:
        """Works from the leaves up with a stack of its own, since a loop makes a deep chain."""
        done, stack = self._forms, [root]
        sums: dict[Node, Added] = {}
        while stack:
            if (node := stack[-1]) in done:
                stack.pop()
                continue
            if type(node) is Added:
                node = sums[node] = sums.get(node) or self._flattened(node)
            if waiting := [operand for operand in reversed(node.operands) if operand not in done]:
                stack += waiting
            else:
                done[stack.pop()] = self._once(node, [done[operand] for operand in node.operands])
        return done[root]

    def spread(self, form: Form, source: Node, size: int | None) -> Form:
        """The form of a node for `size` instances, if the node is one number."""
        if source.size is not None or size is None:
            return form
        length = _length(form, None)
        return linear_maps.repeated(
            shared(form, source.size, source) if _is_dense(length, length * size) else form, size
        )

    def _flattened(self, node: Added) -> Added:
        """The sums within a sum as one, so that `total += term` in a loop takes linear time."""
        operands, weights, opened = [], [], set()
        stack: list[tuple[Node, float]] = [(node, 1.0)]
        while stack:
            one, weight = stack.pop()
            if type(one) is Added and one.size == node.size and one not in self._forms and one not in opened:
                opened.add(one)
                stack += [(part, weight * w) for part, w in zip(one.operands[::-1], one.weights[::-1])]
            else:
                operands.append(one)
                weights.append(weight)
        return node if len(opened) == 1 else Added(node.size, tuple(operands), tuple(weights))

    def _once(self, node: Node, operands: list[Form]) -> Form:
        numbers = node.numbers
        sizes = [one.size for one in node.operands]  # a form that is one number for all does not know its own
        key: Any = type(node), node.size, *sizes, *map(id, operands), *map(_sample, numbers)
        twin = self._alike.get(key)
        if twin is None or not all(map(_are_equal, numbers, twin.numbers)):
            self._alike[key] = twin = node
            self._forms[node] = self._kept_short(self._read(node, operands), node, operands)
        return self._forms[twin]

    def _kept_short(self, form: Form, node: Node, operands: list[Form]) -> Form:
        steps = max((self._steps.get(one, 0) for one in operands), default=0) + (type(node) is Added)
        if steps >= _MOST_STEPS and type(node) is Added:
            is_long = _length(form, node.size) >= _MOST_STEPS // 4 * (node.size or 1)
            form, steps = shared(form, node.size, node) if is_long else form, 0
        self._steps.setdefault(form, steps)
        return form

    def _read(self, node: Node, operands: list[Form]) -> Form:
        if isinstance(node, Numbers):
            return Form({}, node.values)
        if isinstance(node, Named):
            return self._named(node)
        if isinstance(node, Added | Entrywise):
            operands = [self.spread(form, one, node.size) for form, one in zip(operands, node.operands)]
            if isinstance(node, Entrywise):
                return self._formulas.entrywise(node, operands)
            whole = total(form.scaled(weight) for form, weight in zip(operands, node.weights))
            return (
                linear_maps.folded(whole, node.size)
                if node.size and len(whole.parts) > _MOST_PARTS
                else whole
            )
        if isinstance(node, Joined):
            return linear_maps.end_to_end(operands, [one.size for one in node.operands])
        (form,), (source,) = operands, node.operands
        if isinstance(node, Picked):
            return self._picked(node, form, source)
        if isinstance(node, Mapped):
            matrix = node.matrix
            if isinstance(matrix, Known):
                if isinstance(value := self._value(matrix), OpenParameter):
                    return self._times_open(node, matrix, form)
                matrix = matrix.matrix(value)
            matrix = linear_maps.along_axis(matrix, source.size or 0, node.stride)
            return linear_maps.mapped(form, matrix, node.size)
        return _largest(node, form) if isinstance(node, Largest) else shared(form, source.size, source)

    def _value(self, node: Named) -> Any:
        """The value of a parameter, the symbol of an open one, or None for a variable."""
        if self.named.setdefault(node.symbol.name, node).token != node.token:
            raise ModelError(
                f"two different arrays are called {node.symbol.name}: give each a name of its own, "
                "or create it once and use it everywhere"
            )
        return self._formulas.value(node)

    def _named(self, node: Named) -> Form:
        value = self._value(node)
        if isinstance(value, OpenParameter):
            at = 0 if node.size is None else np.arange(node.size)
            if isinstance(node, Known) and node.is_transposed:
                at = np.reshape(at, node.shape).T.ravel()
            return Form({Variable(value, (at,), True): 1.0})
        if value is not None:
            value = as_dense(value).T if isinstance(node, Known) and node.is_transposed else as_dense(value)
            return Form({}, value.ravel() if node.shape else float(value))
        use = (
            Variable(node.symbol)
            if node.size is None
            else Variable(node.symbol, (np.arange(node.size),), True)
        )
        self._formulas.variables.append(use)
        return Form({use: 1.0})

    def _times_open(self, node: Mapped, matrix: Known, form: Form) -> Form:
        """Entry by entry, with those of the matrix as variables."""
        numbered = matrix.matrix(1.0 + np.arange(matrix.size or 1).reshape(matrix.shape))
        M = linear_maps.along_axis(numbered, node.operands[0].size or 0, node.stride)
        entries = Form({Variable(self._value(matrix), (M.values.astype(np.intp) - 1,), True): 1.0})
        products = Algebra(len(M.rows), node, False).product([entries, linear_maps.picked(form, M.cols)])
        return products.summed(M.rows, node.size)

    def _picked(self, node: Picked, form: Form, source: Node) -> Form:
        if source.size is None:
            return self.spread(form, source, node.size)
        if isinstance(node.picks, np.ndarray) and len(node.picks) > source.size:
            length = linear_maps.entries_picked(form, np.arange(source.size))
            if _is_dense(length, linear_maps.entries_picked(form, node.picks)):
                form = shared(form, source.size, source)
        return linear_maps.picked(form, node.picks)


def _length(form: Form, size: int | None) -> int:
    return sum(len(part.owners) if type(part) is Summed else size or 1 for part in form.parts)


def _is_dense(length: int, copied: int) -> bool:
    return copied > max(DENSEST_SHARE, 10 * length) and length > 10


def _largest(node: Largest, form: Form) -> Form:
    if form.parts:
        return Form({Term(Shape("max", node.width), (form,), node.size, node): 1.0})
    values: Floats = np.broadcast_to(form.constant, node.operands[0].size or 1).reshape(-1, node.width)
    return Form({}, float(values.max()) if node.size is None else values.max(axis=1))


def _sample(number: Any) -> Hashable:
    return number[:: len(number) // 16 + 1].tobytes() if isinstance(number, np.ndarray) else number


def _are_equal(a: Any, b: Any) -> bool:
    return not isinstance(a, np.ndarray) or np.array_equal(a, b)
