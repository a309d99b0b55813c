"""Convexity of Σ w·u·log(u) − W·v·log(v), where v is a total of the u: the Gibbs energy of a mixture.

If v = Σ α·u + β with 0 <= W·α <= w and β >= 0, the sum is one of relative entropies u·log(u/v), of what is
left of the entropies, and of −β·log(v). Each of those is convex.
"""

import numpy as np

from ..expressions import Graph, Layer, shapes
from ..numerics import Floats, Mask, Triplets
from .rules import LEEWAY, Facts

#: Totals are matched to their parts by least squares, in forms with up to this many of them between them.
_MOST_TOTALS = 1000


def judge_entropies(graph: Graph, layer: Layer, convex: Mask, concave: Mask, out: Facts) -> None:
    """Add to the facts of a layer's forms. `convex` and `concave` describe the entries of its matrix."""
    if shapes.ENTROPY not in graph.shapes:
        return
    M = layer.matrix
    is_entropy = (graph.has_shape(shapes.ENTROPY) & (graph.levels == 1))[M.cols]
    for sign, fits, found in ((1.0, convex, out.convex), (-1.0, concave, out.concave)):
        totals, parts = is_entropy & (sign * M.values < 0), is_entropy & (sign * M.values > 0)
        counts = [
            np.bincount(M.rows[which], minlength=len(found)) for which in (totals, parts, ~is_entropy & ~fits)
        ]
        chosen = (counts[0] > 0) & (counts[1] > 0) & (counts[2] == 0)
        if counts[0][chosen].sum() <= _MOST_TOTALS:
            for form in np.flatnonzero(chosen):
                own = M.rows == form
                found[form] |= _are_covered(graph, abs(M.select(own & totals)), abs(M.select(own & parts)))


def _are_covered(graph: Graph, totals: Triplets, parts: Triplets) -> bool:
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import lsqr

    v, u = graph.first_argument[totals.cols], graph.first_argument[parts.cols]
    V, U = graph.rows_of(v).tocsr(), graph.rows_of(u).tocsr()
    lengths = np.maximum(abs(U).max(axis=1).toarray().ravel(), 1e-300)
    units = 1 / np.maximum(abs(diags_array(1 / lengths) @ U).max(axis=0).toarray().ravel(), 1e-300)
    A, left = diags_array(units) @ U.T @ diags_array(1 / lengths), parts.values.copy()
    for k, weight in enumerate(totals.values):
        goal: Floats = V[[k]].toarray().ravel()
        shares = lsqr(A, units * goal, atol=1e-16, btol=1e-16, conlim=0, iter_lim=100)[0] / lengths
        shares[shares * lengths < LEEWAY * (shares * lengths).max()] = 0.0
        rest, doubt = graph.constants[v[k]] - shares @ graph.constants[u], shares @ np.abs(graph.constants[u])
        if (np.abs(U.T @ shares - goal) > LEEWAY * (abs(U).T @ shares)).any() or rest < -LEEWAY * doubt:
            return False
        left -= weight * shares
    return bool((left >= -LEEWAY * parts.values).all())
