"""What is solved is what was written: small models on which a translation can go wrong."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.special as sc
import sympy as sp
from pytest import approx
from scipy import sparse

import barrieropt as bo

M = np.arange(9.0).reshape(3, 3) ** 2 % 7 + 1
STEPS = np.array([[1.0, 10], [100, 1000]])


@pytest.mark.parametrize(
    ("formula", "point"),
    [
        pytest.param(
            lambda X: np.matvec(STEPS, X),
            M[:2, :2],
            marks=pytest.mark.skipif(not hasattr(np, "matvec"), reason="NumPy has it from 2.2"),
        ),
        (lambda Y: np.trapezoid(Y, STEPS, axis=0), M[:2, :2]),
        (np.linalg.trace, np.arange(8.0).reshape(2, 2, 2)),
        (lambda X: np.inner(2, X), M),
        (lambda x: np.tril(x) + np.ones((3, 3)), M[0]),
        (lambda X: np.linalg.vector_norm(X, ord=1, axis=(0, 1)), M),
        (lambda X: np.prod(X, 0, float), M),
        (lambda x: sc.rel_entr(x, x + 1), np.array([0.0, 1.0])),
        (lambda x: np.log1p(1e-14 * x), np.array([0.23, 0.9])),
        (lambda x: np.expm1(1e-14 * x), np.array([0.23, 0.9])),
        (sc.ndtr, np.array([-20.0, 1])),
        (sc.log_ndtr, np.array([-50.0, 1])),
        (sc.erfinv, np.array([-0.5, 0.9])),
        (np.cbrt, np.array([-8.0, 27])),
    ],
)
def test_a_formula_has_numpys_value(formula, point):
    x = bo.variable("x", point.shape, lower=point, upper=point)
    np.testing.assert_allclose(bo.Problem(x.sum()).solve()[formula(x)], formula(point), 1e-12, strict=True)


def test_joins_of_the_same_scalars_are_kept_apart():
    low, high = bo.parameter("low", 1.0), bo.parameter("high", 10.0)
    weekday = np.concatenate([np.repeat(low, 2), np.repeat(high, 3)])
    weekend = np.concatenate([np.repeat(low, 3), np.repeat(high, 2)])
    x, y = bo.variable("x", 5), bo.variable("y", 5)
    result = bo.Problem(x.sum() + y.sum(), subject_to=[x >= weekday, y >= weekend]).solve()
    assert result.objective == approx(32 + 23)


def test_a_huge_limit_counts_in_the_verdict():
    x, y = (bo.variable(name, lower=0, upper=3e10) for name in "xy")
    result = bo.Problem(maximize=x + 1.1 * y, subject_to=[x * y <= 1e20]).solve()
    assert result.status != "optimal" or result.objective == approx(1e10 / 3 + 3.3e10)


def test_cbrt_is_real_everywhere():
    x = bo.variable("x", lower=-8, upper=8)
    result = bo.Problem(maximize=np.cbrt(x) - x).solve()
    assert result.status != "optimal" or result.objective == approx(6)


def test_cbrt_is_concave_where_the_bounds_keep_it_positive():
    x = bo.variable("x", lower=0)
    result = bo.Problem(maximize=np.cbrt(x) - x / 12).solve()
    assert result.status == "optimal" and result[x] == approx(8)


def test_gammaln_between_two_poles():
    x = bo.variable("x", lower=-2.9, upper=-2.1)
    assert bo.Problem(sc.gammaln(x)).solve().objective == approx(-0.11863, abs=1e-4)


def through_a_file(problem, folder):
    problem.write(folder / "p.model")
    return bo.read(folder / "p.model")


@pytest.mark.parametrize(
    "utility",
    [
        lambda w, x: w @ np.log(x),
        lambda w, x: (w * np.log(x)).sum(),
        lambda w, x: sum(weight * np.log(one) for weight, one in zip(w, x)),
        lambda w, x: bo.parameter("w", w) @ np.log(x),
        lambda w, x: -sc.rel_entr(w, x).sum(),
    ],
)
def test_a_weight_of_zero_keeps_the_domain(utility, tmp_path):
    """Without it the last share would fall without limit, to pay for the others."""
    x = bo.variable("x", 3)
    problem = bo.Problem(maximize=utility(np.array([1.0, 1, 0]), x), subject_to=[x.sum() == 1])
    for stated in (problem, through_a_file(problem, tmp_path)):
        assert stated.solve().x == approx([0.5, 0.5, 0], abs=1e-6)


def test_a_weight_that_becomes_zero_keeps_the_domain():
    x, w = bo.variable("x", 3), bo.parameter("w", np.ones(3))
    problem = bo.Problem(maximize=w @ np.log(x), subject_to=[x.sum() == 1])
    for weights in ([1, 2, 1], [1, 1, 0]):
        assert problem.solve(parameters={w: weights}).x == approx(np.divide(weights, sum(weights)), abs=1e-6)


def test_xlogy_has_no_logarithm_where_its_weight_is_zero(tmp_path):
    x = bo.variable("x", 3, lower=-1)
    problem = bo.Problem(maximize=sc.xlogy([1, 1, 0], x).sum(), subject_to=[x.sum() == 1])
    for stated in (problem, through_a_file(problem, tmp_path)):
        assert stated.solve().x == approx([1, 1, -1], abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "least"),
    [
        (lambda y: y + 0 * np.log(y), 0),
        (lambda y: y + np.log(y) - np.log(y), 0),
        (lambda y: y + 0 * np.arcsin(y), -1),
        (lambda y: np.sqrt(y) ** 2, 0),
    ],
)
def test_simplifying_never_widens_the_domain(formula, least):
    assert bo.Problem(formula(bo.variable("y"))).solve().objective == approx(least, abs=1e-7)


def test_a_domain_that_the_limits_imply_costs_no_value():
    y = bo.variable("y")
    result = bo.Problem(y + 0 * np.sqrt(y - 0.1) + abs(y + 3), subject_to=[3 * y >= 0.3]).solve()
    assert result.objective == approx(3.2)


def test_nl_keeps_the_domain():
    header = "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n"
    square_of_the_root = "O0 0\no5\no39\nv0\nn2\nx1\n0 1\nb\n3\n"
    result = bo.read(io.StringIO(header + square_of_the_root), format="nl").solve()
    assert result.objective == approx(0, abs=1e-7)


def test_negative_axes_of_a_sparse_parameter():
    A, x = bo.parameter("A", sparse.csr_array([[1.0, 2], [0, 1]])), bo.variable("x", 2)
    assert bo.Problem(x.sum(), subject_to=[A.transpose(-2, -1) @ x == 1]).solve()[x] == approx([-1, 1])


def test_a_dok_matrix_is_no_dict():
    x = bo.variable("x", 2, lower=0)
    assert bo.Problem(x @ [1, 2], A=sparse.dok_array([[1.0, 1]]), b=[3]).solve().objective == approx(3)


def test_a_row_of_zeros_has_its_slack():
    y, A = bo.variable("y", 2, lower=0), np.array([[1.0, 1], [0, 0]])
    result = bo.Problem(maximize=y @ [1, 2], subject_to={"c": A @ y <= [4, 3]}).solve()
    assert result.slack("c") == approx([0, 3], abs=1e-7)


@pytest.mark.parametrize(("total", "status"), [(1, "optimal"), (1 + 1e-12, "infeasible")])
def test_a_row_without_variables_may_be_off_by_rounding(total, status):
    z, a, b, c = sp.symbols("z a b c")
    shares = {a: 0.7, b: 0.2, c: 0.1}
    problem = bo.Problem(z, subject_to=[sp.Eq(a + b + c, total), z >= a], parameters=shares)
    assert problem.solve().status == status


def test_clip_with_an_infinite_side():
    x = bo.variable("x", 2, lower=-3, upper=5)
    assert bo.Problem(np.clip(x, 0, np.inf).sum() + x.sum()).solve().objective == approx(-6)


def test_clip_takes_numpys_keywords():
    result = bo.minimize(lambda x: (x - 1).clip(min=0).sum() + ((x - 3) ** 2).sum(), [0.0, 0.0])
    assert result.x == approx([2.5, 2.5])


def test_decimal_slopes_do_not_jump():
    """The value is HiGHS's."""
    t, y, b = np.arange(5.0), np.array([1, 2.5, 2.75, 4.5, 5]), bo.variable("b", 2)
    r = y - b[0] - b[1] * t
    assert bo.Problem(np.where(r > 0, 0.9 * r, (0.9 - 1) * r).sum()).solve().objective == approx(0.175)


def test_a_series_is_added_to_in_place():
    x, total = bo.variable("x", 2, lower=1), pd.Series([1.0, 2])
    total += x
    assert bo.Problem(total.sum()).solve().objective == approx(5)


def test_a_sparse_array_multiplies_entry_by_entry():
    X = bo.variable("X", (3, 3), lower=1)
    assert bo.Problem(sparse.csr_array(M).multiply(X).sum()).solve().objective == approx(M.sum())


def test_an_operator_gives_way_to_a_type_that_opts_out():
    class Unit:
        __array_ufunc__ = None

        def __rmul__(self, other):
            return "mine"

    assert bo.variable("x", 3) * Unit() == "mine"


def test_a_function_gives_way_to_another_array_type():
    class Other:
        def __array_function__(self, function, types, arguments, options):
            return "mine"

    assert np.concatenate([bo.variable("x", 3), Other()]) == "mine"


def test_there_is_no_array_without_a_copy():
    with pytest.raises(ValueError):
        np.asarray(bo.variable("x", 3), copy=False)


def test_an_array_does_not_depend_on_its_caller():
    def dot(a):
        return np.asarray(a)

    in_pandas = type(dot)(dot.__code__, {"np": np, "__name__": "pandas_helpers"})
    assert in_pandas(bo.variable("x", 3)).shape == (3,)


def test_a_strict_condition_on_a_parameter():
    x, p = bo.variable("x", 2, lower=-3, upper=5), bo.parameter("p", np.array([1.0, 0]))
    result = bo.Problem(maximize=np.where(p > 0, np.log(x), 0).sum() - x[1]).solve()
    assert result.x == approx([5, -3])


def test_a_case_that_the_data_rule_out_has_no_domain():
    x = bo.variable("x", 2, lower=-3, upper=5)
    u = x * [1, 0]
    result = bo.Problem(maximize=np.where(u > 1.5, np.log(u - 0.5), u - 1.5).sum() - x[1]).solve()
    assert result.status == "optimal" and result.x == approx([5, -3])


def test_breaks_whose_order_changes_with_the_entry():
    x, floors, pulls = bo.variable("x", 2), np.array([0.5, 2.0]), np.array([0.75, 0.25])
    result = bo.Problem(sc.huber(1.0, np.maximum(x, floors)).sum() - pulls @ x).solve()
    assert result.status == "optimal" and result.x == approx([0.75, 2], abs=1e-6)


@pytest.mark.parametrize("flatten", [lambda X: X.ravel("K"), lambda X: X.reshape(-1, order="A")])
def test_an_order_that_depends_on_memory_warns(flatten):
    with pytest.warns(UserWarning, match="no layout in memory"):
        flatten(bo.variable("X", (2, 3)).T)


def test_xlogy_with_a_parameter_of_zero_in_a_file(tmp_path):
    x, w = bo.variable("x", 2), bo.parameter("w", [1.0, 0])
    problem = bo.Problem(((x - [1, -2]) ** 2).sum() - sc.xlogy(w, x).sum())
    assert through_a_file(problem, tmp_path).solve().x[1] == approx(-2)


def test_a_domain_that_the_bounds_imply_leaves_no_trace(tmp_path):
    y = bo.variable("y", 2, lower=0, upper=[5, 0])
    problem = bo.Problem(maximize=np.array([1.0, 0]) @ np.log(y), subject_to={"budget": y.sum() <= 1})
    assert problem.dual_value({"budget": 1}, keep_bounds=True) == approx(0, abs=1e-7)
    assert through_a_file(problem, tmp_path).solve().objective == approx(0, abs=1e-7)


def test_a_risk_with_the_weight_zero_stays_convex():
    y, aversion = bo.variable("y", 3, lower=0), bo.parameter("aversion", 1.0)
    risk = np.sqrt(y @ np.array([[2, -1, 0], [-1, 2, 0], [0, 0, 1]]) @ y)
    problem = bo.Problem(maximize=y @ [1, 2, 3] - aversion * risk, subject_to=[y.sum() == 1])
    result = problem.solve(parameters={aversion: 0})
    assert result.status == "optimal" and result.objective == approx(3)


def test_data_are_divided_and_not_multiplied_by_a_reciprocal():
    z, three = bo.variable("z", lower=1, upper=2), bo.parameter("three", 3.0)
    assert bo.Problem(np.where(three / 10 <= 0.3, z, -z)).solve().objective == approx(1)
    x, p = sp.symbols("x p")
    for formula, value, whole in ((sp.ceiling(p / 75), 525, 7), (sp.floor(p / 49), 49, 1)):
        problem = bo.Problem(x, subject_to=[x >= formula], parameters={p: 1})
        assert problem.solve(parameters={p: value}).objective == approx(whole)
