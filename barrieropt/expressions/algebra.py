"""Sums, products, powers and logarithms of forms, in shapes that neither overflow nor hide convexity."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from math import prod
from typing import Any

import numpy as np

from . import shapes
from .forms import BadData, Data, Form, Summed, Term, everywhere, total
from .linear_maps import picked
from .shapes import Shape

#: A ratio with more exponentials than this is not multiplied out.
_MOST_EXPONENTIALS = 12


@dataclass(slots=True)
class Algebra:
    """Builds the terms for one node of a formula."""

    size: int | None
    source: Any
    #: Whether u·log(u/v) may be read as a function of positive u and v.
    positive_ratios: bool

    def term(self, shape: Shape, *arguments: Form, exponent: Data = 0.0) -> Form:
        return Form({Term(shape, arguments, self.size, self.source, exponent): 1.0})

    def absolute(self, u: Form) -> Form:
        return self.term(shapes.ABS, u, u.scaled(-1.0))

    def guard(self, u: Form, exponent: float) -> Form:
        """0·uᶜ, to be added where a rewriting takes that power away."""
        meets_no_pole = exponent > 0 or everywhere(u.constant > 0)
        is_defined = meets_no_pole and (_is_positive(u) or _is_sum_of_squares(u))
        return Form({}) if is_defined else self.term(shapes.GUARD, u, exponent=exponent)

    def sum(self, forms: Iterable[Form]) -> Form:
        """Add, and join u·log(u) − u·log(v) into one term."""
        form = total(forms)
        entropies = {frozenset(p.arguments[0].parts): p for p in form.parts if p.shape is shapes.ENTROPY}
        if not entropies:
            return form
        parts = dict(form.parts)
        for product in [part for part in parts if part.shape is shapes.PRODUCT]:
            for u, factor in (product.arguments, product.arguments[::-1]):
                found, entropy = factor.lone(shapes.LOG), entropies.get(frozenset(u.parts))
                if not (found and entropy and entropy in parts and product in parts):
                    continue
                k = u.ratio_to(entropy.arguments[0])
                if k is not None and everywhere(k * found[1] * parts[product] == -parts[entropy]):
                    joined = self.term(shapes.RELATIVE_ENTROPY, *entropy.arguments, *found[0].arguments)
                    parts |= joined.scaled(parts.pop(entropy)).parts
                    del parts[product]
        return Form(parts, form.constant)

    def product(self, forms: Iterable[Form]) -> Form:
        coefficient, factors = 1.0, []
        for form in forms:
            if any(part.has_domain or np.any(c) for part, c in form.parts.items()):  # x − x is data
                factors.append(form)
            else:
                coefficient = coefficient * form.constant
        if len(factors) == 2 and (k := factors[0].ratio_to(factors[1])) is not None:  # as in x @ x
            return self.power(factors[1], Form({}, 2.0)).scaled(k * coefficient)
        has_terms = len(factors) > 1 and any(part.shape for factor in factors for part in factor.parts)
        if has_terms:
            factors = self._with_magnitudes_joined(self._with_exponentials_joined(factors))
        if has_terms and len(factors) == 2:
            distributed = self._distributed(*factors) or self._distributed(*factors[::-1])
            factors = [distributed] if distributed else factors
        while len(factors) > 1:  # a balanced tree keeps the graph shallow
            odd = factors[-1:] if len(factors) % 2 else []
            factors = [self.term(shapes.PRODUCT, u, v) for u, v in zip(factors[::2], factors[1::2])] + odd
        return factors[0].scaled(coefficient) if factors else Form({}, coefficient)

    def _with_exponentials_joined(self, factors: list[Form]) -> list[Form]:
        found = [one for factor in factors if (one := factor.lone(shapes.EXP))]
        if len(found) < 2:
            return factors
        exponent = total(term.arguments[0] for term, _ in found)
        joined = self.term(shapes.EXP, exponent).scaled(prod(k for _, k in found))
        return [joined, *(factor for factor in factors if not factor.lone(shapes.EXP))]

    def _with_magnitudes_joined(self, factors: list[Form]) -> list[Form]:
        """sympy writes |u|³ as u²·|u| if u is real, which hides that it is convex."""
        for magnitude, power in permutations(factors, 2) if len(factors) == 2 else ():
            absolute, even = magnitude.lone(shapes.ABS), power.lone(shapes.SQUARE) or power.lone(shapes.POWER)
            if absolute and even and everywhere((even[0].exponent % 2 == 0) & (even[0].exponent > 0)):
                (base,), c = even[0].arguments, even[0].exponent
                if any(map(base.equals, absolute[0].arguments)):
                    joined = self.term(shapes.POWER, Form({absolute[0]: 1.0}), exponent=c + 1)
                    return [joined.scaled(absolute[1] * even[1])]
        return factors

    def _distributed(self, u: Form, v: Form) -> Form | None:
        """u·v term by term, if u pairs with a logarithm or a denominator in v, as in a perspective."""
        paired = {part: found for part in v.parts if (found := self._paired(u, part))}
        if not paired:
            return None
        terms = [found.scaled(v.parts[part]) for part, found in paired.items()]
        logarithms = [p for p in v.parts if p.shape in (shapes.LOG, shapes.LOG1P) and p not in paired]
        rest = v.without(*paired, *logarithms)
        terms += [self.term(shapes.PRODUCT, u, Form({p: 1.0})).scaled(v.parts[p]) for p in logarithms]
        terms.append(self.term(shapes.PRODUCT, u, rest) if rest.parts else u.scaled(rest.constant))
        return self.sum(terms)

    def _paired(self, u: Form, part: Any) -> Form | None:
        """u·part, if that is an entropy, or if the part is a/uᶜ or 1/uᶜ."""
        if part.shape is shapes.LOG:
            return self._entropy(u, part.arguments[0])
        if part.shape is shapes.LOG1P:
            return self._entropy(u, total([part.arguments[0], Form({}, 1.0)]))
        factors = part.arguments if part.shape is shapes.PRODUCT else (Form({part: 1.0}), Form({}, 1.0))
        for factor, other in (factors, factors[::-1]):
            found = factor.lone(shapes.POWER)
            if found and everywhere(found[0].exponent <= -1):
                (base,), exponent = found[0].arguments, found[0].exponent
                if (k := u.ratio_to(base)) is not None:
                    lowered = self.power(base, Form({}, exponent + 1))
                    pole = self.guard(base, -1.0) if np.any(exponent == -1) else Form({})
                    return total([self.product([other, lowered]), pole]).scaled(k * found[1])
        return None

    def _entropy(self, u: Form, inside: Form) -> Form | None:
        """u·log(inside), if inside is a multiple of u, or a ratio with u above or below the line."""
        if (k := inside.ratio_to(u)) is not None:
            entropy = self.term(shapes.ENTROPY, u.scaled(np.sign(k))).scaled(np.sign(k))
            return total([entropy, u.scaled(np.log(abs(k)))])
        for top, bottom in _as_ratios(inside) if self.positive_ratios else ():
            for first, second, sign in ((top, bottom, 1.0), (bottom, top, -1.0)):
                if (k := u.ratio_to(first)) is not None:
                    return self.term(shapes.RELATIVE_ENTROPY, first, second).scaled(sign * k)
        return None

    def power(self, base: Form, exponent: Form) -> Form:
        if exponent.parts:
            if np.any(hopeless := _never_positive(base)):
                raise BadData("has a variable exponent, so its base must be positive", hopeless)
            return self.term(shapes.EXP, self.product([exponent, self.logarithm(base)]))
        c = exponent.constant
        if type(c) is np.ndarray:  # exponents 0 and 1 are no powers, and their derivatives would be NaN at 0
            plain = (c == 0) | (c == 1)
            powers = self.term(shapes.POWER, base, exponent=np.where(plain, 2.0, c)).scaled(1.0 * ~plain)
            return total([powers, base.scaled(1.0 * (c == 1)), Form({}, 1.0 * (c == 0))])
        if c in (0, 1):
            return base if c else Form({}, 1.0)
        if c % 2 == 0 and (found := base.lone(shapes.ABS)):
            base = found[0].arguments[0].scaled(found[1])
        if (
            c == 2
            and (found := base.lone(shapes.POWER))
            and everywhere(found[0].exponent == 0.5)
            and _is_sum_of_squares(found[0].arguments[0])
        ):
            return found[0].arguments[0].scaled(found[1] ** 2)  # the square of a norm
        if c == 0.5 and (found := base.lone(shapes.SQUARE)) and everywhere(found[1] >= 0):
            return self.absolute(found[0].arguments[0]).scaled(np.sqrt(found[1]))
        return self.term(shapes.SQUARE if c == 2 else shapes.POWER, base, exponent=c)

    def logarithm(self, u: Form) -> Form:
        if not u.parts:
            return Form({}, np.log(u.constant))
        u = _with_plain_exponentials(u)
        if all(_term_of(part).shape == shapes.EXP for part in u.parts):
            return self._log_of_exponentials(u)
        if fraction := self._over_one_denominator(u):
            top, bottoms = fraction
            return total([self.logarithm(top), *(self.logarithm(b).scaled(-1.0) for b in bottoms)])
        (term, k), *others = u.parts.items()
        if others or type(term) is not Term:
            return self.term(shapes.LOG, u)
        first = term.arguments[0]
        if term.shape.name in ("erf", "erfc"):  # c·(1 ± erf(v)) is c·erfc(∓v), as in a probit model
            c, slope = (u.constant, k) if term.shape.name == "erf" else (u.constant + k, -k)
            if everywhere((c > 0) & (c == abs(slope))):
                return total([self.term(shapes.LOG_ERFC, first.scaled(-slope / c)), Form({}, np.log(c))])
        if everywhere(u.constant == 0) and everywhere(k > 0):
            if term.shape == shapes.POWER and everywhere(term.exponent % 2 != 0):
                return total([self.logarithm(first).scaled(term.exponent), Form({}, np.log(k))])
            if term.shape == shapes.PRODUCT and any(map(_is_positive, term.arguments)):
                return total([*map(self.logarithm, term.arguments), Form({}, np.log(k))])
            if term.shape.name == "cosh":
                return total([first, self.term(shapes.SOFTPLUS, first.scaled(-2.0)), Form({}, np.log(k / 2))])
        return self.term(shapes.LOG, u)

    def logarithm_of_one_plus(self, u: Form) -> Form:
        """It keeps the digits of a small u, unless the logarithm of the sum has a better form."""
        whole = total([u, Form({}, 1.0)])
        logarithm = self.logarithm(whole)
        found = logarithm.lone(shapes.LOG)
        return self.term(shapes.LOG1P, u) if found and found[0].arguments[0] is whole else logarithm

    def _over_one_denominator(self, u: Form) -> tuple[Form, list[Form]] | None:
        """The numerator and the factors of the denominator, if u adds up one or two ratios of exponentials.

        Logistic probabilities are such: 1 − exp(v)/(1 + exp(v)), or the difference of two.
        """
        ratios = [next(filter(_is_logistic, _as_ratios(Form({p: c}))), None) for p, c in u.parts.items()]
        if len(ratios) > 2 or not all(ratios):
            return None
        numerator, denominator = Form({}, u.constant), Form({}, 1.0)
        factors: list[Form] = []
        for top, bottom in filter(None, ratios):
            crossed = [self._expanded(numerator, bottom), self._expanded(top, denominator)]
            numerator = _like_terms_joined(crossed)
            denominator, factors = self._expanded(denominator, bottom), [*factors, bottom]
        return (numerator, factors) if numerator.parts or everywhere(numerator.constant > 0) else None

    def _expanded(self, u: Form, v: Form) -> Form:
        """The product of two sums of exponentials, term by term."""
        pairs = (
            self.product([Form({p: a}), Form({q: b})]) for p, a in u.parts.items() for q, b in v.parts.items()
        )
        return total([*pairs, Form(u.parts).scaled(v.constant), v.scaled(u.constant)])

    def _exponential(self, u: Form) -> Form:
        return (
            self.term(shapes.EXP, u)
            if any(np.any(c) for c in u.parts.values())
            else Form({}, np.exp(u.constant))
        )

    def _log_of_exponentials(self, u: Form) -> Form:
        (term, k), *others = u.parts.items()
        if not others and type(term) is Term and everywhere(k > 0):
            if everywhere(u.constant == 0):
                return total([term.arguments[0], Form({}, np.log(k))])
            if everywhere(u.constant > 0):
                shifted = total([term.arguments[0], Form({}, np.log(k / u.constant))])
                return total([self.term(shapes.SOFTPLUS, shifted), Form({}, np.log(u.constant))])
        rising = [part for part, c in u.parts.items() if not everywhere(c < 0)]
        if len(rising) == 1 and all(type(part) is Term for part in u.parts) and everywhere(u.constant <= 0):
            # One exponential less the others is that one times a concave function.
            lead, k = rising[0].arguments[0], u.parts[rising[0]]
            rest = [(p.arguments[0], c) for p, c in u.without(*rising).parts.items()]
            rest += [] if everywhere(u.constant == 0) else [(Form({}), u.constant)]
            shares = (self._exponential(total([v, lead.scaled(-1.0)])).scaled(c) for v, c in rest)
            if (left := total([Form({}, k), *shares])).parts:
                return total([lead, self.term(shapes.LOG, left)])
        # Exponentials that nothing else reads can be rescaled together, which keeps them from overflowing.
        copies = map(_copy, u.parts)
        return self.term(shapes.LOG, Form(dict(zip(copies, u.parts.values())), u.constant))


def _with_plain_exponentials(form: Form) -> Form:
    """Each expm1(v) as exp(v) − 1, which is what the rules for logarithms know."""
    shifted = {part: c for part, c in form.parts.items() if part.shape == shapes.EXPM1}
    plain = (Form({replace(part, shape=shapes.EXP): c}, -c) for part, c in shifted.items())
    return total([form.without(*shifted), *plain]) if shifted else form


def _copy(part: Any) -> Any:
    if type(part) is not Summed:
        return replace(part)
    if part.picks is None:
        return Summed(replace(part.inner), part.owners)
    term = _term_of(part)
    arguments = tuple(picked(u, part.picks) for u in term.arguments)
    return Summed(replace(term, arguments=arguments, size=len(part.picks)), part.owners)


def _is_sum_of_squares(form: Form) -> bool:
    squares = (_term_of(p).shape == shapes.SQUARE and everywhere(c >= 0) for p, c in form.parts.items())
    return all(squares) and everywhere(form.constant >= 0)


def _term_of(part: Any) -> Any:
    return part.inner if type(part) is Summed else part


def _is_positive(form: Form) -> bool:
    exponentials = all(_term_of(p).shape == shapes.EXP and everywhere(c > 0) for p, c in form.parts.items())
    return exponentials and everywhere(form.constant >= 0)


def _is_logistic(ratio: tuple[Form, Form]) -> bool:
    """Whether both sides are short sums of exponentials, and the denominator is positive."""
    parts = [*ratio[0].parts, *ratio[1].parts]
    return (
        len(parts) <= _MOST_EXPONENTIALS
        and all(p.shape == shapes.EXP for p in parts)
        and _is_positive(ratio[1])
    )


def _like_terms_joined(forms: list[Form]) -> Form:
    """The sum of some sums of exponentials, without those that cancel."""
    whole = total(forms)
    parts: dict[Term, Data] = {}
    for part, c in whole.parts.items():
        twin = next((p for p in parts if p.arguments[0].equals(part.arguments[0])), part)
        parts[twin] = parts.get(twin, 0.0) + c
    return Form({part: c for part, c in parts.items() if np.any(c)}, whole.constant)


def _never_positive(form: Form) -> Any:
    """The instances that the data leaves without variables, and at 0 or below."""
    found = np.logical_not(form.constant > 0)
    for part, c in form.parts.items():
        found = found & (type(part) is not Summed and c == 0)
    return found


def _as_ratios(form: Form) -> Iterator[tuple[Form, Form]]:
    """c + k·a/b, or c + k/b, as a numerator and the denominator b."""
    variable = Form(form.parts)
    if found := variable.lone(shapes.PRODUCT):
        a, b = found[0].arguments
        candidates = [(a.scaled(found[1]), b), (b.scaled(found[1]), a)]
    else:
        candidates = [(Form({}, 1.0), variable)]
    for top, other in candidates:
        if (found := other.lone(shapes.POWER)) and everywhere(found[0].exponent == -1):
            top, bottom = top.scaled(found[1]), found[0].arguments[0]
            is_plain = everywhere(form.constant == 0)
            yield top if is_plain else total([top, bottom.scaled(form.constant)]), bottom
