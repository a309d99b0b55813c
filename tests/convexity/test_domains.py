"""Where the functions are defined, as bounds and hidden rows."""

import numpy as np
import sympy as sp
from sympy import log, sqrt

from barrieropt.modelling import build_model

x, y, z = sp.symbols("x y z")
INF = np.inf


def test_domains_tighten_one_variable_and_add_rows_for_more():
    program = build_model(
        log(4 - 2 * x) + sqrt(y) + log(x + y) + (2 * x + 2 * y - 2) ** 1.5 + sp.asin(z)
    ).program
    assert program.domain.lower.tolist()[:3] == [-INF, 0, -1] and program.domain.upper.tolist()[:3] == [
        2,
        INF,
        1,
    ]
    assert program.m == 1 and np.isinf(program.limits).all() and program.linear_rows.all()
    assert program.values(np.array([0.25, 0.75, 0.0]))[1] == program.domain.lower[3]


def test_an_implied_domain_is_left_out():
    formula = log(x) + sqrt(x * y) + log(1 + z**2) + sqrt(z**2 + x * z + x**2) + log(x + y)
    assert build_model(formula, bounds={x: (0, None), y: (0, 1)}).program.domain is None


def test_a_nonlinear_domain_is_a_row_with_its_own_verdict():
    program = build_model(log(1 - x**2 - y**2) + log(x * y)).program
    assert sorted(program.convex_rows) == [False, True] and not program.linear_rows.any()


def test_denominators_are_reported_while_their_sign_is_open():
    program = build_model(1 / (x - 1) + 1 / y + 1 / z, subject_to=[z >= 1], bounds={y: (0, None)}).program
    assert program.denominators(np.array([3.0, 5.0, 7.0])).tolist() == [2] and program.domain.lower[2] == 0
