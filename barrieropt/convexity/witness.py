"""Looks for a point at which an output bends the wrong way. Sampling can refute convexity, never prove it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..expressions import Evaluator
from ..numerics import Floats, Hessian, Ints, Triplets, sum_at
from ..program import INFINITE, Limits
from .domains import ProgramAnalysis
from .intervals import sides

#: Wrong curvature must be this share of the terms that add up to it, to be more than rounding.
_CLEAR = 1e-7
#: The eigenvalues are those of a principal submatrix of at most this order.
_ORDER = 80
#: How far from the centre of the box the samples lie, in turn.
_REACHES = (1.0, 1.0, 0.1, 3.0, 3.0, 10.0, 0.01, 1.0, 30.0, 0.3, 3.0, 100.0)


class Witness(NamedTuple):
    output: int
    point: Floats


def find_witness(analyses: ProgramAnalysis, suspects: dict[int, int]) -> Witness | None:
    """`suspects` goes from each output to try to the term most likely to be at fault."""
    graph, evaluator, box = analyses.graph, Evaluator(analyses.graph), analyses.feasible.box
    capped, floored = sides(analyses.outputs)
    supports = {output: _support(evaluator, output, node, box) for output, node in suspects.items()}
    with np.errstate(all="ignore"):
        for x in _samples(analyses, 3 if len(graph.matrix.values) > 100_000 else len(_REACHES)):
            if not np.isfinite(evaluator.outputs(x)).all():
                continue
            for output, columns in supports.items():
                weights = np.zeros(len(capped))
                weights[output] = 1.0
                H, sizes = (
                    _submatrix(evaluator.hessian(x, weights, flag), columns) for flag in (False, True)
                )
                if not len(columns) or not np.isfinite(sizes).all():
                    continue
                scale = np.sqrt(np.where(np.diag(sizes) > 0, np.diag(sizes), sizes.max(axis=0)))
                scale[scale == 0] = 1.0
                scales = np.outer(scale, scale)
                if not np.isfinite(H := H / scales).all():
                    continue
                eigenvalues, noise = np.linalg.eigvalsh(H), _CLEAR * (sizes / scales).sum(axis=0).max()
                if capped[output] and eigenvalues[0] < -noise or floored[output] and eigenvalues[-1] > noise:
                    return Witness(output, x)
    return None


def _support(evaluator: Evaluator, output: int, suspect: int, box: Limits) -> Ints:
    """The free variables of an output, with those of the suspect term first."""
    graph = evaluator.graph
    first = evaluator.columns_under(graph.first_argument[suspect], graph.first_argument[suspect + 1])
    others = evaluator.columns_under(graph.first_output + output, graph.first_output + output + 1)
    columns = others if len(others) <= _ORDER else np.append(first, np.setdiff1d(others, first))
    return columns[(box.lower < box.upper)[columns]][:_ORDER]


def _submatrix(hessian: Hessian, columns: Ints) -> Floats:
    S, U, order = hessian.upper, hessian.factors, len(columns)
    place = np.full(S.shape[0], -1)
    place[columns] = np.arange(order)
    S, U = S.select((place[S.rows] >= 0) & (place[S.cols] >= 0)), U.select(place[U.cols] >= 0)
    upper = Triplets(place[S.rows], place[S.cols], S.values, (order, order)).toarray()
    factors = Triplets(U.rows, place[U.cols], U.values, (U.shape[0], order)).toarray()
    return upper + upper.T - np.diag(np.diag(upper)) + factors.T @ (hessian.weights[:, None] * factors)


def _samples(analyses: ProgramAnalysis, count: int) -> Iterator[Floats]:
    """Points of the box that meet the affine inequalities, and lie near the affine equalities."""
    graph, (lower, upper), (forms, limits) = analyses.graph, analyses.feasible.box, analyses.conditions
    A, constants = graph.rows_of(forms), graph.constants[forms]
    A.shape = (len(forms), graph.n)
    norms, is_inequality = sum_at(A.rows, A.values**2, len(forms)), limits.lower < limits.upper
    random, centre = np.random.default_rng(0), np.clip(0.0, lower, upper)
    for reach in _REACHES[:count]:
        width = reach * np.maximum(1.0, np.abs(centre))
        whole = (upper - lower < INFINITE) & (reach >= 3)
        low = np.where(whole, lower, np.maximum(lower, centre - width))
        high = np.where(whole, upper, np.minimum(upper, centre + width))
        x = low + (high - low) * random.uniform(0.01, 0.99, graph.n)
        for sweep in range(30):
            values = A @ x + constants
            gaps = np.clip(values, limits.lower, limits.upper) - values
            if not gaps[is_inequality].any() and (sweep >= 3 or not gaps.any()):
                yield x
                break
            # Move by the mean of the projections onto the violated rows, overshooting into the interior.
            pulls = np.maximum(sum_at(A.cols, 1.0 * (gaps != 0)[A.rows], graph.n), 1.0)
            step = A.T @ (np.where(is_inequality, 1.7, 1.0) * gaps / norms) / pulls
            x = np.clip(x + step, x + 0.9 * (lower - x), x + 0.9 * (upper - x))
