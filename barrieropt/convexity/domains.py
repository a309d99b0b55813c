"""Where the functions are defined, and what the affine rows add to the ranges of their arguments."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..expressions import OUTPUT, Graph
from ..numerics import Ints, Mask
from ..program import Limits
from .analysis import Analysis, bends_rightly, output_limits, required_ranges
from .intervals import joined, picked, tightest, unlimited
from .parallel_forms import Directions
from .quadratics import are_homogeneous


class Domain(NamedTuple):
    """A graph and its limits, with a hidden row for each condition on more than one variable."""

    graph: Graph
    limits: Limits
    domain: Limits | None
    convex_rows: Mask
    open_denominators: Ints


def narrowed(graph: Graph, box: Limits, forms: Ints, limits: Limits) -> Limits:
    """The box within the limits on those of the forms that are affine in one variable."""
    single = (graph.lengths[forms] == 1) & graph.affine[forms] & np.isfinite(limits).any(axis=0)
    if not single.any():
        return box
    entries = graph.first_entry[forms[single]]
    columns = graph.matrix.cols[entries]
    directions = Directions(columns, graph.matrix.values[entries], graph.constants[forms[single]])
    return tightest(columns, directions.inward(picked(limits, single)), box)


class ProgramAnalysis:
    """Two analyses of a program's graph: at the points that a method may visit, and at the feasible ones.

    `implied` holds ranges of the variables that are known to follow from the rows.
    """

    def __init__(self, graph: Graph, limits: Limits, implied: Limits | None = None) -> None:
        self.graph, self.limits, self._implied = graph, limits, implied
        self.bounds = picked(limits, slice(graph.n))
        self.outputs = output_limits(limits, graph.n)
        self.required = required_ranges(graph)
        box = narrowed(graph, self.bounds, np.arange(graph.first_output), self.required)
        self.visited = Analysis(graph, box, required=self.required)

    def without_idle_sides(self) -> ProgramAnalysis:
        """The analyses without the sides of rows that bend the wrong way but always hold: 0 <= x² + y²."""
        graph, (lower, upper) = self.graph, picked(self.limits, slice(self.graph.n, None))
        rows = slice(graph.first_output + 1, None)
        facts, ranged = self.visited.forms.sliced(rows), lower < upper
        if (graph.affine[rows] | ~ranged).all():
            return self
        low = np.where(facts.convex & are_homogeneous(graph, self.bounds)[rows], 0.0, facts.low)
        idle_floors = ranged & ~facts.concave & (lower > -np.inf) & (lower <= low)
        idle_caps = ranged & ~facts.convex & (upper < np.inf) & (facts.high <= upper)
        if not (idle_floors | idle_caps).any():
            return self
        needed = np.where(idle_floors, -np.inf, lower), np.where(idle_caps, np.inf, upper)
        return ProgramAnalysis(graph, joined(self.bounds, needed), self._implied)

    @cached_property
    def conditions(self) -> tuple[Ints, Limits]:
        """The affine forms that have limits, as rows or as arguments, with those limits."""
        graph = self.graph
        lower, upper = (np.concatenate(pair) for pair in zip(self.required, self.outputs))
        upper[graph.first_output] = np.inf
        forms = np.flatnonzero(graph.affine & (graph.lengths > 0) & (np.isfinite(lower) | np.isfinite(upper)))
        return forms, Limits(lower[forms], upper[forms])

    @cached_property
    def feasible(self) -> Analysis:
        graph, visited, (forms, limits) = self.graph, self.visited, self.conditions
        if not len(forms):
            return visited
        box = narrowed(graph, visited.box, forms, limits).intersect(self._implied)
        known = self._parallel_ranges(forms, limits)
        is_same = known is None and all(np.array_equal(a, b) for a, b in zip(box, visited.box))
        return visited if is_same else Analysis(graph, box, known, required=self.required)

    def _parallel_ranges(self, forms: Ints, limits: Limits) -> Limits | None:
        """The ranges of the affine arguments in several variables that are parallel to a condition."""
        graph, several = self.graph, self.graph.lengths > 1
        arguments = np.flatnonzero((graph.affine & several)[: graph.first_output])
        if not len(arguments) or not several[forms].any():
            return None
        given, wanted = Directions.of(graph, forms[several[forms]]), Directions.of(graph, arguments)
        distinct, groups = np.unique(np.concatenate([given.prints, wanted.prints]), return_inverse=True)
        own, theirs = np.split(groups, [len(given.prints)])
        ranges = tightest(own, given.inward(picked(limits, several[forms])), unlimited(len(distinct)))
        found, facts = wanted.outward(picked(ranges, theirs)), self.visited.forms
        if not ((found.lower > facts.low[arguments]) | (found.upper < facts.high[arguments])).any():
            return None
        return tightest(arguments, found, unlimited(len(graph.owners)))

    def with_domain(self, inherited: Ints | None = None) -> Domain:
        """`inherited` lists the rows that already are conditions of the domain."""
        graph, visited = self.graph, self.visited
        lower = np.where(visited.too_low, self.required.lower, -np.inf)
        upper = np.where(visited.too_high, self.required.upper, np.inf)
        poles = visited.open_denominators()
        if len(poles):  # where the constraints settle a denominator's sign, its other side is never entered
            positive, negative = self.feasible.forms.low[poles] >= 0, self.feasible.forms.high[poles] <= 0
            lower[poles[positive]], upper[poles[negative & ~positive]] = 0.0, 0.0
            poles = poles[~positive & ~negative]
        forms = np.flatnonzero((lower > -np.inf) | (upper < np.inf))
        box = narrowed(graph, visited.box, forms, Limits(lower[forms], upper[forms]))
        forms = forms[(graph.lengths[forms] > 1) | ~graph.affine[forms]]
        forms, needed = self._distinct(forms, Limits(lower[forms], upper[forms]), inherited)

        convex_rows = visited.convex_outputs(self.outputs)[1:]
        own = Limits(
            np.where(box.lower > self.bounds.lower, box.lower, -np.inf),
            np.where(box.upper < self.bounds.upper, box.upper, np.inf),
        )
        if not len(forms) and np.isinf(own).all():
            return Domain(graph, self.limits, None, convex_rows, poles)
        hidden_convex = bends_rightly(visited.forms.convex[forms], visited.forms.concave[forms], needed)
        return Domain(
            graph.with_forms(np.full(len(forms), OUTPUT), np.zeros(len(forms)), graph.rows_of(forms)),
            joined(self.limits, unlimited(len(forms))),
            joined(own, unlimited(len(convex_rows)), needed),
            np.append(convex_rows, hidden_convex),
            poles,
        )

    def _distinct(self, forms: Ints, limits: Limits, inherited: Ints | None) -> tuple[Ints, Limits]:
        """One condition for each set of parallel ones, with its constant moved into its limits."""
        if not len(forms):
            return forms, limits
        directions = Directions.of(self.graph, forms)
        _, first, groups = np.unique(directions.prints, return_index=True, return_inverse=True)
        ranges = tightest(groups, directions.inward(limits), unlimited(len(first)))
        order = np.argsort(first)
        if inherited is not None:
            known = Directions.of(self.graph, self.graph.first_output + 1 + inherited).prints
            order = order[~np.isin(directions.prints[first[order]], known)]
        chosen = Directions(order, directions.scales[first[order]], np.zeros(len(order)))
        return forms[first[order]], chosen.outward(picked(ranges, order))
