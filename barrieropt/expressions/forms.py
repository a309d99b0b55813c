"""Linear combinations of terms, each of which applies a shape to further linear combinations.

Inside a Sum or ForAll one form stands for all its instances: its numbers are then arrays over them.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import ModelError
from ..numerics import Ints, sum_at
from .functions import domain_of
from .shapes import SHARED, Shape

#: A float, or an array with an entry for each instance.
Data = Any


class BadData(ModelError):
    """A fault in the data of some instances. `where` marks them, or is one flag for all."""

    def __init__(self, message: str, where: Any) -> None:
        super().__init__(message)
        self.where = where


@dataclass(eq=False, slots=True)
class Variable:
    """A symbol, or the elements of an indexed base at `indices`. If `is_flat`, one index counts them all."""

    symbol: Any
    indices: tuple[Data, ...] = ()
    is_flat: bool = False
    shape = None
    has_domain = False

    def at(self, picks: Ints | int) -> Variable:
        """Some of its instances."""
        if not any(isinstance(index, np.ndarray) for index in self.indices):
            return self
        return Variable(self.symbol, tuple(k[picks] if np.ndim(k) else k for k in self.indices), self.is_flat)


@dataclass(eq=False, slots=True)
class Term:
    """A shape applied to forms, `size` times over (None outside any index), for the formula `source`.

    A maximum may have all its arguments in one form, with a run of instances for each of its own.
    """

    shape: Shape
    arguments: tuple[Form, ...]
    size: int | None
    source: Any
    exponent: Data = 0.0
    #: Whether it, or a term inside it, has no value somewhere. Then it counts even with the weight 0.
    has_domain: bool = field(init=False)

    def __post_init__(self) -> None:
        inner = (part.has_domain for argument in self.arguments for part in argument.parts)
        self.has_domain = bool(domain_of(self.shape, self.exponent)) or any(inner)


@dataclass(eq=False, slots=True)
class Summed:
    """The instances of an inner term, each added to the outer instance that `owners` names, in order.

    With `picks`, it is those instances of a term that are added.
    """

    inner: Variable | Term
    owners: Ints
    picks: Ints | None = None
    shape = None

    @property
    def has_domain(self) -> bool:
        return self.inner.has_domain

    def at(self, entries: Ints, owners: Ints) -> Summed:
        """Some of its entries, with new owners."""
        if isinstance(self.inner, Variable):
            return Summed(self.inner.at(entries), owners)
        picks = entries * (self.inner.size is not None) if self.picks is None else self.picks[entries]
        return Summed(self.inner, owners, picks)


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
            Summed(part.inner, owners[part.owners], part.picks)
            if type(part) is Summed
            else Summed(part, owners): c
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

    def equals(self, other: Form) -> bool:
        difference = total([self, other.scaled(-1.0)])
        return not any(map(np.any, (difference.constant, *difference.parts.values())))

    def ratio_to(self, other: Form) -> Data | None:
        """The k, nowhere zero, for which this form is k times the other."""
        if self is other:
            return 1.0
        if self.parts.keys() != other.parts.keys():
            return None
        ratios = [np.divide(c, other.parts[part]) for part, c in self.parts.items()]
        if any(type(part) is Summed for part in self.parts):  # their coefficients count other instances
            every = np.concatenate([np.ravel(ratio) for ratio in ratios])
            ratios = [every.min(), every.max()] if len(every) else [1.0]
        k = ratios[0]
        pairs = [(ratio, k) for ratio in ratios[1:]] + [(self.constant, k * other.constant)]
        alike = all(everywhere(abs(a - b) <= 1e-15 * abs(a)) for a, b in pairs)
        return k if alike and everywhere((k != 0) & (abs(k) < np.inf)) else None


def everywhere(condition: Any) -> bool:
    return bool(condition.all() if type(condition) is np.ndarray else condition)


def shared(form: Form, size: int | None, source: Any) -> Form:
    """A term that stands for the form, if that is affine, so that its readers need not each hold a copy."""
    inners = [part.inner if type(part) is Summed else part for part in form.parts]
    is_affine = inners and all(inner.shape in (None, SHARED) for inner in inners)
    return Form({Term(SHARED, (form,), size, source): 1.0}) if is_affine else form


def total(forms: Iterable[Form]) -> Form:
    parts: dict[Any, Data] = {}
    constant: Data = 0.0
    for form in forms:
        constant = constant + form.constant
        for part, c in form.parts.items():
            parts[part] = parts[part] + c if part in parts else c
    return Form(parts, constant)
