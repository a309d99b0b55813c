"""Values and derivatives of a graph, by the chain rule along plans of indices that are made once.

With D the gradients of the forms and a the adjoints of the terms φ, the Hessian is Σ a·φᵢⱼ·DᵢᵀDⱼ.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..numerics import Floats, Hessian, Ints, Triplets, distinct_pairs, sum_at
from .graph import Graph, spans
from .outer_products import OuterProducts, times
from .rescaling import State, rescaled_sums
from .shapes import LOG, POWER, jet

#: The square of a number whose binary exponent is larger than this may leave too little range for the rest.
_ORDINARY_EXPONENT = 200


class _Chain(NamedTuple):
    """A layer's gradients are `direct` + `matrix` @ (the earlier gradients, each times its slope)."""

    entries: slice
    direct: Floats
    matrix: Any
    forms: Ints


class Evaluator:
    """Remembers its last point, by one assignment, so that threads can share it."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._last: State | None = None
        first_bends, self._bend_count = np.zeros(len(graph.kinds), np.intp), 0
        for shape, nodes, _ in graph.blocks:
            first_bends[nodes] = self._bend_count + np.arange(nodes.stop - nodes.start)
            self._bend_count += len(jet(shape).pairs) * (nodes.stop - nodes.start)
        self._rescaled = [rescaled_sums(graph, layer, first_bends) for layer in graph.layers]

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self.graph,)

    def outputs(self, x: Floats) -> Floats:
        return self.at(x).forms[self.graph.first_output :].copy()

    def at(self, x: Floats) -> State:
        x = np.asarray(x, float)
        state, key = self._last, x.tobytes()
        if state is None or state.key != key:
            with np.errstate(all="ignore"):
                state = self.forward(x, self.graph.constants)
            state.key, self._last = key, state
        return state

    def forward(self, x: Floats, constants: Floats) -> State:
        graph = self.graph
        z, u = np.empty(len(graph.kinds)), constants.copy()
        slopes, bends, at = np.empty(graph.first_output), np.empty(self._bend_count), 0
        z[: graph.n] = x
        state = State(z, u, slopes, bends)
        for layer, rescaled in zip(graph.layers, self._rescaled):
            divisors: list[Any] = [sums.divide(state) for sums in rescaled]
            u[layer.forms] += layer.matrix @ z
            for shape, nodes, arguments in layer.blocks:
                z[nodes], *derivatives = jet(shape).evaluate(
                    *[u[k] for k in arguments], graph.exponents[nodes]
                )
                for argument, slope in zip(arguments, derivatives):
                    slopes[argument] = slope
                for bend in derivatives[shape.arity :]:
                    bends[at : (at := at + nodes.stop - nodes.start)] = bend
            for sums, divisor in zip(rescaled, divisors):
                sums.put_back(state, divisor)
        return state

    @cached_property
    def _gradient_plan(self) -> tuple[list[_Chain], Ints, Ints]:
        """The chains, and the pattern of all the forms' gradients: where each starts, and their columns."""
        graph, chains = self.graph, []
        starts, columns = np.zeros(len(graph.owners) + 1, np.intp), np.zeros(0, np.intp)
        for forms, M, blocks in graph.layers:
            done, is_direct = len(columns), M.cols < graph.n
            if is_direct.all():
                rows, cols, direct, matrix = M.rows, M.cols, M.values, None
            else:
                own, via = M.select(is_direct), M.select(~is_direct)
                # A term's arguments are neighbours, and so are the entries of their gradients.
                first = starts[graph.first_argument[via.cols]]
                which, earlier = spans(first, starts[graph.first_argument[via.cols + 1]] - first)
                rows, cols, places = distinct_pairs(
                    np.concatenate([own.rows, via.rows[which]]),
                    np.concatenate([own.cols, columns[earlier]]),
                    graph.n,
                )
                direct = sum_at(places[: len(own.rows)], own.values, len(rows))
                matrix = Triplets(places[len(own.rows) :], earlier, via.values[which], (len(rows), done))
            starts[forms.start + 1 : forms.stop + 1] = done + np.bincount(rows, minlength=M.shape[0]).cumsum()
            columns = np.concatenate([columns, cols])
            owners = rows + forms.start if blocks else rows
            chains.append(_Chain(slice(done, len(columns)), direct, matrix, owners))
        return chains, starts, columns

    def columns_under(self, first_form: int, stop_form: int) -> Ints:
        """The variables that some neighbouring forms depend on."""
        _, starts, columns = self._gradient_plan
        return np.unique(columns[starts[first_form] : starts[stop_form]])

    def gradients(self, state: State) -> Floats:
        if state.gradients is None:
            chains, _, columns = self._gradient_plan
            gradients, scaled = np.empty(len(columns)), np.empty(chains[-1].entries.start)
            with np.errstate(all="ignore"):
                for entries, direct, matrix, forms in chains:
                    values = direct if matrix is None else direct + matrix @ scaled[: entries.start]
                    gradients[entries] = values
                    if entries.stop <= len(scaled) and len(values):
                        scaled[entries] = values * state.slopes[forms]
            state.gradients = gradients
        return state.gradients

    @cached_property
    def _jacobian_pattern(self) -> tuple[slice, Ints, Triplets]:
        chains, starts, columns = self._gradient_plan
        first = self.graph.first_output
        objective = slice(starts[first], starts[first + 1])
        rows = chains[-1].forms[objective.stop - objective.start :] - 1
        shape = (len(self.graph.owners) - first - 1, self.graph.n)
        return objective, columns[objective], Triplets(rows, columns[objective.stop :], np.zeros(0), shape)

    def derivatives(self, x: Floats) -> tuple[Floats, Triplets]:
        """The gradient of the first output and the Jacobian of the others."""
        values = self.gradients(self.at(x))
        objective, columns, jacobian = self._jacobian_pattern
        gradient = np.zeros(self.graph.n)
        gradient[columns] = values[objective]
        return gradient, jacobian.with_values(values[objective.stop :])

    @cached_property
    def bent_pairs(self) -> tuple[Ints, Ints]:
        """The two arguments of each second derivative."""
        graph, forms = self.graph, np.arange(self.graph.first_output)
        pairs = [(b.arguments[i], b.arguments[j]) for b in graph.blocks for i, j in jet(b.shape).pairs]
        left, right = (np.concatenate([forms[:0], *(forms[pair[k]] for pair in pairs)]) for k in (0, 1))
        return left, right

    @cached_property
    def _scale_free(self) -> Ints:
        """The second derivatives of logarithms and powers."""
        return np.flatnonzero(self.graph.has_shape(LOG, POWER)[self.graph.owners[self.bent_pairs[0]]])

    def bends_in_units(self, state: State) -> tuple[Floats, Floats | None]:
        """The second derivatives, and the unit of each form in them if that is not 1 for all.

        For log u at u = 1e-180, φ″ = −1/u² overflows and DᵀD underflows, whereas u²·φ″ and D/u are ordinary.
        """
        if not len(self._scale_free):
            return state.bends, None
        forms = self.bent_pairs[0][self._scale_free]
        u = state.forms[forms]
        extreme = np.abs(np.frexp(u)[1]) > _ORDINARY_EXPONENT
        if not extreme.any():
            return state.bends, None
        forms, bends, units = forms[extreme], state.bends.copy(), np.ones(len(state.forms))
        units[forms], exponents = np.abs(u[extreme]), self.graph.exponents[self.graph.owners[forms]]
        bends[self._scale_free[extreme]] = (exponents - 1) * (state.slopes[forms] * u[extreme])
        return bends, units

    @cached_property
    def _hessian_plan(self) -> tuple[list[Any], Ints, OuterProducts]:
        graph, (_, starts, columns), (left, right) = self.graph, self._gradient_plan, self.bent_pairs
        backward = [layer.matrix.select(layer.matrix.cols >= graph.n).T for layer in graph.layers[1:]]
        return backward, graph.owners[left], OuterProducts(left, right, starts, columns, graph.n)

    def first_undefined(self, x: Floats) -> int | None:
        """The innermost term whose value, or else whose derivative, is not finite."""
        graph, state = self.graph, self.at(x)
        owners = graph.owners[: graph.first_output]
        for nodes in (
            graph.n + np.flatnonzero(~np.isfinite(state.nodes[graph.n :])),
            owners[~np.isfinite(state.slopes) & (graph.lengths[: len(owners)] > 0)],
            self._hessian_plan[1][~np.isfinite(self.bends_in_units(state)[0])],
        ):
            if len(nodes):
                return int(nodes.min())
        return None

    @property
    def has_factors(self) -> bool:
        return self._hessian_plan[2].has_factors

    def hessian(self, x: Floats, weights: Floats, magnitude: bool = False) -> Hessian:
        """The Hessian of the weighted outputs; with `magnitude`, the size of each entry's parts."""
        graph, state = self.graph, self.at(x)
        backward, nodes, products = self._hessian_plan
        gradients = self.gradients(state)
        with np.errstate(all="ignore"):
            adjoints = backward[-1] @ weights if backward else np.zeros(graph.n)
            for layer, matrix in zip(graph.layers[-2:0:-1], backward[-2::-1]):
                adjoints += matrix @ times(adjoints[graph.owners[layer.forms]], state.slopes[layer.forms])
            bends, units = self.bends_in_units(state)
            bends = times(adjoints[nodes], bends)
            if units is not None:
                gradients = gradients / units.repeat(np.diff(self._gradient_plan[1]))
            if magnitude:
                bends, gradients = abs(bends), abs(gradients)
            return products.add_up(bends, gradients)
