"""Replaces terms by hidden variables, which rows tie to them.

A term with a kink only bounds its variable from below. That changes nothing at an optimum if the term is in
convex position: nothing gains from its being larger.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..convexity import LEEWAY, Analysis, ProgramAnalysis, joined, picked, unlimited
from ..errors import ModelError
from ..expressions import LAST_OUTPUT, VARIABLE, Graph, brief, merged, shapes, spans
from ..numerics import Floats, Ints, Triplets
from ..program import Limits


def maximum_nodes(graph: Graph) -> Ints:
    return np.flatnonzero(graph.has_shape(*(shape for shape in graph.shapes if shape.is_maximum)))


def without_maxima(analyses: ProgramAnalysis, place: Callable[[int], str]) -> tuple[Graph, Limits]:
    """Each max(u, v, ...) becomes a t with the rows u − t <= 0, v − t <= 0, ...; a constant is its bound."""
    graph, nodes = analyses.graph, maximum_nodes(analyses.graph)
    misplaced = nodes[analyses.feasible.pressures(analyses.outputs)[1][nodes]]
    if len(misplaced):
        raise ModelError(
            f"{place(_misplacing_output(analyses, misplaced[0]))}: {brief(graph.formula_of(misplaced[0]))} "
            "has a kink and is not in convex position. Abs and Max may be minimised or bounded above, "
            "and Min maximised or bounded below; otherwise solve each case as its own problem"
        )
    which, arguments = spans(graph.first_argument[nodes], np.diff(graph.first_argument)[nodes])
    is_constant = graph.lengths[arguments] == 0
    floors = np.where(graph.has_shape(shapes.ABS)[nodes], 0.0, -np.inf)
    np.maximum.at(floors, which[is_constant], graph.constants[arguments[is_constant]])
    rows, hidden = arguments[~is_constant], nodes[which[~is_constant]]

    limits = extended(analyses.limits, graph.n, floors, -graph.constants[rows])
    return _with_rows_minus_variables(_as_variables(graph, nodes), graph.rows_of(rows), hidden), limits


def without_shared_sums(graph: Graph, limits: Limits) -> tuple[Graph, Limits, Limits]:
    """Each becomes a t with the row u − t = 0. Last come the variables' ranges under the bounds."""
    nodes = np.flatnonzero(graph.has_shape(shapes.SHARED))
    sums, box = graph.first_argument[nodes], picked(limits, slice(graph.n))
    facts, rows = Analysis(graph, box).forms, picked(limits, slice(graph.n, None))
    M, constants = _by_differences(graph, nodes)
    lifted, sides = _with_rows_minus_variables(_as_variables(graph, nodes), M, nodes), -constants
    ranges = joined(box, (facts.low[sums], facts.high[sums]))
    return lifted, joined(box, unlimited(len(nodes)), rows, (sides, sides)), ranges


def _by_differences(graph: Graph, nodes: Ints) -> tuple[Triplets, Floats]:
    """Each shared sum as the one before it plus their difference, if that is shorter, as in a running sum."""
    sums = graph.first_argument[nodes]
    M, count = graph.rows_of(sums), len(nodes)
    if (graph.lengths[sums] == graph.lengths[sums[0]]).all():
        return M, graph.constants[sums]
    earlier = M.select(M.rows < count - 1)
    pieces = (M.rows, M.cols, M.values), (earlier.rows + 1, earlier.cols, -earlier.values)
    steps = merged(Triplets.joined([*pieces, (np.arange(1, count), nodes[:-1], np.ones(count - 1))], M.shape))
    is_shorter = np.bincount(steps.rows, minlength=count) < graph.lengths[sums]
    is_shorter[1:] &= graph.sources[nodes[1:]] == graph.sources[nodes[:-1]]
    kept = steps.select(is_shorter[steps.rows]), M.select(~is_shorter[M.rows])
    constants = graph.constants[sums]
    return Triplets.joined(
        [(K.rows, K.cols, K.values) for K in kept], M.shape
    ), constants - is_shorter * np.roll(constants, 1)


def _with_rows_minus_variables(graph: Graph, M: Triplets, variables: Ints) -> Graph:
    count = len(variables)
    minus = np.arange(count), variables, -np.ones(count)
    added = Triplets.joined([(M.rows, M.cols, M.values), minus], M.shape)
    return graph.with_forms(np.full(count, LAST_OUTPUT), np.zeros(count), added).arranged()


def _misplacing_output(analyses: ProgramAnalysis, node: int) -> int:
    """The first output that wants the node large, by bisection."""
    first, last = 0, len(analyses.outputs.lower) - 1
    while first < last:
        middle = (first + last) // 2
        early = np.arange(len(analyses.outputs.lower)) <= middle
        limits = analyses.outputs.only(early)
        first, last = (first, middle) if analyses.feasible.pressures(limits)[1][node] else (middle + 1, last)
    return max(first, analyses.graph.output_reading(node))


def kinked_norms(analyses: ProgramAnalysis) -> Ints:
    """The p-th roots, in convex position, of sums of p-th powers that can reach 0."""
    graph, analysis = analyses.graph, analyses.visited
    roots = np.flatnonzero(graph.has_shape(shapes.POWER) & (graph.exponents > 0) & (graph.exponents < 1))
    under = graph.first_argument[roots]
    facts = analysis.forms
    is_norm = (  # the square of a norm, with an order of 2, has no kink
        (np.abs(facts.p[under] * graph.exponents[roots] - 1) <= LEEWAY) & (facts.low[under] <= 0)
    )
    return roots[is_norm & ~analysis.pressures(analyses.outputs)[1][roots]]


def without_norms(graph: Graph, roots: Ints) -> Graph:
    """Each norm q^(1/p) becomes a t with the row q^(2/p)/t − t <= 0. The square of a norm has no kink."""
    k, count = len(roots), len(graph.kinds)
    each, ones, under = np.arange(k), np.ones(k), graph.first_argument[roots]
    inverses, ratios, squares = count + each, count + k + each, count + 2 * k + each
    all_shapes, powers = list(dict.fromkeys([*graph.shapes, shapes.PRODUCT])), 2 * graph.exponents[roots]
    grown = replace(
        _as_variables(graph, roots),
        shapes=all_shapes,
        exponents=np.concatenate([graph.exponents, -ones, 0 * ones, powers]),
        sources=np.append(graph.sources, np.tile(graph.sources[roots], 3)),
    )
    new_kinds = [all_shapes.index(shape) for shape in (shapes.POWER, shapes.PRODUCT, shapes.POWER)]
    grown.kinds = np.append(grown.kinds, np.repeat(new_kinds, k))
    # Five runs of k forms: t, under the inverses; q^(2/p) and 1/t, under the ratios; q; and the rows.
    Q, is_plain = graph.rows_of(under), powers == 1
    other = np.flatnonzero(~is_plain)
    entries = [
        (each, roots, ones),
        (np.where(is_plain[Q.rows], k, 3 * k) + Q.rows, Q.cols, Q.values),
        (k + other, squares[other], ones[other]),
        (2 * k + each, inverses, ones),
        (4 * k + each, ratios, ones),
        (4 * k + each, roots, -ones),
    ]
    added = Triplets.joined(entries, (5 * k, count + 3 * k))
    owners = np.concatenate([inverses, ratios, ratios, squares, np.full(k, LAST_OUTPUT)])
    zeros, q = np.zeros(k), graph.constants[under]
    constants = np.concatenate([zeros, is_plain * q, zeros, q, zeros])
    return grown.with_forms(owners, constants, added).arranged()


def extended(limits: Limits, n: int, floors: Floats, ceilings: Floats) -> Limits:
    """The limits with lower bounds for some new variables and upper limits for some new rows."""
    variables, rows = picked(limits, slice(n)), picked(limits, slice(n, None))
    new_variables = Limits(floors, np.full(len(floors), np.inf))
    return joined(variables, new_variables, rows, Limits(np.full(len(ceilings), -np.inf), ceilings))


def _as_variables(graph: Graph, nodes: Ints) -> Graph:
    kinds = graph.kinds.copy()
    kinds[nodes] = VARIABLE
    return replace(graph, kinds=kinds)
