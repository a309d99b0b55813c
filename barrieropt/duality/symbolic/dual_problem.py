"""The dual as a problem in formulas: the conditions under which g is finite become its constraints."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import brief
from ...modelling import build_model
from ...program import Model, QuadraticProgram
from ..matrix_dual import dual_of_quadratic, no_bound, no_multipliers
from ..names import Names
from .conditions import MOST_VARIABLES, Relaxed
from .conjugates import square
from .fenchel import Linearised
from .infimum import is_possible
from .quadratics import Cases, as_squares, bordered, least_of_quadratic
from .terms import Parts, degree, independent, rational, readable, separated, total

#: The dual of an LP or a QP with more entries than this is made of matrices.
MOST_ENTRIES = 2000


def dual_problem(model: Model) -> Model:
    program = model.program
    if isinstance(program, QuadraticProgram) and not getattr(model, "letters", ()):
        entries = len(program.A.values) + len(program.P.values) + program.m
        if program.convex and program.n <= MOST_VARIABLES and entries <= MOST_ENTRIES:
            with suppress(ModelError):
                return _Dual(model).built()
        return dual_of_quadratic(model)
    return _Dual(model).built()


class _Dual:
    def __init__(self, model: Model) -> None:
        self._model, self._L = model, (L := Relaxed(model))
        self._multipliers = [one.multiplier for one in L.terms if not (one.is_bound and one.is_equality)]
        #: The multiplier of each bound at 0, with its variable.
        self._signs = {
            one.multiplier: one.excess.free_symbols.pop()
            for one in L.terms
            if one.is_bound and not one.is_equality and not one.excess.as_coeff_Add()[0]
        }
        #: The variables of a quadratic that stay in the dual, as in Dorn's.
        self._kept: dict[Any, Any] = {}
        try:
            self._linear = Linearised(rational(L.formula), L.variables, L.positive)
            self._drop_bounds_of_domains()
            self._value, self._conditions = self._infimum()
        except NotImplementedError as error:
            raise L.out_of_reach(error.args[0]) from None

    def _drop_bounds_of_domains(self) -> None:
        """Where a term is defined only for x >= 0, that bound needs no multiplier."""
        arguments = [u for one in self._linear.terms if one.known.is_one_sided for u in one.known.arguments]
        floored = {u.as_coeff_Mul()[1] for u in arguments if u.as_coeff_Mul()[0] > 0}
        idle = {
            one.multiplier
            for one in self._L.terms
            if one.multiplier in self._signs and -one.excess in floored
        }
        self._linear.substitute(dict.fromkeys(idle, sp.S.Zero))
        self._multipliers = [one for one in self._multipliers if one not in idle]

    def _infimum(self) -> tuple[Any, list[Any]]:
        linear = self._linear
        for own, terms in list(independent(linear.curved, self._L.variables)):
            if len(own) > 1:
                self._uncouple(own, terms)
        if not linear.eliminate_all() and not self._model.program.convex:
            raise NotImplementedError(linear.obstacle)
        groups = [(one.part, one.cases(False)) for one in linear.terms]
        groups += [
            (total(terms), least_of_quadratic(terms, own))
            for own, terms in independent(linear.curved, self._L.variables)
            if terms
        ]
        values, conditions = zip(
            (linear.constant, linear.premise), *(self._interior(*group) for group in groups)
        )
        demands = [one for condition in conditions for one in sorted(sp.And.make_args(condition), key=str)]
        closed = [
            one if one.is_Equality else sp.Le(*one.args) if one.rel_op[0] == "<" else sp.Ge(*one.args)
            for one in demands
            if one != sp.true
        ]
        return sp.Add(*values), [one for one in dict.fromkeys(closed) if one != sp.true]

    def _interior(self, part: Any, cases: Cases) -> tuple[Any, Any]:
        """The first case that can hold. The others lie on its edge."""
        for value, condition in cases:
            if is_possible(condition):
                return value, condition
        if self._linear.open:
            raise NotImplementedError(part)
        raise no_bound(f"nothing holds back {brief(part.xreplace(self._L.original))}")

    def _uncouple(self, own: list[Any], terms: Parts) -> None:
        """Take out a convex quadratic: by its tangent at a kept point, or by its squares' conjugates."""
        linear, variables = self._linear, set(own)
        prices = {*self._multipliers, *linear.open}
        curved = {part: weight for part, weight in terms.items() if degree(part, variables) == 2}
        shares = {price: separated(share, variables) for price, share in _by_price(curved, prices).items()}
        constant = shares.pop(sp.S.One, {})
        if constant and not self._is_convex(constant, own):
            return
        squares = {price: as_squares(total(share), variables) for price, share in shares.items()}
        if any(
            found is None or not (price.is_nonnegative or price in linear.open)
            for price, found in squares.items()
        ):
            return
        linear.curved = {part: weight for part, weight in linear.curved.items() if part not in curved}
        rest = [self._tangent(constant, own)]
        for price, found in squares.items():
            assert found is not None
            rest += [
                price * found[1],
                *(total(dict(linear.conjugate(u**2, square(u), price * w))) for w, u in found[0]),
            ]
        linear.add(sp.Add(*rest))

    def _is_convex(self, terms: Parts, own: list[Any]) -> bool:
        """At the parameters' values, and with 1 for each letter."""
        values = self._L.formulas.scalar_values
        M = sp.Matrix(bordered(terms, own))[:-1, :-1]
        M = M.xreplace({one: values.get(self._L.original.get(one, one), 1) for one in M.free_symbols})
        eigenvalues = np.linalg.eigvalsh(np.array(M, float))
        return bool(eigenvalues[0] >= -1e-12 * eigenvalues[-1])

    def _tangent(self, terms: Parts, own: list[Any]) -> Any:
        """(x, 1)ᵀM(x, 1) is the largest of its tangents, at the points w."""
        if not terms:
            return sp.S.Zero
        M, touched = bordered(terms, own), total(terms).free_symbols
        w = [self._kept.setdefault(x, sp.Dummy(real=True)) if x in touched else 0 for x in own]
        rows = [sp.Add(*map(sp.Mul, row[:-1], w)) for row in M[:-1]]
        curvature = sp.Add(*(entry * a * b for row, a in zip(M, w) for entry, b in zip(row, w)))
        return (
            sp.Add(*(2 * (slope + row[-1]) * x for slope, row, x in zip(rows, M, own)))
            - curvature
            + M[-1][-1]
        )

    def built(self) -> Model:
        model, L = self._model, self._L
        names = Names({*L.formulas.names, *(str(L.original[one]) for one in self._multipliers)})
        self._original = L.original | {w: L.original.get(x, x) for x, w in self._kept.items()}
        self._original |= {y: sp.Symbol(names.fresh(f"y_{k}")) for k, y in enumerate(self._linear.open, 1)}
        self._unknowns = dict.fromkeys([*self._multipliers, *self._linear.open, *self._kept.values()])
        constraints = dict(self._equations())
        bounds = {one: [0 if one.is_nonnegative else None, None] for one in self._unknowns}
        for condition in self._conditions:
            excess = sp.S.Zero if condition.is_Equality else condition.lts - condition.gts
            if excess in bounds or -excess in bounds:
                bounds[excess.free_symbols.pop()][excess in bounds] = 0
            else:
                constraints[names.fresh(f"domain_{len(constraints) + 1}")] = self._shown(
                    condition.func, *condition.args
                )
        if not self._unknowns:
            raise no_multipliers()
        objective = self._plain(model.sign * self._value)
        used = objective.free_symbols.union(*(one.free_symbols for one in constraints.values()))
        parameters = L.formulas.scalar_values | dict.fromkeys(L.formulas.letters)
        return build_model(
            objective,
            maximize=not model.maximize,
            subject_to=constraints,
            variables=[self._original[one] for one in self._unknowns],
            bounds={self._original[one]: tuple(pair) for one, pair in bounds.items()},
            parameters={symbol: value for symbol, value in parameters.items() if symbol in used},
            assume_convex=True,  # g is an infimum of affine functions
        )

    def _equations(self) -> Iterator[tuple[str, Any]]:
        """Aᵀy = c. A bound at 0 whose multiplier does nothing else turns its equation into an inequality."""
        linear, flip = self._linear, -self._model.sign
        elsewhere = self._value.free_symbols.union(*(one.free_symbols for one in self._conditions))
        columns = {x: k for k, x in enumerate(self._L.variables)}
        for count, (x, equation) in enumerate(linear.equations.items(), 1):
            parts = separated(equation if x not in columns else flip * equation, set(self._unknowns))
            others = (one.free_symbols for key, one in linear.equations.items() if key != x)
            slack = next((one for one in parts if self._signs.get(one) == x and one not in elsewhere), None)
            relation = sp.Eq
            if slack is not None and not any(slack in one for one in others):
                relation = sp.Ge if parts.pop(slack) < 0 else sp.Le
                del self._unknowns[slack]
            constant = parts.pop(sp.S.One, sp.S.Zero)
            name = self._model.column_name(columns[x]) if x in columns else f"weights_{count}"
            yield name, self._shown(relation, total(parts), -constant)

    def _shown(self, relation: Any, left: Any, right: Any) -> Any:
        return relation(self._plain(left), self._plain(right), evaluate=False)

    def _plain(self, formula: Any) -> Any:
        """In the user's symbols, and in decimals if the user wrote those."""
        formula = formula.xreplace(self._original)
        return _in_decimals(readable(formula)) if self._L.formula.has(sp.Float) else formula


def _by_price(terms: Parts, prices: set[Any]) -> Parts:
    """What each multiplier multiplies."""
    found: Parts = {}
    for part, weight in terms.items():
        for price, share in separated(weight, prices).items():
            found[price] = found.get(price, 0) + share * part
    return found


def _in_decimals(node: Any) -> Any:
    if node.is_Rational:
        return sp.Float(node, 15) if node.q > 1 and 10**6 % node.q == 0 else node
    if node.is_Pow:
        return _in_decimals(node.base) ** node.exp
    return (
        node.func(*map(_in_decimals, node.args)) if node.args and not isinstance(node, sp.Indexed) else node
    )
