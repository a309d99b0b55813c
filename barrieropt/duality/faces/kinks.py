"""A graph next to a point, with each maximum settled: as its largest argument, or as a kink to stay on."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...convexity import required_ranges
from ...expressions import LAST_OUTPUT, VARIABLE, Graph, Measure, Neighbourhood, NotSmooth, shapes
from ...numerics import Floats, Ints, Mask, Triplets


class Kinks(NamedTuple):
    """Hidden variables follow the columns of the neighbourhood, and hidden rows follow the outputs."""

    graph: Graph
    #: Those of the hidden variables.
    values: Floats
    doubts: Floats
    #: Whether some choice went by the side, and would go otherwise on the opposite one.
    is_one_sided: bool
    #: For each hidden row: whether it is at a lower and at an upper limit; its hidden variable, or else −1;
    #: and whether it is the one that this variable follows if none of its rows has a price.
    at_lower: Mask
    at_upper: Mask
    variables: Ints
    leads: Mask


def settled(graph: Graph, near: Neighbourhood, keeps_kinks: bool = False) -> Kinks:
    """With `keeps_kinks`, the solution's own switches become limits, as they are in the solver's program.

    Arguments u that tie for a maximum get a variable t and the rows u − t <= 0, and a shared sum gets the row
    u − t = 0. An argument at the edge of its function's domain is a row too.
    """
    owners, arguments = graph.owners[: graph.first_output], near.measure(graph).of(slice(graph.first_output))
    is_choice = graph.has_shape(*(shape for shape in graph.shapes if shape.is_maximum))[owners]
    ties, leads = _ties(arguments, owners, is_choice)

    def in_node(marked: Mask) -> Ints:
        return np.bincount(owners[marked], minlength=len(graph.kinds))[owners]

    is_tied, may_stay = ties & (in_node(ties) > 1), keeps_kinks & arguments.varies
    is_kink = is_tied & keeps_kinks & (in_node(ties & arguments.varies) > 0)
    is_shared = graph.has_shape(shapes.SHARED)[owners] & may_stay
    edges = required_ranges(graph)
    floored, capped = (np.abs(arguments.value - edge) <= arguments.doubt for edge in edges)
    if ((floored | capped) & ~arguments.varies & (arguments.value != edges).all(axis=0)).any():
        raise NotSmooth("its data are within rounding of the edge of a domain")
    floored, capped = floored & may_stay, capped & may_stay
    rows, is_lifted = np.flatnonzero(is_kink | is_shared | floored | capped), is_kink | is_shared
    lifted, first = np.unique(owners[is_lifted], return_index=True)

    kinds, M, own = graph.kinds.copy(), graph.rows_of(rows), np.flatnonzero(is_lifted[rows])
    kinds[lifted] = VARIABLE
    added = Triplets.joined(
        [(M.rows, M.cols, M.values), (own, owners[rows[own]], -np.ones(len(own)))], M.shape
    )
    whole = replace(_without(graph, is_choice & ~leads), kinds=kinds)
    return Kinks(
        whole.with_forms(np.full(len(rows), LAST_OUTPUT), graph.constants[rows], added).arranged(),
        arguments.value[is_lifted][first],
        _largest_in_node(arguments.doubt, owners, is_lifted)[is_lifted][first],
        bool((is_tied & ~is_kink).any()),
        (is_shared | floored)[rows],
        (is_lifted | capped)[rows],
        np.where(is_lifted[rows], lifted.searchsorted(owners[rows]), -1),
        leads[rows],
    )


def _ties(arguments: Measure, owners: Ints, is_choice: Mask) -> tuple[Mask, Mask]:
    """The arguments that may be the largest of their maximum, and of those the one that is so to the side."""
    least = _largest_in_node(arguments.value - arguments.doubt, owners, is_choice)
    ties = is_choice & (arguments.value + arguments.doubt >= least) & np.isfinite(arguments.value)
    steepest = np.flatnonzero(ties & (arguments.slope == _largest_in_node(arguments.slope, owners, ties)))
    leads = np.zeros(len(owners), bool)
    leads[steepest[np.unique(owners[steepest], return_index=True)[1]]] = True
    return ties, leads


def _largest_in_node(values: Floats, owners: Ints, counts: Mask) -> Floats:
    """For each argument, the largest value among those of its term that count."""
    found = np.full(owners.max(initial=0) + 1, -np.inf)
    np.fmax.at(found, owners[counts], values[counts])
    return found[owners]


def _without(graph: Graph, arguments: Mask) -> Graph:
    """The graph in which these arguments of maxima never are the largest."""
    is_out = np.append(arguments, np.zeros(len(graph.owners) - len(arguments), bool))
    matrix = graph.matrix.select(~is_out[graph.matrix.rows])
    return replace(graph, constants=np.where(is_out, -np.inf, graph.constants), matrix=matrix)
