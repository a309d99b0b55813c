"""The infimum of a formula over its variables in closed form, and the condition under which it is finite.

Conjugates take out what is not quadratic, and completed squares the rest. Unlike sympy's `solve`, nothing
here searches, so an answer or a refusal comes promptly.
"""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from .fenchel import Linearised
from .quadratics import least_of_quadratic
from .terms import READABLE, independent, is_zero, rational, readable


def infimum(formula: Any, variables: Sequence[Any], positive: set[Any]) -> tuple[Any, Any, Any]:
    """Its value, where it is finite, and what both take for granted of the parameters.

    `positive` variables stay above 0 where a term needs it. NotImplementedError carries any obstacle.
    """
    linear = Linearised(rational(formula), variables, positive)
    if not linear.eliminate_all():
        raise NotImplementedError(linear.obstacle)
    groups = [one.cases(True) for one in linear.terms]
    groups += [
        least_of_quadratic(terms, own) for own, terms in independent(linear.curved, variables) if terms
    ]
    values, conditions = [linear.constant], [*map(is_zero, linear.equations.values())]
    for cases in groups:
        cases = [(value, condition) for value, condition in cases if is_possible(condition)]
        if not cases:
            return sp.S.Zero, sp.false, linear.premise
        values.append(sp.Piecewise(*cases[:-1], (cases[-1][0], True)))
        conditions.append(_either([condition for _, condition in cases]))
    found = sp.Add(*values), sp.And(*conditions), linear.premise
    is_data = any(sp.Rational(repr(float(number))).q > READABLE for number in formula.atoms(sp.Float))
    return (readable(found[0]), readable(found[1]), found[2]) if is_data else found


def is_possible(condition: Any) -> bool:
    """False if it asks for a formula to be both zero and positive."""
    demands = sp.And.make_args(condition)
    zeros = {sign * demand.lhs for demand in demands if isinstance(demand, sp.Eq) for sign in (1, -1)}
    positives = {demand.lhs for demand in demands if isinstance(demand, sp.StrictGreaterThan)}
    return condition != sp.false and not zeros & positives


def _either(conditions: list[Any]) -> Any:
    """Their Or, in which u > 0 or u = 0 is written u >= 0."""
    first = conditions[0]
    if isinstance(first, sp.StrictGreaterThan) and conditions[1:] == [is_zero(first.lhs)] and first.rhs == 0:
        return first.lhs >= 0
    return sp.Or(*conditions)
