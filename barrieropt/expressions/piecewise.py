"""Continuous functions that switch between formulas as one quantity u passes some breaks.

With the breaks b and the pieces fᵢ, such a function is Σ fᵢ(uᵢ) − Σ f(b), where uᵢ is u clipped to the
i-th interval. So each piece is evaluated only where it applies.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import combinations, product
from math import prod
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..numerics import Floats, sum_at
from . import shapes
from .algebra import Algebra
from .forms import Data, Form, Summed, Term, everywhere, shared, total
from .linear_maps import picked
from .shapes import jet

#: The end of an outer interval. A graph holds only finite numbers.
ENDLESS = 1e300
#: The exponent of a PIECES term adds these up, for the ways in which its slope jumps.
RISING_KINK, FALLING_KINK = 1, 2
#: Pieces meet, and slopes agree, within this share of their terms.
_MATCH = 1e-12
_MOST_LINES = 64
#: A u with more terms than this is shared among the pieces, and not copied into each.
_LONGEST_COPIED = 16
_CURE = "write it with Max, Min or Abs, or solve each case as its own problem"


def huber_values(u: Data, delta: Data) -> Data:
    inner = np.minimum(np.abs(u), delta)
    return inner * (np.abs(u) - inner / 2)


class Huber(sp.Function):
    """u²/2 within δ, and δ·(|u| − δ/2) beyond."""

    nargs = 2
    _imp_ = staticmethod(huber_values)  # for lambdify

    @classmethod
    def eval(cls, u: Any, delta: Any) -> Any:
        return (
            cls(u, delta, evaluate=False).rewrite(sp.Piecewise) if u.is_Number and delta.is_Number else None
        )

    def fdiff(self, argindex: int = 1) -> Any:
        u, delta = self.args
        return sp.Max(-delta, sp.Min(u, delta)) if argindex == 1 else sp.Max(abs(u) - delta, 0)

    def _eval_rewrite_as_Piecewise(self, u: Any, delta: Any, **hints: Any) -> Any:
        return sp.Piecewise((u**2 / 2, abs(u) <= delta), (delta * (abs(u) - delta / 2), True))


class Case(NamedTuple):
    """`holds` says from the value of any form whether the case applies. It compares the `tests` with 0."""

    piece: Form
    tests: Sequence[Form]
    holds: Callable[[Callable[[Form], Data]], Any]


def huber_form(u: Form, delta: Form, algebra: Algebra) -> Form:
    if delta.parts or not everywhere(delta.constant > 0):
        raise ModelError("needs a positive number or parameter for its delta")
    d, magnitude = delta.constant, algebra.absolute(u)
    excess = total([magnitude, Form({}, -d)])
    inner = Case(
        algebra.term(shapes.SQUARE, u, exponent=2.0).scaled(0.5), [excess], lambda at: at(excess) <= 0
    )
    outer = Case(total([magnitude.scaled(d), Form({}, -d * d / 2)]), [], lambda at: True)
    return piecewise([inner, outer], algebra)


def piecewise(cases: Sequence[Case], algebra: Algebra) -> Form:
    """The first case that holds applies."""
    switch = _Switch(next(test for case in cases for test in case.tests if test.parts), algebra.size)
    points = _turning_points(cases, switch)
    groups = _alike(points, switch)
    forms = [_joined(*_intervals(cases, switch, points, group), switch, group, algebra) for group in groups]
    if len(groups) == 1 and everywhere(groups[0]):
        return forms[0]

    def at_rest(form: Form) -> Data:
        return switch.tangent(form, switch.u.constant).value

    holds = [switch.is_idle & case.holds(at_rest) for case in cases]
    idle = np.select(holds, [at_rest(case.piece) for case in cases], np.where(switch.is_idle, np.nan, 0.0))
    members = map(np.flatnonzero, groups)
    own = [picked(form, at).summed(at, algebra.size) for form, at in zip(forms, members)]
    return total([*own, Form({}, idle[()])])


def _turning_points(cases: Sequence[Case], switch: "_Switch") -> Floats:
    """The values of u at which a test, an Abs or a Max may switch: a row for each, over the instances."""
    tests = [test for case in cases for test in case.tests]
    points = [root for test in tests for root in switch.roots(test)]
    points += [kink for form in (*tests, *(case.piece for case in cases)) for kink in switch.kinks(form)]
    return np.array(np.broadcast_arrays(*(points or [0.0])))


def _alike(points: Floats, switch: "_Switch") -> list[Any]:
    """A mask for each group of instances that have variables, and whose points come in one order."""
    kinds: Any = 0
    if points.ndim > 1:
        kinds = np.unique(points.argsort(axis=0, kind="stable"), axis=1, return_inverse=True)[1].ravel()
    groups = ((kinds == kind) & ~switch.is_idle for kind in np.unique(kinds))
    return [group for group in groups if np.any(group)]


def _joined(breaks: list[Data], pieces: list[Form], switch: "_Switch", group: Any, algebra: Algebra) -> Form:
    if not breaks:
        return pieces[0]
    kinks, values = 0, []
    for point, left, right in zip(breaks, pieces, pieces[1:]):
        before, after = switch.tangent(left, point), switch.tangent(right, point)
        meet = abs(after.value - before.value) <= _MATCH * (before.terms + after.terms)
        if not everywhere(meet | ~group):
            raise ModelError(f"jumps where its cases meet: make them meet, or {_CURE}")
        if not np.isfinite(turn := np.where(group, after.slope - before.slope, 0.0)).all():
            raise ModelError(f"is infinitely steep where its cases meet: {_CURE}")
        doubt = _MATCH * (before.slope_terms + after.slope_terms)
        kinks = kinks | RISING_KINK * (turn > doubt) | FALLING_KINK * (turn < -doubt)
        values.append(before.value)
    ends = [Form({}, end) for end in (-ENDLESS, *breaks, ENDLESS)]
    length = sum(len(part.owners) for part in switch.u.parts if type(part) is Summed)
    u = (
        shared(switch.u, algebra.size, algebra.source)
        if length > _LONGEST_COPIED * (algebra.size or 1)
        else switch.u
    )
    clipped = [algebra.term(shapes.CLIP, u, low, high) for low, high in zip(ends, ends[1:])]
    whole = total(switch.substituted(piece, own) for piece, own in zip(pieces, clipped))
    link = total([*clipped, u.scaled(-1.0), Form({}, -sum(breaks))])
    joined = algebra.term(shapes.PIECES, Form(whole.parts), link, exponent=1.0 * kinks)
    return Form(joined.parts, whole.constant - sum(values))


def _intervals(
    cases: Sequence[Case], switch: "_Switch", points: Floats, group: Any
) -> tuple[list[Data], list[Form]]:
    """The breaks in order, and the formulas between them, in which each Abs or Max of u is settled."""
    ordered = np.sort(points, axis=0)
    reach = 1 + np.abs(ordered).max(axis=0)
    breaks: list[Data] = []
    pieces: list[Form] = []
    choices = None
    for low, high in zip([ordered[0] - reach, *ordered], [*ordered, ordered[-1] + reach]):
        is_wide, middle = (high - low > _MATCH * abs(high)) & group, (low + high) / 2
        if not np.any(is_wide):
            continue
        undecided = is_wide
        for case in cases:
            applies = undecided & case.holds(lambda form, at=middle: switch.tangent(form, at).value)  # type: ignore[misc]
            if np.any(applies):
                break
        if not everywhere(applies == is_wide):
            raise ModelError("leaves some values without a case: end it with (value, True)")
        own: list[Any] = [case]
        piece = switch.settled(case.piece, middle, is_wide, own)
        if own != choices:
            breaks += [low if np.ndim(low) else float(low)] if pieces else []
            pieces.append(piece)
        choices = own
    return breaks, pieces


def _zeros(lines: Iterable[tuple[Data, Data]]) -> list[Data]:
    return [np.where(k == 0, 0.0, np.divide(-c, k)) for k, c in lines if np.any(k)]


class _Tangent(NamedTuple):
    """A value and a slope, each with the size of what added up to it."""

    value: Data
    slope: Data
    terms: Data
    slope_terms: Data


class _Switch:
    """Forms as functions of the u that a test compares."""

    def __init__(self, test: Form, size: int | None) -> None:
        self.u, self._size = self._innermost(test), size
        self._splits: dict[Form, tuple[Data, Data, dict[Term, Data]]] = {}
        self._squares = self._overlap(self.u)
        #: The instances that the data leave without variables.
        self.is_idle = np.equal(self._squares, 0)

    def _innermost(self, form: Form) -> Form:
        """A test of |u| is a test of u."""
        part, *others = form.parts
        if (
            others
            or type(part) is not Term
            or not part.shape.is_maximum
            or len(part.arguments) < part.shape.arity
        ):
            return form
        inner = [self._innermost(argument) for argument in part.arguments if argument.parts]
        return inner[0] if all(one.parts.keys() == inner[0].parts.keys() for one in inner) else form

    def _split(self, form: Form) -> tuple[Data, Data, dict[Term, Data]]:
        """The form as k·u + c + terms."""
        if form not in self._splits:
            self._splits[form] = self._split_afresh(form)
        return self._splits[form]

    def _split_afresh(self, form: Form) -> tuple[Data, Data, dict[Term, Data]]:
        u = self.u
        k: Data = 0.0
        terms = {part: c for part, c in form.parts.items() if part not in u.parts}
        if len(terms) < len(form.parts):
            k = np.where(self.is_idle, 0.0, np.divide(self._overlap(form), self._squares))[()]
            for part, c in Form(u.parts).scaled(k).parts.items():
                if not everywhere(abs(form.parts.get(part, 0.0) - c) <= _MATCH * abs(c)):
                    terms[part] = c
        if any(
            part in u.parts or type(part) is not Term or len(part.arguments) < part.shape.arity
            for part in terms
        ):
            raise ModelError(f"depends on more than the one quantity that it compares: {_CURE}")
        return k, form.constant - k * u.constant, terms

    def _overlap(self, form: Form) -> Data:
        """For each instance, the inner product of the form's coefficients with those of u."""
        found = 0.0
        for part, c in self.u.parts.items():
            products = c * form.parts.get(part, 0.0)
            if type(part) is Summed:
                products = sum_at(part.owners, np.broadcast_to(products, len(part.owners)), self._size or 1)
            found = found + (products[0] if type(part) is Summed and self._size is None else products)
        return found

    def _lines(self, form: Form) -> list[tuple[Data, Data]] | None:
        """Each k·u + c that the form can be, if it has no terms but Abs and Max."""
        k, c, terms = self._split(form)
        options = [[(k, c)]]
        for term, weight in terms.items():
            each = [self._lines(argument) for argument in term.arguments] if term.shape.is_maximum else [None]
            if None in each:
                return None
            options.append([(weight * a, weight * b) for lines in each for a, b in lines or ()])
        if prod(map(len, options)) > _MOST_LINES:
            return None
        return [(sum(k for k, _ in chosen), sum(c for _, c in chosen)) for chosen in product(*options)]

    def roots(self, test: Form) -> list[Data]:
        if (lines := self._lines(test)) is None:
            raise ModelError("must compare one quantity, or its Abs, with numbers in all its conditions")
        return _zeros(lines)

    def kinks(self, form: Form) -> list[Data]:
        """Where an Abs or Max in the form may switch."""
        found = []
        for term in self._split(form)[2]:
            found += [kink for argument in term.arguments for kink in self.kinks(argument)]
            for a, b in combinations(term.arguments, 2) if term.shape.is_maximum else ():
                pairs = product(self._lines(a) or (), self._lines(b) or ())
                found += _zeros((k - j, c - d) for (k, c), (j, d) in pairs)
        return found

    def tangent(self, form: Form, point: Data) -> _Tangent:
        k, c, terms = self._split(form)
        value, slope, slope_size = k * point + c, k, abs(k)
        size = (
            abs(k * point) + abs(form.constant) + abs(k * self.u.constant)
        )  # c is the difference of these two
        for term, weight in terms.items():
            inner = [self.tangent(argument, point) for argument in term.arguments]
            arguments = np.broadcast_arrays(*(np.asarray(one.value, float) for one in inner))
            own, *slopes = jet(term.shape).evaluate(*arguments, term.exponent)
            value, size = value + weight * own, size + abs(weight * own)
            for rate, one in zip(slopes, inner):
                slope = slope + weight * rate * one.slope
                size, slope_size = (
                    size + abs(weight * rate) * one.terms,
                    slope_size + abs(weight * rate) * one.slope_terms,
                )
        return _Tangent(value, slope, np.nan_to_num(size, posinf=0.0), slope_size)

    def settled(self, form: Form, point: Data, counts: Any, choices: list[Any]) -> Form:
        """The form around a point, where each Abs or Max is one of its arguments. `choices` gains which."""
        terms, pieces = self._split(form)[2], []
        for term, weight in terms.items():
            if term.shape.is_maximum and self._lines(Form({term: 1.0})):
                values = np.broadcast_arrays(
                    counts, *(self.tangent(one, point).value for one in term.arguments)
                )
                winners = np.extract(values[0], np.argmax(values[1:], axis=0))
                if (winners == winners[0]).all():
                    choices.append(int(winners[0]))
                    pieces.append(
                        self.settled(term.arguments[winners[0]], point, counts, choices).scaled(weight)
                    )
                    continue
            arguments = tuple(self.settled(one, point, counts, choices) for one in term.arguments)
            pieces.append(Form({replace(term, arguments=arguments): weight}))
        return total([form.without(*terms), *pieces])

    def substituted(self, form: Form, new: Form) -> Form:
        """The same function, of another form than u."""
        k, c, terms = self._split(form)
        parts = {
            replace(term, arguments=tuple(self.substituted(one, new) for one in term.arguments)): weight
            for term, weight in terms.items()
        }
        return total([Form(parts, c), new.scaled(k) if np.any(k) else Form({})])
