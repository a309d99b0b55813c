"""Sums that would leave a double's range on their way into a logarithm or a power.

The terms of each are divided by the largest, which is then put back outside. Slopes and bends treat that
divisor as a constant, which is right because the result does not depend on it. Only terms that nothing else
reads can be divided.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics import Floats, Ints, Mask
from .graph import Graph, Layer
from .shapes import EXP, LOG, POWER, Shape

#: Powers below this stay in range for any data in everyday units.
_STEEP = 8


@dataclass(slots=True)
class State:
    """The graph at one point. `slopes` are the terms' first derivatives, and `bends` their second ones."""

    nodes: Floats
    forms: Floats
    slopes: Floats
    bends: Floats
    gradients: Floats | None = None
    key: bytes = b""


class _Sums:
    """Some forms of a layer, with the terms that read them (outer) and that they add up (inner)."""

    def __init__(self, graph: Graph, sums: Ints, first_bends: Ints) -> None:
        M = graph.rows_of(sums)
        self.sums, self.outer, self.groups, self.inner = sums, graph.owners[sums], M.rows, M.cols
        self.arguments, self.constants = graph.first_argument[M.cols], graph.constants[sums]
        self.inner_bends, self.outer_bends = first_bends[M.cols], first_bends[self.outer]
        self.powers, self.roots = graph.exponents[M.cols], graph.exponents[self.outer]


class Exponentials(_Sums):
    """log Σ exp(u) is M + log Σ exp(u − M), with M = max u."""

    def divide(self, state: State) -> Floats:
        peak, u = np.log(self.constants), state.forms[self.arguments]
        np.maximum.at(peak, self.groups, u)
        shares = np.exp(u - peak[self.groups])
        state.nodes[self.inner] = state.slopes[self.arguments] = state.bends[self.inner_bends] = shares
        state.forms[self.sums] = np.exp(np.log(self.constants) - peak)
        return peak

    def put_back(self, state: State, peak: Floats) -> None:
        state.nodes[self.outer] += peak


class Powers(_Sums):
    """(Σ uᵖ)^q is M^(p·q)·(Σ (u/M)ᵖ)^q, with M the u of the largest term. A logarithm has q = 0."""

    def divide(self, state: State) -> tuple[Floats, Floats]:
        u, p = state.forms[self.arguments], self.powers
        peak, shared = np.full(len(self.sums), -np.inf), np.zeros(len(self.sums))
        np.maximum.at(peak, self.groups, np.sign(p) * np.log2(np.abs(u)))
        shared[self.groups] = p
        M = np.exp2(np.sign(shared) * np.where(np.isfinite(peak), peak, 0.0))
        u, unit = u / M[self.groups], M[self.groups]
        state.nodes[self.inner] = u**p
        state.slopes[self.arguments] = p * u ** (p - 1) / unit
        state.bends[self.inner_bends] = p * (p - 1) * u ** (p - 2) / unit / unit
        return M, shared

    def put_back(self, state: State, divisors: tuple[Floats, Floats]) -> None:
        M, p = divisors
        factors = M ** (p * self.roots)
        state.nodes[self.outer] = factors * state.nodes[self.outer] + (self.roots == 0) * p * np.log(M)
        state.slopes[self.sums] *= factors
        state.bends[self.outer_bends] *= factors


def rescaled_sums(graph: Graph, layer: Layer, first_bends: Ints) -> list[Exponentials | Powers]:
    """`first_bends` has the place of each node's second derivative."""
    steep = np.abs(graph.exponents) >= _STEEP
    if not layer.blocks or not (steep.any() or (EXP in graph.shapes and LOG in graph.shapes)):
        return []
    M, forms = layer.matrix, np.arange(layer.forms.start, layer.forms.stop)
    private = np.bincount(graph.matrix.cols, minlength=len(graph.kinds)) == 1
    constants, powers = graph.constants[forms], np.zeros(len(forms))
    powers[M.rows] = graph.exponents[M.cols]

    def adding_up(terms: Mask, *readers: Shape) -> Mask:
        others = np.bincount(M.rows[~(terms & private[M.cols])], minlength=len(forms))
        return graph.has_shape(*readers)[graph.owners[forms]] & (others == 0) & (graph.lengths[forms] > 0)

    alike = steep[M.cols] & (graph.exponents[M.cols] == powers[M.rows])
    exponentials = adding_up(graph.has_shape(EXP)[M.cols], LOG) & (constants >= 0)
    roots = adding_up(alike, LOG, POWER) & (constants == 0) & (graph.exponents[graph.owners[forms]] < 1)
    kinds = (Exponentials, exponentials), (Powers, roots)
    return [kind(graph, forms[chosen], first_bends) for kind, chosen in kinds if chosen.any()]
