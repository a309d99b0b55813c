"""Turns the 2-norms that are in convex position into cones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..barriers import Blocks, SecondOrder
from ..convexity import ProgramAnalysis, Verdict, joined, picked, unlimited
from ..expressions import LAST_OUTPUT, VARIABLE, Graph, shapes
from ..numerics import Floats, Ints, Mask, Triplets, sum_at
from ..program import ConicForm, ExactProgram, Limits
from .graph_program import GraphProgram, as_quadratic

#: From about this share of ‖u‖² on, Newton's method is quicker on √(c + ‖u‖²) itself than on its cone.
BLUNT = 1e-5


def conic_form(
    written: GraphProgram, analyses: ProgramAnalysis, place: Callable[[int], str]
) -> ConicForm[ExactProgram] | None:
    """‖u‖ <= affine becomes one cone. Any other norm becomes a variable t, with the cone ‖u‖ <= t.

    `analyses` are those of the written program, before its domain added any rows.
    """
    graph, limits = analyses.graph, analyses.limits
    if not len(norms := _norms(analyses, written.convex)):
        return None
    m = len(limits.lower) - graph.n
    norms, absorbed, units, caps = _with_absorbing_rows(graph, limits, norms)
    own = norms[len(absorbed) :]

    heads, head_constants = _heads(graph, absorbed, units, caps, own)
    tails, tail_constants, owners = _tails(graph, norms)
    emptied = graph.matrix.select(~np.isin(graph.matrix.rows, graph.first_output + 1 + absorbed))
    kinds = graph.kinds.copy()
    kinds[own] = VARIABLE
    lifted = replace(graph, kinds=kinds, matrix=emptied)
    for M in (heads, tails):
        lifted = lifted.with_forms(np.full(M.shape[0], LAST_OUTPUT), np.zeros(M.shape[0]), M)
    lifted = lifted.arranged()

    # A function of t may be convex, or defined, only for t >= 0.
    is_argument = np.isin(own, graph.matrix.cols[graph.matrix.rows < graph.first_output])
    floors, apex = np.where(is_argument, 0.0, -np.inf), -np.append(head_constants, tail_constants)
    rows = picked(limits, slice(graph.n, None)).only(~np.isin(np.arange(m), absorbed))
    box = joined(picked(limits, slice(graph.n)), (floors, np.full(len(own), np.inf)))
    program = _program(lifted, joined(box, rows, unlimited(len(apex))), written, place)
    if written.convex and not program.convex:
        return None
    at = slice(lifted.n + m, lifted.n + m + len(apex))
    program.limits.lower[at] = program.limits.upper[at] = apex
    program.blocks, program.least_objective = (
        Blocks(SecondOrder(len(norms), owners), m),
        written.least_objective,
    )
    return ConicForm(program, written.n, m, written.m, absorbed, m + np.arange(len(absorbed)), -units)


def _norms(analyses: ProgramAnalysis, is_convex: bool) -> Ints:
    """The roots of sums of squares that nothing wants large. Without convexity, only those with a kink."""
    graph = analyses.graph
    roots = np.flatnonzero(graph.has_shape(shapes.POWER) & (graph.exponents == 0.5))
    sums = graph.first_argument[roots]
    roots = roots[_are_sums_of_squares(graph, sums) & (is_convex | (graph.constants[sums] == 0))]
    if not len(roots) or _are_blunt_costs(graph, roots):
        return roots[:0]
    return roots[~analyses.visited.pressures(analyses.outputs)[1][roots]]


def _are_blunt_costs(graph: Graph, roots: Ints) -> bool:
    """Whether only the objective reads these √(c + ‖u‖²), and each c counts beside its data, or 1."""
    sums, M = graph.first_argument[roots], graph.matrix
    squares = graph.rows_of(sums)
    data = sum_at(
        squares.rows, squares.values * graph.constants[graph.first_argument[squares.cols]] ** 2, len(sums)
    )
    is_blunt = graph.constants[sums] >= BLUNT * np.where(data > 0, data, 1.0)
    return bool(is_blunt.all()) and not np.isin(roots, M.cols[M.rows != graph.first_output]).any()


def _are_sums_of_squares(graph: Graph, forms: Ints) -> Mask:
    M = graph.rows_of(forms)
    is_square = (graph.has_shape(shapes.SQUARE) & (graph.levels == 1))[M.cols] & (M.values > 0)
    others = np.bincount(M.rows[~is_square], minlength=len(forms))
    return (others == 0) & (graph.lengths[forms] > 0) & (graph.constants[forms] >= 0)


def _with_absorbing_rows(graph: Graph, limits: Limits, norms: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """The norms, led by those that are the only term of the only row to read them.

    For each of these follow its row, its coefficient there, and that row's limit.
    """
    M, first = graph.matrix, graph.first_output + 1
    terms = M.select(M.cols >= graph.n)
    is_alone = (np.bincount(terms.rows)[terms.rows] == 1) & (np.bincount(terms.cols)[terms.cols] == 1)
    found = terms.select(is_alone & (terms.rows >= first) & np.isin(terms.cols, norms))
    rows = found.rows - first
    lower, upper = picked(limits, graph.n + rows)
    caps = np.where(found.values > 0, upper, lower)
    is_limited = np.isfinite(caps) & np.isinf(np.where(found.values > 0, lower, upper))
    leading = found.cols[is_limited]
    return (
        np.append(leading, np.setdiff1d(norms, leading)),
        rows[is_limited],
        found.values[is_limited],
        caps[is_limited],
    )


def _heads(graph: Graph, rows: Ints, units: Floats, caps: Floats, variables: Ints) -> tuple[Triplets, Floats]:
    """What each absorbing row leaves for its norm, and then the new variables."""
    forms = graph.first_output + 1 + rows
    M = graph.rows_of(forms)
    M = M.select(M.cols < graph.n)
    own = len(rows) + np.arange(len(variables)), variables, np.ones(len(variables))
    heads = Triplets.joined(
        [(M.rows, M.cols, -M.values / units[M.rows]), own], (len(rows) + len(variables), M.shape[1])
    )
    return heads, np.append((caps - graph.constants[forms]) / units, np.zeros(len(variables)))


def _tails(graph: Graph, norms: Ints) -> tuple[Triplets, Floats, Ints]:
    """The entries U·x + constants of all the norms, and the norm that each belongs to."""
    sums = graph.first_argument[norms]
    squares, shifted = graph.rows_of(sums), np.flatnonzero(graph.constants[sums])
    forms, weights = graph.first_argument[squares.cols], np.sqrt(squares.values)
    U = graph.rows_of(forms)
    return (
        Triplets(U.rows, U.cols, weights[U.rows] * U.values, (len(forms) + len(shifted), U.shape[1])),
        np.append(weights * graph.constants[forms], np.sqrt(graph.constants[sums[shifted]])),
        np.append(squares.rows, shifted),
    )


def _program(
    graph: Graph, limits: Limits, written: GraphProgram, place: Callable[[int], str]
) -> ExactProgram:
    if quadratic := as_quadratic(graph, limits, written.offset):
        return quadratic
    analyses = ProgramAnalysis(graph, limits)
    is_convex = written.convex and Verdict(analyses, place, False, can_refute=False).proved
    return GraphProgram(analyses.with_domain(), written.offset, is_convex, place)
