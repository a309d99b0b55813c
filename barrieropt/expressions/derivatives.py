# cython: infer_types=True
"""Values and derivatives of a graph, by the chain rule along plans of indices that are made once.

With D the gradients of the forms and a the adjoints of the terms φ, the Hessian is Σ a·φᵢⱼ·DᵢᵀDⱼ.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import cython
import numpy as np
from cython import Py_ssize_t as Index

from ..numerics import Floats, Hessian, Ints, Triplets, distinct_pairs, sum_at
from .graph import Block, Graph, spans
from .outer_products import OuterProducts
from .rescaling import State, rescaled_sums
from .shapes import LOG, POWER, Jet, jet

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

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
        #: For each layer: its blocks, each with its jet and the place of its bends; and its rescaled sums.
        self._steps = []
        for layer in graph.layers:
            blocks = []
            for block in layer.blocks:
                count = block.nodes.stop - block.nodes.start
                blocks.append((block, jet(block.shape), self._bend_count))
                first_bends[block.nodes] = np.arange(self._bend_count, self._bend_count + count)
                self._bend_count += len(jet(block.shape).pairs) * count
            self._steps.append((layer, blocks, rescaled_sums(graph, layer, first_bends)))
        self._exponents = c.as_doubles(graph.exponents)

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self.graph,)

    def outputs(self, x: Floats) -> Floats:
        return self.at(x).forms[self.graph.first_output :].copy()

    def at(self, x: Floats) -> State:
        x = np.asarray(x, float)
        state, key = self._last, x.tobytes()
        if state is None or state.key != key:
            state = self.forward(x, self.graph.constants)
            state.key, self._last = key, state
        return state

    def forward(self, x: Floats, constants: Floats) -> State:
        graph = self.graph
        z, u = c.new_doubles(len(graph.kinds)), constants.copy()
        z[: graph.n] = x
        state = State(z, u, c.new_doubles(graph.first_output), c.new_doubles(self._bend_count))
        for layer, blocks, rescaled in self._steps:
            if rescaled:
                with np.errstate(all="ignore"):
                    divisors: list[Any] = [sums.divide(state) for sums in rescaled]
            _add_product(u, layer.forms.start, layer.matrix, z)
            for block, derivatives, first_bend in blocks:
                if derivatives.tape:
                    derivatives.tape.run(
                        state, self._exponents, block.nodes, block.arguments[0].start, first_bend
                    )
                else:
                    self._apply_in_numpy(state, block, derivatives, first_bend)
            if rescaled:
                with np.errstate(all="ignore"):
                    for sums, divisor in zip(rescaled, divisors):
                        sums.put_back(state, divisor)
        return state

    def _apply_in_numpy(self, state: State, block: Block, jet: Jet, at: int) -> None:
        shape, nodes, arguments = block
        with np.errstate(all="ignore"):
            found = jet.evaluate(*[state.forms[k] for k in arguments], self._exponents[nodes])
        state.nodes[nodes] = found[0]
        for argument, slope in zip(arguments, found[1:]):
            state.slopes[argument] = slope
        for bend in found[1 + shape.arity :]:
            state.bends[at : at + nodes.stop - nodes.start] = bend
            at += nodes.stop - nodes.start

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
            gradients, scaled = c.new_doubles(len(columns)), c.new_doubles(len(columns))
            for entries, direct, matrix, forms in chains:
                gradients[entries] = direct
                if matrix is not None:
                    _add_product(gradients, entries.start, matrix, scaled)
                if entries.start < entries.stop <= chains[len(chains) - 1].entries.start:
                    scaled[entries] = _times(gradients[entries], state.slopes[forms], False)
            state.gradients = gradients
        return state.gradients

    @cached_property
    def _jacobian_pattern(self) -> tuple[slice, Ints, Triplets]:
        chains, starts, columns = self._gradient_plan
        first = self.graph.first_output
        objective = slice(starts[first], starts[first + 1])
        rows = chains[len(chains) - 1].forms[objective.stop - objective.start :] - 1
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
        if _are_ordinary(u):
            return state.bends, None
        extreme = np.abs(np.frexp(u)[1]) > _ORDINARY_EXPONENT
        forms, bends, units = forms[extreme], state.bends.copy(), np.ones(len(state.forms))
        units[forms], exponents = np.abs(u[extreme]), self.graph.exponents[self.graph.owners[forms]]
        bends[self._scale_free[extreme]] = (exponents - 1) * (state.slopes[forms] * u[extreme])
        return bends, units

    @cached_property
    def _hessian_plan(self) -> tuple[list[Any], Ints, OuterProducts]:
        graph, (_, starts, columns), (left, right) = self.graph, self._gradient_plan, self.bent_pairs
        backward = [(each, each.matrix.select(each.matrix.cols >= graph.n).T) for each in graph.layers[:0:-1]]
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
        adjoints, factors = c.new_doubles(len(graph.kinds)), weights
        for layer, matrix in backward:
            if layer.blocks:
                factors = _times(adjoints[graph.owners[layer.forms]], state.slopes[layer.forms], True)
            _add_product(adjoints, 0, matrix, factors)
        with np.errstate(all="ignore"):
            bends, units = self.bends_in_units(state)
            bends = _times(adjoints[nodes], bends, True)
            if units is not None:
                gradients = gradients / units.repeat(np.diff(self._gradient_plan[1]))
            if magnitude:
                bends, gradients = abs(bends), abs(gradients)
            return products.add_up(bends, gradients)


@cython.cfunc
def _add_product(total: Floats, first: Index, M: Triplets, vector: Floats) -> cython.void:
    """total[first:] += M·vector, with each sum made before it joins what is there."""
    product = M @ vector[: M.shape[1]]
    source, target = c.doubles(product), c.doubles(total)
    for i in range(len(product)):
        target[first + i] += source[i]


@cython.cfunc
def _times(weights: Floats, values: Floats, is_absolute: cython.bint) -> Floats:
    """The products, without a warning. If a weight of 0 `is_absolute`, it gives 0 even beside NaN."""
    result = c.new_doubles(len(weights))
    weight, value, product = c.doubles(weights), c.doubles(values), c.doubles(result)
    for k in range(min(len(weights), len(values))):
        product[k] = 0.0 if is_absolute and weight[k] == 0 else weight[k] * value[k]
    return result


@cython.cfunc
def _are_ordinary(values: Floats) -> cython.bint:
    value, limit = c.doubles(values), cython.cast(cython.double, 2.0**_ORDINARY_EXPONENT)
    count = 0
    for k in range(len(values)):
        count += not value[k] or 1 / limit < abs(value[k]) < limit
    return count == len(values)
