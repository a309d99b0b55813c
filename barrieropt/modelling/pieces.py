"""Gives each piece of a convex Piecewise a hidden variable, as in separable programming.

The clipped copies of u become variables within their intervals, tied only by their sum. That changes nothing
at an optimum if the function is convex and nothing gains from its being larger: flat pieces fill first.
If u is convex, such as a norm, the sum need only reach u, if the function rises from u's least value.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..convexity import ProgramAnalysis, joined, picked
from ..errors import ModelError
from ..expressions import ENDLESS, FALLING_KINK, LAST_OUTPUT, RISING_KINK, VARIABLE, Graph, brief, shapes
from ..numerics import Floats, Ints, Mask, Triplets
from ..program import Limits


def with_pieces_apart(graph: Graph, limits: Limits, place: Callable[[int], str]) -> tuple[Graph, Limits]:
    """A smooth Piecewise that is not in convex position stays as it is."""
    nodes = np.flatnonzero(graph.has_shape(shapes.PIECES))
    links = graph.rows_of(graph.first_argument[nodes] + 1)
    is_copy = graph.has_shape(shapes.CLIP)[links.cols] & (links.values > 0)
    switches = np.zeros(len(nodes), np.intp)
    switches[links.rows[is_copy]] = graph.first_argument[links.cols[is_copy]]
    chosen, floors = graph.affine[switches].copy(), np.full(len(graph.owners), -np.inf)
    if not chosen.all():
        facts = ProgramAnalysis(graph, limits).visited.forms
        floors = np.where(graph.affine, floors, facts.low)
        chosen |= facts.convex[switches] & ~facts.concave[switches]
    while chosen.any():
        apart, wider = _apart(graph, limits, nodes[chosen], graph.affine[switches[chosen]], floors)
        is_exact = _are_exact(apart, wider, nodes[chosen], graph.exponents[nodes[chosen]].astype(int))
        is_exact &= graph.affine[switches[chosen]] | _rise(apart, wider, graph.n, int(chosen.sum()))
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


def _apart(
    graph: Graph, limits: Limits, nodes: Ints, is_affine: Mask, floors: Floats
) -> tuple[Graph, Limits]:
    """The graph with these terms' links as rows. Its `sources` say which node each was before.

    `floors` holds a value that each form never goes below.
    """
    forms = graph.first_argument[nodes] + 1
    links = graph.rows_of(forms)
    copies = np.unique(links.cols[graph.has_shape(shapes.CLIP)[links.cols] & (links.values > 0)])
    lower, upper = (graph.constants[graph.first_argument[copies] + k] for k in (1, 2))
    lower = np.clip(floors[graph.first_argument[copies]], lower, upper)
    bounds = np.where(lower > -ENDLESS, lower, -np.inf), np.where(upper < ENDLESS, upper, np.inf)
    kinds, sides = graph.kinds.copy(), -graph.constants[forms]
    kinds[copies] = VARIABLE
    lifted = replace(graph, kinds=kinds, sources=np.arange(len(kinds)))
    lifted = lifted.with_forms(np.full(len(nodes), LAST_OUTPUT), np.zeros(len(nodes)), links).arranged()
    own, rows = picked(limits, slice(graph.n)), picked(limits, slice(graph.n, None))
    return lifted, joined(own, bounds, rows, (sides, np.where(is_affine, sides, np.inf)))


def _rise(apart: Graph, limits: Limits, n: int, count: int) -> Mask:
    """For each of the last rows, which are links: whether nothing else gains from its copies being larger."""
    if (limits.lower == limits.upper)[-count:].all():
        return np.ones(count, bool)
    analyses, forms = ProgramAnalysis(apart, limits), np.arange(len(apart.owners))[-count:]
    others = np.arange(len(analyses.outputs.lower)) < len(analyses.outputs.lower) - count
    large, links = analyses.visited.pressures(analyses.outputs.only(others))[1], apart.rows_of(forms)
    is_wanted = large[links.cols] & (links.cols >= n) & (links.cols < apart.n)
    is_wanted[is_wanted] = (limits.lower < limits.upper)[links.cols[is_wanted]]
    return np.bincount(links.rows[is_wanted], minlength=count) == 0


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
