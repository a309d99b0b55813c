"""The limits of a graph's outputs along a ray x + s·d as s → ∞, from the leading term of every node."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..expressions import Block, Evaluator, behaviour, jet, shapes
from ..numerics import Floats, Mask, Triplets, sum_at
from ..program import Limits, rates_along
from .analysis import required_ranges

#: A leading coefficient that cancels to this share of its parts is not known.
_DOUBTFUL = 1e-9


class Growth(NamedTuple):
    """Functions of s that behave like lead·exp(a·s)·sᵇ·log(s)ᶜ, with (a, b, c) a column of `order`.

    A lead of NaN leaves the order as an upper bound, and a = ±∞ stands for a rate that is not tracked.
    """

    lead: Floats
    order: Floats

    def at(self, where: slice) -> Growth:
        return Growth(self.lead[where], self.order[:, where])

    @property
    def trend(self) -> Floats:
        """1 where the magnitude grows without limit, −1 where it dies away, and 0 where it settles."""
        a, b, c = np.sign(self.order)
        return np.where(a != 0, a, np.where(b != 0, b, c))

    @property
    def limit(self) -> Floats:
        return np.where(self.trend < 0, 0.0, np.where(self.trend > 0, self.lead * np.inf, self.lead))


def falls_without_limit(evaluator: Evaluator, x: Floats, ray: Floats, limits: Limits) -> bool:
    """Whether the objective tends to −∞ while, from some s on, all is defined and the nonlinear rows hold."""
    graph = evaluator.graph
    with np.errstate(all="ignore"):
        forms, moving = _follow(evaluator, x, ray)
        limit, first, required = forms.limit, graph.first_output, required_ranges(graph)
        lower, upper = (
            np.concatenate([own, [-np.inf], side[graph.n :]]) for own, side in zip(required, limits)
        )
        from_above, from_below = (limit == 0) & (forms.lead > 0), (limit == 0) & (forms.lead < 0)
        holds = (lower == -np.inf) | (limit > lower) | (lower == 0) & from_above
        holds &= (upper == np.inf) | (limit < upper) | (upper == 0) & from_below
    holds[first + 1 :] |= graph.affine[first + 1 :]
    holds[first] = moving[first] and limit[first] == -np.inf
    return bool(holds[first] and (holds | ~moving).all())


def _follow(evaluator: Evaluator, x: Floats, ray: Floats) -> tuple[Growth, Mask]:
    """The growth of every form, and whether it changes at all."""
    graph, state = evaluator.graph, evaluator.at(x)
    count = len(graph.kinds)
    nodes, node_moves = Growth(np.zeros(count), np.zeros((3, count))), np.zeros(count, bool)
    forms = Growth(np.zeros(len(graph.owners)), np.zeros((3, len(graph.owners))))
    moving, values = np.zeros(len(graph.owners), bool), np.zeros(count)
    values[: graph.n] = x
    for at, M, blocks in graph.layers:
        direct, via = M.select(M.cols < graph.n), M.select(node_moves[M.cols])
        slopes = rates_along(direct, ray)
        starts = graph.constants[at] + M @ values
        forms.lead[at], forms.order[:, at] = _leading_terms(starts, slopes, via, nodes)
        moving[at] = (slopes != 0) | (np.bincount(via.rows, minlength=len(slopes)) > 0)
        for block in blocks:
            node_moves[block.nodes] = moves = np.any([moving[k] for k in block.arguments], axis=0)
            arguments = [forms.at(argument) for argument in block.arguments]
            first = block.arguments[0]
            exact = np.where(graph.affine[first], state.forms[first], np.nan)
            lead, order = _term(block, arguments, graph.exponents[block.nodes], exact)
            lost = np.isnan(order).any(axis=0)
            nodes.lead[block.nodes] = np.where(lost | (lead == 0) | np.isinf(lead), np.nan, lead)
            nodes.order[:, block.nodes] = np.where(lost, np.inf, order)
            resting = jet(block.shape).evaluate(*[u.lead for u in arguments], graph.exponents[block.nodes])[0]
            values[block.nodes] = np.where(moves, 0.0, resting)
    return forms, moving


def _leading_terms(starts: Floats, slopes: Floats, terms: Triplets, nodes: Growth) -> Growth:
    """Of start + slope·s + the moving terms."""
    count, each = len(starts), np.arange(len(starts))
    rows = np.concatenate([each, each, terms.rows])
    leads = np.concatenate([starts, slopes, terms.values * nodes.lead[terms.cols]])
    orders = np.hstack(
        [np.zeros((3, count)), np.tile([[0.0], [1.0], [0.0]], count), nodes.order[:, terms.cols]]
    )
    top, order = leads != 0, np.full((3, count), -np.inf)
    for k in range(3):
        np.maximum.at(order[k], rows[top], orders[k, top])
        top &= (orders[k] == order[k, rows]) | np.isinf(order[0, rows]) & (k > 0)
    lead, size = sum_at(rows[top], leads[top], count), sum_at(rows[top], np.abs(leads[top]), count)
    cancels = np.abs(lead) <= np.where(np.isinf(order[0]), 1 - _DOUBTFUL, _DOUBTFUL) * size
    return Growth(np.where(cancels & (size > 0), np.nan, lead), np.where(size == 0, 0.0, order))


def _term(block: Block, arguments: list[Growth], c: Floats, exact_start: Floats) -> Growth:
    """An order with NaN in it means that nothing is known."""
    shape, u = block.shape, arguments[0]
    if shape in (shapes.SQUARE, shapes.POWER):
        return Growth(u.lead**c, np.where(np.isnan(u.lead) & (c < 0), np.nan, c * u.order))
    if shape == shapes.PRODUCT:
        return _times(u, arguments[1])
    if shape == shapes.GUARD:
        return Growth(np.zeros_like(u.lead), np.zeros_like(u.order))
    if shape == shapes.LOG:
        return _logarithm(u)
    if shape == shapes.LOG1P:
        return _logarithm(_plus(u, 1.0))
    if shape == shapes.EXPM1:
        return _plus(_term(block._replace(shape=shapes.EXP), arguments, c, exact_start), -1.0)
    if shape == shapes.CUBE_ROOT:
        return Growth(np.cbrt(u.lead), u.order / 3)
    if shape == shapes.ENTROPY:
        return _times(u, _logarithm(u))
    if shape == shapes.RELATIVE_ENTROPY:
        return _times(u, _logarithm(_times(u, Growth(1 / arguments[1].lead, -arguments[1].order))))
    if shape.arity > 1:
        return Growth(u.lead, np.full_like(u.order, np.nan))
    limit = u.limit
    lead, order = jet(shape).evaluate(limit, c)[0], np.zeros_like(u.order)
    if shape in (shapes.EXP, shapes.SOFTPLUS):
        is_line = ~np.isnan(exact_start) & np.isinf(limit)
        is_fast = np.isinf(limit) & ((u.order[0] > 0) | (u.order[1] > 0))
        order[0] = np.where(
            is_line, u.lead, np.where(is_fast, limit, np.where(np.isfinite(limit), 0.0, np.nan))
        )
        lead = np.where(is_line, np.exp(exact_start), np.where(is_fast, 1.0, lead))
        like_u = (limit == np.inf) & (shape == shapes.SOFTPLUS)
        return Growth(np.where(like_u, u.lead, lead), np.where(like_u, u.order, order))
    if not np.isfinite(behaviour(shape).values).all():
        order[:, ~(np.isfinite(limit) & (np.abs(lead) < 1e12))] = np.nan
    return Growth(np.where(np.abs(lead) > _DOUBTFUL, lead, np.nan), order)


def _plus(u: Growth, number: float) -> Growth:
    each, is_lost = np.arange(len(u.lead)), np.isnan(u.order).any(axis=0)
    terms = Triplets(each, each, np.ones(len(each)), (len(each), len(each)))
    found = _leading_terms(np.full(len(each), number), np.zeros(len(each)), terms, u)
    return Growth(found.lead, np.where(is_lost, np.nan, found.order))


def _times(u: Growth, v: Growth) -> Growth:
    return Growth(u.lead * v.lead, u.order + v.order)


def _logarithm(u: Growth) -> Growth:
    a, b, c = u.order
    settled = np.where(np.abs(np.log(u.lead)) > _DOUBTFUL, np.log(u.lead), np.nan)
    order = np.array([np.zeros_like(a), 1.0 * (a != 0), 1.0 * ((a == 0) & (b != 0))])
    order[:, ~(u.lead > 0) | np.isinf(a) | (a == 0) & (b == 0) & (c != 0)] = np.nan
    return Growth(np.where(a != 0, a, np.where(b != 0, b, settled)), order)
