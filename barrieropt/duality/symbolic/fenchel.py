"""Fenchel's way to a dual: a·φ(u) is the largest yᵀu − (a·φ)*(y) over its slopes y.

With each term that is not quadratic written so, the formula is linear or quadratic in its variables. It is
bounded below only if each linear variable has a slope of 0, and those equations often decide every y.
Any y gives a bound, so those that they leave open can stay as further variables of the dual.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .conjugates import Known, factors, recognised
from .quadratics import Cases, as_squares
from .terms import Parts, degree, separated, total


@dataclass
class Conjugated:
    part: Any
    known: Known
    weight: Any
    slopes: list[Any]

    def cases(self, careful: bool) -> Cases:
        return self.known.cases(self.weight, self.slopes, careful)


class Linearised:
    """The formula as constant + Σ terms + curved + Σ equation·variable."""

    def __init__(self, formula: Any, variables: Sequence[Any], positive: set[Any]) -> None:
        self._variables = set(variables)
        self._signed = {x: sp.Dummy(real=True, positive=x in positive or None) for x in variables}
        self.terms: list[Conjugated] = []
        self.open: list[Any] = []
        #: Each must be 0: the slope in a variable, under that variable; or a tie among the slopes of a term.
        self.equations: dict[Any, Any] = {}
        self.curved: Parts = {}
        self.constant = sp.S.Zero
        self.add(formula)

    def add(self, formula: Any) -> None:
        found = defaultdict(list)
        for part, weight in (*self.curved.items(), *self._low_parts(formula)):
            found[part].append(weight)
        parts = {part: whole for part, weights in found.items() if (whole := sp.Add(*weights)) != 0}
        self.constant += parts.pop(sp.S.One, 0)
        bent = set().union(*(part.free_symbols for part in parts if part not in self._variables))
        self.curved = {part: weight for part, weight in parts.items() if part.free_symbols & bent}
        for x in self._signed:
            if x in parts and x not in bent:
                self.equations[x] = self.equations.get(x, 0) + parts[x]

    def conjugate(self, part: Any, known: Known, weight: Any) -> list[tuple[Any, Any]]:
        """The parts of yᵀu, which takes the term's place."""
        slopes = [sp.Dummy(real=True) for _ in known.arguments]
        self.terms.append(term := Conjugated(part, known, weight * known.scale, slopes))
        self.open += slopes
        if known.shares_weight:
            self.equations[sp.Dummy()] = sp.Add(*slopes) - term.weight
        found = []
        for y, u, rises in zip(slopes, known.arguments, known.rises):
            if degree(u, self._variables) > 1:
                self._require_curvature(part, u, known.bend * (rises or int(self._is_positive(u))))
            found += self._low_parts(y * u)
        return found

    @property
    def premise(self) -> Any:
        return sp.And(*(term.known.premise for term in self.terms))

    @property
    def obstacle(self) -> Any:
        """The terms whose slopes are still open."""
        left = set(self.open)
        return sp.Add(*(one.part for one in self.terms if any(y.free_symbols & left for y in one.slopes)))

    def eliminate_all(self) -> bool:
        """Whether the equations decide every slope. If not, only those are gone that one equation gives."""
        self._eliminate(1)
        before = self.equations, self.open, self.curved, self.constant, self.terms
        if len(self.open) <= len(self.equations):
            self._eliminate(len(self.open))
        if self.open:
            self.equations, self.open, self.curved, self.constant, self.terms = before
        return not self.open

    def substitute(self, values: dict[Any, Any]) -> None:
        def new(formula: Any) -> Any:
            return formula.xreplace(values)

        self.open, self.constant = [y for y in self.open if y not in values], new(self.constant)
        self.curved = {part: new(weight) for part, weight in self.curved.items()}
        self.equations = {key: new(equation) for key, equation in self.equations.items()}
        self.terms = [
            Conjugated(one.part, one.known, new(one.weight), [*map(new, one.slopes)]) for one in self.terms
        ]

    def _eliminate(self, most: int) -> None:
        """Solve each equation that has at most so many open slopes for one of them."""
        while self.open:
            left, values, used = set(self.open), {}, set()
            touched: set[Any] = set()
            for key, equation in self.equations.items():
                own = equation.free_symbols & left
                if own and len(own) <= most and not own & touched:
                    parts = separated(equation, own)
                    if (
                        y := next((y for y in self.open if y in parts and parts[y].is_nonzero), None)
                    ) is not None:
                        pivot = parts.pop(y)
                        values[y] = sp.expand_mul(-total(parts) / pivot)
                        used.add(key)
                        touched |= own
            if not values:
                return
            self.equations = {key: one for key, one in self.equations.items() if key not in used}
            self.substitute(values)

    def _low_parts(self, formula: Any) -> list[tuple[Any, Any]]:
        found = []
        for part, weight in self._known_parts(formula).items():
            is_low = degree(part, self._variables) <= 2
            found += [(part, weight)] if is_low else self.conjugate(part, self._recognised(part), weight)
        return found

    def _known_parts(self, formula: Any) -> Parts:
        parts = separated(formula, self._variables)
        rewritten = {part: self._rewritten(part) for part in parts if degree(part, self._variables) > 2}
        if all(old == new for old, new in rewritten.items()):
            return parts
        return self._known_parts(
            sp.Add(*(weight * rewritten.get(part, part) for part, weight in parts.items()))
        )

    def _rewritten(self, part: Any) -> Any:
        """The same in terms that have conjugates, if it has none itself."""
        if isinstance(part, sp.log) and (part.args[0].is_Mul or part.args[0].is_Pow):
            powers = list(factors(part.args[0], self._variables))
            if all(
                self._is_positive(u) or not (u.free_symbols & self._variables or u.is_negative)
                for u, _ in powers
            ):
                return sp.Add(*(p * sp.log(u) for u, p in powers))
        if recognised(part, self._variables, self._is_positive) is not None:
            return part
        if isinstance(part, sp.cosh) or (part.is_Pow and part.exp.free_symbols & self._variables):
            return (
                part.rewrite(sp.exp)
                if isinstance(part, sp.cosh)
                else sp.exp(part.exp * sp.log(part.base), evaluate=False)
            )
        return sp.expand_mul(part, deep=False) if part.is_Mul else part

    def _recognised(self, part: Any) -> Known:
        if (known := recognised(part, self._variables, self._is_positive)) is None:
            raise NotImplementedError(part)
        return known

    def _is_positive(self, formula: Any) -> bool:
        return bool(formula.xreplace(self._signed).is_nonnegative)

    def _require_curvature(self, outer: Any, u: Any, bend: int) -> None:
        """A composition has no gap only if it is convex by the usual rule."""
        parts = self._known_parts(bend * u)
        quadratic = {part: weight for part, weight in parts.items() if degree(part, self._variables) <= 2}
        signs = [
            weight * self._recognised(part).scale * self._recognised(part).bend
            for part, weight in parts.items()
            if part not in quadratic
        ]
        if (
            not bend
            or any(sign.is_negative for sign in signs)
            or as_squares(total(quadratic), self._variables) is None
        ):
            raise NotImplementedError(outer)
