"""Finds the 2-norms of a convex graph that can be treated as cones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..convexity import Analysis, ProgramAnalysis
from ..expressions import VARIABLE, Graph, shapes
from ..numerics import Floats, Ints, Mask, Triplets
from ..program import Limits
from .epigraph import extended


class Norms(NamedTuple):
    """A graph with a variable appended for each norm, and the entries U·x + constants of all the norms."""

    graph: Graph
    U: Triplets
    constants: Floats
    owners: Ints


def find_norms(graph: Graph, limits: Limits) -> Norms | None:
    """It is None unless the graph is convex by the rules once the norms in convex position are variables."""
    roots = np.flatnonzero(graph.has_shape(shapes.POWER) & (graph.exponents == 0.5))
    roots = roots[_are_sums_of_squares(graph, graph.first_argument[roots])]
    if not len(roots):
        return None
    analyses = ProgramAnalysis(graph, limits)
    roots = roots[~analyses.visited.pressures(analyses.outputs)[1][roots]]
    if not len(roots):
        return None
    kinds = graph.kinds.copy()
    kinds[roots] = VARIABLE
    lifted = replace(graph, kinds=kinds).arranged()
    if not lifted.affine[lifted.first_output :].all():
        box = extended(limits, graph.n, np.zeros(len(roots)), np.zeros(0))
        analysis = Analysis(lifted, Limits(box.lower[: lifted.n], box.upper[: lifted.n]))
        if not analysis.convex_outputs(analyses.outputs).all():
            return None

    sums = graph.first_argument[roots]
    squares, shifted = graph.rows_of(sums), np.flatnonzero(graph.constants[sums])
    forms, weights = graph.first_argument[squares.cols], np.sqrt(squares.values)
    U = graph.rows_of(forms)
    return Norms(
        lifted,
        Triplets(U.rows, U.cols, weights[U.rows] * U.values, (len(forms) + len(shifted), lifted.n)),
        np.append(weights * graph.constants[forms], np.sqrt(graph.constants[sums[shifted]])),
        np.append(squares.rows, shifted),
    )


def _are_sums_of_squares(graph: Graph, forms: Ints) -> Mask:
    M = graph.rows_of(forms)
    is_square = (graph.has_shape(shapes.SQUARE) & (graph.levels == 1))[M.cols] & (M.values > 0)
    others = np.bincount(M.rows[~is_square], minlength=len(forms))
    return (others == 0) & (graph.lengths[forms] > 0) & (graph.constants[forms] >= 0)
