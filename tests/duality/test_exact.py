"""Optima in fractions, against known answers and a check of the KKT conditions in sympy."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy import Rational as Q
from what_if import least, solved_lps

import barrieropt as bo
from barrieropt.duality.exact.lifting import solution

x, y, p = sp.symbols("x y p")


def test_the_textbooks_qp(method):
    limits = {"budget": 2 * x + y <= 9, "balance": sp.Eq(x + 2 * y, 10)}
    exact = bo.Problem(x**2 + 2 * y**2, subject_to=limits, bounds=(0, None)).solve(method=method).exact()
    assert isinstance(exact, bo.Result) and exact.status == "optimal"
    assert (exact.objective, list(exact.x), exact.gap, exact.dual_bound) == (34, [Q(8, 3), Q(11, 3)], 0, 34)
    assert (exact.dual("budget"), exact.shadow_price("balance"), exact.slack("budget")) == (Q(4, 3), 8, 0)
    assert (exact[x], exact["y"], exact[x * y + 0.1]) == (Q(8, 3), Q(11, 3), Q(88, 9) + Q(1, 10))
    assert "8/3" in str(exact) and "8/3" in exact._repr_html_() and exact.frames()[0]["value"]["x"] == Q(8, 3)
    assert pickle.loads(pickle.dumps(exact)).objective == 34


def test_numbers_mean_what_was_written():
    limits = [x / 3 + 0.1 <= 0.3, p * y <= 1]
    problem = bo.Problem(maximize=x + y, subject_to=limits, bounds={y: (0, Q(1, 7))}, parameters={p: 0.7})
    assert list(problem.solve().exact().x) == [Q(3, 5), Q(1, 7)]
    assert problem.solve(parameters={p: 7.7}).exact()[y] == Q(10, 77)
    assert bo.Problem((x - 0.1) ** 2 + 0.2 * x).solve().exact().objective == Q(1, 100)


def test_kinks_and_arrays():
    b, X = bo.variable("b", 2), np.array([[1, 0], [1, 1], [1, 3]])
    misses = X @ b - np.array([0, 1, 1])
    exact = bo.Problem(abs(misses).max()).solve().exact()
    assert exact.objective == Q(1, 3) and list(exact[misses]) == [Q(1, 3), Q(-1, 3), Q(1, 3)]


def test_a_difference_that_doubles_barely_show_is_respected():
    exact = (
        bo.Problem(maximize=x + 1.000000000001 * y, subject_to=[x + y <= 1], bounds=(0, None)).solve().exact()
    )
    assert list(exact.x) == [0, 1]


def test_small_lps_pass_an_independent_check():
    for lp, result in solved_lps(range(60)):
        exact, A = result.exact(), lp["A"].astype(object)
        assert float(exact.objective) == approx(least(**lp), abs=1e-9)
        assert not (lp["c"].astype(int) + A.T @ exact.row_duals + exact.bound_duals).any()
        sides = np.append(lp["lower"], lp["row_lower"]), np.append(lp["upper"], lp["row_upper"])
        for low, high, value, dual in zip(
            *sides, [*exact.x, *A @ exact.x], [*exact.bound_duals, *exact.row_duals]
        ):
            assert low <= value <= high and (dual == 0 or value == int(high if dual > 0 else low))


def test_a_vertex_stays_one():
    result = bo.Problem(maximize=x + y, subject_to=[3 * x + 3 * y <= 2], bounds=(0, None)).solve(vertex=True)
    assert sorted(result.exact().x) == [0, Q(2, 3)]


def test_a_dense_qp_with_long_decimals():
    B = np.random.default_rng(0).normal(size=(40, 30))
    result = bo.Problem.from_matrices(B[0], P=B.T @ B, A=np.ones((1, 30)), row_lower=1, row_upper=1).solve()
    exact = result.exact()
    assert sum(exact.x) == 1 and exact.x.astype(float) == approx(result.x) and "digits" in str(exact)


def test_a_square_system_is_solved_as_sympy_solves_it():
    entries = np.random.default_rng(0).integers(-999, 999, (8, 9)).tolist()
    rows = [{j: Fraction(a, 700 + i) for j, a in enumerate(row[:8])} for i, row in enumerate(entries)]
    rhs = [Fraction(row[8] * 10**30, 7) for row in entries]
    assert solution(rows, rhs) == list(sp.Matrix([[*row.values()] for row in rows]).solve(sp.Matrix(rhs)))


@pytest.mark.parametrize(("name", "optimum"), [("afiro", Q(-406659, 875)), ("sc50a", Q(-146650, 2271))])
def test_public_lps(problems, name, optimum):
    assert bo.read(next((problems / "netlib").glob(f"{name}.*"))).solve().exact().objective == optimum


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (lambda: bo.Problem(sp.exp(x) - x), "for an LP or a convex QP"),
        (lambda: bo.Problem(sp.pi * x, bounds=(1, 2)), "cannot read pi"),
        (lambda: bo.Problem(-(x**2), bounds=(1, 2)), "not convex"),
        (lambda: bo.Problem(x), "needs an optimum"),
        (lambda: bo.Problem(x, subject_to=[3 * x >= 1, x <= 0.3333333333333333]), "no exact optimum"),
        (
            lambda: bo.Problem.from_matrices([0, 0], P=[[1, 1], [1, 1 - 2e-16]], lower=-1, upper=1),
            "not convex",
        ),
    ],
)
def test_what_has_no_proof_says_why(problem, message):
    with pytest.raises(bo.ModelError, match=message):
        problem().solve().exact()
