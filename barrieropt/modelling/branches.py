"""Terms whose reading depends on where their arguments lie, which the limits may settle."""

from dataclasses import replace

import numpy as np

from ..convexity import Analysis, ProgramAnalysis, narrowed, picked
from ..expressions import Graph, shapes
from ..program import Limits


def has_negative_ratio(graph: Graph, limits: Limits) -> bool:
    """Whether the bounds, or rows in one variable, make u or v negative in some u·log(u/v)."""
    if shapes.RELATIVE_ENTROPY not in graph.shapes:
        return False
    n, count = graph.n, graph.first_output
    rows, box = np.arange(count + 1, len(graph.owners)), picked(limits, slice(n))
    analysis = Analysis(graph, narrowed(graph, box, rows, picked(limits, slice(n, None))))
    inside = graph.has_shape(shapes.RELATIVE_ENTROPY)[graph.owners[:count]]
    return bool((inside & analysis.too_low & (analysis.forms.high[:count] <= 0)).any())


def on_positive_branches(graph: Graph, limits: Limits) -> Graph:
    """cbrt(u) as u^(1/3) where the limits give u >= 0, and gammaln(u) on u > 0 unless they forbid that.

    Far more is known of these branches, and the solver stays on them.
    """
    if not _is_signed(graph):
        return graph
    ranges, arguments = ProgramAnalysis(graph, limits).feasible.forms, graph.first_argument[:-1]
    roots = graph.has_shape(shapes.CUBE_ROOT) & (ranges.low[arguments] >= 0)
    gammas = graph.has_shape(shapes.LOG_ABS_GAMMA) & (ranges.high[arguments] > 0)
    known = list(dict.fromkeys([*graph.shapes, shapes.POWER, shapes.LOG_GAMMA]))
    kinds = np.select(
        [roots, gammas], [known.index(shapes.POWER), known.index(shapes.LOG_GAMMA)], graph.kinds
    )
    return replace(
        graph, shapes=known, kinds=kinds, exponents=np.where(roots, 1 / 3, graph.exponents)
    ).arranged()


def has_signed_terms(graph: Graph, limits: Limits) -> bool:
    """Whether a cube root or a gammaln is left that may meet a number below 0."""
    return _is_signed(on_positive_branches(graph, limits))


def _is_signed(graph: Graph) -> bool:
    return bool(graph.has_shape(shapes.CUBE_ROOT, shapes.LOG_ABS_GAMMA).any())


def without_idle_guards(graph: Graph, limits: Limits) -> Graph:
    """Without each 0·√u for which the limits give u >= 0, so that a linear program stays one."""
    if not (is_root := graph.has_shape(shapes.GUARD) & (graph.exponents > 0)).any():
        return graph
    unguarded = replace(graph, exponents=np.where(is_root, 1.0, graph.exponents))
    is_idle = is_root & (
        ProgramAnalysis(unguarded, limits).feasible.forms.low[graph.first_argument[:-1]] >= 0
    )
    return replace(graph, matrix=graph.matrix.select(~is_idle[graph.matrix.cols])).arranged()
