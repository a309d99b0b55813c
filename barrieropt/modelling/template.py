"""A translation with some parameters left open, so that new values for them only change its numbers.

The open parameters are read as further variables. Where they add to a form they belong to its constant, and
where they multiply one they belong to its coefficients.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from ..expressions import LAST_DIGIT, MOST_ENTRIES, Graph, jet, shapes, spans
from ..numerics import Floats, Ints, Mask, Triplets, distinct_pairs, sum_at

#: Products with parameters may be nested this deep. In a rolled-out loop they would multiply out for ever.
_DEEPEST = 4


class Filled(NamedTuple):
    """A template's graph for some values."""

    graph: Graph
    #: A digest of the signs of the numbers in those arguments that hold terms. The algebra goes by these: it
    #: reads log(1 + p·exp(x)) as a softplus, and √(p·x²) as a multiple of |x|, only if p > 0.
    signs: bytes


class Template:
    """Each coefficient and constant of a graph, as a sum of products of values that the parameters settle.

    Those values are 1, then the nodes of the open graph, and then its forms.
    """

    def __init__(
        self, graph: Graph, n: int, is_data: Mask, entries: Triplets, factors: Sequence[Ints]
    ) -> None:
        self._open, self._n, self._factors, self._values = graph, n, factors, entries.values
        self._is_data = is_data
        self._data_blocks = [block for block in graph.blocks if is_data[block.nodes].any()]
        self._data_forms = graph.matrix.select(is_data[graph.matrix.cols])
        # `arranged` only moves numbers about, so numbering them shows where each goes.
        is_constant, count = entries.cols == len(graph.kinds), len(graph.owners)
        rows, cols, places = distinct_pairs(
            entries.rows[~is_constant], entries.cols[~is_constant], len(graph.kinds)
        )
        self._places = entries.rows.copy()
        self._places[~is_constant] = count + places
        self._size = count + len(rows)
        kinds = graph.kinds.copy()
        kinds[n : graph.n] = 0  # a term that nothing reads is dropped
        numbered = Triplets(rows, cols, count + np.arange(len(rows), dtype=float), graph.matrix.shape)
        self._pattern = replace(
            graph, kinds=kinds, constants=np.arange(count, dtype=float), matrix=numbered
        ).arranged()
        self._constants, self._entries = (
            one.astype(np.intp) for one in (self._pattern.constants, self._pattern.matrix.values)
        )
        self._holds_terms = ~self._pattern.affine & (self._pattern.owners >= 0)

    @staticmethod
    def of(graph: Graph, n: int) -> Template | None:
        """The variables from the n-th on are parameters. It is None if their products do not unfold."""
        M, count = graph.matrix, len(graph.kinds)
        is_data, is_data_form = _data_nodes(graph, n)
        first = graph.first_argument[:-1]
        scaling = graph.has_shape(shapes.PRODUCT) & ~is_data
        scaling[scaling] = is_data_form[first[scaling]] | is_data_form[first[scaling] + 1]
        # The constants join as one more column.
        forms = np.flatnonzero(graph.constants)
        whole = Triplets.joined(
            [(M.rows, M.cols, M.values), (forms, np.full(len(forms), count), graph.constants[forms])],
            (M.shape[0], count + 1),
        )
        whole = whole.select(whole.rows.argsort(kind="stable"))
        lengths = np.bincount(whole.rows, minlength=M.shape[0])
        starts, scaling = lengths.cumsum() - lengths, np.append(scaling, False)
        is_unread = np.append(scaling[:-1] | is_data, False)[graph.owners]
        entries = whole.select(~is_unread[whole.rows])
        factors: list[Ints] = []
        while (unfolds := scaling[entries.cols]).any():
            kept, products = np.flatnonzero(~unfolds), np.flatnonzero(unfolds)
            left = first[entries.cols[products]]
            scale, other = left + ~is_data_form[left], left + is_data_form[left]
            if len(factors) == _DEEPEST or lengths[other].sum() > min(10 * len(whole.rows), MOST_ENTRIES):
                return None
            which, at = spans(starts[other], lengths[other])
            entries = entries.select(order := np.append(kept, products[which]))
            entries.cols[len(kept) :] = whole.cols[at]
            entries.values[len(kept) :] *= whole.values[at]
            factors = [*(one[order] for one in factors), np.append(0 * kept, 1 + count + scale[which])]
        reads_data = np.append(is_data, False)[entries.cols]
        factors.append(np.where(reads_data, 1 + entries.cols, 0))
        entries.cols[reads_data] = count
        return Template(graph, n, is_data, entries, factors)

    def filled(self, parameters: Floats) -> Filled | None:
        """For these values of the open parameters, laid end to end; or None if their data are faulty."""
        if (settled := self._settled(parameters)) is None:
            return None
        terms = self._values
        for factor in self._factors:
            terms = terms * settled[factor]
        sums = sum_at(self._places, terms, self._size)
        values, sizes = sums[self._entries], sum_at(self._places, np.abs(terms), self._size)[self._entries]
        values[(np.abs(values) <= LAST_DIGIT * sizes) & (sizes < np.inf)] = 0.0
        graph = replace(
            self._pattern, constants=sums[self._constants], matrix=self._pattern.matrix.with_values(values)
        )
        if not values.all() and np.isfinite(graph.lost_domains()).any():
            return None  # whether a weight of 0 leaves the domain behind is for the reader to say
        numbers = np.append(graph.constants[self._holds_terms], values[self._holds_terms[graph.matrix.rows]])
        signs = blake2b(np.sign(numbers).astype(np.int8).tobytes()).digest()
        return Filled(graph if values.all() else graph.arranged(), signs)

    def _settled(self, parameters: Floats) -> Floats | None:
        """Only the entries for nodes and forms without variables mean anything.

        It is None if a function of the data is at the edge of its domain or beyond, which a later one could
        hide, as in exp(−1/p).
        """
        graph, nodes = self._open, np.zeros(len(self._open.kinds))
        nodes[self._n : graph.n] = parameters
        for shape, own, arguments in self._data_blocks:
            forms = self._data_forms @ nodes + graph.constants
            nodes[own], *slopes = jet(shape).evaluate(*(forms[k] for k in arguments), graph.exponents[own])
            if not np.isfinite(sum(slopes, nodes[own])[self._is_data[own]]).all():
                return None
        return np.concatenate([[1.0], nodes, self._data_forms @ nodes + graph.constants])


def _data_nodes(graph: Graph, n: int) -> tuple[Mask, Mask]:
    """The nodes and the forms that depend on none of the first n variables."""
    is_data, is_data_form = np.arange(len(graph.kinds)) >= n, np.ones(len(graph.owners), bool)
    for forms, M, blocks in graph.layers:
        varying = forms.start + M.rows[~is_data[M.cols]]
        is_data_form[varying] = False
        if blocks:
            is_data[graph.owners[varying]] = False
    return is_data, is_data_form
