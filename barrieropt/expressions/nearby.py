"""Formulas as they are next to one point, where each switch in them has a definite position.

A switch is a condition, a step such as floor(u), or the choice of the largest argument. One that is at its
threshold, as far as the doubt in the point can tell, goes as it would a little to one `side` of the point.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..numerics import Floats, Mask, Triplets, sum_at
from .algebra import Algebra
from .derivatives import Evaluator
from .forms import Data, Form, Variable, total
from .graph import LAST_DIGIT, Graph, build_graph
from .linear_maps import picked
from .naming import brief
from .nodes import operand
from .parameters import Parameters
from .piecewise import Huber
from .reader import FormulaReader, Scope
from .shapes import Shape

#: Functions that are constant between their steps.
_STEPS = (sp.sign, sp.floor, sp.ceiling, sp.Heaviside, sp.KroneckerDelta)
#: Functions that switch, and what spells that out.
_SPELLED_WITH = {Huber: sp.Piecewise, sp.Mod: sp.floor, sp.frac: sp.floor}


class NotSmooth(ModelError):
    """The formulas jump at the point."""


class Measure(NamedTuple):
    """The values of some forms at the point."""

    value: Floats
    #: How far each is in doubt, and which way it goes towards the side.
    doubt: Floats
    slope: Floats
    #: Which depend on a variable, and not only on parameters.
    varies: Mask

    def of(self, forms: slice) -> Measure:
        return Measure(self.value[forms], self.doubt[forms], self.slope[forms], self.varies[forms])

    @property
    def nudged(self) -> Floats:
        return self.value + np.sign(self.slope) * self.doubt

    @property
    def may_be_zero(self) -> Mask:
        return (np.abs(self.value) <= self.doubt) & (self.doubt > 0)


@dataclass(frozen=True)
class Neighbourhood:
    """A point has n variables and then the open parameters. `side` is a generic move within its doubts."""

    n: int
    point: Floats
    doubts: Floats
    side: Floats
    locate: Callable[[Variable], Any]

    def opposite(self) -> Neighbourhood:
        return replace(self, side=-self.side)

    def graph(self, outputs: list[tuple[Form, int | None]]) -> Graph:
        return build_graph(outputs, len(self.point), self.locate)

    def measure(self, graph: Graph) -> Measure:
        """Of all its forms."""
        state = Evaluator(graph).at(self.point)
        M, slopes = graph.matrix, np.nan_to_num(state.slopes, posinf=0.0, neginf=0.0)
        doubt = _carried(graph, self.doubts, np.abs(M.values), np.abs(slopes))
        rounding = LAST_DIGIT * np.nan_to_num(abs(M) @ np.abs(state.nodes), posinf=0.0)
        is_variable = (np.arange(len(self.point)) < self.n).astype(float)
        return Measure(
            state.forms,
            doubt + rounding,
            _carried(graph, self.side, M.values, slopes),
            _carried(graph, is_variable, np.ones(len(M.values)), np.ones(len(slopes))) > 0,
        )

    def measure_form(self, form: Form, size: int | None) -> Measure:
        graph = self.graph([(form, size)])
        return self.measure(graph).of(slice(graph.first_output, None))


def _carried(graph: Graph, move: Floats, coefficients: Floats, slopes: Floats) -> Floats:
    """What a move of the point does to each form, by the chain rule with these factors."""
    nodes, found = np.zeros(len(graph.kinds)), np.zeros(len(graph.owners))
    nodes[: graph.n] = move
    for forms, M, blocks in graph.layers:
        own = coefficients[graph.first_entry[forms.start] : graph.first_entry[forms.stop]]
        found[forms] = Triplets(M.rows, M.cols, own, M.shape) @ nodes
        if blocks:
            nodes += sum_at(graph.owners[forms], slopes[forms] * found[forms], len(nodes))
    return found


class NearbyReader(FormulaReader):
    """Its forms agree with the formulas next to the point, to first order in the open parameters.

    So a parameter may stand anywhere but in an index. Maxima are left for the graph to settle.
    """

    def __init__(self, parameters: Parameters, left_open: Collection[Hashable], near: Neighbourhood) -> None:
        super().__init__(parameters, positive_ratios=False, left_open=left_open)
        self._near = near
        #: Whether a Piecewise is at a break, so that the reading on the opposite side differs.
        self.is_one_sided = False

    def data(self, formula: sp.Basic, scope: Scope, role: str) -> Data:
        if self.form(formula, scope).parts:
            raise ModelError(f"the parameter changes the form of the problem, by {role} {brief(formula)}")
        return super().data(formula, scope, role)

    def _operation(self, node: sp.Basic, arguments: list[Form], scope: Scope) -> Form:
        if not any(argument.parts for argument in arguments):
            return super()._operation(node, arguments, scope)
        if node.func in _SPELLED_WITH:
            spelled = node.func(*map(operand, range(len(arguments)))).rewrite(_SPELLED_WITH[node.func])
            return self.form(spelled, Scope(scope.size, node=scope.node, operands=arguments))
        if node.func in _STEPS:
            return self._step(node, arguments, scope)
        if node.is_Pow and arguments[1].parts:
            return self._power(node, arguments[0], arguments[1], scope)
        return super()._operation(node, arguments, scope)

    def _step(self, node: sp.Basic, arguments: list[Form], scope: Scope) -> Form:
        measures, levels = [self._near.measure_form(one, scope.size) for one in arguments], []
        for way in (0, 1, -1):
            values = (_as_data(one.value + way * np.sign(one.slope) * one.doubt, scope) for one in measures)
            levels.append(super()._operation(node, [Form({}, value) for value in values], scope))
        if not all(map(levels[0].equals, levels)):
            raise NotSmooth(f"{brief(scope.node or node)} jumps")
        return levels[0]

    def _power(self, node: sp.Basic, base: Form, exponent: Form, scope: Scope) -> Form:
        """uᵛ is exp(v·log u), except at u = 0, where a change of v changes nothing."""
        algebra, u = Algebra(scope.size, scope.node or node, False), self._near.measure_form(base, scope.size)
        is_zero = np.abs(u.value) <= u.doubt
        if not is_zero.any():
            return super()._operation(node, [base, exponent], scope)
        held = Form({}, _as_data(self._near.measure_form(exponent, scope.size).value, scope))
        positive = _merged(is_zero, Form({}, 1.0), base, scope)
        return _merged(is_zero, algebra.power(base, held), algebra.power(positive, exponent), scope)

    def _test(self, relation: sp.Rel, scope: Scope) -> Form:
        test = super()._test(relation, scope)
        if not test.parts:
            return test
        return Form({}, _as_data(self._near.measure_form(test, scope.size).nudged, scope))

    def _cases(self, node: sp.Piecewise, scope: Scope) -> Form:
        """The case that applies; or at a break with a kink, the larger or the smaller of the two."""
        own, near, size = super()._cases(node, scope), self._near, scope.size
        at_break, varies = np.zeros((2, 1 if size is None else size), bool)
        for relation in {one for _, condition in node.args for one in condition.atoms(sp.Rel)}:
            test = near.measure_form(super()._test(relation, scope), size)
            at_break |= test.may_be_zero
            varies |= test.may_be_zero & test.varies
        if not at_break.any():
            return own
        self.is_one_sided, self._near = True, near.opposite()
        other = super()._cases(node, replace(scope, by_id={}, by_value={}))
        self._near = near

        gap = total([own, other.scaled(-1.0)])
        between = near.measure_form(gap, size)
        jumps = (np.abs(between.value) > between.doubt) | (between.varies & ~varies)
        if (at_break & jumps).any():
            raise NotSmooth(f"{brief(scope.node or node)} jumps")
        # Where the cases join smoothly, the slope of their gap passes through 0 next to the point.
        ahead, behind = (
            replace(near, point=near.point + move).measure_form(gap, size).slope
            for move in (near.side, -near.side)
        )
        is_kink = at_break & (np.abs(ahead - behind) < np.abs(ahead + behind) / 100)
        sign = _as_data(np.sign(between.slope), scope)
        larger = Algebra(size, scope.node or node, False).term(
            Shape("max", 2), own.scaled(sign), other.scaled(sign)
        )
        return _merged(is_kink, larger.scaled(sign), own, scope)


def _as_data(values: Floats, scope: Scope) -> Data:
    return values.item() if scope.size is None else values


def _merged(where: Mask, chosen: Form, rest: Form, scope: Scope) -> Form:
    """One form at the marked instances and another elsewhere. Neither is evaluated at the other's."""
    if where.all() or not where.any():
        return chosen if where.all() else rest
    places = np.flatnonzero(where), np.flatnonzero(~where)
    return total(picked(form, at).summed(at, scope.size) for form, at in zip((chosen, rest), places))
