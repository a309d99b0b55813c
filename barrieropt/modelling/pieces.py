"""Gives each piece of a convex Piecewise a hidden variable, as in separable programming.

The clipped copies of u become variables within their intervals, tied only by their sum. That changes nothing
at an optimum if the function is convex and nothing gains from its being larger: flat pieces fill first.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..convexity import ProgramAnalysis, joined, picked
from ..errors import ModelError
from ..expressions import ENDLESS, FALLING_KINK, LAST_OUTPUT, RISING_KINK, VARIABLE, Graph, brief, shapes
from ..numerics import Ints, Mask, Triplets
from ..program import Limits


def with_pieces_apart(graph: Graph, limits: Limits, place: Callable[[int], str]) -> tuple[Graph, Limits]:
    """A smooth Piecewise that is not in convex position stays as it is."""
    nodes = np.flatnonzero(graph.has_shape(shapes.PIECES))
    links = graph.rows_of(graph.first_argument[nodes] + 1)
    chosen = (
        np.bincount(links.rows[(links.cols >= graph.n) & ~_copies(graph, links)], minlength=len(nodes)) == 0
    )
    while chosen.any():
        apart, wider = _apart(graph, limits, nodes[chosen])
        is_exact = _are_exact(apart, wider, nodes[chosen], graph.exponents[nodes[chosen]].astype(int))
        if is_exact.all():
            break
        chosen[chosen] = is_exact
    if len(kinked := nodes[~chosen & (graph.exponents[nodes] != 0)]):
        raise ModelError(
            f"{place(graph.output_reading(kinked[0]))}: {brief(graph.formula_of(kinked[0]))} has a kink "
            "and is not in convex position. A convex Piecewise of an affine formula may be minimised or "
            "bounded above, and a concave one maximised or bounded below; otherwise solve each case alone"
        )
    if not chosen.any():
        return graph, limits
    apart = _inlined(apart, _places(apart, nodes[chosen]))
    return replace(apart, sources=graph.sources[apart.sources]), wider


def _copies(graph: Graph, links: Triplets) -> Mask:
    """The entries of the links that are clipped copies of an affine u."""
    found = graph.has_shape(shapes.CLIP)[links.cols]
    found[found] = graph.affine[graph.first_argument[links.cols[found]]]
    return found


def _apart(graph: Graph, limits: Limits, nodes: Ints) -> tuple[Graph, Limits]:
    """The graph with these terms' links as rows. Its `sources` say which node each was before."""
    forms = graph.first_argument[nodes] + 1
    links = graph.rows_of(forms)
    copies = np.unique(links.cols[links.cols >= graph.n])
    lower, upper = (graph.constants[graph.first_argument[copies] + k] for k in (1, 2))
    bounds = np.where(lower > -ENDLESS, lower, -np.inf), np.where(upper < ENDLESS, upper, np.inf)
    kinds, sides = graph.kinds.copy(), -graph.constants[forms]
    kinds[copies] = VARIABLE
    lifted = replace(graph, kinds=kinds, sources=np.arange(len(kinds)))
    lifted = lifted.with_forms(np.full(len(nodes), LAST_OUTPUT), np.zeros(len(nodes)), links).arranged()
    own, rows = picked(limits, slice(graph.n)), picked(limits, slice(graph.n, None))
    return lifted, joined(own, bounds, rows, (sides, sides))


def _places(apart: Graph, nodes: Ints) -> Ints:
    order = apart.sources.argsort()
    return order[apart.sources[order].searchsorted(nodes)]


def _are_exact(apart: Graph, limits: Limits, nodes: Ints, kinks: Ints) -> Mask:
    analyses, at = ProgramAnalysis(apart, limits), _places(apart, nodes)
    small, large = analyses.visited.pressures(analyses.outputs)
    facts, sums = analyses.visited.forms, apart.first_argument[at]
    is_convex, is_concave = (
        facts.convex[sums] & (kinks & FALLING_KINK == 0),
        facts.concave[sums] & (kinks & RISING_KINK == 0),
    )
    return is_convex & ~large[at] | is_concave & ~small[at]


def _inlined(graph: Graph, nodes: Ints) -> Graph:
    """The graph with each of these terms replaced by its first argument, which has no constant."""
    M, is_inlined = graph.matrix, np.zeros(len(graph.kinds), bool)
    is_inlined[nodes] = True
    readers, rest = M.select(is_inlined[M.cols]), M.select(~is_inlined[M.cols])
    inner = graph.rows_of(graph.first_argument[readers.cols])
    entries = [
        (rest.rows, rest.cols, rest.values),
        (readers.rows[inner.rows], inner.cols, readers.values[inner.rows] * inner.values),
    ]
    return replace(graph, matrix=Triplets.joined(entries, M.shape)).arranged()
