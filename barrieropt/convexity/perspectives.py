"""Finds the perspectives u·g(x/u) in a graph: g reads the variables only through ratios with u below."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..expressions import Graph, Layer, shapes
from ..numerics import Ints, Mask
from .parallel_forms import HIGHEST, LOWEST, Directions, fingerprints


@dataclass(frozen=True)
class Ratios:
    """For each node, the form whose curvature it has, or −1.

    A ratio aᶜ/uᶜ of affine forms has that of its numerator, as a function of a/u. A perspective has g's.
    """

    numerators: Ints
    functions: Ints

    @staticmethod
    def of(graph: Graph) -> Ratios | None:
        """None if the graph has no perspective."""
        if shapes.PRODUCT not in graph.shapes or len(graph.layers) < 4 or graph.exponents.min() >= 0:
            return None
        affine, first = graph.affine, graph.first_argument[:-1]
        lines = _lines(graph)
        degrees, bases = _powers_of_affine_forms(graph)
        products = np.flatnonzero(graph.has_shape(shapes.PRODUCT))
        pairs = [(first[products], first[products] + 1), (first[products] + 1, first[products])]

        # The least and the greatest fingerprint of the denominators through which each node reads x.
        numerators, is_leaf = np.full(len(first), -1), np.arange(len(first)) < graph.n
        least, most = np.where(is_leaf, LOWEST, HIGHEST), np.where(is_leaf, HIGHEST, LOWEST)
        for top, bottom in pairs:
            found = (degrees[top] > 0) & (degrees[top] == -degrees[bottom])
            numerators[products[found]], is_leaf[products[found]] = top[found], True
            least[products[found]] = most[products[found]] = lines[bases[bottom[found]]]
        form_least, form_most = np.full(len(affine), HIGHEST), np.full(len(affine), LOWEST)
        extremes = (form_least, least, np.minimum), (form_most, most, np.maximum)
        for forms, M, _ in graph.layers[:-1]:
            open_: Mask = ~is_leaf[graph.owners[forms]]
            for of_forms, of_nodes, extreme in extremes:
                extreme.at(of_forms, forms.start + M.rows, of_nodes[M.cols])
                extreme.at(of_nodes, graph.owners[forms][open_], of_forms[forms][open_])

        functions = np.full(len(first), -1)
        for u, g in pairs:
            found = affine[u] & (form_least[g] == lines[u]) & (form_most[g] == lines[u])
            functions[products[found]] = g[found]
        return Ratios(numerators, functions) if functions.max() >= 0 else None

    def in_layer(self, layer: Layer, of_ratios: bool) -> tuple[Ints, Ints]:
        """The layer's ratios or else its perspectives, and the forms whose curvature they have."""
        forms, start = self.numerators if of_ratios else self.functions, layer.blocks[0].nodes.start
        nodes = start + np.flatnonzero(forms[start : layer.blocks[-1].nodes.stop] >= 0)
        return nodes, forms[nodes]


def _lines(graph: Graph) -> Ints:
    """A fingerprint that affine forms share with their positive multiples."""
    count = len(graph.owners)
    directions = Directions.of_rows(graph.matrix, graph.constants)
    with np.errstate(all="ignore"):
        offsets = ((graph.constants / directions.scales + 0.0).view(np.int64) + 8) >> 4
    return fingerprints(np.arange(count), directions.prints + (directions.scales > 0), offsets, count)


def _powers_of_affine_forms(graph: Graph) -> tuple[np.ndarray, Ints]:
    """For each form that is a positive multiple of aᶜ with a affine: c and a. Others have the degree 0."""
    count = len(graph.owners)
    lone = np.flatnonzero((graph.lengths == 1) & (graph.constants == 0))
    entries = graph.matrix.select(graph.first_entry[lone])
    nodes, is_positive = entries.cols, entries.values > 0
    is_power = graph.has_shape(shapes.POWER, shapes.SQUARE)[nodes] & (graph.levels[nodes] == 1)
    lone, nodes, is_positive = lone[is_power], nodes[is_power], is_positive[is_power]
    degrees, bases = 1.0 * graph.affine, np.arange(count)
    degrees[lone] = np.where(is_positive | (graph.exponents[nodes] > 0), graph.exponents[nodes], 0.0)
    bases[lone] = graph.first_argument[nodes]
    return degrees, bases
