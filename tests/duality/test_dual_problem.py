"""The dual as a problem: its form, and its value against the primal's."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from pytest import approx
from scipy import sparse
from test_duality import CLOSED, OTHERS, bilinear
from what_if import least, small_integer_lp

import barrieropt as bo

x, y, z, p, q, m, alpha = sp.symbols("x y z p q m alpha")
i, v = sp.Symbol("i", integer=True), sp.IndexedBase("v", shape=(3,))
S, every, third = sp.Symbol, (i, 0, 2), sp.Rational(1, 3)
PLANE = {"plane": sp.Eq(x + 2 * y - z, 2), "cap": x - y <= 0.25}
BUDGET = {"budget": x + 2 * y + 3 * z <= 6}
WEIGHTED = {"total": sp.Eq(sp.Sum((i + 1) * v[i], every), 3)}


def workshop():
    limits = {"wood": x <= 4, "paint": 2 * y <= 12, "time": 3 * x + 2 * y <= 18}
    return bo.Problem(maximize=3 * x + 5 * y, subject_to=limits, bounds=(0, None))


def utility(u):
    return lambda: bo.Problem(maximize=u, subject_to=BUDGET, bounds=(0, None))


def on_plane(f):
    return lambda: bo.Problem(f, subject_to=PLANE)


# Their dual functions have closed forms.
CONJUGATES = {
    "2-norm": on_plane(sp.sqrt(x**2 + y**2 + z**2)),
    "ellipsoidal norm": on_plane(sp.sqrt(x**2 + x * y + 2 * y**2 + (z - 1) ** 2)),
    "smoothed norm": on_plane(sp.sqrt(1 + x**2 + y**2 + z**2)),
    "1-norm": on_plane(abs(x) + abs(y - 1) + 2 * abs(x + z)),
    "3-norm": on_plane((abs(x) ** 3 + abs(y) ** 3 + abs(z) ** 3) ** third),
    "largest": on_plane(sp.Max(x, y, -z)),
    "smallest": utility(sp.Min(x, 2 * y, z + 1)),
    "log-sum-exp": on_plane(sp.log(sp.exp(x) + 2 * sp.exp(y) + sp.exp(-z))),
    "softplus": on_plane(sp.log(1 + sp.exp(x)) + sp.log(1 + sp.exp(y)) + z**2),
    "Cobb-Douglas": utility(x**0.2 * y**0.3 * z**0.5),
    "falling returns": utility(x**0.2 * y**0.3 * z**0.25),
    "geometric mean": utility((x * y * z) ** (1 / 3)),
    "log of a product": utility(sp.log(x * y**2 * z)),
    "negative powers": utility(-1 / (x * y * sp.sqrt(z))),
    "relative entropy": lambda: bo.Problem(x * sp.log(x / y) + y + z**2, subject_to=[x + z >= 2]),
    "over a ball": lambda: bo.Problem(x + 2 * y, subject_to=[sp.sqrt(x**2 + y**2) <= 2]),
    "indexed norm": lambda: bo.Problem(sp.sqrt(sp.Sum(v[i] ** 2, every)), subject_to=WEIGHTED),
    "indexed log-sum-exp": lambda: bo.Problem(sp.log(sp.Sum(sp.exp(v[i]), every)), subject_to=WEIGHTED),
    "indexed mean": lambda: bo.Problem(maximize=sp.Product(v[i] ** third, every), subject_to=WEIGHTED),
}


def fit(loss, penalty=lambda b: 0):
    random, b = np.random.default_rng(0), bo.variable("b", 2)
    return lambda: bo.Problem(loss(random.normal(size=(6, 2)).round(1) @ b - np.arange(6) % 2) + penalty(b))


# Their duals keep some slopes as variables.
WITH_SLOPES = {
    "least norm of residuals": fit(np.linalg.norm),
    "Chebyshev": fit(lambda r: abs(r).max()),
    "lasso": fit(lambda r: (r**2).sum(), lambda b: abs(b).sum()),
    "logistic": fit(lambda r: np.log(1 + np.exp(r)).sum(), lambda b: (b**2).sum()),
    "hinge": fit(lambda r: np.maximum(0, 1 - r).sum(), lambda b: (b**2).sum()),
    "largest square": lambda: bo.Problem(sp.Max((x - 1) ** 2 + y**2, (x + 1) ** 2 + (y - 1) ** 2)),
    "two ellipses": lambda: bo.Problem(
        x + y, subject_to=[x**2 + x * y + y**2 <= 2, (x - y - 1) ** 2 <= 0.25]
    ),
    "quartic limit": lambda: bo.Problem(x + y, subject_to=[x**4 + y**4 <= 2]),
    "root as a limit": lambda: bo.Problem(x + 2 * y, subject_to=[sp.sqrt(x) + sp.sqrt(y) >= 2]),
    "output as a limit": lambda: bo.Problem(x + 2 * y, subject_to=[x**0.3 * y**0.4 >= 2]),
    "geometric programme": lambda: bo.Problem(
        sp.log(sp.exp(-x - y) + sp.exp(x)), subject_to=[sp.log(sp.exp(x - 1) + sp.exp(y)) <= 1]
    ),
}
SOLVABLE = CLOSED | OTHERS | CONJUGATES | WITH_SLOPES
del SOLVABLE["reciprocal of a sum"]


def test_the_dual_of_an_lp_has_the_textbooks_form():
    dual = workshop().dual()
    assert str(dual).splitlines() == [
        "minimise    12*lambda_paint + 18*lambda_time + 4*lambda_wood",
        "subject to  3*lambda_time + lambda_wood >= 3   (x)",
        "            2*lambda_paint + 2*lambda_time >= 5   (y)",
        "            lambda_wood, lambda_paint, lambda_time >= 0",
    ]
    result = dual.solve()
    assert [result.objective, *result.x, result.dual("x"), result.dual("y")] == approx([36, 0, 1.5, 1, 2, 6])


@pytest.mark.parametrize("name", SOLVABLE)
def test_the_dual_reaches_the_primals_value(name):
    problem = SOLVABLE[name]()
    result = problem.dual().solve()
    assert result.status == "optimal" and result.objective == approx(problem.solve().objective, abs=1e-6)


@pytest.mark.parametrize(
    "name", ["qp", "lp", "matrices", "singular", "2-norm", "log-sum-exp", "entropy", "1-norm"]
)
def test_the_dual_has_a_dual(name):
    problem = SOLVABLE[name]()
    assert problem.dual().dual().solve().objective == approx(problem.solve().objective, abs=1e-6)


def test_duals_of_matrices_agree_with_highs_and_with_those_of_formulas():
    for seed in range(40):
        lp = small_integer_lp(seed)
        u = np.array(sp.symbols(f"x:{len(lp['c'])}"))
        rows = {f"r{k}": row for k, row in enumerate(zip(lp["row_lower"], lp["A"] @ u, lp["row_upper"]))}
        written = bo.Problem(lp["c"] @ u, subject_to=rows, variables=u, bounds=(lp["lower"], lp["upper"]))
        for problem in (bo.Problem.from_matrices(**lp), written)[: 1 + (seed < 12)]:
            result = problem.dual().solve()  # an unbounded problem has an infeasible dual, of value −inf
            assert result.objective == approx(least(**lp), abs=1e-7)


def test_a_large_dual_keeps_its_families_and_labels():
    hours = pd.Index([f"h{k}" for k in range(1500)])
    w = bo.variable("w", hours, lower=0)
    need = pd.Series(1 + np.arange(1500) % 7, hours)
    problem = bo.Problem((w**2).sum() + w.sum(), subject_to={"need": w >= need, "all": w.sum() >= 7000})
    primal, dual = problem.solve(), problem.dual().solve()
    assert dual.objective == approx(primal.objective) and dual["lambda_all"] == approx(primal.dual("all"))
    pd.testing.assert_series_equal(dual["lambda_need"], primal.dual("need"), atol=1e-5)


def test_a_large_qp_in_matrices():
    n = 3000
    P = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    problem = bo.Problem.from_matrices(np.sin(np.arange(n)), P=P, lower=0, upper=0.5, offset=7)
    assert problem.dual().solve().objective == approx(problem.solve().objective, rel=1e-7)


def test_a_nonconvex_problem_has_a_dual_with_a_gap_or_none():
    assert bilinear().dual().solve().objective <= -16.5987580
    with pytest.raises(bo.ModelError, match="infinite everywhere"):
        bo.Problem(-(x**2), bounds=(0, 1)).dual()
    with pytest.raises(bo.ModelError, match=r"sin\(x\).*dual_value"):
        bo.Problem(sp.sin(x), bounds=(0, 1)).dual()
    with pytest.raises(bo.ModelError, match="no closed form"):
        bo.Problem((x**2 - 1) ** 2, bounds=(0.5, 3)).dual()
    with pytest.raises(bo.ModelError, match="no variables"):
        bo.Problem(x, bounds=(0, None)).dual()


@pytest.mark.parametrize("name", CONJUGATES)
def test_closed_forms_agree_with_the_numeric_dual_function(name):
    problem = CONJUGATES[name]()
    g, steps = problem.dual_function(), problem.solve(method="barrier").trace
    dual = problem.dual()
    best = dual.solve()
    # Rounding can take the best multipliers over the edge of the domain, so each condition gets some room.
    at = dict.fromkeys(g.free_symbols, sp.S.Zero) | dict(zip(dual.variables, map(sp.Float, best.x)))
    loose = {one: sp.S(abs((one.lhs - one.rhs).xreplace(at)) < 1e-7) for one in g.atoms(sp.Eq)}
    loose |= {one: sp.S((one.lts - one.gts).xreplace(at) < 1e-7) for one in g.atoms(sp.Le, sp.Ge)}
    assert float(g.xreplace(loose).xreplace(at)) == approx(steps[-1].objective, abs=1e-5)


@pytest.mark.parametrize("nu", [-0.3, -0.2, 0.1, 0.21, 5])
def test_the_dual_function_of_a_norm_is_finite_on_the_dual_ball(nu):
    problem = bo.Problem(sp.sqrt(x**2 + y**2), subject_to={"line": sp.Eq(3 * x + 4 * y, 5)})
    truth = -5 * nu if abs(nu) <= 0.2 else -np.inf
    assert float(problem.dual_function().subs("nu_line", sp.Rational(str(nu)))) == approx(truth)
    assert problem.dual_value({"line": nu}) == approx(truth, abs=1e-6)


def test_prices_and_exponents_can_stay_letters():
    letters, values = dict.fromkeys((p, q, m, alpha)), {p: 2, q: 3, m: 12, alpha: 0.25}
    consumer = bo.Problem(
        maximize=x**alpha * y ** (1 - alpha), subject_to={"budget": p * x + q * y <= m}, parameters=letters
    )
    assert consumer.dual().solve(parameters=values).objective == approx(1.5**0.25 * 3**0.75)
    g = consumer.dual_function().subs(values)
    assert [g.subs("lambda_budget", price) for price in (1, 0.1)] == [12, sp.oo]
    assert consumer.dual_function().subs(values | {alpha: 2, S("lambda_budget"): 1}) is sp.nan
    with pytest.raises(bo.ModelError, match="has no value"):
        consumer.dual().solve()


def test_parameters_stay_parameters():
    problem = bo.Problem(p * x + y, subject_to=[x + y >= q], bounds=(0, None), parameters={p: 2, q: 3})
    assert problem.dual().solve().objective == approx(3)
    assert problem.dual().solve(parameters={p: 0.5, q: 8}).objective == approx(4)


def test_kept_bounds_need_no_multipliers():
    assert workshop().dual_value({"time": 2.5}, keep_bounds=True) == 45
    assert (
        workshop().dual_value({"time": 2.5}) == workshop().dual_value({"time": 2}, keep_bounds=True) == np.inf
    )
    assert bo.Problem(sp.exp(x) - 9 * x, bounds=(0, 1)).dual_value({}, keep_bounds=True) == approx(np.e - 9)


@pytest.mark.parametrize(
    ("objective", "optimum", "other"),
    [
        (abs(x) + (x - 0.25) ** 2 + (y - 1) ** 2, (0, 1), (0.25, 1)),
        (sp.sqrt(x**2 + y**2) + x / 2 + y / 2, (0, 0), (3, 4)),
        (sp.Max(x, y, -x - y), (0, 0), (1, 1)),
        (-sp.Min(x, 2 - x) + abs(abs(y) + 1), (1, 0), (1, 2)),
    ],
    ids=str,
)
def test_the_kkt_conditions_hold_at_a_kink_and_not_elsewhere(objective, optimum, other):
    conditions = bo.Problem(objective).kkt_conditions()

    def can_hold(point):
        at = [one.func(one.lhs.subs(dict(zip((x, y), point))), 0) for one in conditions]
        return sp.false not in at and bo.Problem(subject_to=at).solve().status == "optimal"

    assert can_hold(optimum) and not can_hold(other)
