"""Convexity from the second derivative, for terms in one variable or one affine form t.

Terms that differ only in their numbers share a template, whose second derivative sympy finds and factors
once. Its sign is then shown by interval arithmetic, on pieces of the range of t.
"""

from fractions import Fraction
from functools import lru_cache
from math import comb, prod
from typing import Any

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..expressions import Behaviour, FormulaReader, Graph, Scope, behaviour, build_graph, offsets, shapes
from ..numerics import Floats, Ints, Mask, Triplets, sum_at
from ..program import Limits
from .analysis import Analysis
from .intervals import picked, sides, unlimited
from .parallel_forms import HIGHEST, LOWEST, Directions, fingerprints

_T = sp.Symbol("t", real=True)
#: Their second derivatives have poles, or functions whose ranges no rule gives.
_UNRULY = ("tan", "gamma", "loggamma", "cube root")
#: sympy's time to factor grows quickly with the size of a template.
_MOST_TERMS, _MOST_NUMBERS, _MOST_TEMPLATES, _HIGHEST_POWER = 8, 9, 12, 12
_MOST_EXPANDED, _MOST_FACTORED = 150, 6
#: A piece whose sign is open is cut into this many, this many times, while there are not too many.
_CUTS, _ROUNDS, _MOST_PIECES = 8, 5, 1_000_000


class OneVariableTerms:
    """The terms of some outputs, grouped by t. `possible` says whether proving the groups proves them all."""

    def __init__(self, analysis: Analysis, limits: Limits, outputs: Ints) -> None:
        self._analysis, graph = analysis, analysis.graph
        capped, floored = sides(picked(limits, outputs))
        self.possible = bool((capped != floored).all())
        if not self.possible:
            return
        M = graph.rows_of(graph.first_output + outputs)
        M = M.with_values(np.where(capped[M.rows], M.values, -M.values)).select(M.cols >= graph.n)
        wrong = ~np.where(M.values > 0, analysis.nodes.convex[M.cols], analysis.nodes.concave[M.cols])
        direction, is_eligible = self._classify_nodes(graph)
        self.possible = bool(is_eligible[M.cols[wrong]].all())
        if self.possible:
            keys = fingerprints(np.arange(len(M.rows)), M.rows, direction[M.cols], len(M.rows))
            chosen = np.flatnonzero(is_eligible[M.cols] & np.isin(keys, keys[wrong]))
            distinct, groups = np.unique(keys[chosen], return_inverse=True)
            order = np.argsort(groups, kind="stable")
            self._groups = Triplets(
                groups[order], M.cols[chosen[order]], M.values[chosen[order]], (len(distinct), M.shape[1])
            )

    def _classify_nodes(self, graph: Graph) -> tuple[Ints, Mask]:
        """Each node's t, and whether it is smooth and has no other. Also hashes the nodes' templates."""
        count, arguments = len(graph.kinds), graph.matrix.select(graph.matrix.rows < graph.first_output)
        self._lines = lines = Directions.of_rows(
            arguments.select(arguments.cols < graph.n), graph.constants[: graph.first_output]
        )
        least, most = np.full(count, HIGHEST), np.full(count, LOWEST)
        self._hashes, self._sizes = np.zeros(count, np.int64), np.zeros(count)
        is_smooth = self._smooth_arguments(graph)
        for forms, M, _ in graph.layers[:-1]:
            terms, owners = M.select(M.cols >= graph.n), graph.owners[forms]
            has_line = lines.scales[forms] != 0
            for ends, extreme, spoilt in ((least, np.minimum, LOWEST), (most, np.maximum, HIGHEST)):
                extreme.at(ends, owners[has_line], lines.prints[forms][has_line])
                extreme.at(ends, owners[terms.rows], ends[terms.cols])
                ends[owners[~is_smooth[forms]]] = spoilt
            place = np.arange(forms.start, forms.stop) - graph.first_argument[owners]
            label = graph.exponents[owners].view(np.int64) ^ (4 * graph.kinds[owners] + 2 * place + has_line)
            self._hashes += fingerprints(owners, label, self._hashed(terms), count)
            self._sizes += sum_at(owners[terms.rows], self._sizes[terms.cols], count)
            self._sizes[owners] += 1
        return least, (least == most) & (self._sizes <= _MOST_TERMS)

    def _smooth_arguments(self, graph: Graph) -> Mask:
        """The arguments that meet no pole, kink or edge of a domain, except at the ends of t's range."""
        analysis, count = self._analysis, graph.first_output
        owners, facts = graph.owners[:count], analysis.forms.sliced(slice(count))
        affine, c = graph.affine[:count], graph.exponents[owners]
        known = [s for s in graph.shapes if behaviour(s) != Behaviour() and s.name not in _UNRULY]
        is_smooth = graph.has_shape(shapes.SQUARE, shapes.POWER, shapes.PRODUCT, *known)[owners]
        is_smooth &= np.abs(c) <= _HIGHEST_POWER
        lower = np.where((c < 0) & (facts.low >= 0), 0.0, analysis.required.lower)
        upper = np.where((c < 0) & (facts.low < 0), 0.0, analysis.required.upper)
        is_smooth &= (c >= 0) | (facts.low >= 0) | (facts.high <= 0)
        is_smooth &= affine | (lower == -np.inf) | (facts.low > lower) | facts.concave & ~analysis.too_low
        return is_smooth & (affine | (upper == np.inf) | (facts.high < upper))

    def _hashed(self, terms: Triplets) -> Ints:
        """For each row, a hash of the templates of its terms in their order."""
        counts = np.bincount(terms.rows, minlength=terms.shape[0])
        place = np.arange(len(terms.rows)) - offsets(counts)[terms.rows]
        return fingerprints(terms.rows, place, self._hashes[terms.cols], terms.shape[0])

    def are_convex(self) -> bool:
        groups = self._groups
        distinct, template_of = np.unique(self._hashed(groups), return_inverse=True)
        sizes = sum_at(groups.rows, self._sizes[groups.cols], groups.shape[0])
        if len(distinct) > _MOST_TEMPLATES or (sizes > 2 * _MOST_TERMS).any():
            return False
        for kind in range(len(distinct)):
            count = int(np.count_nonzero(template_of == kind))
            template = _Template(self._analysis, self._lines, count)
            formula = template.sum(groups.select(template_of[groups.rows] == kind))
            numbers = template.numbers
            if len(numbers) > _MOST_NUMBERS or not _is_convex(formula, numbers, template.range):
                return False
        return True


class _Template:
    """Reads `count` sums of one build into a nest of tuples, their numbers, and the range of each one's t."""

    def __init__(self, analysis: Analysis, lines: Directions, count: int) -> None:
        self._analysis, self._lines, self._count = analysis, lines, count
        self.numbers: list[Floats] = []
        self.range = unlimited(count)

    def sum(self, terms: Triplets) -> tuple[Any, ...]:
        nodes, coefficients = terms.cols.reshape(self._count, -1).T, terms.values.reshape(self._count, -1).T
        return tuple((self._number(c), self._term(k)) for k, c in zip(nodes, coefficients))

    def _number(self, values: Floats) -> int | str:
        """Plain numbers stay in the template, and equal ones share a name, so that more can cancel."""
        if values[0] in (0, 1, -1) and (values == values[0]).all():
            return int(values[0])
        for k, known in enumerate(self.numbers):
            if np.array_equal(known, values):
                return f"c{k}"
        self.numbers.append(values)
        return f"c{len(self.numbers) - 1}"

    def _term(self, nodes: Ints) -> tuple[Any, ...]:
        graph = self._analysis.graph
        shape = graph.shapes[graph.kinds[nodes[0]]]
        arguments = tuple(self._form(graph.first_argument[nodes] + k) for k in range(shape.arity))
        return shape, float(graph.exponents[nodes[0]]), arguments

    def _form(self, forms: Ints) -> tuple[Any, ...]:
        graph, facts = self._analysis.graph, self._analysis.forms
        line = Directions(forms, self._lines.scales[forms], self._lines.constants[forms])
        M = graph.rows_of(forms)
        if graph.affine[forms[0]] and line.scales[0]:
            self.range = self.range.intersect(line.inward(Limits(facts.low[forms], facts.high[forms])))
        return self._number(line.scales), self._number(line.constants), self.sum(M.select(M.cols >= graph.n))


def _formula(terms: tuple[Any, ...]) -> sp.Expr:
    def number(name: int | str) -> sp.Expr:
        return sp.Symbol(name, real=True) if isinstance(name, str) else sp.Integer(name)

    total = sp.S.Zero
    for coefficient, (shape, exponent, arguments) in terms:
        inner = [
            number(scale) * _T + number(constant) + _formula(more) for scale, constant, more in arguments
        ]
        ratio = Fraction(exponent).limit_denominator(12)
        power = sp.Rational(ratio) if float(ratio) == exponent else sp.Float(exponent)
        total += number(coefficient) * shape.formula(inner, power)
    return total


@lru_cache(maxsize=256)
def _second_derivative(template: tuple[Any, ...], of_reciprocal: bool) -> sp.Expr:
    """With `of_reciprocal`, it is written in 1/t, which keeps ∞ − ∞ out of an unbounded piece."""
    formula = _formula(template).diff(_T, 2)
    formula = formula.xreplace({_T: 1 / _T}) if of_reciprocal else formula
    # Functions and roots are opaque to the factoring, which would otherwise take them apart at length.
    opaque = {
        part: sp.Dummy()
        for part in formula.atoms(sp.Function, sp.Pow)
        if not (part.is_Pow and part.exp.is_Integer)
    }
    pieces = [piece.as_base_exp() for piece in sp.Mul.make_args(sp.together(formula.xreplace(opaque)))]
    factored = sp.Mul(*(_factored(base) ** k for base, k in pieces))
    return factored.xreplace({dummy: part for part, dummy in opaque.items()})


def _factored(polynomial: sp.Expr) -> sp.Expr:
    """As far as can be done promptly."""
    if _monomials(polynomial) > _MOST_EXPANDED:
        return polynomial
    expanded = polynomial.expand()
    return sp.factor(expanded) if len(expanded.args) <= _MOST_FACTORED else sp.factor_terms(expanded)


def _monomials(formula: sp.Expr) -> int:
    """At most how many there are once it is multiplied out."""
    if formula.is_Pow:
        k = abs(int(formula.exp))
        return comb(_monomials(formula.base) + k - 1, k)
    return (sum if formula.is_Add else prod)(map(_monomials, formula.args))


def _is_convex(template: tuple[Any, ...], numbers: list[Floats], pieces: Limits) -> bool:
    owners = np.arange(len(pieces.lower))
    for _ in range(_ROUNDS + 1):
        low, high = _range(_second_derivative(template, False), numbers, owners, pieces)
        far = np.flatnonzero(
            (low < 0) & (high >= 0) & np.isinf(pieces).any(axis=0) & (pieces.lower * pieces.upper > 0)
        )
        if len(far):
            inverted = Limits(1 / pieces.upper[far], 1 / pieces.lower[far])
            low[far] = _range(_second_derivative(template, True), numbers, owners[far], inverted).lower
        undecided = low < 0
        if not undecided.any():
            return True
        if (high < 0).any() or undecided.sum() * _CUTS > _MOST_PIECES:
            return False
        owners, pieces = owners[undecided].repeat(_CUTS), _cut(picked(pieces, undecided))
    return False


def _cut(pieces: Limits) -> Limits:
    """Equal steps in atan(t) reach infinity, and make 0 an end of a piece if the range is the whole line."""
    a, b = np.arctan(pieces)
    ends = np.tan(a[:, None] + (b - a)[:, None] * np.linspace(0, 1, _CUTS + 1))
    ends = np.clip(ends, pieces.lower[:, None], pieces.upper[:, None])
    ends[:, 0], ends[:, -1] = pieces
    return Limits(ends[:, :-1].ravel(), ends[:, 1:].ravel())


def _range(formula: sp.Expr, numbers: list[Floats], owners: Ints, pieces: Limits) -> Limits:
    """The formula's range on each piece, from the same rules that judge every other formula."""
    count = len(owners)
    scope = Scope(count, {f"c{k}": values[owners] for k, values in enumerate(numbers)})
    try:
        form = FormulaReader({}, positive_ratios=False).form(formula, scope)
        graph = build_graph([(form, count)], count, lambda _: np.arange(count))
    except ModelError:
        return unlimited(count)
    facts = Analysis(graph, pieces).forms.sliced(slice(graph.first_output, None))
    return Limits(np.fmax(facts.low, -np.inf), np.fmin(facts.high, np.inf))
