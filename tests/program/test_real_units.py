"""Everyday models in the units that their data come in, which are far from 1."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy import exp, log, sqrt

import barrieropt as bo

x, y = sp.symbols("x y")
a, b = sp.symbols("a b", positive=True)


@pytest.mark.parametrize("step", [1, 10, 60])
@pytest.mark.parametrize("slope", [y, b])
def test_a_line_through_timestamps(method, step, slope):
    squares = [(x + slope * (1_700_000_000 + step * k) - v) ** 2 for k, v in enumerate([20, 21, 23, 22, 25])]
    problem = bo.Problem(sum(squares))
    result = problem.solve(method=method)
    assert result.status == "optimal" and result[slope] == approx(1.1 / step, rel=1e-6)
    assert result.objective == approx(2.7, rel=1e-6)  # each residual has a rounding error of 2e-7
    assert result.trace[-1].x == approx(result.x, rel=1e-4)
    assert problem.dual_value({}) == approx(2.7, rel=1e-6)


def test_a_cubic_in_calendar_years_has_the_fit_and_the_price_of_a_centred_one(method):
    def fit(origin):
        c, years = np.array(sp.symbols("c:4")), np.arange(2015.0, 2025) - origin
        curve, data = np.vander(years, 4) @ c, 2 * np.arange(10) + np.arange(10) % 2
        return bo.Problem(((curve - data) ** 2).sum(), subject_to={"cap": curve[-1] <= 17}).solve(
            method=method
        )

    raw, centred = fit(0), fit(2020)
    assert raw.status == "optimal" and raw.objective == approx(centred.objective, rel=1e-6)
    assert raw.dual("cap") == approx(centred.dual("cap"), rel=1e-5)


@pytest.mark.parametrize(("heads", "tails"), [(28, 12), (70, 30)])
def test_a_tiny_likelihood_is_maximised(method, heads, tails):
    result = bo.Problem(maximize=x**heads * (1 - x) ** tails, bounds=(0, 1)).solve(method=method)
    assert result[x] == approx(0.7, rel=1e-6)


def test_a_utility_that_fades_far_below_its_coefficients_is_still_maximised():
    result = bo.Problem(maximize=-(a**-4) - 32 * b**-4, subject_to=[a + b <= 3e4]).solve()
    assert result.status == "optimal" and result.x == approx([1e4, 2e4], rel=1e-6)


@pytest.mark.parametrize("start", [[5e-3, 2e-6], [1e-3, 1e-6]])
def test_a_start_in_microseconds_is_not_pushed_away(method, start):
    squares = [(a * exp(-t / b) - 5e-3 * np.exp(-t / 2e-6)) ** 2 for t in np.arange(6) * 2e-6]
    assert bo.Problem(sum(squares)).solve(method=method, start=start).x == approx([5e-3, 2e-6], rel=1e-6)


def test_a_fit_leaves_the_plateau_that_it_starts_on(method):
    squares = [(x * exp(-y * t) - 5000 * np.exp(-0.0013 * t)) ** 2 for t in range(0, 3000, 600)]
    assert bo.Problem(sum(squares)).solve(method=method).x == approx([5000, 0.0013], rel=1e-6)


@pytest.mark.parametrize("unit", [1, 100, 1000])
def test_the_mean_and_deviation_of_large_numbers(method, unit):
    data = unit * np.array([42.0, 51, 63, 39, 80])
    result = bo.Problem(sum((v - x) ** 2 / (2 * b**2) + log(b) for v in data)).solve(method=method)
    assert (result[x], result[b]) == approx((data.mean(), data.std()), rel=1e-6)


def test_a_robust_fit_takes_few_steps_whatever_the_units_of_its_features(method):
    random, w = np.random.default_rng(0), np.array(sp.symbols("w:4"))
    features, units = random.normal(size=(30, 4)), np.array([1e3, 1, 5e4, 1e-2])
    targets = features @ [8, 1, 2, 1] + random.standard_t(3, 30)

    def fit(residuals, price):
        return bo.Problem(sum(price * sqrt(1 + r**2) for r in residuals)).solve(method=method)

    plain, raw = fit(features @ w - targets, 1), fit(features * units @ w / 2e4 - targets, 4e8)
    assert raw.status == "optimal" and raw.iterations < 40
    assert raw.x * units / 2e4 == approx(plain.x, rel=1e-5)


@pytest.mark.parametrize("output", [1e2, 1e4, 1e6])
def test_a_feasible_set_that_is_far_from_the_start(method, output):
    result = bo.Problem(a + 4 * b, subject_to=[a**0.4 * b**0.4 >= output]).solve(method=method)
    assert result.status == "optimal" and result.objective == approx(4 * output**1.25, rel=1e-7)


def test_the_best_point_of_a_stalled_solve_is_its_lowest():
    result = bo.Problem(log(x), bounds=(0, 1)).solve()
    assert result.status == "stalled" and result.objective < -10


def test_the_least_circle_round_points_in_map_coordinates(method):
    corners = np.array([[-300, -400], [300, 400], [100, 0], [-200, 350]]) + [450_000, 5_200_000]
    inside = [(x - p) ** 2 + (y - q) ** 2 <= a for p, q in corners]
    result = bo.Problem(a, subject_to=inside).solve(method=method)
    assert result.status == "optimal" and result.objective == approx(500**2, rel=1e-7)
    assert result.iterations < 150
