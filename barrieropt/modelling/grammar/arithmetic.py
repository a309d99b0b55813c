"""Build sympy expressions from untrusted text in bounded time.

sympy works out constants exactly as it goes, so 9**9**9 would never finish. Here every constant is first
tried in floating point, and stays exact only while it is small. Where sympy simplifies a root, a logarithm
or a quotient away, a guard keeps its domain.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial

import sympy as sp

from ...errors import ModelError
from ...expressions import FUNCTIONS, guarded

MAX_EXPONENT = 100_000
#: Beyond these a fraction becomes a float. A long sum then keeps a short common denominator.
EXACT_NUMERATOR, EXACT_DENOMINATOR = 2**53, 10_000
TOO_LARGE = "a constant is larger than 1.8e308, which is the limit; scale the problem down"


def literal(text: str) -> sp.Expr:
    if not math.isfinite(value := float(text)):
        raise ModelError(TOO_LARGE)
    return sp.Integer(int(value)) if text.isdigit() and value < EXACT_NUMERATOR else sp.Float(value)


def add(terms: Sequence[sp.Expr]) -> sp.Expr:
    return terms[0] if len(terms) == 1 else _checked(guarded(sp.Add, terms))


def multiply(factors: Sequence[sp.Expr]) -> sp.Expr:
    return factors[0] if len(factors) == 1 else guarded(_product, factors)


def negated(value: sp.Expr) -> sp.Expr:
    return guarded(operator.neg, [value])


def _product(*factors: sp.Expr) -> sp.Expr:
    coefficient, others = sp.S.One, []
    for factor in factors:
        number, rest = factor.as_coeff_Mul()
        coefficient = _tamed(coefficient * number)
        others.append(rest)
    return _checked(sp.Mul(coefficient, *others))


def reciprocal(divisor: sp.Expr) -> sp.Expr:
    return guarded(_reciprocal, [divisor], is_power=True)


def _reciprocal(divisor: sp.Expr) -> sp.Expr:
    if divisor.is_Number and divisor.is_zero:
        raise ModelError("this divides by zero")
    return _power(divisor, sp.S.NegativeOne)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return guarded(_power, [base, exponent], is_power=True)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base.is_number and exponent.is_number:
        value = _real(lambda: math.pow(base, exponent), f"({base})^({exponent})")
        exact = _is_simple(base) and exponent.is_Rational and abs(exponent.p) <= 64
        return _checked(base**exponent) if exact else sp.Float(value)
    if exponent.is_Number:
        _check_exponent(exponent)
        coefficient, rest = base.as_coeff_Mul()
        if abs(exponent) > 64 and abs(coefficient) != 1:  # sympy would raise the coefficient exactly
            base = sp.Mul(sp.Float(coefficient), rest)
    elif base.is_number:
        _check_logarithms(exponent)
    return _checked(base**exponent)


def call(name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
    return guarded(partial(_call, name), arguments)


def _call(name: str, *arguments: sp.Expr) -> sp.Expr:
    function = FUNCTIONS[name]
    if all(argument.is_number for argument in arguments):
        value = _real(lambda: float(function(*map(_rounded, arguments))), f"{name}({arguments[0]})")
        exact = all(_is_simple(argument) and abs(argument) <= 700 for argument in arguments)
        return _checked(function(*arguments)) if exact else sp.Float(value)
    if function in (sp.Abs, sp.Min, sp.Max):  # sympy would spend long on them, and bring in re and im
        return function(*arguments, evaluate=False)
    if function is sp.exp:
        _check_logarithms(arguments[0])
    return _checked(function(*arguments))


def _is_simple(constant: sp.Expr) -> bool:
    return constant.as_coeff_Mul(rational=True)[1] in (sp.S.One, sp.pi)


def _rounded(constant: sp.Expr) -> sp.Expr:
    return sp.Float(float(constant))


def _real(compute: Callable[[], float], words: str) -> float:
    try:
        value = compute()
    except OverflowError:
        raise ModelError(TOO_LARGE) from None
    except (ValueError, TypeError):
        raise ModelError(f"{words} is not a real number") from None
    if not math.isfinite(value):
        raise ModelError(TOO_LARGE)
    return value


def _tamed(number: sp.Expr) -> sp.Expr:
    if number.is_Rational and abs(number.p) < EXACT_NUMERATOR and number.q <= EXACT_DENOMINATOR:
        return number
    value = _real(lambda: float(number), "a constant")
    return number if number.is_Float and value else sp.Float(value)


def _checked(expression: sp.Expr) -> sp.Expr:
    """The expression with tame coefficients. Its parts were checked when they were built."""
    terms, changed = [], False
    for term in sp.Add.make_args(expression):
        coefficient, rest = term.as_coeff_Mul()
        for factor in sp.Mul.make_args(rest):
            if factor is sp.zoo or factor is sp.I:
                raise ModelError("this is not a real number for any value of its variables")
            if factor.is_Pow and factor.exp.is_Number:
                _check_exponent(factor.exp)
        tamed = _tamed(coefficient)
        changed |= tamed is not coefficient
        terms.append(term if tamed is coefficient else tamed * rest)
    return sp.Add(*terms) if changed else expression


def _check_exponent(exponent: sp.Expr) -> None:
    if abs(float(exponent)) > MAX_EXPONENT:
        raise ModelError(f"an exponent is larger than {MAX_EXPONENT}, which is the limit")


def _check_logarithms(exponent: sp.Expr) -> None:
    """sympy turns exp(c·log(u)) into u^c."""
    for term in sp.Add.make_args(exponent):
        if term.has(sp.log):
            for factor in sp.Mul.make_args(term):
                if factor.is_Rational:
                    _check_exponent(factor)
