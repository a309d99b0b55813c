"""The Lagrangian and what follows from it, as sympy objects.

With f0 the objective (negated when maximising), L = f0 + Σ λᵢfᵢ + νᵀ(Ax − b). Bounds count among the fᵢ.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import brief
from ...modelling import Formulas, Relation, too_large
from ...numerics import Mask
from ...program import Model
from ..names import Names
from .infimum import infimum
from .subgradients import without_kinks
from .terms import separated

#: sympy differentiates about this many nodes in a few seconds.
MOST_NODES = 40_000
#: A Hessian or a dual function in more variables than this takes long, and nobody reads it.
MOST_VARIABLES = 200


class Side(NamedTuple):
    """One term of the Lagrangian, multiplier·excess, over the relation's ranges."""

    relation: Relation
    sign: int
    limit: Any
    multiplier: Any

    @property
    def excess(self) -> Any:
        return self.sign * (self.relation.body - self.limit)

    @property
    def term(self) -> Any:
        return summed(self.multiplier * self.excess, self.relation.ranges)


class Term(NamedTuple):
    """One instance of a side."""

    multiplier: Any
    excess: Any
    is_equality: bool
    is_bound: bool


def summed(formula: Any, ranges: Sequence[Any]) -> Any:
    return sp.Sum(formula, *ranges[::-1]) if ranges else formula


def sides(
    formulas: Formulas, constraints: Iterable[Relation], bounds: Iterable[Relation] = ()
) -> Iterator[Side]:
    names = Names(formulas.names)
    for are_bounds, relations in enumerate((constraints, bounds)):
        for position, relation in enumerate(relations, 1):
            for sign, limit in relation.sides:
                side = sign if are_bounds or len(relation.sides) == 2 else 0
                name = names.multiplier(relation.name, position, relation.is_equality, side)
                yield Side(relation, sign, limit, _multiplier(name, relation, formulas))


def _multiplier(name: str, relation: Relation, formulas: Formulas) -> Any:
    if not relation.ranges:
        return sp.Symbol(name)
    shifts = formulas.instances(relation.ranges).min(axis=0, initial=0).tolist()  # an index is never negative
    return sp.IndexedBase(name)[tuple(one[0] - shift for one, shift in zip(relation.ranges, shifts))]


def lagrangian(model: Model) -> Any:
    formulas = Formulas(model)
    terms = [side.term for side in sides(formulas, formulas.constraints(), formulas.bounds())]
    return sp.Add(model.sign * formulas.objective, *terms)


def gradient(model: Model) -> Any:
    written = _WrittenOut(model, real=True)
    return sp.Matrix(written.partials(written.objective)).xreplace(written.original)


def hessian(model: Model) -> Any:
    if model.n > MOST_VARIABLES:
        raise too_large()
    written = _WrittenOut(model, real=True)
    rows = [written.partials(partial) for partial in written.partials(written.objective)]
    return sp.Matrix(rows).xreplace(written.original)


def kkt_conditions(model: Model) -> list[Any]:
    """Stationarity in each variable, then feasibility, the multipliers' signs and complementary slackness.

    Last come the conditions on the subgradients that stand for the slopes of kinks.
    """
    written = _WrittenOut(model)
    L, terms = written.lagrangian()
    names = Names({*written.formulas.names, *map(str, L.free_symbols)})
    L, subgradients = without_kinks(L, set(written.variables), names)
    stationarity = [(sp.Eq, partial) for partial in written.partials(L)]
    feasibility = [(sp.Eq if is_equality else sp.Le, excess) for _, excess, is_equality, _ in terms]
    signs = [(sp.Ge, multiplier) for multiplier, _, is_equality, _ in terms if not is_equality]
    slackness = [
        (sp.Eq, multiplier * excess) for multiplier, excess, is_equality, _ in terms if not is_equality
    ]
    return [
        relation(formula.xreplace(written.original), 0, evaluate=False)
        for relation, formula in (*stationarity, *feasibility, *signs, *slackness, *subgradients)
        if formula != 0
    ]


def dual_function(model: Model) -> Any:
    """g = inf L for λ >= 0, in the user's sense. As in dual_value, a fixed variable is a constant."""
    if model.n > MOST_VARIABLES:
        raise too_large()
    L = Relaxed(model)
    try:
        value, finite, premise = infimum(L.formula, L.variables, L.positive)
    except NotImplementedError as error:
        raise L.out_of_reach(error.args[0]) from None
    sign = model.sign
    value, finite, premise = (one.xreplace(L.original) for one in (sign * value, finite, premise))
    cases = [(sp.nan, ~premise)] * (premise != sp.true) + [(value, finite), (-sign * sp.oo, True)]
    # Evaluating a Piecewise tries long and in vain to decide its conditions.
    return sp.Piecewise(*cases, evaluate=finite in (sp.true, sp.false))


class Relaxed:
    """The Lagrangian, ready to be minimised: its symbols carry the signs that sympy may rely on."""

    def __init__(self, model: Model) -> None:
        written = _WrittenOut(model)
        self.formulas, self.variables = written.formulas, written.variables
        L, terms = written.lagrangian()
        limits = list(zip(self.variables, *model.program.limits))
        L = L.xreplace({x: sp.Rational(repr(float(lower))) for x, lower, upper in limits if lower == upper})
        # An exponent decides the form of the answer, so its parameters go by their values.
        values, in_exponents = self.formulas.scalar_values, (one.exp.free_symbols for one in L.atoms(sp.Pow))
        L = L.xreplace({symbol: values[symbol] for symbol in values.keys() & set().union(*in_exponents)})
        signed = {
            one.multiplier: sp.Dummy(real=True, nonnegative=not one.is_equality or None) for one in terms
        }
        signed |= {one: sp.Dummy(real=True) for one in (*values, *self.formulas.letters) if not one.is_real}
        self.formula = L.xreplace(signed)
        self.terms = [one._replace(multiplier=signed[one.multiplier]) for one in terms]
        self.original = written.original | {new: old for old, new in signed.items()}
        self.positive = set(compress(self.variables, never_negative(model)))

    def out_of_reach(self, obstacle: Any) -> ModelError:
        term = brief(obstacle.xreplace(self.original))
        return ModelError(
            f"the dual function has no closed form within reach, because of {term}; "
            "dual_value gives it as a number"
        )


def never_negative(model: Model) -> Mask:
    """The variables that a bound, or a linear constraint on them alone, keeps at 0 or above."""
    program, (lower, upper) = model.program, model.program.limits
    with np.errstate(all="ignore"):
        J = program.derivatives(np.zeros(program.n))[1]
    J = J.select((program.linear_rows & (np.bincount(J.rows, minlength=program.m) == 1))[J.rows])
    floored = np.where(J.values > 0, lower[program.n + J.rows] >= 0, upper[program.n + J.rows] <= 0)
    found = lower[: program.n] >= 0
    found[J.cols[floored]] = True
    return found[: model.n]


class _WrittenOut:
    """The problem without index notation, in variables that are free of the user's assumptions."""

    def __init__(self, model: Model, real: bool = False) -> None:
        self.formulas, self._model, self._nodes = Formulas(model), model, 0
        # Only Abs needs real variables for its derivative, and they make all else in sympy slow.
        real = real and self.formulas.objective.has(sp.Abs)
        elements = self.formulas.elements
        self.variables = [
            one if _is_plain(one) and not real else sp.Dummy(real=real or None) for one in elements
        ]
        self._dummies = {old: new for old, new in zip(elements, self.variables) if old != new}
        self.original = {new: old for old, new in self._dummies.items()}
        self.objective = self._write(self.formulas.objective)

    def _write(self, formula: Any, indices: dict[Any, Any] | None = None) -> Any:
        return self.formulas.written_out(formula, indices).xreplace(self._dummies)

    def lagrangian(self) -> tuple[Any, list[Term]]:
        formulas, n = self.formulas, self._model.n
        terms = [
            Term(
                self._write(side.multiplier, indices),
                excess,
                side.relation.is_equality,
                side.relation.at.max() < n,
            )
            for side in sides(formulas, formulas.constraints(), formulas.bounds())
            for indices in formulas.bindings(side.relation.ranges)
            if not (excess := self._write(side.excess, indices)).has(-sp.oo)
        ]
        products = (one.multiplier * one.excess for one in terms)
        return sp.Add(self._model.sign * self.objective, *products), terms

    def partials(self, formula: Any) -> list[Any]:
        """Each term is differentiated in its own variables alone."""
        variables, found = set(self.variables), defaultdict(list)
        parts = separated(formula, variables)
        sizes = [len(part.free_symbols) * sum(1 for _ in sp.preorder_traversal(part)) for part in parts]
        self._nodes += int(np.sum(sizes))
        if self._nodes > MOST_NODES:
            raise too_large()
        for part, weight in parts.items():
            for x in part.free_symbols & variables:
                found[x].append(weight * part.diff(x))
        return [sp.Add(*found[x]) for x in self.variables]


def _is_plain(element: Any) -> bool:
    return isinstance(element, sp.Symbol) and element.assumptions0 == {"commutative": True}
