"""The numeric programs that a graph turns into."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..convexity import Analysis, Domain, ProgramAnalysis, falls_without_limit, picked, quadratic_nodes
from ..expressions import LAST_DIGIT, Evaluator, ExactEvaluator, Graph, Shape, brief, merged, shapes
from ..numerics import Floats, Hessian, Ints, Mask, Sums, Triplets, largest, max_at, sum_at
from ..program import ExactProgram, Forms, Limits, QuadraticProgram, Substitution, finite_sizes, rates_along
from . import epigraph


class Multiplied(NamedTuple):
    """A graph, and the quadratic program that it became."""

    graph: Graph
    program: QuadraticProgram

    def factor_to(self, graph: Graph, limits: Limits) -> float | None:
        """The k > 0 for which another graph's P is k times this one's, with the same variables fixed."""
        (own, weights), (other, others) = map(_curved_part, (self.graph, graph))
        own.append(np.equal(*self.program.limits)[: self.graph.n])
        other.append(np.equal(*limits)[: graph.n])
        if not (len(weights) and all(map(np.array_equal, own, other))):
            return None
        k = float(others[0] / weights[0])
        return k if k > 0 and (np.abs(others - k * weights) <= LAST_DIGIT * np.abs(others)).all() else None


def _curved_part(graph: Graph) -> tuple[list[Any], Floats]:
    """What makes up the objective's terms, and their coefficients."""
    M, (start, stop) = graph.matrix, graph.first_entry[graph.first_output : graph.first_output + 2]
    terms = start + np.flatnonzero(M.cols[start:stop] >= graph.n)
    return [graph.first_argument, M.rows[:start], M.cols[:start], M.values[:start], M.cols[terms]], M.values[
        terms
    ]


def as_quadratic(
    graph: Graph,
    limits: Limits,
    offset: float,
    known_convex: bool | None = None,
    earlier: Multiplied | None = None,
) -> QuadraticProgram | None:
    """The program as matrices, unless it is not quadratic or squares a sum so long that P would be dense.

    `earlier` is the same problem for other values of its parameters, whose P may serve again.
    """
    n, first = graph.n, graph.first_output
    if not (graph.affine[first + 1 :].all() and quadratic_nodes(graph)[n:].all()):
        return None
    outputs = graph.layers[-1].matrix
    split = graph.lengths[first]
    A = Triplets(
        outputs.rows[split:] - 1, outputs.cols[split:], outputs.values[split:], (outputs.shape[0] - 1, n)
    )
    cols, coefficients = outputs.cols[:split], outputs.values[:split]
    if graph.affine[first]:
        c = np.zeros(n)
        c[cols] = coefficients
        return QuadraticProgram(c, Triplets.empty((n, n)), A, limits, offset, True)

    evaluator = Evaluator(graph)
    if earlier and (factor := earlier.factor_to(graph, limits)):
        P, known_convex = (
            earlier.program.P.with_values(factor * earlier.program.P.values),
            earlier.program.convex,
        )
    elif evaluator.has_factors:
        return None
    else:
        P = _hessian(evaluator)
    if ((graph.has_shape(shapes.SQUARE)[cols] & (coefficients > 0)) | (cols < n)).all():
        known_convex = True
    c, at_origin = _at_origin(graph, cols, coefficients)
    at_origin += offset
    if (graph.lengths[:first] == 1).all() and not graph.constants[:first].any():  # nothing was multiplied out
        return QuadraticProgram(c, P, A, limits, at_origin, known_convex)
    return MultipliedOut(
        c, P, A, limits, at_origin, known_convex, exact=ExactEvaluator(evaluator), constant=offset
    )


def _hessian(evaluator: Evaluator) -> Triplets:
    """Both triangles of the objective's Hessian, without what has cancelled to rounding."""
    graph = evaluator.graph
    origin, weights = np.zeros(graph.n), 1.0 * (np.arange(len(graph.owners) - graph.first_output) == 0)
    S, sizes = (evaluator.hessian(origin, weights, magnitude).upper for magnitude in (False, True))
    S = S.select(np.abs(S.values) > LAST_DIGIT * sizes.values)
    below = S.select(S.rows < S.cols).T
    return merged(Triplets.joined([(M.rows, M.cols, M.values) for M in (S, below)], S.shape))


def _at_origin(graph: Graph, nodes: Ints, coefficients: Floats) -> tuple[Floats, float]:
    """The gradient and the value of a sum of variables and of products u·v, of which a square has u = v."""
    is_term, count = nodes >= graph.n, graph.first_output
    terms, weights = nodes[is_term], coefficients[is_term]
    u, v = graph.first_argument[terms], graph.first_argument[terms + 1] - 1
    slopes = sum_at(u, weights * graph.constants[v], count) + sum_at(v, weights * graph.constants[u], count)
    gradient = (graph.layers[0].matrix.T @ slopes)[: graph.n]
    gradient[nodes[~is_term]] += coefficients[~is_term]
    return gradient, float(weights @ (graph.constants[u] * graph.constants[v]))


@dataclass(eq=False, kw_only=True)
class MultipliedOut(QuadraticProgram):
    """A QP whose c and P come from multiplying out its objective, which loses up to half of the digits.

    Methods work on the matrices, and claims are checked on the formula.
    """

    exact: ExactEvaluator
    #: The constant of the formula, beside its squares and products.
    constant: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.stated_constant = self.constant

    def exact_objective(self, x: Floats) -> float:
        return self.exact.objective(x, self.constant)

    def exact_rows(self, x: Floats) -> Floats:
        return self.exact.outputs(x)[1:]

    def row_remainders(self, x: Floats) -> Floats:
        return self.exact.remainders(x)[1:]

    def lagrangian_slope(self, x: Floats, rest: Floats, y: Floats, weight: float) -> tuple[Floats, Floats]:
        return self.exact.slope(x, rest, np.append(weight, y))

    def falls_without_limit(self, x: Floats, ray: Floats) -> bool:
        graph = self.exact.graph
        moving = (rates_along(self.exact.direct, ray) != 0) & (graph.lengths > 1)
        if falls_without_limit(Evaluator(graph), x, ray, self.limits):
            return True
        # If a long form moves, P may have rounded its curvature away.
        return not moving[: graph.first_output].any() and super().falls_without_limit(x, ray)

    def forms(self) -> Forms:
        return self.exact.forms(self.limits)

    def substituted(self, change: Substitution) -> ExactProgram | None:
        graph, moved = self.exact.substituted(change)
        limits, offset = (
            change.of_limits(self.limits, _of_rows(moved)),
            self.constant + moved.high[0] + moved.low[0],
        )
        return as_quadratic(graph, limits, offset, self.convex or None)


class GraphProgram(ExactProgram):
    """A program with any smooth terms. `place` gives words for one of its outputs."""

    def __init__(self, domain: Domain, offset: float, convex: bool, place: Callable[[int], str]) -> None:
        graph, self.limits, self.domain, self.convex_rows, self._poles = domain
        self._graph, self.evaluator, self._place = graph, Evaluator(graph), place
        self.exact = ExactEvaluator(self.evaluator)
        self.n, self.m = graph.n, len(self.convex_rows)
        self.offset, self.convex = offset, convex
        self.linear_rows = graph.affine[graph.first_output + 1 :]
        self.objective_scale = largest(graph.layers[-1].matrix.values[: graph.lengths[graph.first_output]])
        tangents = graph.has_shape(Shape("tan", 1, sp.tan))
        self._angles = graph.first_argument[:-1][tangents]

    def values(self, x: Floats) -> tuple[float, Floats]:
        outputs = self.evaluator.outputs(x)
        return float(outputs[0]), outputs[1:]

    def derivatives(self, x: Floats) -> tuple[Floats, Triplets]:
        return self.evaluator.derivatives(x)

    def hessian(self, x: Floats, y: Floats, weight: float = 1.0) -> Hessian:
        return self.evaluator.hessian(x, np.concatenate([[weight], y]))

    @cached_property
    def _coefficient_sizes(self) -> Triplets:
        return abs(self._graph.layers[-1].matrix)

    @cached_property
    def row_floors(self) -> Floats:  # type: ignore[override]
        M = self._coefficient_sizes
        return np.minimum(1.0, max_at(M.rows, M.values, self.m + 1))[1:]

    def row_terms(self, x: Floats) -> Floats:
        """A nonlinear row also has the rounding of x in it, times its slopes."""
        with np.errstate(all="ignore"):
            terms = (self._coefficient_sizes @ np.abs(self.evaluator.at(x).nodes))[1:]
            if not self.linear_rows.all():
                J = self.derivatives(x)[1]
                terms = np.maximum(terms, J.with_values(finite_sizes(J.values)) @ np.abs(x))
        return terms + self.hidden_terms

    def denominators(self, x: Floats) -> Floats:
        forms = self.evaluator.at(x).forms
        if not len(self._angles):
            return forms[self._poles]
        with np.errstate(all="ignore"):
            return np.append(forms[self._poles], np.cos(forms[self._angles]))

    def exact_objective(self, x: Floats) -> float:
        return self.exact.objective(x, self.offset)

    def exact_rows(self, x: Floats) -> Floats:
        return self.exact.outputs(x)[1:]

    def row_remainders(self, x: Floats) -> Floats:
        return self.exact.remainders(x)[1:]

    def lagrangian_slope(self, x: Floats, rest: Floats, y: Floats, weight: float) -> tuple[Floats, Floats]:
        return self.exact.slope(x, rest, np.append(weight, y))

    def row_rates(self, ray: Floats) -> Floats:
        return self.linear_rows * rates_along(self.exact.direct, ray)[self._graph.first_output + 1 :]

    def falls_without_limit(self, x: Floats, ray: Floats) -> bool:
        return falls_without_limit(self.evaluator, x, ray, self.limits)

    def forms(self) -> Forms:
        return self.exact.forms(self.all_limits)

    def substituted(self, change: Substitution) -> ExactProgram:
        graph, moved = self.exact.substituted(change)
        limits = change.of_limits(self.limits, _of_rows(moved))
        added = len(graph.owners) - len(self._graph.owners)
        # The functions may be defined, or convex, only within the bounds. So those join the domain.
        held = self.all_limits.only(np.append(np.ones(self.n, bool), self.domain_rows()))
        domain = change.of_limits(held, _of_rows(moved)) if added or self.domain else None
        convex_rows = np.append(self.convex_rows, np.ones(added, bool))
        changed = Domain(graph, limits, domain, convex_rows, self._poles)
        return GraphProgram(changed, self.offset + moved.high[0] + moved.low[0], self.convex, self._place)

    def undefined_term(self, x: Floats) -> str | None:
        node = self.evaluator.first_undefined(x)
        if node is None:
            return None
        return f"{brief(self._graph.formula_of(node))} in {self._place(self._graph.output_reading(node))}"

    def smoothed(self) -> ExactProgram | None:
        graph, limits = self._graph, self.all_limits
        roots = epigraph.kinked_norms(ProgramAnalysis(graph, limits))
        if not len(roots):
            return None
        zeros = np.zeros(len(roots))
        analyses = ProgramAnalysis(
            epigraph.without_norms(graph, roots), epigraph.extended(limits, self.n, zeros, zeros)
        )
        hidden = np.flatnonzero((np.array(limits) != self.limits).any(axis=0)[self.n :])
        program = GraphProgram(analyses.with_domain(hidden), self.offset, self.convex, self._place)
        # The analyses took the old domain for limits; part them again.
        ceilings = np.append(zeros, np.full(program.m - self.m - len(roots), np.inf))
        program.limits = epigraph.extended(self.limits, self.n, zeros, ceilings)
        if self.domain is not None:
            old = epigraph.extended(self.domain, self.n, zeros - np.inf, ceilings + np.inf)
            program.domain = old.intersect(program.domain)
        program.convex_rows[: self.m] |= self.convex_rows
        self._hand_over(program)
        return program

    def _hand_over(self, program: ExactProgram) -> None:
        """Tell a program with more variables and rows what is known of this one."""
        program.least_objective, program.moved_cost = self.least_objective, self.moved_cost
        program.stated_constant, program.blocks = self.stated_constant, self.blocks
        program.moved_terms = np.append(self.moved_terms + np.zeros(self.m), np.zeros(program.m - self.m))

    def _analysis(self, graph: Graph) -> Analysis:
        return Analysis(graph, picked(self.all_limits, slice(self.n)))

    def pinched_rows(self) -> Mask:
        facts = self._analysis(self._graph).forms.sliced(slice(-self.m, None))
        lower, upper = picked(self.limits, slice(self.n, None))
        return (lower < upper) & ((facts.low == upper) | (facts.high == lower))

    def has_convex_lagrangian(self, y: Floats) -> bool:
        graph = self._graph.with_outputs_added(np.append(1.0, y))
        return self.convex or bool(self._analysis(graph).forms.convex[-1])


def _of_rows(outputs: Sums) -> Sums:
    return Sums(*(part[1:] for part in outputs))
