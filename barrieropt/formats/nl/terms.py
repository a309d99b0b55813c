"""From the tape to the expression graph. Terms that look alike are built together, as if under one Sum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import log
from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import (
    DENSEST_SHARE,
    Algebra,
    Form,
    Graph,
    Summed,
    Variable,
    build_graph,
    call,
    everywhere,
    merged,
    shapes,
    spans,
    total,
)
from ...numerics import Floats, Ints, Triplets, run_starts, sum_at
from . import operators
from .tape import CUT, LONGEST_SHORT_SUM, ONE, PRODUCT, SUM, VARIABLE, Tape

#: One node, or an array of nodes that look alike.
Nodes = Any


@dataclass(slots=True)
class _Exponent:
    """A sum of exponents, and whether any came from a root or was negative."""

    value: float = 0.0
    has_root: bool = False
    has_pole: bool = False


def graph_of(tape: Tape, linear: Triplets, sign: float, positive_ratios: bool) -> Graph:
    """The graph of the tape's outputs plus their linear terms, with the objective times `sign`."""
    terms, (nodes, weights) = _Terms(tape, positive_ratios), tape.outputs()
    count, n = linear.shape
    weights[0] *= sign
    nodes = np.append(nodes, terms.operands[terms.first[terms.cuts]])
    form = terms.outputs(nodes, np.append(weights, np.ones(len(terms.cuts))))
    form = total([form, Form({Summed(Variable(None, (linear.cols,)), linear.rows): linear.values})])
    graph = build_graph([(form, len(nodes))], n + len(terms.cuts), lambda variable: variable.indices[0])
    return _with_cuts_joined(graph, n, count) if len(terms.cuts) else graph


class _Terms:
    def __init__(self, tape: Tape, positive_ratios: bool) -> None:
        self.tape, self.positive_ratios = tape, positive_ratios
        self.kinds, self.first, self.operands, self.weights = tape.nodes()
        # Until the graph is built, each cut is one more variable and one more output.
        self.cuts = np.flatnonzero(self.kinds == CUT)
        self.columns = np.cumsum((self.kinds == VARIABLE) | (self.kinds == CUT)) - 1

    def outputs(self, nodes: Nodes, weights: Floats) -> Form:
        """Sums are taken apart, which makes for fewer looks, unless they may be a pair of logarithms."""
        counts = self.first[nodes + 1] - self.first[nodes]
        is_split = (self.kinds[nodes] == SUM) & ((counts > 2) | (self.kinds != operators.LOG).all())
        whole = np.flatnonzero(~is_split)
        owners, at = spans(self.first[nodes], counts * is_split)
        terms = np.append(nodes[whole], self.operands[at])
        weights = np.append(weights[whole], weights[owners] * self.weights[at])
        return self.gathered(terms, weights, np.append(whole, owners), len(nodes))

    def gathered(self, nodes: Nodes, weights: Floats, owners: Ints, size: int | None) -> Form:
        """`size` sums, each of the weighted nodes that it owns."""
        forms = []
        for group in self.alike(nodes):
            at = group if len(group) > 1 else group.item()
            weight = weights[at] if len(group) > 1 else weights.item(at)
            forms.append(self.form(nodes[at], {}).scaled(weight).summed(owners[group], size))
        return total(forms)

    def alike(self, nodes: Nodes) -> Iterator[Ints]:
        looks = self.tape.looks(nodes)
        order = looks.argsort(kind="stable")
        edges = [*np.flatnonzero(run_starts(looks[order])).tolist(), len(order)]
        return (order[start:stop] for start, stop in zip(edges, edges[1:]))

    def form(self, nodes: Nodes, done: dict[int, Form]) -> Form:
        """`done` goes by the first of the nodes, since the others repeat themselves where it does."""
        size = len(nodes) if type(nodes) is np.ndarray else None
        node = int(nodes if size is None else nodes[0])
        if node not in done:
            done[node] = self._built(node, nodes, size, done)
        return done[node]

    def _built(self, node: int, nodes: Nodes, size: int | None, done: dict[int, Form]) -> Form:
        kind = self.kinds.item(node)
        if kind == ONE:
            return Form({}, 1.0)
        if kind in (VARIABLE, CUT):
            return Form({Variable(None, (self.columns[nodes],)): 1.0})
        starts, count = self.first[nodes], self.first.item(node + 1) - self.first.item(node)
        if kind == SUM and count > LONGEST_SHORT_SUM:
            owners, at = spans(np.atleast_1d(starts), np.atleast_1d(self.first[nodes + 1] - starts))
            return self.gathered(self.operands[at], self.weights[at], owners, size)
        algebra = Algebra(size, None, self.positive_ratios)
        if kind == PRODUCT:
            return _product(self._factors(node, nodes, done), algebra)
        arguments = [
            self.form(self.operands[starts + k], done).scaled(self._weight(starts + k)) for k in range(count)
        ]
        return algebra.sum(arguments) if kind == SUM else _applied(kind, arguments, algebra)

    def _weight(self, at: Any) -> Any:
        """One number if it can be, since that is quicker, and more of the algebra's rules then apply."""
        if type(at) is not np.ndarray:
            return self.weights.item(at)
        weights = self.weights[at]
        return weights.item(0) if (weights == weights[0]).all() else weights

    def _factors(self, node: int, nodes: Nodes, done: dict[int, Form]) -> dict[Form, _Exponent]:
        """Each base with its exponent. Repeated bases are joined, and so are whole powers of powers."""
        factors: dict[Form, _Exponent] = {}
        for k in range(self.first.item(node + 1) - self.first.item(node)):
            at = self.first.item(node) + k
            base, bases, exponent = (
                self.operands[at],
                self.operands[self.first[nodes] + k],
                self.weights.item(at),
            )
            is_root = exponent % 1 != 0
            while (
                not is_root and self.kinds[base] == PRODUCT and self.first[base + 1] == self.first[base] + 1
            ):
                at = self.first[base]
                base, bases = self.operands[at], self.operands[self.first[bases]]
                exponent, is_root = exponent * self.weights.item(at), self.weights.item(at) % 1 != 0
            joined = factors.setdefault(self.form(bases, done), _Exponent())
            joined.value += exponent
            joined.has_root |= is_root
            joined.has_pole |= exponent < 0
        return factors


def _product(factors: dict[Form, _Exponent], algebra: Algebra) -> Form:
    """A root or a pole that the joining of exponents has taken away leaves a guard."""
    powers, guards = [], []
    for base, exponent in factors.items():
        powers.append(_power(base, Form({}, exponent.value), algebra))
        has_lost_root = exponent.has_root and exponent.value % 1 == 0
        if has_lost_root or exponent.has_pole and exponent.value >= 0:
            like = (-0.5 if exponent.has_pole else 0.5) if exponent.has_root else -1.0
            if base.parts:
                guards.append(algebra.guard(base, like))
            else:
                _constant(np.power(base.constant, like), "a power")
    product = algebra.product(powers)
    return total([product, *guards]) if guards else product


def _power(base: Form, exponent: Form, algebra: Algebra) -> Form:
    if not exponent.parts:
        if not base.parts:
            return _constant(np.power(base.constant, exponent.constant), "a power")
        if (found := base.lone(shapes.EXP)) and everywhere((found[1] > 0) & (exponent.constant != 1)):
            inside = found[0].arguments[0].scaled(exponent.constant)
            return algebra.term(shapes.EXP, inside).scaled(np.power(found[1], exponent.constant))
    try:
        return algebra.power(base, exponent)
    except ModelError as fault:
        raise ModelError(f"a power {fault}; check the model's data") from None


def _applied(operator: int, arguments: list[Form], algebra: Algebra) -> Form:
    if operator == operators.POWER:
        return _power(arguments[0], arguments[1], algebra)
    if operator == operators.LOG10:
        return _applied(operators.LOG, arguments, algebra).scaled(1 / log(10))
    if operator == operators.LESS:
        return _applied(operators.MAX, [total([arguments[0], arguments[1].scaled(-1.0)]), Form({})], algebra)
    name = operators.FUNCTIONS[operator]
    if any(argument.parts for argument in arguments):
        return call(getattr(sp, name), arguments, algebra)
    values = np.broadcast_arrays(*(argument.constant for argument in arguments))
    on_data = getattr(np, name.lower())
    return _constant(on_data(values, axis=0) if name in ("Min", "Max") else on_data(*values), name.lower())


def _constant(value: Any, what: str) -> Form:
    if not np.isfinite(value).all():
        raise ModelError(f"{what} of constants is not a finite real number; check the model's data")
    return Form({}, value if value.ndim else float(value))


def _with_cuts_joined(graph: Graph, n: int, outputs: int) -> Graph:
    """Put each output beyond `outputs` in the place of its variable beyond n."""
    forms, M = np.arange(graph.first_output + outputs, len(graph.owners)), graph.matrix
    is_affine = np.bincount(M.rows[M.cols >= n], minlength=len(graph.owners))[forms] == 0
    readers = np.bincount(M.cols, minlength=graph.n)[n : graph.n]
    is_replaced = np.zeros(len(graph.kinds), bool)
    is_replaced[n : graph.n] = ~is_affine | (readers < 2) | (readers * graph.lengths[forms] <= DENSEST_SHARE)
    # The cuts' own forms are rewritten too, so a chain of them halves with each round.
    while (hit := is_replaced[graph.matrix.cols]).any():
        uses, rest = graph.matrix.select(hit), graph.matrix.select(~hit)
        inner = graph.rows_of(forms[uses.cols - n])
        added = uses.rows[inner.rows], inner.cols, uses.values[inner.rows] * inner.values
        moved = sum_at(uses.rows, uses.values * graph.constants[forms[uses.cols - n]], len(graph.owners))
        matrix = merged(Triplets.joined([(rest.rows, rest.cols, rest.values), added], M.shape))
        graph = replace(graph, matrix=matrix, constants=graph.constants + moved)
    # Every cut becomes a shared sum, and those that nothing reads any more are dropped.
    kinds, owners = graph.kinds.copy(), graph.owners.copy()
    kinds[n : graph.n], owners[forms] = len(graph.shapes), np.arange(n, graph.n)
    return replace(graph, shapes=[*graph.shapes, shapes.SHARED], kinds=kinds, owners=owners).arranged()
