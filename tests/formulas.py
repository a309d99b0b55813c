"""Random formulas and finite differences, for the tests of the symbolic layer."""

import numpy as np
import sympy as sp

_HALF = sp.Rational(1, 2)
_UNARY = [
    *(sp.exp, sp.log, sp.sqrt, sp.exp, sp.log, sp.sin, sp.cos, sp.tanh, sp.cosh, sp.atan),
    lambda u: u * sp.log(u),
    lambda u: sp.log(1 + sp.exp(u)),
    *(lambda u, c=c: u**c for c in (2, 2, 2, 3, 4, -1, -1, -2, -3, 3 * _HALF, -_HALF, _HALF / 2)),
]


def random_formula(random, symbols, depth):
    """Few coefficients and many squares, logs and exponentials, so that convexity is often proved."""

    def pick(choices):
        return choices[random.integers(len(choices))]

    def grow(depth):
        kind = random.integers(8) if depth else -1
        if kind < 0:
            return pick([1, 1, 1, -1, 2]) * pick(symbols) + pick([0, 0, 0, 1, 2, -1, pick(symbols)])
        u = grow(random.integers(max(depth - 2, 0), depth))
        if kind < 4:
            return pick(_UNARY)(u)
        v = grow(random.integers(depth))
        return u * v if kind == 4 else u / v if kind == 5 else u + pick([1, 1, 2, -1, -_HALF]) * v

    while True:
        formula = grow(depth)
        if formula.free_symbols and not formula.has(sp.nan, sp.zoo, sp.I):
            return formula


def assert_derivatives_match(program, x):
    """Along random directions, against central differences of the values and of the gradients."""
    random = np.random.default_rng(0)
    y, weight = random.normal(size=program.m), 0.7

    def lagrangian(x):
        value, rows = program.values(x)
        return weight * value + y @ rows

    def gradient(x):
        own, jacobian = program.derivatives(x)
        return weight * own + jacobian.T @ y

    def slope(function, direction, h=1e-5):
        near, far = (function(x + k * h * direction) - function(x - k * h * direction) for k in (1, 2))
        return (8 * near - far) / (12 * h)

    jacobian, hessian = program.derivatives(x)[1], program.hessian(x, y, weight)
    assert len(set(zip(jacobian.rows, jacobian.cols))) == len(jacobian.values)
    assert (hessian.upper.rows <= hessian.upper.cols).all()
    for direction in random.normal(size=(3, program.n)):
        for exact, function in ((gradient(x) @ direction, lagrangian), (hessian @ direction, gradient)):
            size = np.abs(exact).max() + 1e-3 * np.abs(function(x)).max() + 1e-3
            np.testing.assert_allclose(exact, slope(function, direction), rtol=0, atol=1e-6 * size)
