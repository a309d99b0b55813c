"""Problems with 2-norms, against closed forms and Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.linalg import norm

import barrieropt as bo

METHODS = pytest.mark.parametrize("method", ["primal-dual", "barrier"])


def denoising(n):
    i, j = np.indices((n, n)) / n
    noisy = (np.hypot(i - 0.4, j - 0.5) < 0.25) + np.random.default_rng(0).normal(0, 0.1, (n, n))
    u = bo.variable("u", (n, n))
    variation = np.hypot(u[1:, :-1] - u[:-1, :-1], u[:-1, 1:] - u[:-1, :-1]).sum()
    return noisy, bo.Problem(((u - noisy) ** 2).sum() / 2 + 0.1 * variation)


def test_an_image_takes_few_steps():
    noisy, problem = denoising(32)
    u, result = cp.Variable(noisy.shape), problem.solve()
    assert result.status == "optimal" and result.iterations <= 30
    assert result.objective == pytest.approx(
        cp.Problem(cp.Minimize(cp.sum_squares(u - noisy) / 2 + 0.1 * cp.tv(u))).solve()
    )


def test_the_gap_on_the_central_path_is_the_degree_over_t():
    result = denoising(6)[1].solve(t0=1, mu=20)
    assert result.status == "optimal"
    assert [step.t for step in result.trace[:3]] == pytest.approx([1, 20, 400])
    for step in result.trace[:4]:
        assert step.gap == pytest.approx(2 * 25 / step.t)
        assert step.dual_bound <= result.objective <= step.objective


@METHODS
@pytest.mark.parametrize("unit", [1e-4, 1, 1e6])
def test_a_ball_has_its_closed_form(method, unit):
    c, centre, x = np.array([1.0, -2, 2]), unit * np.array([5.0, 0, 1]), bo.variable("x", 3)
    result = bo.Problem(c @ x, subject_to={"ball": norm(x - centre) <= 2 * unit}).solve(method=method)
    assert result.status == "optimal"
    assert result[x] == pytest.approx(centre - 2 * unit * c / 3, abs=1e-6 * unit)
    assert result.dual("ball") == pytest.approx(3)


@METHODS
def test_the_prox_of_a_group_norm_reaches_its_kinks(method):
    a = np.random.default_rng(0).normal(size=(20, 3))
    x = bo.variable("x", a.shape)
    result = bo.Problem(((x - a) ** 2).sum() / 2 + 1.5 * norm(x, axis=1).sum()).solve(method=method)
    assert result.status == "optimal"
    assert result[x] == pytest.approx(a * np.maximum(1 - 1.5 / norm(a, axis=1, keepdims=True), 0), abs=1e-5)


@METHODS
@pytest.mark.parametrize("seed", range(4))
def test_cones_among_other_terms(method, seed):
    rng = np.random.default_rng(seed)
    A, b, c = rng.normal(size=(12, 6)), rng.normal(size=12), rng.normal(size=6)

    def stated(x, norm, exp):
        loss = [norm(A @ x - b), exp(A @ x - b).sum(), c @ x, norm(A @ x - b) + (x**2).sum()][seed]
        limits = [
            x.sum() == 1,
            x[5] == 0.25,
            norm(x[:3] - c[:3]) <= 2 + x[3],
            (x[2:] ** 2).sum() <= 4,
            x[0] <= 0.5,
        ]
        return loss + 3 * norm(x[:2]) + norm(x[2:4]), limits

    x, v = bo.variable("x", 6, lower=-2), cp.Variable(6, bounds=[-2, None])
    (objective, constraints), (theirs, their_constraints) = (
        stated(x, norm, np.exp),
        stated(v, cp.norm, cp.exp),
    )
    result = bo.Problem(objective, subject_to=constraints).solve(method=method)
    assert result.status == "optimal" and result.iterations <= (30 if method == "primal-dual" else 90)
    assert result.objective == pytest.approx(
        cp.Problem(cp.Minimize(theirs), their_constraints).solve(), rel=1e-6
    )
    assert result.dual(0) == pytest.approx(their_constraints[0].dual_value, abs=1e-3)


@METHODS
def test_cones_that_have_no_optimum(method):
    x = bo.variable("x", 2)
    apart = bo.Problem(x[0], subject_to=[norm(x) <= 1, norm(x - 3) <= 1]).solve(method=method)
    assert apart.status == "infeasible"
    assert bo.Problem(norm(x) - 2 * x[0]).solve(method=method).status == "unbounded"
