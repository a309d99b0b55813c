"""The textbook examples, against their closed forms."""

import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

both_methods = pytest.mark.parametrize("method", ["primal-dual", "barrier"])


@cache
def example(name):
    return SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "examples" / f"{name}.py"))


def solved(name, method="barrier", status="optimal"):
    problem, options = example(name).problem, example(name).options
    result = problem.solve(**options) if method == "barrier" else problem.solve(start=options.get("start"))
    assert str(result.status) == status
    return result


@both_methods
def test_one_variable(method):
    result = solved("one_variable", method)
    assert (result.x[0], result.objective, result.dual("floor")) == approx((0, 1, 2), abs=1e-7)


def test_the_path_in_one_variable():
    trace = solved("one_variable").trace
    t = np.array([step.t for step in trace])
    assert t == approx(0.25 * 4.0 ** np.arange(len(t)))
    assert [step.x[0] for step in trace] == approx((np.sqrt(1 + 2 / t) - 1) / 2, rel=1e-6)


@both_methods
def test_polygon_lp(method):
    assert solved("polygon_lp", method).x == approx([0, 0], abs=1e-8)


@both_methods
def test_bilinear(method):
    result = solved("bilinear", method, "locally_optimal")
    assert result.x == approx([4.31975161761, 1.15747395744], rel=1e-7)
    assert result.objective == approx(10.7873697872, rel=1e-8)
    assert [result.dual("product"), result.dual("disc")] == approx([2.247004880, 0.167066975], rel=1e-6)
    assert result.dual_bound is None and result.gap is None
    assert all(step.dual_bound is None for step in result.trace)
    other = example("bilinear").problem.solve(start=[-3, -3], method=method)
    assert other.objective == approx(-16.5987580881, rel=1e-8)


def test_the_bilinear_centres_match_the_published_path(problems):
    published = np.loadtxt(problems / "bilinear-path.csv", delimiter=",", skiprows=1)
    centres = np.array(
        [[step.t, *step.x] for step in solved("bilinear", status="locally_optimal").trace[: len(published)]]
    )
    assert centres == approx(published, abs=1e-4)


def test_the_bilinear_centres_are_stationary():
    trace = solved("bilinear", status="locally_optimal").trace
    assert [step.t for step in trace] == approx(0.01 * 1.5 ** np.arange(len(trace)))
    for step in trace[:23]:
        a, b = step.x
        product, disc = a * b - 5, 20 - a**2 - b**2
        assert product > 0 and disc > 0 and a > 0
        gradient = np.array([b, 5 + a])
        assert step.t * gradient == approx(np.array([b, a]) / product - 2 * step.x / disc, rel=1e-5)


@both_methods
def test_qp_with_an_inequality(method):
    result = solved("qp_inequality", method)
    assert (*result.x, result.objective, result.dual(0)) == approx(
        (-5 / 7, -15 / 14, 25 / 7, 50 / 7), rel=1e-7
    )


@both_methods
def test_the_mistyped_qp_is_unbounded(method):
    point, ray = solved("qp_mistyped", method, "unbounded").certificate
    a, b = (point + np.array([[0], [1e3], [1e6]]) * ray).T
    values = 5 * b**2 - 2 * a * b
    assert (-0.1 * a + b + 1 <= 1e-9 * (1 + abs(a))).all()
    assert values[2] < 100 * values[1] < 0


@both_methods
def test_qp_with_an_equality(method):
    result = solved("qp_equality", method)
    assert (*result.x, result.objective) == approx((8 / 3, 11 / 3, 34), rel=1e-7)
    assert (result.dual("budget"), result.dual("balance")) == approx((4 / 3, -8), rel=1e-6)


@both_methods
@pytest.mark.parametrize("n", [2, 3, 7, 10, 15])
def test_klee_minty(n, method):
    result = example("klee_minty").cube(n).solve(method=method)
    assert str(result.status) == "optimal"
    assert (result.objective, result.x[-1]) == approx((5**n, 5**n), rel=1e-7)
    assert n < 10 or result.iterations < (2**n - 1) / 4


@pytest.mark.parametrize("kkt", ["full", "elimination", "auto"])
@pytest.mark.parametrize("n", [20, 200])
def test_random_lp(n, kkt):
    c, A, b = example("random_lp").random_data(n, seed=n)
    result = example("random_lp").standard_form(c, A, b).solve(method="barrier", kkt=kkt)
    assert str(result.status) == "optimal"
    assert result.objective == approx(linprog(c, A_eq=A, b_eq=b).fun, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "m", "optimum"),
    [("one_variable", 1, 1), ("polygon_lp", 4, 0), ("qp_inequality", 1, 25 / 7), ("qp_equality", 3, 34)],
)
def test_every_centre_brackets_the_optimum_within_m_over_t(name, m, optimum):
    trace = solved(name).trace
    assert len(trace) > 4
    for step in trace:
        assert step.dual_bound <= optimum + 1e-13 and optimum <= step.objective
        assert step.gap == approx(m / step.t, rel=1e-12)
        bound = example(name).problem.dual_value(step.multipliers)
        assert step.objective - bound == approx(m / step.t, rel=1e-5, abs=1e-12)
