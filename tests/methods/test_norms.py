"""Problems with 2-norms, against closed forms and Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from cone_programs import verdict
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


def inpainting(n):
    i, j = np.indices((n, n))
    image, known = (i >= n // 4) & (i < 3 * n // 4) & (j >= n // 3), (3 * i + 7 * j + i * j) % 5 < 2
    U = bo.variable("U", (n, n))
    variation = np.hypot(U[1:, :-1] - U[:-1, :-1], U[:-1, 1:] - U[:-1, :-1]).sum()
    return bo.Problem(variation, subject_to=[U[known] == 1.0 * image[known]])


def landing(steps):
    p, v, f = bo.variable("p", (steps + 1, 3)), bo.variable("v", (steps + 1, 3)), bo.variable("f", (steps, 3))
    rules = [v[1:] == v[:-1] + f / 10 - np.array([0, 0, 0.1]), p[1:] == p[:-1] + (v[1:] + v[:-1]) / 2]
    rules += [p[0] == np.array([50, 50, 100.0]), v[0] == np.array([-10, 0, -10.0]), p[-1] == 0, v[-1] == 0]
    rules += [norm(f, axis=1) <= 10, p[:, 2] >= 0.5 * norm(p[:, :2], axis=1)]
    return bo.Problem(norm(f, axis=1).sum(), subject_to=rules)


def apart():
    v, A = bo.variable("v", 40), np.random.default_rng(0).normal(size=(40, 40))
    return bo.Problem(v.sum(), subject_to=[norm(A @ v) <= v[0] - 1, norm(v[1:]) <= 0.5 - v[0]])


W, MEANS = bo.variable("w", 3), np.array([0.05, 0.08, 0.06])


@pytest.mark.parametrize(
    ("problem", "least"),
    [
        (lambda: inpainting(6), 3 + 0.5**0.5),
        (lambda: landing(50), 194.56679),
        (lambda: landing(20), np.inf),
        (apart, np.inf),
        (lambda: bo.Problem(W.sum(), subject_to=[norm(W) <= -1]), np.inf),
        (
            lambda: bo.Problem(
                -MEANS @ W, subject_to=[MEANS @ W - 1.64 * norm([0.2, 0.3, 0.25] * W) >= 0.01]
            ),
            np.inf,
        ),
        (lambda: bo.Problem(norm(W) - 2 * W[0]), -np.inf),
        (lambda: bo.Problem(3 * norm(W[:2] - [0.3, 0.7] * W[2]) - W[2]), -np.inf),
    ],
)
def test_everyday_cones_are_decided_in_few_steps(problem, least):
    result = problem().solve(max_iterations=30)
    assert result.status == {np.inf: "infeasible", -np.inf: "unbounded"}.get(least, "optimal")
    assert result.objective == pytest.approx(least)


def test_a_term_that_only_its_derivatives_show_convex_keeps_the_cones():
    x = bo.variable("x", 3)
    result = bo.Problem(((x - 0.1) ** 2).sum() + norm(x) + 0.1 * np.sin(x[0])).solve(max_iterations=30)
    assert result.status == "optimal" and result.x == pytest.approx(0, abs=1e-6)


def test_a_norm_at_its_kink_in_a_nonconvex_problem():
    x = bo.variable("x", 3)
    result = bo.Problem(2 * norm(x[:2] - 1) + np.sin(x[0]) * x[2] / 4 + (x[2] ** 2 - 4) ** 2 - x[2]).solve(
        start=[0, 0, -1]
    )
    assert result.status == "locally_optimal" and result.iterations <= 40
    assert result.x[:2] == pytest.approx(1, abs=1e-6)


def test_a_start_at_the_answer_saves_steps():
    problem = denoising(16)[1]
    first = problem.solve()
    assert problem.solve(start=first).iterations <= first.iterations / 2


def test_a_conflict_names_only_the_cones_that_clash():
    x = bo.variable("x", 2)
    discs = {"left": norm(x + 2) <= 1, "wide": norm(x) <= 9, "right": norm(x - 2) <= 1, "low": x[1] <= 50}
    assert bo.Problem(x[0], subject_to=discs).solve().conflict == ["left", "right"]


def test_a_large_square_through_cvxpy():
    C = np.array([[0.04, 0.01, 0], [0.01, 0.09, 0.02], [0, 0.02, 0.0625]])
    for cap in (5000, 2000, 4000):
        x = cp.Variable(3)
        best = cp.Problem(cp.Maximize(MEANS @ x), [cp.quad_form(x, C) <= cap**2]).solve(
            solver=bo.cvxpy_solver()
        )
        assert best == pytest.approx(cap * np.sqrt(MEANS @ np.linalg.solve(C, MEANS)))


@pytest.mark.parametrize("seed", range(60))
def test_random_problems_with_known_answers(seed):
    assert verdict(seed) == ("decided", "")
