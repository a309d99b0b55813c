"""Formulas as arrays: layers of terms, whose arguments are linear in the variables and in earlier terms.

The *nodes* are the n variables and then the terms. The *forms* are the terms' arguments, in the order of
their terms, and then the outputs: the objective and the rows.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import ModelError
from ..numerics import Floats, Ints, Mask, Triplets, run_starts, sum_at
from .forms import Form, Summed, Term, Variable
from .functions import domain_of
from .shapes import GUARD, POWER, Shape

#: No array of terms or derivatives may be longer: it would take tens of gigabytes.
MOST_ENTRIES = 100_000_000
#: A sum that is at most this share of its terms has cancelled, and only their rounding is left.
LAST_DIGIT = 4e-16
#: In `kinds`, a variable. In `owners`, an output, and an output to be placed after the others.
VARIABLE, OUTPUT, LAST_OUTPUT = -1, -1, -2


class Block(NamedTuple):
    """Terms of one shape in one layer, with a slice of the forms for each argument."""

    shape: Shape
    nodes: slice
    arguments: tuple[slice, ...]


class Layer(NamedTuple):
    """Forms that need only earlier nodes, and the terms that they feed. The last layer is the outputs."""

    forms: slice
    matrix: Triplets
    blocks: list[Block]


@dataclass(eq=False)
class Graph:
    n: int
    shapes: list[Shape]
    formulas: list[Any]
    #: For each node: its place in `shapes`, its exponent, its place in `formulas`, and its layer.
    kinds: Ints
    exponents: Floats
    sources: Ints
    levels: Ints
    #: For each form: the node that it is an argument of, its constant, and its row of coefficients.
    owners: Ints
    constants: Floats
    matrix: Triplets

    @cached_property
    def first_output(self) -> int:
        return int(np.count_nonzero(self.owners >= 0))

    @cached_property
    def first_argument(self) -> Ints:
        """The arguments of node k are the forms from entry k up to entry k + 1."""
        return offsets(np.bincount(self.owners[: self.first_output], minlength=len(self.kinds)))

    @cached_property
    def first_entry(self) -> Ints:
        return offsets(self.lengths)

    @cached_property
    def lengths(self) -> Ints:
        return np.bincount(self.matrix.rows, minlength=len(self.owners))

    @cached_property
    def affine(self) -> Mask:
        return np.bincount(self.matrix.rows[self.matrix.cols >= self.n], minlength=len(self.owners)) == 0

    @cached_property
    def layers(self) -> list[Layer]:
        group = (self.levels * len(self.shapes) + self.kinds)[self.n :]
        edges = [*(self.n + np.flatnonzero(run_starts(group))).tolist(), len(self.kinds)]
        by_level: dict[int, list[Block]] = {}
        for start, stop in zip(edges, edges[1:]):
            shape = self.shapes[self.kinds[start]]
            first, last = int(self.first_argument[start]), int(self.first_argument[stop])
            arguments = tuple(slice(first + k, last, shape.arity) for k in range(shape.arity))
            by_level.setdefault(self.levels[start], []).append(Block(shape, slice(start, stop), arguments))
        layers = [self._layer(b[0].arguments[0].start, b[-1].arguments[0].stop, b) for b in by_level.values()]
        return [*layers, self._layer(self.first_output, len(self.owners), [])]

    @cached_property
    def blocks(self) -> list[Block]:
        return [block for layer in self.layers for block in layer.blocks]

    def _layer(self, start: int, stop: int, blocks: list[Block]) -> Layer:
        M, at = self.matrix, slice(self.first_entry[start], self.first_entry[stop])
        matrix = Triplets(M.rows[at] - start, M.cols[at], M.values[at], (stop - start, M.shape[1]))
        return Layer(slice(start, stop), matrix, blocks)

    def has_shape(self, *shapes: Shape) -> Mask:
        """Which nodes are terms of one of these shapes."""
        return np.array([shape in shapes for shape in self.shapes] + [False])[self.kinds]

    def rows_of(self, forms: Ints) -> Triplets:
        rows, at = spans(self.first_entry[forms], self.lengths[forms])
        return Triplets(rows, self.matrix.cols[at], self.matrix.values[at], (len(forms), len(self.kinds)))

    def with_forms(self, owners: Ints, constants: Floats, added: Triplets) -> Graph:
        """The graph with more forms, from whose first the rows of `added` count."""
        M, count = self.matrix, len(self.owners)
        entries = [(M.rows, M.cols, M.values), (count + added.rows, added.cols, added.values)]
        matrix = Triplets.joined(entries, (count + len(owners), len(self.kinds)))
        owners, constants = np.concatenate([self.owners, owners]), np.concatenate([self.constants, constants])
        return replace(self, owners=owners, constants=constants, matrix=matrix)

    def with_outputs_added(self, weights: Floats) -> Graph:
        """The graph with the weighted sum of its outputs as one more."""
        M = self.layers[-1].matrix
        total = merged(Triplets(0 * M.rows, M.cols, weights[M.rows] * M.values, (1, M.shape[1])))
        return self.with_forms(np.full(1, OUTPUT), np.zeros(1), total)

    def formula_of(self, node: int) -> Any:
        return self.formulas[self.sources[node]]

    def output_reading(self, node: int) -> int:
        """The first output that depends on a node."""
        while True:
            readers = self.matrix.rows[self.matrix.cols == node]
            if not len(readers):
                return 0
            if readers[-1] >= self.first_output:
                return int(readers[readers >= self.first_output][0] - self.first_output)
            node = self.owners[readers[0]]

    def _read_through(self, links: Triplets) -> tuple[Mask, Mask]:
        """The nodes and the forms that the outputs read, through these entries for terms."""
        is_term, is_output, owners = self.kinds != VARIABLE, self.owners < 0, np.maximum(self.owners, 0)
        live, kept = ~is_term, is_output
        while not live[read := links.cols[kept[links.rows]]].all():
            live[read] = True
            kept = is_output | (live & is_term)[owners]
        return live, kept

    def lost_domains(self) -> tuple[Floats, Floats]:
        """For each form, the limits that it must keep because it feeds a term whose every weight is 0."""
        lower, upper = np.full(len(self.owners), -np.inf), np.full(len(self.owners), np.inf)
        links = subset(self.matrix, self.kinds[self.matrix.cols] != VARIABLE)
        if links.values.all():
            return lower, upper
        lost = self._read_through(links)[0] & ~self._read_through(subset(links, links.values != 0))[0]
        lengths = sum_at(self.matrix.rows, self.matrix.values != 0, len(lower))
        divides = (lost & (self.exponents < 0))[self.owners] & (self.owners >= 0)
        lower[divides & (lengths == 0) & (self.constants == 0)] = 1.0  # 0/0 has no value anywhere
        lost &= ~self.has_shape(POWER, GUARD) | (self.exponents % 1 != 0)
        for shape in self.shapes:
            own = lost & self.has_shape(shape)
            if own.any() and (domain := domain_of(shape, self.exponents[own])):
                arguments = own[self.owners] & (self.owners >= 0)
                lower[arguments], upper[arguments] = domain
        return lower, upper

    def with_guards(self, limits: Floats, sign: float) -> Graph:
        """The first output gains 0·√(sign·(form − limit)), for each form whose limit is finite."""
        if not len(forms := np.flatnonzero(np.isfinite(limits))):
            return self
        each, first, shapes = np.arange(len(forms)), len(self.kinds), [*dict.fromkeys([*self.shapes, GUARD])]
        terms = self.owners[forms]
        graph = replace(
            self,
            shapes=shapes,
            kinds=np.append(self.kinds, np.full(len(forms), shapes.index(GUARD))),
            exponents=np.append(self.exponents, np.full(len(forms), 0.5)),
            sources=np.append(self.sources, self.sources[terms]),
            levels=np.append(self.levels, self.levels[terms]),
        )
        copied = self.matrix.select(np.isin(self.matrix.rows, forms))
        arguments = forms.searchsorted(copied.rows), copied.cols, sign * copied.values
        objective = (
            np.full(len(forms), np.argmax(self.owners < 0) - len(self.owners)),
            first + each,
            1.0 + 0 * each,
        )
        added = Triplets.joined([arguments, objective], (len(forms), first + len(forms)))
        return graph.with_forms(first + each, sign * (self.constants[forms] - limits[forms]), added)

    def arranged(self) -> Graph:
        """The graph in its proper order, without zeros, repeated entries or terms that nothing reads."""
        M = subset(self.matrix, self.matrix.values != 0)
        is_term, is_output = self.kinds != VARIABLE, self.owners < 0
        owners, links = np.maximum(self.owners, 0), subset(M, is_term[M.cols])
        live, kept = self._read_through(links)
        links = links.select((kept & ~is_output)[links.rows])
        levels, readers = is_term.astype(np.intp), owners[links.rows]
        while (levels[readers] <= levels[links.cols]).any():
            np.maximum.at(levels, readers, levels[links.cols] + 1)

        nodes = np.flatnonzero(live)
        nodes = nodes[np.argsort((levels * len(self.shapes) + self.kinds)[nodes], kind="stable")]
        node_at = _inverse(nodes, len(live) + 1)
        forms = np.flatnonzero(kept)
        forms = forms[
            np.argsort(np.where(is_output, len(live) - self.owners, node_at[owners])[forms], kind="stable")
        ]
        M = M if kept.all() else subset(M, kept[M.rows])
        rows = _inverse(forms, len(kept))[M.rows]
        matrix = merged(Triplets(rows, node_at[M.cols], M.values, (len(forms), len(nodes))))
        return Graph(
            len(is_term) - int(np.count_nonzero(is_term)),
            self.shapes,
            self.formulas,
            self.kinds[nodes],
            self.exponents[nodes],
            self.sources[nodes],
            levels[nodes],
            np.where(is_output, OUTPUT, node_at[owners])[forms],
            self.constants[forms],
            matrix,
        )


def build_graph(
    outputs: Sequence[tuple[Form, int | None]], n: int, locate: Callable[[Variable], Any]
) -> Graph:
    """The graph of forms, each with its number of instances. `locate` gives a variable's columns."""
    queue: list[tuple[Form, int | None, Any]] = [(form, size, OUTPUT) for form, size in outputs]
    terms: list[Term] = []
    nodes_of: dict[Any, Any] = {}
    single: list[tuple[int, int, float]] = []
    batches: list[Any] = []
    row, node_count = 0, n
    for form, size, _ in queue:  # the queue grows as terms are met
        rows: Any = row if size is None else np.arange(row, row + size)
        for part, coefficient in form.parts.items():
            inner: Any = part.inner if type(part) is Summed else part
            if inner not in nodes_of:
                if type(inner) is Variable:
                    nodes_of[inner] = locate(inner)
                else:
                    count = inner.size
                    nodes_of[inner] = (
                        node_count if count is None else np.arange(node_count, node_count + count)
                    )
                    node_count += 1 if count is None else count
                    terms.append(inner)
                    if len(inner.arguments) < inner.shape.arity:
                        owners = np.repeat(nodes_of[inner], inner.shape.arity)
                        queue.append((inner.arguments[0], len(owners), owners))
                    else:
                        queue += [(argument, count, nodes_of[inner]) for argument in inner.arguments]
            if size is None and inner is part:
                single.append((row, nodes_of[inner], coefficient))
            else:
                at, cols = rows if inner is part else row + part.owners, nodes_of[inner]
                if inner is not part and part.picks is not None and inner.size is not None:
                    cols = cols[part.picks]
                batches.append((at, filled(cols, len(at)), filled(coefficient, len(at))))
        row += 1 if size is None else size

    matrix = Triplets.joined([*batches, np.array(single, dtype=float).reshape(-1, 3).T], (row, node_count))
    batches.clear()
    kind_of = {shape: kind for kind, shape in enumerate(dict.fromkeys(term.shape for term in terms))}
    node_sizes, form_sizes = [n, *(term.size for term in terms)], [size for _, size, _ in queue]
    graph = Graph(
        n,
        list(kind_of),
        [None, *(term.source for term in terms)],
        spread([VARIABLE, *(kind_of[term.shape] for term in terms)], node_sizes, np.intp),
        spread([0.0, *(term.exponent for term in terms)], node_sizes),
        spread(range(len(terms) + 1), node_sizes, np.intp),
        np.zeros(node_count, np.intp),
        spread([owner for _, _, owner in queue], form_sizes, np.intp),
        spread([form.constant for form, _, _ in queue], form_sizes),
        matrix,
    )
    lower, upper = graph.lost_domains()
    return graph.with_guards(lower, 1.0).with_guards(upper, -1.0).arranged()


def spread(values: Sequence[Any], sizes: Sequence[int | None], dtype: Any = float) -> Any:
    """Join numbers and arrays end to end, each filling its size."""
    result, at = np.empty(sum(1 if size is None else size for size in sizes), dtype), 0
    for value, size in zip(values, sizes):
        result[at if size is None else slice(at, at + size)] = value
        at += 1 if size is None else size
    return result


def filled(data: Any, count: int) -> Any:
    """An array as it is, and a number `count` times."""
    return data if isinstance(data, np.ndarray) and data.ndim else np.full(count, data)


def offsets(counts: Ints) -> Ints:
    result = np.zeros(len(counts) + 1, np.intp)
    counts.cumsum(out=result[1:])
    return result


def spans(starts: Any, counts: Ints) -> tuple[Ints, Ints]:
    """The ranges start ... start + count − 1 end to end, after the range that each entry comes from."""
    ends = counts.cumsum()
    if len(ends) and ends[-1] > MOST_ENTRIES:
        raise ModelError(
            f"the derivatives would have {ends[-1]:.3g} entries: "
            "give each long sum that many terms share a variable of its own, and an equality"
        )
    which = np.arange(len(counts)).repeat(counts)
    return which, np.arange(len(which)) + (starts - ends + counts)[which]


def merged(matrix: Triplets, keep_zeros: bool = False) -> Triplets:
    """The matrix with its entries in order and added up. What cancels to rounding error is dropped."""
    keys = matrix.rows * matrix.shape[1] + matrix.cols
    order = keys.argsort(kind="stable")
    starts, values = run_starts(keys[order]), matrix.values[order]
    del keys
    if not starts.all():
        first = np.flatnonzero(starts)
        order, sizes = order[first], np.add.reduceat(abs(values), first)
        values = np.add.reduceat(values, first)
        values[(abs(values) <= LAST_DIGIT * sizes) & (sizes < np.inf)] = 0.0
    return subset(
        Triplets(matrix.rows[order], matrix.cols[order], values, matrix.shape), (values != 0) | keep_zeros
    )


def subset(matrix: Triplets, entries: Mask) -> Triplets:
    return matrix if entries.all() else matrix.select(np.flatnonzero(entries))


def _inverse(order: Ints, size: int) -> Ints:
    places = np.zeros(size, np.intp)
    places[order] = np.arange(len(order))
    return places
