"""Drift is not a size, and a far point proves nothing without an interior."""

import numpy as np
import pytest
import sympy as sp
from linear_programs import random_lp
from pytest import approx

import barrieropt as bo

x, y, t = sp.symbols("x y t")
norm = sp.sqrt(x**2 + y**2)
each_method = pytest.mark.parametrize("method", ["primal-dual", "barrier"])


@pytest.mark.parametrize(("size", "seed"), [(7, 693), (25, 291), *((7, seed) for seed in range(40))])
def test_the_barrier_method_ends_at_a_modest_point(size, seed):
    lp = random_lp(seed, size)
    limits = {name: getattr(lp, name) for name in ("row_lower", "row_upper", "lower", "upper")}
    result = bo.Problem.from_matrices(lp.c, A=lp.A, **limits).solve(method="barrier")
    assert result.status != "stalled"
    assert result.status != "optimal" or np.abs(result.x).max() < 1000


@pytest.mark.parametrize(("objective", "least"), [(x, 1), ((x - 2) ** 2, 0), (sp.exp(x), np.e)])
def test_an_endless_face(objective, least):
    result = bo.Problem(objective, subject_to=[x >= 1, y >= x, t >= 2 * y]).solve(method="barrier")
    assert result.status == "optimal" and result.objective == approx(least, abs=1e-7)
    assert np.abs(result.x).max() < 300


def test_a_bounded_face_keeps_its_centre():
    result = bo.Problem(x, subject_to=[x >= 1, (0, y, 1000)]).solve(method="barrier")
    assert result[y] == approx(500, rel=1e-3)


def test_a_size_that_the_data_force_stays():
    result = bo.Problem(x, subject_to=[x >= 1, y >= 1e9 * x]).solve(method="barrier")
    assert result.status == "optimal" and result[y] == approx(1e9)


def test_the_steps_back_count_towards_the_limit():
    problem = bo.Problem(x, subject_to=[x >= 1, y >= x])
    steps = problem.solve(method="barrier").iterations
    assert problem.solve(method="barrier", max_iterations=steps - 1).iterations <= steps - 1


@pytest.mark.parametrize(
    ("objective", "constraints", "least"),
    [
        (y, [norm <= x, y >= -1], 0),
        (y, [norm <= t, t <= x, y >= -1], 0),
        (y, [norm <= x, y >= -1, x >= 1e8], 0),
        ((y + 1) ** 2, [norm <= x], 1),
        (y**2, [sp.log(sp.exp(x) + sp.exp(y)) <= x], np.inf),
        (y**2, [sp.sqrt(x**2 + 1) <= t, t <= x], np.inf),
    ],
)
def test_no_false_optimum_far_along_a_cone_without_an_interior(objective, constraints, least):
    result = bo.Problem(objective, subject_to=constraints).solve()
    assert result.status != "optimal" or result.objective == approx(least, abs=1e-4)


def test_cones_without_an_interior_do_not_crash_the_barrier_method():
    result = bo.Problem(y, subject_to=[norm <= t, sp.Eq(t, x), y >= -1]).solve(method="barrier")
    assert result.status != "optimal" or result.objective == approx(0, abs=1e-4)


@each_method
@pytest.mark.parametrize(
    ("objective", "constraints", "least"),
    [
        (x + y, [norm <= 1e7], -np.sqrt(2) * 1e7),
        (y, [norm <= x + 1, x <= 1e6], -np.sqrt(2e6 + 1)),
        (t, [sp.sqrt(4 * y**2 + (t - 1) ** 2) <= t + 1, y >= 300], 9e4),
        (x - 1e9, [(x - 1e9) ** 2 + y**2 <= 1], -1),
    ],
)
def test_a_far_optimum_with_an_interior(objective, constraints, least, method):
    result = bo.Problem(objective, subject_to=constraints).solve(method=method)
    assert result.status == "optimal" and result.objective == approx(least, rel=1e-6)


def test_a_qp_in_unix_time_comes_back():
    w = bo.variable("w", 3)
    result = bo.Problem(
        ((np.diff(w) - 0.3) ** 2).sum(), subject_to=[w[0] >= 1.76e9, np.diff(w) >= 0.4]
    ).solve()
    assert result.status == "optimal" and result.objective == approx(0.02, abs=1e-7) and result.x[0] < 2e9


def test_a_norm_of_split_variables_comes_back():
    parts, z = bo.variable("parts", 2, lower=0), bo.variable("z", 2)
    distance = np.linalg.norm(z - [parts[0] - parts[1], 3])
    result = bo.Problem(distance, subject_to=[z[1] <= 0.1]).solve(method="barrier")
    assert result.status == "optimal" and result.objective == approx(2.9, abs=1e-7)
    assert np.abs(result.x).max() < 1e5  # so far, the doubt in x is within the tolerance


@pytest.mark.parametrize(
    ("constraints", "least"),
    [([x >= 1e7, x**2 <= 1e14], 1e7), ([sp.Eq(x, 1e5), sp.sqrt(x) >= np.sqrt(1e5)], 1e5)],
)
def test_no_interior_is_needed_where_the_curvature_leaves_no_room(constraints, least):
    result = bo.Problem(x, subject_to=constraints).solve()
    assert result.status == "optimal" and result.objective == approx(least)
