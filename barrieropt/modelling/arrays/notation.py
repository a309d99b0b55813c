"""Nodes in sympy's index notation, for printing and for the symbolic side of duality."""

from collections.abc import Collection, Iterable
from itertools import count
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import Parameters, along_axis, nodes, offsets, rebuilt, special, substituted

#: Nodes with no more entries than this, all told, are written out entry by entry.
_FEW_ENTRIES = 2000
#: Limits on the entries that are written out, on those of one array of data, and on the depth of a formula.
_MOST_WRITTEN, _MOST_DATA, _MOST_DEPTH = 20_000, 5_000_000, 150
#: The indices in force with their lengths. An array over their instances has the last index first.
Indices = tuple[tuple[sp.Symbol, int], ...]


def too_large() -> ModelError:
    return ModelError(
        "this problem is too large to write out term by term; try a small instance of it, or use "
        "dual_value for the dual function as a number"
    )


def plain_number(value: float) -> Any:
    return sp.Integer(int(value)) if abs(value) < 1e15 and value == int(value) else sp.Float(float(value))


class Notation:
    """`data` collects the arrays that the formulas name. `taken` holds the names to avoid.

    `is_signed` says whether a cube root or a gammaln may be taken of a number below 0.
    """

    def __init__(self, taken: Collection[str], parameters: Parameters, is_signed: bool = True) -> None:
        self.data: dict[Any, Any] = {}
        self._taken, self._parameters, self._is_signed = taken, parameters, is_signed
        self._data_names = (name for k in count(1) if (name := f"d{k}") not in taken)
        self._written: dict[tuple[nodes.Node, int], Any] = {}

    def scalar(self, given: Any) -> Any:
        """A node of one number, or a sympy formula that may hold such nodes."""
        if isinstance(given, nodes.Node):
            return (
                self.entries(given, 1)[0] if is_small([given]) else self._entry(given, np.array(0), (), False)
            )
        found = given.atoms(nodes.Entry) if isinstance(given, sp.Basic) else ()
        return given.xreplace({entry: self.scalar(entry.node) for entry in found}) if found else given

    def entries(self, node: nodes.Node, size: int) -> list[Any]:
        return [self._entry(node, np.array(k), (), True) for k in range(size)]

    def general_entries(
        self, parts: Iterable[Any], shape: tuple[int, ...]
    ) -> tuple[list[Any], tuple[Any, ...]]:
        """The general entry of each node, and the ranges of its indices."""
        indices: Indices = ()
        for length in shape:
            indices = self._with_index(indices, length)
        at = np.arange(prod(shape)).reshape(shape).T
        formulas = [
            self._entry(one, at, indices, False) if isinstance(one, nodes.Node) else one for one in parts
        ]
        return formulas, tuple((index, sp.S.Zero, sp.Integer(length - 1)) for index, length in indices)

    def _entry(self, node: nodes.Node, at: Any, indices: Indices, expand: bool, depth: int = 0) -> Any:
        at = at if node.size is not None else np.array(0)
        if depth > _MOST_DEPTH or at.size > _MOST_DATA or len(self._written) > _MOST_WRITTEN:
            raise too_large()
        key = node, int(at) if expand else -len(self._written) - 1
        if key not in self._written:
            self._written[key] = self._formula(node, at, indices, expand, depth + 1)
        return self._written[key]

    def _formula(self, node: nodes.Node, at: Any, indices: Indices, expand: bool, depth: int) -> Any:
        def entry(operand: nodes.Node, places: Any = at, inner: Indices = indices) -> Any:
            return self._entry(operand, np.asarray(places), inner, expand, depth)

        if isinstance(node, nodes.Numbers):
            return self._numbers(np.ravel(node.values)[at], indices)
        if isinstance(node, nodes.Named):
            order: Any = "F" if isinstance(node, nodes.Known) and node.is_transposed else "C"
            place = np.unravel_index(at, node.shape, order) if node.shape else ()
            return node.symbol[tuple(self._index(k, indices) for k in place)] if place else node.symbol
        if isinstance(node, nodes.Entrywise):
            operands = {nodes.operand(k): entry(one) for k, one in enumerate(node.operands)}
            formula = self.scalar(special.in_textbook_terms(node.formula, self._is_signed))
            return substituted(formula, operands)
        if isinstance(node, nodes.Added):
            terms = [plain_number(w) * entry(one) for w, one in zip(node.weights, node.operands)]
            return rebuilt(sp.Add, terms)
        if isinstance(node, nodes.Joined):
            starts = offsets(np.array([1 if one.size is None else one.size for one in node.operands]))
            piece = starts.searchsorted(at, "right") - 1
            terms = []
            for k in np.unique(piece):
                inside = np.clip(at, starts[k], starts[k + 1] - 1) - starts[k]
                terms.append(self._numbers(1.0 * (piece == k), indices) * entry(node.operands[k], inside))
            return sp.Add(*terms)
        (source,) = node.operands
        if isinstance(node, nodes.Picked):
            return entry(source, np.ravel(node.picks)[at])
        if isinstance(node, nodes.Largest):
            return sp.Max(*(entry(source, at * node.width + k) for k in range(node.width)), evaluate=False)
        if not isinstance(node, nodes.Mapped):
            return entry(source)
        M = node.matrix
        M = M.matrix(self._parameters[M.symbol.name].value) if isinstance(M, nodes.Known) else M
        M = along_axis(M, source.size or 0, node.stride)
        first, last = M.rows.searchsorted(at), M.rows.searchsorted(at, "right")
        width = int(np.max(last - first, initial=0))
        if expand or not width:
            return sp.Add(
                *(
                    plain_number(M.values[k]) * entry(source, M.cols[k])
                    for k in (range(first, last) if width else ())
                )
            )
        if width * at.size > _MOST_DATA:
            raise too_large()
        inner = self._with_index(indices, width)
        places = first + np.arange(width).reshape(-1, *[1] * len(indices))
        held = np.minimum(places, last - 1)  # a short row is filled up with zeros
        term = self._numbers(M.values[held] * (places < last), inner) * entry(source, M.cols[held], inner)
        return sp.Sum(term, (inner[-1][0], 0, width - 1))

    def _with_index(self, indices: Indices, length: int) -> Indices:
        used = {index.name for index, _ in indices}
        names = (letter + "_" * k for k in count() for letter in "ijklmn")
        name = next(name for name in names if name not in used and name not in self._taken)
        return *indices, (sp.Symbol(name, integer=True), length)

    def _numbers(self, values: Any, indices: Indices) -> Any:
        """An element of a new array of data, which has only the indices that the values change with."""
        values, varying = _squeezed(values, indices)
        if not varying:
            return plain_number(float(values))
        base = sp.IndexedBase(next(self._data_names), shape=values.shape)
        self.data[base] = values.astype(float)
        return base[varying]

    def _index(self, places: Any, indices: Indices) -> Any:
        values, varying = _squeezed(places, indices)
        start = int(values.flat[0])
        steps = [int(np.diff(values, axis=k).flat[0]) for k in range(values.ndim)]
        if (values == start + sum(step * grid for step, grid in zip(steps, np.indices(values.shape)))).all():
            return sp.Add(start, *(step * index for step, index in zip(steps, varying)))
        return self._numbers(places, indices)


def is_small(roots: Iterable[nodes.Node]) -> bool:
    found = nodes.in_order(roots)
    matrices = (one.matrix for one in found if isinstance(one, nodes.Mapped))
    products = (M.value.nnz if isinstance(M, nodes.Known) else len(M.values) for M in matrices)
    return max(sum(products), *(one.size or 1 for one in found)) <= _FEW_ENTRIES or len(found) > _MOST_DEPTH


def _squeezed(values: Any, indices: Indices) -> tuple[Any, tuple[sp.Symbol, ...]]:
    """The values with an axis for each index that they change with, first index first; and those indices."""
    values = np.reshape(values, (1,) * (len(indices) - np.ndim(values)) + np.shape(values)).T
    varies = [bool((values != values.take([0], k)).any()) for k in range(len(indices))]
    kept = np.asarray(values[tuple(slice(None) if one else 0 for one in varies)])
    return kept, tuple(index for (index, _), one in zip(indices, varies) if one)
