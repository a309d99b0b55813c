"""Definiteness of the quadratic parts of forms, where the signs of their terms do not settle it."""

import numpy as np

from ..expressions import Graph, Layer, all_pairs, merged, offsets, shapes
from ..kkt import is_semidefinite
from ..numerics import Ints, Mask, Triplets, sum_at
from ..program import Limits
from .rules import Facts

#: A form that multiplies out to more entries than this is left undecided.
_MOST_PRODUCTS = 2e7
#: The search for the indefinite blocks of a matrix stops after this many factorisations.
_MOST_FACTORISATIONS = 40


def judge_quadratic_parts(
    graph: Graph, box: Limits, layer: Layer, convex: Mask, concave: Mask, out: Facts
) -> None:
    """Add to the facts of a layer's forms. `convex` and `concave` describe the entries of its matrix."""
    M, count = layer.matrix, layer.matrix.shape[0]
    undecided = ~(out.convex | out.concave)
    if not (layer.blocks or undecided.any()):
        return
    # Under a power or a logarithm it also matters whether the form is a sum of squares in disguise.
    rooted = (
        graph.has_shape(shapes.POWER, shapes.GUARD, shapes.SQUARE, shapes.LOG)[graph.owners[layer.forms]]
        & (out.p < 2)
        & bool(layer.blocks)
    )
    if not (undecided | rooted).any():
        return
    quadratic = quadratic_nodes(graph)[M.cols]

    def for_others(holds: Mask) -> Mask:
        return np.bincount(M.rows[~quadratic & ~holds], minlength=count) == 0

    left, right = _factors(graph, M.cols[quadratic])
    products = sum_at(M.rows[quadratic], (graph.lengths[left] + 1.0) * (graph.lengths[right] + 1.0), count)
    may_be_convex, may_be_concave = undecided & for_others(convex), undecided & for_others(concave)
    may_be_squares = rooted & for_others(M.cols < graph.n) & ~out.concave
    chosen = (may_be_convex | may_be_concave | may_be_squares) & (products > 0) & (products <= _MOST_PRODUCTS)
    if not chosen.any():
        return
    forms = np.flatnonzero(chosen)
    whole, groups, is_one = _matrices(graph, box, layer.forms.start + forms)
    Q = whole.select(~is_one[whole.rows] & ~is_one[whole.cols])
    out.convex[forms] |= _semidefinite(Q, groups, may_be_convex[forms])
    out.concave[forms] |= _semidefinite(Q.with_values(-Q.values), groups, may_be_concave[forms])
    if may_be_squares[forms].any():
        # The margin keeps (x − 1e6)² − 1 from passing for a square.
        margin = np.where(is_one[whole.rows] & is_one[whole.cols], 1 - 1e-8, 1.0)
        squares = forms[
            _semidefinite(whole.with_values(margin * whole.values), groups, may_be_squares[forms])
        ]
        out.low[squares], out.p[squares] = np.fmax(out.low[squares], 0.0), 2.0


def quadratic_nodes(graph: Graph) -> Mask:
    """The squares and products of affine forms."""
    return graph.has_shape(shapes.SQUARE, shapes.PRODUCT) & (graph.levels == 1)


def are_homogeneous(graph: Graph, box: Limits) -> Mask:
    """The forms whose terms all have degree 2, in variables not fixed. A convex one is never negative."""
    M, count = graph.matrix, len(graph.owners)
    fixed = np.append(box.lower == box.upper, np.zeros(M.shape[1] - graph.n, bool))
    shifted = (graph.constants != 0) | (np.bincount(M.rows[fixed[M.cols]], minlength=count) > 0)
    pure = quadratic_nodes(graph)
    pure[graph.owners[shifted & (graph.owners >= 0)]] = False
    return ~shifted & (np.bincount(M.rows[~pure[M.cols]], minlength=count) == 0)


def _factors(graph: Graph, nodes: Ints) -> tuple[Ints, Ints]:
    return graph.first_argument[nodes], graph.first_argument[nodes + 1] - 1


def _matrices(graph: Graph, box: Limits, forms: Ints) -> tuple[Triplets, Ints, Mask]:
    """The quadratics in (x, 1) as blocks of one matrix; each index's form; and whether it is the 1."""
    M, n = graph.rows_of(forms), graph.n
    terms = M.select(quadratic_nodes(graph)[M.cols])
    # A form's own affine part is one more product, of that part with 1.
    left, right = _factors(graph, terms.cols)
    U = _with_ones(graph, box, np.concatenate([left, forms]))
    V = _with_ones(graph, box, right, extra_ones=len(forms))
    u_counts, v_counts = (np.bincount(side.rows, minlength=U.shape[0]) for side in (U, V))
    which, i, j = all_pairs(offsets(u_counts), u_counts, offsets(v_counts), v_counts)
    halves = np.append(terms.values, np.ones(len(forms)))[which] * U.values[i] * V.values[j] / 2
    block = np.append(terms.rows, np.arange(len(forms)))[which] * (n + 1)
    used, rows = np.unique(np.concatenate([block + U.cols[i], block + V.cols[j]]), return_inverse=True)
    matrix = Triplets(rows, np.roll(rows, len(which)), np.tile(halves, 2), (len(used), len(used)))
    return merged(matrix), used // (n + 1), used % (n + 1) == n


def _with_ones(graph: Graph, box: Limits, forms: Ints, extra_ones: int = 0) -> Triplets:
    """The affine parts of forms, with their constants and fixed variables in column n."""
    M, n, count = graph.rows_of(forms), graph.n, len(forms) + extra_ones
    M = M.select(M.cols < n)
    fixed = (box.lower == box.upper)[M.cols]
    linear = M.rows, np.where(fixed, n, M.cols), np.where(fixed, box.lower[M.cols], 1.0) * M.values
    constant = np.arange(count), np.full(count, n), np.append(graph.constants[forms], np.ones(extra_ones))
    return merged(Triplets.joined([linear, constant], (count, n + 1)))


def _semidefinite(Q: Triplets, groups: Ints, asked: Mask) -> Mask:
    """Which of the diagonal blocks asked about are positive semidefinite."""
    if not asked.any():
        return asked
    on_diagonal, group = Q.rows == Q.cols, groups[Q.rows]
    diagonal = sum_at(Q.rows, Q.values * on_diagonal, Q.shape[0])
    minor_fails = (diagonal[Q.rows] < 0) | ~(Q.values**2 <= (1 + 1e-9) * diagonal[Q.rows] * diagonal[Q.cols])
    possible = asked & (np.bincount(group[minor_fails], minlength=len(asked)) == 0)
    coupled = np.bincount(group[~on_diagonal], minlength=len(asked)) > 0
    result, batches = possible & ~coupled, [np.flatnonzero(possible & coupled)]
    for tried, batch in enumerate(batches):
        if tried == _MOST_FACTORISATIONS or not len(batch):
            break
        if is_semidefinite(Q.select(np.isin(group, batch))):
            result[batch] = True
        elif len(batch) > 1:
            batches += np.array_split(batch, 2)
    return result
