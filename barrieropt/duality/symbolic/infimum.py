"""The infimum of a formula over its variables in closed form, and the condition under which it is finite.

A quadratic is minimised by completing squares. Any other term must be a known function of an affine form that
no other term shares. Unlike sympy's `solve`, nothing here searches, so an answer or a refusal comes promptly.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from ...modelling import too_large

#: The value in each case, with the condition for it. Where no case holds, the infimum is −∞.
Cases = list[tuple[Any, Any]]

#: The most variables in one quadratic, if its curvature is a number and if it depends on the multipliers.
MOST_COUPLED, MOST_COUPLED_SYMBOLICALLY = 20, 3
MOST_SYMBOLS = 8
#: A float with a longer denominator than this is data, not a fraction that anyone wants to read.
READABLE = 10**6


def odd_powered(formula: Any) -> set[Any]:
    """The symbols under a power like 1/x or x³, which is convex on one side of 0 only."""
    powers = [power for power in formula.atoms(sp.Pow) if power.exp.is_number and float(power.exp) % 1 == 0]
    odd = [power.base for power in powers if power.exp < 0 or (power.exp > 1 and float(power.exp) % 2)]
    return set().union(*(base.free_symbols for base in odd))


def infimum(formula: Any, variables: Sequence[Any], positive: set[Any]) -> tuple[Any, Any]:
    """`positive` variables stay above 0. NotImplementedError carries the term that stands in the way."""
    exact = {number: sp.Rational(repr(float(number))) for number in formula.atoms(sp.Float)}
    parts = _straightened(separated(formula.xreplace(exact), set(variables)), variables)
    values, conditions = [parts.pop(sp.S.One, sp.S.Zero)], []
    for own, terms in _independent(parts, variables):
        if all(_is_quadratic(part, own) for part in terms):
            cases = _quadratic(terms, own)
        else:
            cases = _single(terms, own, positive)
        cases = [(value, condition) for value, condition in cases if _is_possible(condition)]
        if not cases:
            return sp.S.Zero, sp.false
        values.append(sp.Piecewise(*cases[:-1], (cases[-1][0], True)))
        conditions.append(_either([condition for _, condition in cases]))
    value, finite = sp.Add(*values), sp.And(*conditions)
    if any(fraction.q > READABLE for fraction in exact.values()):
        long = [
            q for q in value.atoms(sp.Rational) | finite.atoms(sp.Rational) if max(abs(q.p), q.q) > READABLE
        ]
        return tuple(one.xreplace({q: sp.Float(q, 15) for q in long}) for one in (value, finite))
    return value, finite


def separated(formula: Any, variables: set[Any]) -> dict[Any, Any]:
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


def _is_possible(condition: Any) -> bool:
    """False if it asks for a formula to be both zero and positive."""
    demands = sp.And.make_args(condition)
    zeros = {sign * demand.lhs for demand in demands if isinstance(demand, sp.Eq) for sign in (1, -1)}
    positives = {demand.lhs for demand in demands if isinstance(demand, sp.StrictGreaterThan)}
    return condition != sp.false and not zeros & positives


def _either(conditions: list[Any]) -> Any:
    """Their Or, in which u > 0 or u = 0 is written u >= 0."""
    first = conditions[0]
    if isinstance(first, sp.StrictGreaterThan) and conditions[1:] == [_is_zero(first.lhs)] and first.rhs == 0:
        return first.lhs >= 0
    return sp.Or(*conditions)


def _is_quadratic(part: Any, variables: Sequence[Any]) -> bool:
    return _degree(part, set(variables)) <= 2


def _degree(node: Any, variables: set[Any]) -> float:
    """As written, without expanding anything; infinite unless it is a polynomial."""
    if not node.free_symbols & variables:
        return 0
    if node.is_Add or node.is_Mul:
        return (max if node.is_Add else sum)([_degree(argument, variables) for argument in node.args])
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return int(node.exp) * _degree(node.base, variables)
    return 1 if node.is_Symbol else float("inf")


def _argument(part: Any, variables: set[Any]) -> Any:
    """The affine u of which the part may be a function."""
    node = part
    while _degree(node, variables) > 1:
        node = max(
            (one for one in node.args if one.free_symbols & variables), key=lambda one: one.is_Function
        )
    return node


def _straightened(parts: dict[Any, Any], variables: Sequence[Any]) -> dict[Any, Any]:
    """Change variables until each part that is not quadratic depends on one: log(x + y) becomes log(x)."""
    free, used = set(variables), set()
    for _ in variables:
        nonlinear = [part for part in parts if not _is_quadratic(part, variables)]
        used |= {x for part in nonlinear if len(own := part.free_symbols & free) == 1 for x in own}
        part = next((part for part in nonlinear if len(part.free_symbols & free) > 1), None)
        if part is None:
            break
        u = _argument(part, free)
        x = next((x for x in variables if x not in used and u.diff(x).is_nonzero), None)
        if x is None or len(u.free_symbols & free) == 1:
            raise NotImplementedError(part)
        new = sp.Dummy()
        change = {new: x, x: (x - u.xreplace({x: 0})) / u.diff(x)}
        terms = (weight * one.xreplace({u: new}).xreplace(change) for one, weight in parts.items())
        parts = separated(sp.Add(*terms), free)
    return parts


def _independent(
    parts: dict[Any, Any], variables: Sequence[Any]
) -> Iterator[tuple[list[Any], dict[Any, Any]]]:
    """The groups of variables that no part connects, each with its parts."""
    groups = {x: {x} for x in variables}
    for part in parts:
        joined = set().union(*(groups[x] for x in part.free_symbols if x in groups))
        groups |= dict.fromkeys(joined, joined)
    for group in {id(group): group for group in groups.values()}.values():
        terms = {part: weight for part, weight in parts.items() if part.free_symbols & group}
        yield [x for x in variables if x in group], terms


def _quadratic(terms: dict[Any, Any], variables: list[Any]) -> Cases:
    """With M the bordered matrix for which the terms add up to (x, 1)ᵀM(x, 1)."""
    n = len(variables)
    if n > MOST_COUPLED:
        raise too_large()
    M = [[sp.S.Zero] * (n + 1) for _ in range(n + 1)]
    for part, weight in terms.items():
        for powers, coefficient in sp.Poly(part, *variables).terms():
            i, j = [*(k for k, power in enumerate(powers) for _ in range(power)), n, n][:2]
            M[i][j] += weight * coefficient / 2
            M[j][i] += weight * coefficient / 2
    symbols = set().union(*(entry.free_symbols for row in M[:n] for entry in row[:n]))
    if symbols and n > 1 and (n > MOST_COUPLED_SYMBOLICALLY or len(symbols) > MOST_SYMBOLS):
        raise NotImplementedError(max(terms, key=lambda part: len(part.free_symbols)))
    domain, entries = sp.construct_domain([sp.expand(entry) for row in M[:n] for entry in row])
    rows = [entries[k * (n + 1) : (k + 1) * (n + 1)] for k in range(n)]
    return [(M[n][n] + value, condition) for value, condition in _squares(rows, domain.one, domain)]


def _squares(rows: list[list[Any]], previous: Any, domain: Any) -> Cases:
    """Eliminate the first variable. The rows are `previous` times the true ones (Bareiss), so that no
    condition holds a fraction that the substitution of a number could leave undefined.
    """
    if not rows:
        return [(sp.S.Zero, sp.true)]
    first, cases = rows[0], []
    pivot, slope = domain.to_sympy(first[0]), domain.to_sympy(first[-1])
    if (rises := _tidy(pivot) > 0) != sp.false:
        rest = [
            [domain.exquo(first[0] * a - row[0] * b, previous) for a, b in zip(row[1:], first[1:])]
            for row in rows[1:]
        ]
        content, slope = slope.as_content_primitive()
        drop = content**2 * slope**2 / (pivot * domain.to_sympy(previous))
        cases += [(value - drop, rises & holds) for value, holds in _squares(rest, first[0], domain)]
    if not pivot.is_nonzero:
        flat = sp.And(*(_is_zero(domain.to_sympy(entry)) for entry in first))
        if flat != sp.false:
            rest = [row[1:] for row in rows[1:]]
            cases += [(value, flat & holds) for value, holds in _squares(rest, previous, domain)]
    return cases


def _tidy(formula: Any) -> Any:
    """The formula less a positive factor, if that makes it shorter to read."""
    primitive = formula.as_content_primitive()[1]
    return primitive if all(abs(q.p) < 1000 for q in primitive.atoms(sp.Rational)) else formula


def _is_zero(formula: Any) -> Any:
    """Eq itself spends long on trying to decide."""
    return sp.Eq(_tidy(formula), 0, evaluate=not formula.free_symbols)


def _single(terms: dict[Any, Any], variables: list[Any], positive: set[Any]) -> Cases:
    """The infimum of weight·φ(u) + slope·u + constant, where u is affine in the one variable."""
    x, nonlinear = variables[0], [part for part in terms if _degree(part, set(variables)) > 1]
    obstacle = sp.Add(*(terms[part] * part for part in nonlinear))
    if len(variables) > 1 or len(nonlinear) > 1:
        raise NotImplementedError(obstacle)
    inner, u = _argument(nonlinear[0], {x}), sp.Dummy(real=True)
    rate = inner.diff(x)
    if not rate.is_nonzero:
        raise NotImplementedError(obstacle)
    x_of_u = (u - inner.xreplace({x: 0})) / rate
    shaped = nonlinear[0].xreplace({inner: u}).xreplace({x: x_of_u})
    parts = separated(terms[nonlinear[0]] * shaped + terms.get(x, 0) * x_of_u, {u})
    constant, slope = parts.pop(sp.S.One, 0), parts.pop(u, sp.S.Zero)
    is_positive = x in positive and (inner / x).is_positive
    cases = None if len(parts) != 1 else _known(*parts.popitem(), slope, u, is_positive)
    if cases is None:
        raise NotImplementedError(obstacle)
    return [(value + constant, condition) for value, condition in cases]


def _known(shape: Any, a: Any, s: Any, u: Any, is_positive: bool) -> Cases | None:
    """The infimum over u of a·shape + s·u. A term whose weight is 0 drops out, and its domain with it."""
    absent = sp.S.Zero, _is_zero(a) & _is_zero(s)
    p = shape.exp if shape.is_Pow and shape.base == u else None
    if shape == sp.exp(u):
        return [(s * sp.log(-s / a) - s, (a > 0) & (s < 0)), (sp.S.Zero, (a >= 0) & _is_zero(s))]
    if shape == sp.log(u):
        return [(a * sp.log(-a / s) - a, (a < 0) & (s > 0)), absent]
    if shape == u * sp.log(u):
        return [(-a * sp.exp(-s / a - 1), a > 0), absent]
    if shape == sp.Abs(u):
        return [(sp.S.Zero, (s <= a) & (-a <= s))]
    if shape == sp.Max(0, u):
        return [(sp.S.Zero, (s <= 0) & (-a <= s))]
    if p is None or not p.is_Rational or (p.is_Integer and (p < 0 or p.is_odd) and not is_positive):
        return None

    def at_stationary(s: Any) -> Any:
        return a * (1 - p) * (-s / (a * p)) ** (p / (p - 1))

    if p < 0 and s.is_nonpositive:  # only s = 0 is left, and sympy would write the root of s with an i
        return [(sp.S.Zero, (a >= 0) & _is_zero(-s))]
    if p < 0:
        return [(at_stationary(s), (a > 0) & (s >= 0)), absent]
    if p < 1:
        return [(at_stationary(s), (a < 0) & (s > 0)), (sp.S.Zero, (a > 0) & (s >= 0)), absent]
    if p.is_even:
        return [(at_stationary(-sp.Abs(s)), a > 0), absent]
    return [(at_stationary(sp.Min(s, 0)), a > 0), absent]
