"""A graph's values and slopes to the last digit, and the graph in other variables."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..numerics import Floats, Sums, Triplets, compensated, compensated_dot, sum_at
from ..program import ROUNDING, Forms, Limits, Substitution
from .derivatives import Evaluator
from .graph import OUTPUT, Graph, merged
from .outer_products import times
from .rescaling import State


class ExactEvaluator:
    """Digits are lost where variables enter a form, so those sums are compensated."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self.graph = evaluator, evaluator.graph
        self._last: tuple[bytes, State, Floats] | None = None

    def __reduce__(self) -> tuple[type, tuple[Evaluator]]:
        return ExactEvaluator, (self._evaluator,)

    @cached_property
    def direct(self) -> Triplets:
        """The coefficients of the variables in all forms."""
        M = self.graph.matrix
        M = M.select(M.cols < self.graph.n)
        return Triplets(M.rows, M.cols, M.values, (M.shape[0], self.graph.n))

    @cached_property
    def _links(self) -> list[tuple[slice, Triplets]]:
        """For each layer, the coefficients of the earlier terms."""
        return [(at, M.select(M.cols >= self.graph.n)) for at, M, _ in self.graph.layers]

    def _at(self, x: Floats, rest: Floats) -> tuple[State, Floats]:
        """The state, and for each form the size that the rounding of its affine part is a share of."""
        last, key = self._last, x.tobytes() + rest.tobytes()
        if last is None or last[0] != key:
            sums = compensated(self.direct, x, self.graph.constants)
            affine = sums.high + (sums.low + self.direct @ rest if rest.any() else sums.low)
            sizes = np.abs(affine) + ROUNDING * sums.terms
            last = self._last = key, self._evaluator.forward(np.zeros(len(x)), affine), sizes
        return last[1:]

    def outputs(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._at(x, np.zeros(len(x)))[0].forms[self.graph.first_output :].copy()

    def remainders(self, x: Floats) -> Floats:
        """What rounding leaves out of the affine part of each output."""
        return compensated(self.direct, x, self.graph.constants).remainder[self.graph.first_output :]

    def objective(self, x: Floats, constant: float) -> float:
        """The first output plus a constant, which may cancel most of it."""
        graph, first = self.graph, self.graph.first_output
        own = slice(*graph.first_entry[first : first + 2])
        with np.errstate(all="ignore"):
            state = self._at(x, np.zeros(len(x)))[0]
            nodes = np.append(x, state.nodes[graph.n :])[graph.matrix.cols[own]]
            exact = compensated_dot(graph.matrix.values[own], nodes, graph.constants[first] + constant)
        return exact if np.isfinite(exact) else float(state.forms[first]) + constant

    def slope(self, x: Floats, rest: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The gradient of the weighted outputs at x + rest, and the sizes that its rounding is a share of."""
        graph, (state, _) = self.graph, self._at(x, rest)
        slope_sizes = self._slope_sizes(x, rest)
        adjoints, sizes = np.zeros((2, len(graph.owners)))
        of_nodes, node_sizes = np.zeros((2, len(graph.kinds)))
        adjoints[graph.first_output :], sizes[graph.first_output :] = weights, np.abs(weights)
        # An output without weight may be undefined. In any other, 0·∞ is an overflow and must show as NaN.
        counts, is_read = sizes > 0, np.zeros(len(graph.kinds), bool)
        for at, links in reversed(self._links):
            if at.start < graph.first_output:
                owners = graph.owners[at]
                counts[at] = is_read[owners]
                adjoints[at] = np.where(counts[at], of_nodes[owners] * state.slopes[at], 0.0)
                sizes[at] = times(node_sizes[owners], slope_sizes[at])
            is_read[links.cols[counts[at][links.rows]]] = True
            of_nodes += links.T @ adjoints[at]
            node_sizes += abs(links).T @ sizes[at]
        sums = compensated(self.direct.T, adjoints)
        return sums.rounded, abs(self.direct).T @ np.where(np.isfinite(sizes), sizes, np.abs(adjoints))

    def _slope_sizes(self, x: Floats, rest: Floats) -> Floats:
        """A slope has its own rounding, and that which its arguments pass on (a running error bound)."""
        graph, (state, form_sizes) = self.graph, self._at(x, rest)
        form_sizes, node_sizes = form_sizes.copy(), np.abs(state.nodes)
        for at, links in self._links[:-1]:
            form_sizes[at] += abs(links) @ node_sizes
            passed = times(form_sizes[at], np.abs(state.slopes[at]))
            node_sizes = node_sizes + sum_at(graph.owners[at], passed, len(node_sizes))
        (left, right), (bends, units) = self._evaluator.bent_pairs, self._evaluator.bends_in_units(state)
        if units is not None:
            form_sizes = form_sizes / units
        count, bends = graph.first_output, np.abs(bends)
        passed = sum_at(left, times(form_sizes[right], bends), count)
        passed += sum_at(right, times(form_sizes[left] * (left != right), bends), count)
        return np.abs(state.slopes) + (passed if units is None else passed / units[:count])

    def forms(self, limits: Limits) -> Forms:
        """`limits` are the program's."""
        graph, first = self.graph, self.graph.first_output
        lower, upper = (np.append(np.zeros(first + 1), side[graph.n :]) - graph.constants for side in limits)
        held = Limits(lower, upper).only(graph.affine & (np.arange(len(lower)) != first))
        return Forms(self.direct.select(self.direct.rows != first), held, first)

    def substituted(self, change: Substitution) -> tuple[Graph, Sums]:
        """The graph in the new variables; and what the origin adds to each output, which it leaves out."""
        graph, first = self.graph, self.graph.first_output
        sums = compensated(self.direct, change.origin, graph.constants)
        matrix = merged(change.with_bounds(change.of_forms(graph.matrix)))
        added = matrix.shape[0] - len(graph.owners)
        constants = np.append(sums.rounded[:first], np.zeros(matrix.shape[0] - first))
        owners = np.append(graph.owners, np.full(added, OUTPUT))
        changed = replace(graph, owners=owners, constants=constants, matrix=matrix)
        return changed, Sums(*(part[first:] for part in sums))
