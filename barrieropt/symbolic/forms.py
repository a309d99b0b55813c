"""Linear combinations of terms, and the algebra that builds terms from them.

Inside a Sum or ForAll one form stands for all its instances: its numbers are then arrays over them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import ModelError
from ..kkt.matrices import Ints, sum_at
from .shapes import ABS, ENTROPY, EXP, LOG, POWER, PRODUCT, RELATIVE_ENTROPY, SOFTPLUS, SQUARE, Shape

#: A float, or an array with an entry for each instance.
Data = Any


@dataclass(eq=False, slots=True)
class Variable:
    """A symbol, or the elements of an indexed base at `indices`."""

    symbol: Any
    indices: tuple[Data, ...] = ()
    shape = None


@dataclass(eq=False, slots=True)
class Term:
    """A shape applied to forms, `size` times over (None outside any index), for the formula `source`."""

    shape: Shape
    arguments: tuple[Form, ...]
    size: int | None
    source: Any
    exponent: Data = 0.0


@dataclass(eq=False, slots=True)
class Summed:
    """The instances of an inner term, each added to the outer instance that `owners` names."""

    inner: Variable | Term
    owners: Ints
    shape = None


@dataclass(eq=False, slots=True)
class Form:
    """constant + Σ coefficient·part. Never changed once built."""

    parts: dict[Any, Data]
    constant: Data = 0.0

    def scaled(self, factor: Data) -> Form:
        if type(factor) is not np.ndarray:
            if factor == 1:
                return self
            return Form({part: factor * c for part, c in self.parts.items()}, factor * self.constant)
        parts = {p: c * (factor[p.owners] if type(p) is Summed else factor) for p, c in self.parts.items()}
        return Form(parts, factor * self.constant)

    def without(self, *dropped: Any) -> Form:
        return Form({part: c for part, c in self.parts.items() if part not in dropped}, self.constant)

    def summed(self, owners: Ints, size: int | None) -> Form:
        """Add up the instances that have the same owner, giving `size` of them."""
        parts = {
            Summed(part.inner, owners[part.owners]) if type(part) is Summed else Summed(part, owners): c
            for part, c in self.parts.items()
        }
        constants = np.broadcast_to(self.constant, len(owners))
        return Form(parts, float(constants.sum()) if size is None else sum_at(owners, constants, size))

    def lone(self, shape: Shape) -> tuple[Term, Data] | None:
        """The term and its coefficient, if the form is just a multiple of one term of that shape."""
        if len(self.parts) == 1:
            ((part, coefficient),) = self.parts.items()
            if part.shape == shape and everywhere(self.constant == 0):
                return part, coefficient
        return None

    def ratio_to(self, other: Form) -> Data | None:
        """The k, nowhere zero, for which this form is k times the other."""
        if self.parts.keys() != other.parts.keys():
            return None
        ratios = [np.divide(c, other.parts[part]) for part, c in self.parts.items()]
        if any(type(part) is Summed for part in self.parts):  # their coefficients count other instances
            ratios = list(np.unique(np.concatenate([np.ravel(ratio) for ratio in ratios]))[:2]) or [1.0]
        k = ratios[0]
        pairs = [(ratio, k) for ratio in ratios[1:]] + [(self.constant, k * other.constant)]
        alike = all(everywhere(abs(a - b) <= 1e-15 * abs(a)) for a, b in pairs)
        return k if alike and everywhere((k != 0) & (abs(k) < np.inf)) else None


def everywhere(condition: Any) -> bool:
    return bool(condition.all() if type(condition) is np.ndarray else condition)


def total(forms: Iterable[Form]) -> Form:
    parts: dict[Any, Data] = {}
    constant: Data = 0.0
    for form in forms:
        constant = constant + form.constant
        for part, c in form.parts.items():
            parts[part] = parts[part] + c if part in parts else c
    return Form(parts, constant)


@dataclass(slots=True)
class Algebra:
    """Builds the terms of one node of a formula, choosing shapes that neither overflow nor hide convexity."""

    size: int | None
    source: Any
    #: Whether u·log(u/v) may be read as a function of positive u and v.
    positive_ratios: bool

    def term(self, shape: Shape, *arguments: Form, exponent: Data = 0.0) -> Form:
        return Form({Term(shape, arguments, self.size, self.source, exponent): 1.0})

    def absolute(self, u: Form) -> Form:
        return self.term(ABS, u, u.scaled(-1.0))

    def sum(self, forms: Iterable[Form]) -> Form:
        """Add, and join u·log(u) − u·log(v) into one term."""
        form = total(forms)
        entropies = [part for part in form.parts if part.shape is ENTROPY]
        for product in [part for part in form.parts if part.shape is PRODUCT] if entropies else ():
            for u, factor in (product.arguments, product.arguments[::-1]):
                if found := factor.lone(LOG):
                    logarithm, weight = found[0], found[1] * form.parts.get(product, 0.0)
                    for entropy in entropies:
                        k = u.ratio_to(entropy.arguments[0]) if entropy in form.parts else None
                        if k is not None and everywhere(k * weight == -form.parts[entropy]):
                            joined = self.term(RELATIVE_ENTROPY, *entropy.arguments, *logarithm.arguments)
                            form = total([form.without(entropy, product), joined.scaled(-k * weight)])
                            break
        return form

    def product(self, forms: Iterable[Form]) -> Form:
        coefficient, factors = 1.0, []
        for form in forms:
            if form.parts:
                factors.append(form)
            else:
                coefficient = coefficient * form.constant
        if not factors:
            return Form({}, coefficient)
        if len(factors) == 2:
            fused = self._times_logarithm(*factors) or self._times_logarithm(*factors[::-1])
            factors = [fused] if fused else factors
        while len(factors) > 1:  # a balanced tree keeps the graph shallow
            odd = factors[-1:] if len(factors) % 2 else []
            factors = [self.term(PRODUCT, u, v) for u, v in zip(factors[::2], factors[1::2])] + odd
        return factors[0].scaled(coefficient)

    def _times_logarithm(self, u: Form, v: Form) -> Form | None:
        """u·v, if v holds the logarithm of u or of a ratio with u."""
        logarithms = [part for part in v.parts if part.shape is LOG]
        fused = {part: self._entropy(u, part.arguments[0]) for part in logarithms}
        if not any(fused.values()):
            return None
        rest = v.without(*logarithms)
        terms = [(fused[p] or self.term(PRODUCT, u, Form({p: 1.0}))).scaled(v.parts[p]) for p in logarithms]
        return self.sum([*terms, self.term(PRODUCT, u, rest) if rest.parts else u.scaled(rest.constant)])

    def _entropy(self, u: Form, inside: Form) -> Form | None:
        """u·log(inside), if inside is a multiple of u, or a ratio with u above or below the line."""
        if (k := inside.ratio_to(u)) is not None:
            entropy = self.term(ENTROPY, u.scaled(np.sign(k))).scaled(np.sign(k))
            return total([entropy, u.scaled(np.log(abs(k)))])
        for top, bottom in _as_ratios(inside) if self.positive_ratios else ():
            for first, second, sign in ((top, bottom, 1.0), (bottom, top, -1.0)):
                if (k := u.ratio_to(first)) is not None:
                    return self.term(RELATIVE_ENTROPY, first, second).scaled(sign * k)
        return None

    def power(self, base: Form, exponent: Form) -> Form:
        if exponent.parts:
            if not base.parts and not everywhere(base.constant > 0):
                raise ModelError("has a variable exponent, so its base must be positive")
            logarithm = self.logarithm(base) if base.parts else Form({}, np.log(base.constant))
            return self.term(EXP, self.product([exponent, logarithm]))
        c = exponent.constant
        if type(c) is np.ndarray:  # exponents 0 and 1 are no powers, and their derivatives would be NaN at 0
            plain = (c == 0) | (c == 1)
            powers = self.term(POWER, base, exponent=np.where(plain, 2.0, c)).scaled(1.0 * ~plain)
            return total([powers, base.scaled(1.0 * (c == 1)), Form({}, 1.0 * (c == 0))])
        if c in (0, 1):
            return base if c else Form({}, 1.0)
        if c % 2 == 0 and (found := base.lone(ABS)):
            base = found[0].arguments[0].scaled(found[1])
        if c == 0.5 and (found := base.lone(SQUARE)) and everywhere(found[1] >= 0):
            return self.absolute(found[0].arguments[0]).scaled(np.sqrt(found[1]))
        return self.term(SQUARE if c == 2 else POWER, base, exponent=c)

    def logarithm(self, u: Form) -> Form:
        if all(_term_of(part).shape == EXP for part in u.parts):
            return self._log_of_exponentials(u)
        (term, k), *others = u.parts.items()
        if others or type(term) is not Term:
            return self.term(LOG, u)
        first = term.arguments[0]
        if everywhere(u.constant == 0) and everywhere(k > 0):
            if term.shape == POWER and everywhere(term.exponent % 2 != 0):
                return total([self.logarithm(first).scaled(term.exponent), Form({}, np.log(k))])
            if term.shape == PRODUCT and any(
                factor.lone(EXP) and _is_positive(factor) for factor in term.arguments
            ):
                return total([*map(self.logarithm, term.arguments), Form({}, np.log(k))])
        elif term.shape == POWER and everywhere(term.exponent == -1) and _is_positive(first):
            numerator = total([first.scaled(u.constant), Form({}, k)])  # as in 1 − 1/(1 + exp(v))
            return total([self.logarithm(numerator), self.logarithm(first).scaled(-1.0)])
        return self.term(LOG, u)

    def _log_of_exponentials(self, u: Form) -> Form:
        (term, k), *others = u.parts.items()
        if not others and type(term) is Term and everywhere(k > 0):
            if everywhere(u.constant == 0):
                return total([term.arguments[0], Form({}, np.log(k))])
            if everywhere(u.constant > 0):
                shifted = total([term.arguments[0], Form({}, np.log(k / u.constant))])
                return total([self.term(SOFTPLUS, shifted), Form({}, np.log(u.constant))])
        # Exponentials that nothing else reads can be rescaled together, which keeps them from overflowing.
        copies = [Summed(replace(p.inner), p.owners) if type(p) is Summed else replace(p) for p in u.parts]
        return self.term(LOG, Form(dict(zip(copies, u.parts.values())), u.constant))


def _term_of(part: Any) -> Any:
    return part.inner if type(part) is Summed else part


def _is_positive(form: Form) -> bool:
    exponentials = all(_term_of(part).shape == EXP and everywhere(c > 0) for part, c in form.parts.items())
    return exponentials and everywhere(form.constant >= 0)


def _as_ratios(form: Form) -> Iterator[tuple[Form, Form]]:
    """c + k·a/b, or c + k/b, as a numerator and the denominator b."""
    variable = Form(form.parts)
    if found := variable.lone(PRODUCT):
        a, b = found[0].arguments
        candidates = [(a.scaled(found[1]), b), (b.scaled(found[1]), a)]
    else:
        candidates = [(Form({}, 1.0), variable)]
    for top, other in candidates:
        if (found := other.lone(POWER)) and everywhere(found[0].exponent == -1):
            top, bottom = top.scaled(found[1]), found[0].arguments[0]
            is_plain = everywhere(form.constant == 0)
            yield top if is_plain else total([top, bottom.scaled(form.constant)]), bottom
