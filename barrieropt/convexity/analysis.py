"""Ranges, curvature and monotonicity of every node of a graph, on a box of variables."""

from __future__ import annotations

import numpy as np

from ..expressions import Graph, Layer, behaviour, shapes
from ..numerics import Ints, Mask, max_at, sum_at
from ..program import Limits
from .entropies import judge_entropies
from .intervals import sides, unlimited
from .parallel_forms import added_cleanly
from .perspectives import Ratios
from .quadratics import judge_quadratic_parts
from .rules import LEEWAY, Facts, apply_rule


class Analysis:
    """The facts hold on the part of the box where the functions are defined.

    `known` adds ranges of forms that follow from something else than the box. With `in_ratios`, curvature is
    that in the ratios of affine forms, as if each were a variable.
    """

    def __init__(
        self,
        graph: Graph,
        box: Limits,
        known: Limits | None = None,
        in_ratios: bool = False,
        required: Limits | None = None,
    ) -> None:
        self.graph, self.box, self._known, self._in_ratios = graph, box, known, in_ratios
        self._ratios = Ratios.of(graph)
        self._of_ratios: Analysis | None = None
        self.nodes, self.forms = Facts.nothing(len(graph.kinds)), Facts.nothing(len(graph.owners))
        #: For each argument: whether its term rises or falls with it, and whether it can leave the domain.
        self.rises, self.falls, self.too_low, self.too_high = np.zeros((4, graph.first_output), bool)
        self.required = required or required_ranges(graph)
        variables = self.nodes.sliced(slice(graph.n))
        variables.low[:], variables.high[:] = box
        variables.constant[:] = box.lower == box.upper
        variables.convex[:] = variables.concave[:] = True
        variables.settle()
        with np.errstate(all="ignore"):
            for layer in graph.layers:
                forms = self.forms.sliced(layer.forms)
                self._add_up(layer, forms)
                if known:
                    np.maximum(forms.low, known.lower[layer.forms], out=forms.low)
                    np.minimum(forms.high, known.upper[layer.forms], out=forms.high)
                if layer.blocks:
                    self._apply_terms(layer, forms)

    def _add_up(self, layer: Layer, out: Facts) -> None:
        M, nodes, constants = layer.matrix, self.nodes, self.graph.constants[layer.forms]
        k, plus, count = M.cols, M.values > 0, len(constants)

        def for_all(holds: Mask) -> Mask:
            return np.bincount(M.rows[~holds], minlength=count) == 0

        for end, own, other in ((out.low, nodes.low, nodes.high), (out.high, nodes.high, nodes.low)):
            end[:] = added_cleanly(
                sum_at(M.rows, M.values * np.where(plus, own[k], other[k]), count), constants
            )
        out.constant[:] = for_all(nodes.constant[k])
        if self.graph.affine[layer.forms].all():
            out.convex[:] = out.concave[:] = True
            return
        convex, concave = nodes.convex[k], nodes.concave[k]
        convex, concave = np.where(plus, convex, concave), np.where(plus, concave, convex)
        out.convex[:], out.concave[:] = for_all(convex), for_all(concave)
        if layer.blocks:
            positive = for_all(plus) & (constants >= 0)
            least = np.full(count, np.inf)
            np.minimum.at(least, M.rows, nodes.p[k])
            q = max_at(M.rows, nodes.q[k], count)
            lone = (self.graph.lengths[layer.forms] == 1) & (constants == 0)
            out.p[:] = np.where(positive, least, 0.0)
            out.q[:] = np.where(positive & (lone | (q <= 1 + LEEWAY)), q, np.inf)
            out.r[:] = np.where(positive, max_at(M.rows, nodes.r[k], count), np.inf)
            self._judge_differences(layer, out)
        judge_quadratic_parts(self.graph, self.box, layer, convex, concave, out)
        judge_entropies(self.graph, layer, convex, concave, out)

    def _judge_differences(self, layer: Layer, out: Facts) -> None:
        """Where it is positive, A^k − B^k has a concave k-th root if A is concave and B convex (Bellman).

        That is the determinant xy − z², or a cone t² − x² − y². It holds for arguments that must be positive.
        """
        M, nodes, count = layer.matrix, self.nodes, layer.matrix.shape[0]
        plus, constants = M.values > 0, self.graph.constants[layer.forms]
        chosen = (self.required.lower[layer.forms] == 0) & (constants <= 0)
        chosen &= np.bincount(M.rows[plus], minlength=count) == 1
        if chosen.any():
            k = np.maximum(max_at(M.rows[plus], nodes.q[M.cols[plus]], count), 1.0)
            least = np.full(count, np.inf)
            np.minimum.at(least, M.rows[~plus], nodes.p[M.cols[~plus]])
            chosen &= k <= least * (1 + LEEWAY)
            out.q[chosen] = np.minimum(out.q, k)[chosen]

    def _apply_terms(self, layer: Layer, forms: Facts) -> None:
        lower, upper = self.required.lower[layer.forms], self.required.upper[layer.forms]
        self.too_low[layer.forms] = too_low = np.fmax(forms.low, -np.inf) < lower
        self.too_high[layer.forms] = too_high = np.fmin(forms.high, np.inf) > upper
        forms.low[:], forms.high[:] = np.fmax(forms.low, lower), np.fmin(forms.high, upper)
        forms.settle()
        for shape, nodes, arguments in layer.blocks:
            facts = [self.forms.sliced(argument) for argument in arguments]
            trends = apply_rule(shape, facts, self.graph.exponents[nodes], self.nodes.sliced(nodes))
            for argument, trend in zip(arguments, trends):
                self.rises[argument], self.falls[argument] = trend
        self._judge_perspectives(layer)
        self.nodes.sliced(slice(layer.blocks[0].nodes.start, layer.blocks[-1].nodes.stop)).settle()
        # Curvature means nothing on a domain that is not convex.
        torn = too_low & ~forms.concave & ~((lower == 0) & (forms.q < np.inf)) | too_high & ~forms.convex
        if torn.any():
            self.nodes.forget_curvature(self.graph.owners[layer.forms][torn])

    def _judge_perspectives(self, layer: Layer) -> None:
        """u·g(x/u) bends as g does for u >= 0. A second analysis, in the ratios, shows how g bends."""
        if self._ratios is None:
            return
        nodes, sources = self._ratios.in_layer(layer, self._in_ratios)
        if self._in_ratios:
            varies = ~self.forms.constant[sources]  # a ratio changes though its numerator is fixed
            self.nodes.take_curvature(nodes[varies], self.forms, sources[varies])
            return
        scales = 2 * self.graph.first_argument[nodes] + 1 - sources
        if len(nodes := nodes[is_signed := self.forms.low[scales] >= 0]):
            self._of_ratios = self._of_ratios or Analysis(self.graph, self.box, self._known, in_ratios=True)
            self.nodes.convex[nodes] |= self._of_ratios.forms.convex[sources[is_signed]]
            self.nodes.concave[nodes] |= self._of_ratios.forms.concave[sources[is_signed]]

    def convex_outputs(self, limits: Limits) -> Mask:
        """Which outputs bend the way that their limits need."""
        first = self.graph.first_output
        return bends_rightly(self.forms.convex[first:], self.forms.concave[first:], limits)

    def open_denominators(self) -> Ints:
        """The arguments that are divided by, and whose sign the box leaves open."""
        graph, count = self.graph, self.graph.first_output
        if not {shapes.POWER, shapes.GUARD} & {*graph.shapes}:
            return np.zeros(0, np.intp)
        dividing = graph.exponents[graph.owners[:count]] < 0
        return np.flatnonzero(dividing & (self.forms.low[:count] < 0) & (self.forms.high[:count] > 0))

    def pressures(self, limits: Limits) -> tuple[Mask, Mask]:
        """Which nodes something may need to be small, and which large, to meet the outputs' limits."""
        graph, (capped, floored) = self.graph, sides(limits)
        small, large = np.zeros((2, len(graph.kinds)), bool)
        for forms, M, blocks in reversed(graph.layers):
            if blocks:
                owners, rises, falls = graph.owners[forms], self.rises[forms], self.falls[forms]
                capped = small[owners] & ~falls | large[owners] & ~rises | self.too_high[forms]
                floored = small[owners] & ~rises | large[owners] & ~falls | self.too_low[forms]
            plus = M.values > 0
            small[M.cols[np.where(plus, capped[M.rows], floored[M.rows])]] = True
            large[M.cols[np.where(plus, floored[M.rows], capped[M.rows])]] = True
        return small, large


def bends_rightly(convex: Mask, concave: Mask, limits: Limits) -> Mask:
    capped, floored = sides(limits)
    return (convex | ~capped) & (concave | ~floored) & (convex | concave | ~capped & ~floored)


def output_limits(limits: Limits, n: int) -> Limits:
    """The rows' limits after those of the objective, which is wanted small like a row with an upper limit."""
    return Limits(np.append(-np.inf, limits.lower[n:]), np.append(0.0, limits.upper[n:]))


def required_ranges(graph: Graph) -> Limits:
    """The domain of each argument."""
    required = unlimited(graph.first_output)
    for shape, nodes, arguments in graph.blocks:
        domain = behaviour(shape).domain
        for argument in arguments if domain != (-np.inf, np.inf) else ():
            required.lower[argument], required.upper[argument] = domain
        if shape in (shapes.POWER, shapes.GUARD):
            required.lower[arguments[0]] = np.where(graph.exponents[nodes] % 1 == 0, -np.inf, 0.0)
    return required
