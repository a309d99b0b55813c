import math
import random

import pytest
import sympy as sp

from barrieropt import ModelError
from barrieropt.modelling.grammar.parser import MAX_NESTING, parse_constraint, parse_expression

x, y, e = sp.symbols("x y e")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x - y - 1", x - y - 1),
        ("x/y/2", x / (2 * y)),
        ("-x^2", -(x**2)),
        ("x**-2 * -y", -y / x**2),
        ("2^3^2", 512),
        ("2^-x", 2**-x),
        ("x^(1/3)", x ** sp.Rational(1, 3)),
        ("2x^2 + 3 y", 2 * x**2 + 3 * y),
        ("2(x + 1)(y - 1)", 2 * sp.Mul(x + 1, y - 1)),
        ("(1/2)x", x / 2),
        ("2e1 + 2e", 20.0 + 2 * e),
        (".5e-1x + 1.", 0.05 * x + 1.0),
        ("2pi + π", 3 * sp.pi),
        ("LN(x) + Exp(y) + arctan(x) + asinh(y)", sp.log(x) + sp.exp(y) + sp.atan(x) + sp.asinh(y)),
        ("sqrt(2)*erf(x)", sp.sqrt(2) * sp.erf(x)),
        ("abs(x) + max(0,1-x) + min(x, y, 2)", abs(x) + sp.Max(0, 1 - x) + sp.Min(x, y, 2)),
        ("−3×x² + x²y ÷ 2 + y⁻¹ + √(x)", -3 * x**2 + x**2 * y / 2 + 1 / y + sp.sqrt(x)),
        ("E + I + N + lambda + gamma + S + β", sum(sp.symbols("E I N lambda gamma S β"))),
        ("(" * MAX_NESTING + "x" + ")" * MAX_NESTING, x),
        ("-" * 5001 + "x", -x),
    ],
    ids=lambda value: str(value)[:30],
)
def test_expressions(text, expected):
    assert parse_expression(text, {}) == expected


def random_formula(rng, depth):
    """Text, and its value at x = 0.7 and y = 1.3, which is NaN if it has none."""
    if not depth or rng.random() < 0.15:
        leaves = {"x": 0.7, "y": 1.3, "pi": math.pi, "0": 0.0, "2": 2.0, "9": 9.0, "0.5": 0.5, "1e3": 1e3}
        return rng.choice(list(leaves.items()))
    (a, u), (b, v) = random_formula(rng, depth - 1), random_formula(rng, depth - 1)
    name = rng.choice(["exp", "log", "sqrt", "atan", "tanh", "acos", "erf"])
    text, value = rng.choice(
        [
            (f"{a} - ({b})", lambda: u - v),
            (f"({a})({b})", lambda: u * v),
            (f"({a})/({b})", lambda: u / v),
            (f"-({a})^({b})", lambda: -math.pow(u, v)),
            (f"max({a}, {b})", lambda: max(u, v)),
            (f"2{name}({a})", lambda: 2 * getattr(math, name)(u)),
        ]
    )
    try:
        return text, math.nan if math.isnan(u + v) or abs(value()) > 1e9 else value()
    except (ArithmeticError, ValueError):
        return text, math.nan


def test_random_formulas_agree_with_floating_point():
    rng = random.Random(0)
    for _ in range(400):
        text, value = random_formula(rng, 4)
        try:
            parsed = parse_expression(text, {})
        except ModelError as error:
            assert math.isnan(value) or "exponent" in str(error), text
        else:
            assert math.isnan(value) or complex(parsed.subs({x: 0.7, y: 1.3})) == pytest.approx(
                value, abs=1e-6
            ), text


def test_names_are_shared_and_gained():
    names = {"x": (positive := sp.Symbol("x", positive=True))}
    assert parse_expression("x + y", names) == positive + y
    assert names == {"x": positive, "y": y}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x + y =< 3", [(None, x + y, 3)]),
        ("x > y", [(y, x, None)]),
        ("3 == x", [(x, 3, x)]),
        ("0 ≤ x + 2y < 10", [(0, x + 2 * y, 10)]),
        ("10 >= x => 0", [(0, x, 10)]),
        ("-inf <= x <= 1", [(None, x, 1)]),
        ("inf >= x", [(None, x, None)]),
        ("x,y >= 0", [(0, x, None), (0, y, None)]),
        ("0 <= x, y <= 1", [(0, x, 1), (0, y, 1)]),
        ("x >= 0, y <= 1", [(0, x, None), (None, y, 1)]),
    ],
)
def test_constraints(text, expected):
    assert parse_constraint(text, {}) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/2x <= 1", "ambiguous"),
        ("x^2y <= 1", "ambiguous"),
        ("1,5x <= 1", "'1,5' is ambiguous"),
        ("x <= 1,000", "'1,000' is ambiguous"),
        ("max(x, 1,5) <= 2", "'1,5' is ambiguous"),
        ("max(1,5, x) <= 2", "'1,5' is ambiguous"),
        ("x <= 1 000", "'000'"),
        ("x <= 1.2.3", "'.3'"),
        ("x y <= 1", "missing after 'x'"),
        ("y free", "free unless bounded"),
        ("x, y unrestricted in sign", "free unless bounded"),
        ("int x", "only continuous"),
        ("x, y >= 0 and integer", "only continuous"),
        ("0 <= x <= 5 integer", "only continuous"),
        ("x is Binary", "0 <= x <= 1"),
        ("free + x y <= 1", "missing after 'x'"),
        ("x(y + 1) <= 1", "function 'x' is unknown"),
        ("sin x <= 1", r"sin\(x\)"),
        ("log(x, 2) <= 1", "one argument"),
        ("|x| <= 1", "abs"),
        ("(x <= 1", r"'\)'"),
        ("x + 1", "relation"),
        ("x != 1", "<="),
        ("0 <= x >= 1", "one way"),
        ("x + 1, y >= 0", "plain names"),
        ("x >= inf", "inf"),
        ("x + nan <= 1", "finite"),
        ("x/(y - y) <= 1", "zero"),
        ("log(-1) <= x", "not a real number"),
        ("log(0) <= x", "not a real number"),
        ("(-8)^0.5 <= x", "not a real number"),
        ("__import__('os').getcwd() <= 1", "unknown"),
        ("x.__class__ <= 1", "'.'"),
        ("x <= 9**9**9", "limit"),
        ("x <= 1e999", "limit"),
        ("x <= " + "9" * 5000, "limit"),
        ("x <= exp(exp(exp(9)))", "limit"),
        ("(9x)^99999 <= 1", "limit"),
        ("(x^99999)^99999 <= 1", "limit"),
        ("exp(x + 999999999999*log(9)) <= 1", "limit"),
        ("x" + "*999999" * 100 + " <= 1", "limit"),
        ("(" * 5000 + "x" + ")" * 5000 + " <= 1", "nested"),
        ("x" + "^x" * 5000 + " <= 1", "nested"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, cause):
    with pytest.raises(ModelError, match=cause) as refusal:
        parse_constraint(text, {})
    assert len(str(refusal.value)) < 300


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("max z = 3x + 5y", "leave out 'max z =' .*`maximize`"),
        ("Minimise x^2", "leave out 'Minimise' .*`minimize`"),
        ("z = 3x + 5y", "leave out 'z =' and give the formula alone$"),
        ("f(x, y) = x*y", r"leave out 'f\(x, y\) ='"),
        ("max (x, y", r"'\)' is missing"),
    ],
)
def test_the_heading_of_an_objective(text, cause):
    with pytest.raises(ModelError, match=cause):
        parse_expression(text, {})


def test_the_words_of_declarations_are_still_names():
    assert parse_constraint("free, int >= 0", {}) == [(0, name, None) for name in sp.symbols("free int")]
