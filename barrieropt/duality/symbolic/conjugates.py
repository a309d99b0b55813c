"""The functions φ whose conjugates are known. Each gives the infimum over u of a·φ(u) − yᵀu, case by case.

The first case is the one in which a·φ is convex and y lies inside the conjugate's domain. The others are its
edges. A term whose weight is 0 drops out, and its domain with it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from ...expressions import Huber
from .quadratics import Cases, as_squares
from .terms import degree, is_zero, separated

ZERO = sp.S.Zero


class Known(NamedTuple):
    """A part of a formula, as scale·φ(arguments)."""

    arguments: Sequence[Any]
    #: From a, y, and whether the formulas must stand any numbers, even those that they do not hold for.
    cases: Callable[[Any, Sequence[Any], bool], Cases]
    #: 1 if φ is convex and −1 if concave; and for each argument 1 if φ rises, −1 if it falls, or else 0.
    bend: int
    rises: Sequence[int]
    scale: Any = 1
    #: Whether φ is defined only where its arguments are positive.
    is_one_sided: bool = False
    #: Whether φ(u + 1) = φ(u) + 1, so that the slopes add up to a.
    shares_weight: bool = False
    #: Whether φ(u) is the largest yᵀu over some set, which is then that of its subgradients at 0.
    has_kink: bool = False
    #: What the cases take for granted of exponents that are letters.
    premise: Any = sp.true


def recognised(part: Any, variables: set[Any], is_positive: Callable[[Any], bool]) -> Known | None:
    """`is_positive` says whether the problem keeps a formula at 0 or above."""
    part = as_power_of_abs(part)
    if isinstance(part, sp.exp):
        return Known(part.args, _exp, 1, [1])
    if isinstance(part, sp.log):
        return _as_log_sum_exp(part.args[0], variables) or Known(part.args, _log, -1, [1], is_one_sided=True)
    if isinstance(part, sp.Abs):
        return Known(part.args, _abs, 1, [0], has_kink=True)
    if isinstance(part, sp.Max | sp.Min):
        sign, count = 1 if isinstance(part, sp.Max) else -1, len(part.args)
        return Known(
            [sign * u for u in part.args], _max, 1, [1] * count, sign, shares_weight=True, has_kink=True
        )
    if part.is_Piecewise and isinstance(test := part.args[0].cond, sp.Le) and isinstance(test.lhs, sp.Abs):
        is_huber = all(
            (a.expr - b.expr).expand() == 0
            for a, b in zip(part.args, Huber(*test.lhs.args, test.rhs).rewrite(sp.Piecewise).args)
        )
        part = Huber(*test.lhs.args, test.rhs) if is_huber and len(part.args) == 2 else part
    if isinstance(part, Huber):
        return Known(part.args[:1], partial(_huber, part.args[1]), 1, [0])
    if part.is_Pow and not part.exp.free_symbols & variables and not part.base.is_Mul and part.exp.is_number:
        return _as_norm(part, variables) or _as_power(part, is_positive)
    if part.is_Pow or part.is_Mul:
        return (
            _as_entropy(part, variables)
            or _as_quadratic_over_linear(part, variables, is_positive)
            or _as_monomial(part, variables, is_positive)
        )
    return None


def square(u: Any) -> Known:
    return Known([u], partial(_power, sp.Integer(2)), 1, [0])


def _absent(a: Any, y: Sequence[Any]) -> tuple[Any, Any]:
    return ZERO, sp.And(is_zero(a), *(is_zero(-one) for one in y))


def _exp(a: Any, y: Sequence[Any], careful: bool) -> Cases:
    return [(y[0] - y[0] * sp.log(y[0] / a), (a > 0) & (y[0] > 0)), (ZERO, (a >= 0) & is_zero(-y[0]))]


def _log(a: Any, y: Sequence[Any], careful: bool) -> Cases:
    return [(a * sp.log(a / y[0]) - a, (a < 0) & (-y[0] > 0)), _absent(a, y)]


def _abs(a: Any, y: Sequence[Any], careful: bool) -> Cases:
    return [(ZERO, (y[0] <= a) & (-a <= y[0]))]


def _max(a: Any, y: Sequence[Any], careful: bool) -> Cases:
    return [(ZERO, sp.And(*(one >= 0 for one in y)))]


def _huber(delta: Any, a: Any, y: Sequence[Any], careful: bool) -> Cases:
    return [(-(y[0] ** 2) / (2 * a), (a > 0) & (y[0] <= a * delta) & (-a * delta <= y[0])), _absent(a, y)]


def _as_log_sum_exp(inside: Any, variables: set[Any]) -> Known | None:
    terms = separated(inside, variables)
    if len(terms) < 2 or any(
        w.is_negative or not (part == 1 or isinstance(part, sp.exp)) for part, w in terms.items()
    ):
        return None
    arguments = [sp.log(weight) + (0 if part == 1 else part.args[0]) for part, weight in terms.items()]
    return Known(arguments, _log_sum_exp, 1, [1] * len(terms), shares_weight=True)


def _log_sum_exp(a: Any, y: Sequence[Any], careful: bool) -> Cases:
    entropies = [ZERO if one == 0 else -one * sp.log(one / a) for one in y]
    if careful:
        entropies = [sp.Piecewise((0, is_zero(one)), (entropy, True)) for one, entropy in zip(y, entropies)]
    return [(sp.Add(*entropies), sp.And(*(one >= 0 for one in y)))]


def as_power_of_abs(part: Any) -> Any:
    """sympy writes |u|³ as u²·|u| if it knows u to be real."""
    for size in part.args if part.is_Mul and len(part.args) == 2 else ():
        base, p = (part / size).as_base_exp()
        if isinstance(size, sp.Abs) and p.is_even and base in (size.args[0], -size.args[0]):
            return sp.Pow(size, p + 1, evaluate=False)
    return part


def _as_norm(part: Any, variables: set[Any]) -> Known | None:
    """(Σ weight·|u|^p + constant)^(1/p)."""
    p = 1 / part.exp
    if not p > 1:
        return None
    if p == 2 and degree(part.base, variables) == 2:
        found = as_squares(part.base, variables)
        if found is None or degree(found[1], variables):
            return None
        powers, constant = found
    else:
        terms = {as_power_of_abs(one): weight for one, weight in separated(part.base, variables).items()}
        constant = terms.pop(sp.S.One, ZERO)
        if not all(
            one.is_Pow and one.exp == p and (p.is_even or isinstance(one.base, sp.Abs)) for one in terms
        ):
            return None
        powers = [
            (w, one.base.args[0] if isinstance(one.base, sp.Abs) else one.base) for one, w in terms.items()
        ]
    weights, arguments = zip(*powers)
    if any(one.is_negative for one in (*weights, constant)):
        return None
    premise = sp.And(*(weight > 0 for weight in weights))
    cases = partial(_norm, p, weights, constant)
    return Known(arguments, cases, 1, [0] * len(weights), has_kink=constant == 0, premise=premise)


def _norm(p: Any, weights: Sequence[Any], constant: Any, a: Any, y: Sequence[Any], careful: bool) -> Cases:
    q = p / (p - 1)
    powers = sp.Add(*((one if q.is_even else abs(one)) ** q * w ** (1 - q) for w, one in zip(weights, y)))
    return [(constant ** (1 / p) * (a**q - powers) ** (1 / q), powers ** (1 / q) <= a)]


def _as_power(part: Any, is_positive: Callable[[Any], bool]) -> Known | None:
    u, p = part.args
    is_even = bool(p.is_even and p > 0)
    if not p.is_Rational or (p.is_Integer and not is_even and not (is_positive(u) or u.is_nonnegative)):
        return None
    bend, rises = -1 if 0 < p < 1 else 1, -1 if p < 0 else 1 if p < 1 else 0
    return Known([u], partial(_power, p), bend, [rises], is_one_sided=not is_even)


def _power(p: Any, a: Any, y: Sequence[Any], careful: bool) -> Cases:
    def at_stationary(y: Any) -> Any:
        q, sign = p / (p - 1), -1 if p < 1 else 1
        if careful:
            return a * (1 - p) * (y / (a * p)) ** q
        return (
            (1 - p)
            * abs(p) ** -q
            * sp.sign(p * (p - 1))
            * (sign * y) ** q
            * (a * sp.sign(p * (p - 1))) ** (1 - q)
        )

    s, absent = -y[0], _absent(a, y)
    if p < 0 and s.is_nonpositive:  # only s = 0 is left, and sympy would write the root of s with an i
        return [(ZERO, (a >= 0) & is_zero(-s))]
    if p < 0:
        return [(at_stationary(-s), (a > 0) & (s >= 0)), absent]
    if p < 1:
        return [(at_stationary(-s), (a < 0) & (s > 0)), (ZERO, (a > 0) & (s >= 0)), absent]
    if p == 2:
        return [(-(s**2) / (4 * a), a > 0), absent]
    return [(at_stationary(abs(s) if p.is_even else sp.Max(-s, 0)), a > 0), absent]


def _as_entropy(part: Any, variables: set[Any]) -> Known | None:
    """u·log(u/v), where v may be a constant."""
    logs, others = sp.sift(sp.Mul.make_args(part), lambda factor: isinstance(factor, sp.log), binary=True)
    if len(logs) != 1 or degree(u := sp.Mul(*others), variables) != 1:
        return None
    for sign in (1, -1):
        v = sp.cancel(u / logs[0].args[0] ** sign)
        if degree(v, variables) == 0:
            side = -1 if v.is_negative else 1
            return Known([side * u], partial(_entropy, side * v), 1, [0], side * sign, is_one_sided=True)
        if degree(v, variables) == 1:
            return Known([u, v], _relative_entropy, 1, [0, -1], sign, is_one_sided=True)
    return None


def _entropy(v: Any, a: Any, y: Sequence[Any], careful: bool) -> Cases:
    return [(-a * v * sp.exp(y[0] / a - 1), a > 0), _absent(a, y)]


def _relative_entropy(a: Any, y: Sequence[Any], careful: bool) -> Cases:
    return [(ZERO, (a > 0) & (a * sp.exp(y[0] / a - 1) + y[1] <= 0)), _absent(a, y)]


def _as_quadratic_over_linear(
    part: Any, variables: set[Any], is_positive: Callable[[Any], bool]
) -> Known | None:
    top, v = sp.fraction(part)
    if degree(top, variables) != 2 or degree(v, variables) != 1 or not is_positive(v):
        return None
    found = as_squares(top, variables)
    if found is None or degree(found[1], variables) or found[1].is_negative:
        return None
    weights, arguments = zip(*found[0], *[(found[1], sp.S.One)] * (found[1] != 0))
    return Known([*arguments, v], partial(_quadratic_over_linear, weights), 1, [0] * len(weights) + [-1])


def _quadratic_over_linear(weights: Sequence[Any], a: Any, y: Sequence[Any], careful: bool) -> Cases:
    squares = sp.Add(*(one**2 / (4 * weight) for one, weight in zip(y, weights)))
    holds = squares + a * y[-1] <= 0 if careful else squares / a + y[-1] <= 0
    return [(ZERO, (a > 0) & holds), _absent(a, y)]


def factors(node: Any, variables: set[Any], power: Any = sp.S.One) -> Iterator[tuple[Any, Any]]:
    """A product of powers, as each base and its exponent. That holds where all the bases are positive."""
    if node.is_Mul:
        for factor in node.args:
            yield from factors(factor, variables, power)
    elif node.is_Pow and not node.exp.free_symbols & variables:
        yield from factors(node.base, variables, power * node.exp)
    else:
        yield node, power


def _as_monomial(part: Any, variables: set[Any], is_positive: Callable[[Any], bool]) -> Known | None:
    """A Cobb-Douglas function, a geometric mean, or a product of negative powers."""
    varying, fixed = sp.sift(
        factors(part, variables), lambda one: bool(one[0].free_symbols & variables), binary=True
    )
    rooted = {one.base for one in sp.Mul.make_args(part) if one.is_Pow and not one.exp.is_integer}
    if not all(u in rooted or is_positive(u) for u, _ in varying) or any(u.is_negative for u, _ in fixed):
        return None
    bases, exponents = zip(*varying)
    bend, whole = 1 if all(p.is_negative for p in exponents) else -1, sp.expand(sp.Add(*exponents))
    premise = sp.And(*(bend * p < 0 for p in exponents), whole == 1 or whole < 1)
    if premise == sp.false:
        return None
    scale, cases = sp.Mul(*(u**p for u, p in fixed)), partial(_monomial, exponents, whole, bend)
    return Known(bases, cases, bend, [-bend] * len(bases), scale, is_one_sided=True, premise=premise)


def _monomial(
    exponents: Sequence[Any], whole: Any, bend: int, a: Any, y: Sequence[Any], careful: bool
) -> Cases:
    prices, weight = [-one for one in y], bend * a
    ratios = [(abs(s) if careful and whole == 1 else s) / (-bend * p) for s, p in zip(prices, exponents)]
    not_negative = sp.And(*(s >= 0 for s in prices))
    if whole == 1:
        return [(ZERO, not_negative & (sp.Mul(*(r**p for r, p in zip(ratios, exponents))) >= weight))]
    rest = 1 - whole
    value = (
        bend * rest * weight ** (1 / rest) * sp.Mul(*(r ** (-p / rest) for r, p in zip(ratios, exponents)))
    )
    if bend > 0:
        return [(value, (a > 0) & not_negative), _absent(a, y)]
    return [(value, sp.And(a < 0, *(s > 0 for s in prices))), (ZERO, (a >= 0) & not_negative)]
