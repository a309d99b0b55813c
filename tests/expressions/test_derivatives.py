"""Values against sympy's own evaluation, and derivatives against finite differences."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy as sp
from formulas import assert_derivatives_match, random_formula

from barrieropt.modelling.model import build_model

x, y, z = XYZ = sp.symbols("x y z")
i, j = sp.symbols("i j", integer=True)


def program_of(objective, *rows, **options):
    return build_model(objective, subject_to=[(None, row, 0) for row in rows], **options).program


@pytest.mark.parametrize("seed", range(60))
def test_random_formulas(seed):
    random = np.random.default_rng(seed)
    for _ in range(50):
        formulas = [random_formula(random, XYZ, 3) for _ in range(3)]
        point = random.uniform(0.3, 1.5, 3)
        truth = np.array([complex(f.xreplace(dict(zip(XYZ, map(sp.Float, point))))) for f in formulas])
        if truth.imag.any() or not (abs(truth) < 1e3).all():
            continue
        model = build_model(formulas[0], inequalities=formulas[1:], variables=XYZ)
        if np.isfinite(model.program.values(point)[1]).all() and np.isfinite(model.objective(point)):
            break
    assert model.objective(point) == pytest.approx(truth[0].real, rel=1e-10, abs=1e-12)
    assert model.evaluate(formulas[1], point) == pytest.approx(truth[1].real, rel=1e-10, abs=1e-12)
    assert_derivatives_match(model.program, point)


@pytest.mark.parametrize(
    "formula",
    [
        *(
            f(x * y / 4)
            for f in (sp.tan, sp.cot, sp.sec, sp.csc, sp.asin, sp.acos, sp.atanh, sp.erf, sp.erfc)
        ),
        *(f(x + y**2) for f in (sp.sinh, sp.cosh, sp.coth, sp.sech, sp.asinh, sp.acosh, sp.acot, sp.gamma)),
        sp.loggamma(x + y),
        sp.log(1 + sp.erf(x - y**2)),
        sp.LambertW(x * y),
        sp.atan2(x, y * z),
        x**y + 2**z,
        x * sp.log(x / y) + y * sp.log(3 * z / y) + (2 - x) * sp.log(4 - 2 * x),
        x * (sp.log(x) - sp.log(y) + z) + z * sp.log(z) - z * sp.log(x),
        sp.log(1 - 1 / (1 + sp.exp(x - y))) + sp.log(sp.exp(z) / (2 + sp.exp(x) + sp.exp(y**2))),
        sp.log(3 + sp.exp(x) + 2 * sp.exp(sp.sin(y))) * sp.exp(x),
        sp.log(sp.exp(x) - sp.exp(-y)),
        sp.log(3 * sp.cosh(x * y)) + sp.exp(x) * sp.exp(y**2) * z + sp.log((1 + sp.exp(x)) * y),
        (2 + 2 * y)
        * (x / (1 + y) - sp.log(2 + z / (1 + y)) + z / (1 + y) ** 2 + 3 / (1 + y) + sp.log(z) + x),
    ],
    ids=str,
)
def test_each_function(formula):
    point = np.array([0.7, 1.3, 0.4])
    model = build_model(formula, variables=XYZ)
    assert model.objective(point) == pytest.approx(float(formula.subs(dict(zip(XYZ, point)))), rel=1e-12)
    assert_derivatives_match(model.program, point)


@pytest.mark.parametrize("at", [-800.0, 800.0])
def test_softplus_and_log_sum_exp_do_not_overflow(at):
    rows = [sp.log(sp.exp(x) + sp.exp(y)), -sp.log(1 / (1 + sp.exp(-x))), sp.log(2 + sp.exp(x) + sp.exp(y))]
    program, point = program_of(sp.log(1 + sp.exp(x)), *rows), np.array([at, at])
    value, values = program.values(point)
    assert value == pytest.approx(max(at, 0))
    assert values == pytest.approx([at + np.log(2), max(-at, 0), max(at, 0) + np.log(2)])
    gradient, jacobian = program.derivatives(point)
    assert gradient == pytest.approx([float(at > 0), 0])
    assert jacobian.toarray()[0] == pytest.approx([0.5, 0.5])
    hessian = program.hessian(point, np.array([1.0, 1.0, 0.0])).toarray()
    assert hessian == pytest.approx(np.array([[0.25, -0.25], [-0.25, 0.25]]))


def test_log_cosh_and_products_of_exponentials_do_not_overflow():
    model = build_model(sp.log(sp.cosh(x)) + sp.log(sp.exp(x) * sp.exp(y) + sp.exp(y)))
    assert model.objective(np.array([900.0, 900.0])) == pytest.approx(2700 - np.log(2))


@pytest.mark.parametrize(
    ("inside", "points"),
    [
        (sp.gamma(x), [0.5, 500]),
        (sp.factorial(x), [0.5, 500]),
        ((1 + sp.erf(x / sp.sqrt(2))) / 2, [-12, 0.5, 40]),
        (3 - 3 * sp.erf(x), [-2, 9]),
        (sp.erfc(x) / 2, [-2, 40, 499, 501, 10**9]),
        (2 - sp.erfc(x), [-9, 2]),
    ],
    ids=str,
)
def test_logarithms_of_special_functions_keep_their_digits(inside, points):
    program, exact = program_of(sp.log(inside)), sp.lambdify(x, sp.log(inside), "mpmath")
    for at in points:
        point = np.array([float(at)])
        found = program.values(point)[0] + program.offset, program.derivatives(point)[0][0]
        found += (program.hessian(point, np.zeros(0)).toarray()[0, 0],)
        with mpmath.workdps(100):
            truth = list(map(float, mpmath.diffs(exact, at, 2)))
        assert found == pytest.approx(truth, rel=1e-9)


def test_entropy_takes_its_limit_at_zero():
    model = build_model(x * sp.log(x) + y * sp.log(y / z) + z * sp.log(2 * z))
    assert model.objective(np.array([0.0, 0.0, 1.0])) == pytest.approx(np.log(2))


def test_an_undefined_function_spoils_no_other():
    program, point = program_of(sp.exp(x) * y, sp.sqrt(x - 4) * y, y**3), np.array([0.0, 2.0])
    value, rows = program.values(point)
    assert value == 2 and np.isnan(rows[0]) and rows[1] == 8
    assert program.derivatives(point)[0] == pytest.approx([2, 1])
    assert program.hessian(point, np.array([0.0, 1.0])).toarray() == pytest.approx(
        np.array([[2, 1], [1, 12]])
    )
    assert "sqrt(x - 4)" in program.undefined_term(point) and "constraint 0" in program.undefined_term(point)
    assert program.undefined_term(np.array([5.0, 1.0])) is None


def test_a_kink_is_named_although_its_value_is_finite():
    assert "sqrt(x**2 + y**2)" in program_of(sp.sqrt(x**2 + y**2)).undefined_term(np.zeros(2))


def test_whole_powers_are_smooth_at_zero_and_below():
    program = program_of(x**3 + y**4.0)
    assert_derivatives_match(program, np.array([0.0, -2.0]))
    assert program.domain is None


@pytest.mark.parametrize("n", [30, 300])
def test_functions_of_long_sums(n):
    v, w = sp.IndexedBase("v", shape=(n,)), sp.IndexedBase("w", shape=(n,))
    random, over = np.random.default_rng(n), (i, 0, n - 1)
    weighted = sp.Sum(w[i] * v[i], over)
    objective = sp.log(sp.Sum(sp.exp(v[i]), over)) + sp.Sum(v[i] ** 2, over) / weighted
    rows = [(weighted - 1) ** 2, 1e6 * weighted * sp.Sum(v[i] / 10**6, (i, 5, n - 1)), v[0] * weighted]
    program = program_of(objective, *rows, parameters={w: random.uniform(1, 2, n)})
    point = random.uniform(0.5, 1, n)
    assert_derivatives_match(program, point)
    if n == 300:
        assert len(program.hessian(point, np.ones(3)).upper.values) < 3 * n


def test_the_square_of_a_long_sum_is_not_multiplied_out():
    v = sp.IndexedBase("v", shape=(5000,))
    program = program_of((sp.Sum(v[i], (i, 0, 4999)) - 1) ** 2)
    hessian = program.hessian(np.zeros(5000), np.zeros(0))
    assert program.convex and not len(hessian.upper.values) and list(hessian.weights) == [2]


def test_many_terms_over_dense_data():
    v, data = sp.IndexedBase("v", shape=(12,)), sp.IndexedBase("data")
    random = np.random.default_rng(0)
    score, other = (sp.Sum(data[i + shift, j] * v[j], (j, 0, 11)) for shift in (0, 1))
    objective = sp.Sum(sp.log(1 + sp.exp(score)) + score * other, (i, 0, 398))
    program = program_of(objective, parameters={data: random.normal(size=(400, 12))})
    assert_derivatives_match(program, random.normal(size=12))


def test_a_shifted_square_in_a_row_does_not_cancel():
    program = program_of(x, (x - 10**9) ** 2 + y - 1)
    assert program.values(np.array([1e9 + 0.5, 0.0]))[1] == [0.25]
    assert program.row_terms(np.array([1e9 + 0.5, -2.0])) == [1e9 + 0.5 + 2]  # its slopes times x


def test_threads_share_a_program_and_it_pickles():
    program = pickle.loads(pickle.dumps(program_of(sp.exp(x * y), sp.sin(x))))
    points = np.random.default_rng(0).normal(size=(400, 2))

    def work(point):
        return program.values(point)[0], program.derivatives(point)[0][0]

    with ThreadPoolExecutor(4) as pool:
        found = np.array(list(pool.map(work, points)))
    values = np.exp(points.prod(axis=1))
    assert found == pytest.approx(np.c_[values, values * points[:, 1]])


def test_results_survive_later_calls_and_a_changed_point():
    program, point = program_of(sp.exp(x), x * y), np.array([1.0, 2.0])
    rows, jacobian = program.values(point)[1], program.derivatives(point)[1]
    point[1] = 3.0
    assert program.values(point)[1] == [3] and rows == [2] and list(jacobian.values) == [2, 1]
