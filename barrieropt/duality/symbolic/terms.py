"""A formula as a sum of parts, and the groups of variables that those tie together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

#: The coefficient of each part. Coefficients are free of the variables.
Parts = dict[Any, Any]
#: A float with a longer denominator than this is data, not a fraction that anyone wants to read.
READABLE = 10**6


def odd_powered(formula: Any) -> set[Any]:
    """The symbols under a power like 1/x or x³, which is convex on one side of 0 only."""
    powers = [power for power in formula.atoms(sp.Pow) if power.exp.is_number and float(power.exp) % 1 == 0]
    odd = [power.base for power in powers if power.exp < 0 or (power.exp > 1 and float(power.exp) % 2)]
    return set().union(*(base.free_symbols for base in odd))


def separated(formula: Any, variables: set[Any]) -> Parts:
    """The formula as a sum of coefficient·part, where the coefficients are free of the variables."""
    found, waiting = defaultdict(list), [(sp.S.One, formula)]
    while waiting:
        weight, node = waiting.pop()
        if node.is_Add:
            waiting += [(weight, term) for term in node.args]
            continue
        factors = sp.sift(
            sp.Mul.make_args(node), lambda factor: bool(factor.free_symbols & variables), binary=True
        )
        part, weight = sp.Mul(*factors[0]), sp.Mul(weight, *factors[1])
        if part.is_Add:
            waiting.append((weight, part))
        else:
            found[part].append(weight)
    return {part: total for part, weights in found.items() if (total := sp.Add(*weights)) != 0}


def degree(node: Any, variables: set[Any]) -> float:
    """As written, without expanding anything; infinite unless it is a polynomial."""
    if not node.free_symbols & variables:
        return 0
    if node.is_Add or node.is_Mul:
        return (max if node.is_Add else sum)([degree(argument, variables) for argument in node.args])
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return int(node.exp) * degree(node.base, variables)
    return 1 if node.is_Symbol else float("inf")


def independent(parts: Parts, variables: Sequence[Any]) -> Iterator[tuple[list[Any], Parts]]:
    """The groups of variables that no part connects, each with its parts."""
    groups = {x: {x} for x in variables}
    for part in parts:
        joined = set().union(*(groups[x] for x in part.free_symbols if x in groups))
        groups |= dict.fromkeys(joined, joined)
    for group in {id(group): group for group in groups.values()}.values():
        terms = {part: weight for part, weight in parts.items() if part.free_symbols & group}
        yield [x for x in variables if x in group], terms


def total(parts: Parts) -> Any:
    return sp.Add(*(weight * part for part, weight in parts.items()))


def rational(formula: Any) -> Any:
    """With each float as its shortest decimal, or in an exponent as the simple fraction that rounds to it."""
    exponents = {one for power in formula.atoms(sp.Pow) for one in power.exp.atoms(sp.Float)}
    exact = {number: sp.Rational(repr(float(number))) for number in formula.atoms(sp.Float)}
    simple = {number: exact[number].limit_denominator(1000) for number in exponents}
    return formula.xreplace(
        exact | {old: new for old, new in simple.items() if abs(new - exact[old]) < 1e-15}
    )


def readable(formula: Any) -> Any:
    """With each long fraction as a float."""
    long = [q for q in formula.atoms(sp.Rational) if max(abs(q.p), q.q) > READABLE]
    return formula.xreplace({q: sp.Float(q, 15) for q in long})


def tidy(formula: Any) -> Any:
    """The formula less a positive factor, if that makes it shorter to read."""
    primitive = formula.as_content_primitive()[1]
    return primitive if all(abs(q.p) < 1000 for q in primitive.atoms(sp.Rational)) else formula


def is_zero(formula: Any) -> Any:
    """Eq itself spends long on trying to decide."""
    return sp.Eq(tidy(formula), 0, evaluate=not formula.free_symbols)
