"""The numeric programs that a graph turns into."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from ..kkt.matrices import Floats, Hessian, Triplets, largest, max_at, sum_at
from ..program.base import Limits, Program
from ..program.least_squares import LeastSquares
from ..program.quadratic import QuadraticProgram
from .convexity import Judge, QuadraticJudge
from .derivatives import Evaluator
from .domains import Domain, Survey
from .epigraph import (
    extended,
    kinked_norms,
    maximum_nodes,
    without_maxima,
    without_norms,
    without_shared_sums,
)
from .graph import Graph, merged
from .quadratics import quadratic_nodes
from .rays import falls_without_limit
from .shapes import SHARED, SQUARE, Shape
from .statement import Translation
from .words import words


def make_program(
    written: Translation, maximize: bool, assume_convex: bool
) -> tuple[Program, Judge | QuadraticJudge]:
    graph, limits, implied, place = written.graph, written.limits, None, written.rows.place
    if graph.has_shape(SHARED).any():
        graph, limits, implied = without_shared_sums(graph, limits)
    kinked = None
    if len(maximum_nodes(graph)):
        kinked = Survey(graph, limits, implied)
        graph, limits = without_maxima(kinked, place)
    quadratic, is_rewritten = _as_quadratic(graph, limits, written.offset), graph is not written.graph
    if quadratic and (not is_rewritten or quadratic.convex):  # an indefinite rewriting refutes nothing
        return quadratic, QuadraticJudge(quadratic, maximize, is_rewritten)

    survey = Survey(graph, limits, None if kinked else implied)
    judge = Judge(kinked or survey, place, maximize, can_refute=implied is None)
    assumed = assume_convex and judge.convexity.verdict == "unknown"
    program = GraphProgram(survey.with_domain(), written.offset, judge.proved or assumed, place)
    if assumed or (judge.holds_everywhere and not kinked):
        program.convex_rows[: None if assumed else written.rows.count] = True
    return program, judge


def _as_quadratic(graph: Graph, limits: Limits, offset: float) -> QuadraticProgram | None:
    """The program as matrices, unless it is not quadratic or squares a sum so long that P would be dense."""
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

    evaluator, origin = Evaluator(graph), np.zeros(n)
    if evaluator.has_factors:
        return None
    weights = np.append(1.0, np.zeros(A.shape[0]))
    S, sizes = (evaluator.hessian(origin, weights, magnitude).upper for magnitude in (False, True))
    S = S.select(np.abs(S.values) > 4e-16 * sizes.values)
    below = S.select(S.rows < S.cols).T
    P = Triplets(
        np.append(S.rows, below.rows),
        np.append(S.cols, below.cols),
        np.append(S.values, below.values),
        S.shape,
    )
    c, constant = evaluator.derivatives(origin)[0], offset + graph.constants[first]
    offset += float(evaluator.outputs(origin)[0])
    squares = graph.has_shape(SQUARE)[cols] & (coefficients > 0)
    if not (squares | (cols < n)).all():
        return QuadraticProgram(c, merged(P), A, limits, offset)
    forms, roots = graph.first_argument[cols[squares]], np.sqrt(coefficients[squares])
    M = graph.rows_of(forms)
    B, d = Triplets(M.rows, M.cols, roots[M.rows] * M.values, (len(forms), n)), roots * graph.constants[forms]
    linear = sum_at(cols[~squares], coefficients[~squares], n)
    return LeastSquares(c, merged(P), A, limits, offset, True, B=B, d=d, linear=linear, constant=constant)


class GraphProgram(Program):
    """A program with any smooth terms. `place` gives words for one of its outputs."""

    def __init__(self, domain: Domain, offset: float, convex: bool, place: Callable[[int], str]) -> None:
        graph, self.limits, self.domain, self.convex_rows, self._poles = domain
        self._graph, self.evaluator, self._place = graph, Evaluator(graph), place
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
    def _term_sizes(self) -> tuple[Triplets, Floats]:
        M = abs(self._graph.layers[-1].matrix)
        return M, np.minimum(1.0, max_at(M.rows, M.values, self.m + 1))

    def row_sizes(self, x: Floats) -> Floats:
        coefficients, floors = self._term_sizes
        with np.errstate(all="ignore"):
            return (coefficients @ np.abs(self.evaluator.at(x).nodes) + floors)[1:]

    def denominators(self, x: Floats) -> Floats:
        forms = self.evaluator.at(x).forms
        if not len(self._angles):
            return forms[self._poles]
        with np.errstate(all="ignore"):
            return np.append(forms[self._poles], np.cos(forms[self._angles]))

    def undefined_term(self, x: Floats) -> str | None:
        node = self.evaluator.first_undefined(x)
        if node is None:
            return None
        return f"{words(self._graph.formula_of(node))} in {self._place(self._graph.output_reading(node))}"

    def falls_without_limit(self, x: Floats, ray: Floats) -> bool:
        return falls_without_limit(self.evaluator, x, ray, self.limits)

    def smoothed(self) -> Program | None:
        graph, limits = self._graph, self.limits.intersect(self.domain)
        roots = kinked_norms(Survey(graph, limits))
        if not len(roots):
            return None
        zeros = np.zeros(len(roots))
        survey = Survey(without_norms(graph, roots), extended(limits, self.n, zeros, zeros))
        hidden = np.flatnonzero((np.array(limits) != self.limits).any(axis=0)[self.n :])
        program = GraphProgram(survey.with_domain(hidden), self.offset, self.convex, self._place)
        # The survey took the old domain for limits; part them again.
        ceilings = np.append(zeros, np.full(program.m - self.m - len(roots), np.inf))
        program.limits = extended(self.limits, self.n, zeros, ceilings)
        if self.domain is not None:
            old = extended(self.domain, self.n, zeros - np.inf, ceilings + np.inf)
            program.domain = old.intersect(program.domain)
        program.convex_rows[: self.m] |= self.convex_rows
        return program
