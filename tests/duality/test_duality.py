"""The Lagrangian, the KKT conditions and the dual function, against closed forms and each other."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import sparse

import barrieropt as bo

x, y, z, p = sp.symbols("x y z p")
q = sp.Symbol("q", positive=True)
i, j = sp.symbols("i j", integer=True)
v, w = sp.IndexedBase("v", shape=(3,)), sp.IndexedBase("w", shape=(3,))
M = sp.MatrixSymbol("M", 2, 1)
S, every = sp.Symbol, (i, 0, 2)


def textbook(**options):
    limits = {"budget": 2 * x + y <= 9, "balance": sp.Eq(x + 2 * y, 10)}
    return bo.Problem(minimize=x**2 + 2 * y**2, subject_to=limits, bounds=(0, None), **options)


def bilinear():
    return bo.Problem(minimize=y * (5 + x), subject_to={"product": x * y >= 5, "disc": x**2 + y**2 <= 20})


# Convex problems whose dual function has a closed form.
CLOSED = {
    "qp": textbook,
    "lp": lambda: bo.Problem(
        maximize=3 * x + 2 * y, subject_to=[x + y <= 4, (1, x + 3 * y, 7)], bounds={x: (0, 3), y: (0, None)}
    ),
    "matrices": lambda: bo.Problem.from_matrices(
        [1, -2], P=[[2, 1], [1, 3]], A=[[1, 1], [1, -1]], row_lower=[1, -1], row_upper=[None, 0.5], offset=3
    ),
    "singular": lambda: bo.Problem((x - y) ** 2 + x + y, subject_to=["x, y >= 0"]),
    "ball": lambda: bo.Problem(x + y, subject_to=[x**2 + x * y + y**2 <= 2]),
    "textbook form": lambda: bo.Problem(
        x**2 + y**2 + z**2, inequalities=[1 - x], A=[[1, 1, 1], [0, 1, -1]], b=[1, 0], variables=[x, y, z]
    ),
    "logarithms": lambda: bo.Problem(
        maximize=sp.log(x) + 2 * sp.log(x + y + 1), subject_to=[x + 2 * y <= 4], bounds=(0, None)
    ),
    "reciprocal": lambda: bo.Problem(1 / q + y**2, subject_to=[q + y <= 2]),
    "reciprocal over a constraint": lambda: bo.Problem(x + 1 / x, subject_to=[x >= 2]),
    "cube": lambda: bo.Problem(x**3 - x + sp.exp(2 * y + 1), subject_to=[x + y >= 1], bounds={x: (0, 5)}),
    "quartic": lambda: bo.Problem((x - y) ** 4 + y, subject_to=[x >= 1]),
    "roots": lambda: bo.Problem(maximize=sp.sqrt(x) + sp.sqrt(y), subject_to=[x + 2 * y <= 3]),
    "entropy": lambda: bo.Problem(
        sp.Sum(v[i] * sp.log(v[i] / w[i]), every),
        subject_to=[sp.Eq(sp.Sum(v[i], every), 1), bo.ForAll((i, 1, 2), v[i] - v[i - 1] <= 0.01)],
        bounds={v: (0, [0.33, 1, 1])},
        parameters={w: [1, 2, 3]},
    ),
    "ragged": lambda: bo.Problem(
        sp.Sum((v[i] - i) ** 2, every), subject_to=[bo.ForAll(every, (j, i + 1, 2), (-1, v[j] - v[i], 0.5))]
    ),
    "matrix symbol": lambda: bo.Problem((M.T * M)[0, 0], subject_to=[M[0, 0] + M[1, 0] >= 1], bounds=(0, 4)),
    "fixed": lambda: bo.Problem(x + y, subject_to=["x + 2*y >= 1", sp.true], bounds={x: (2, 2)}),
}
OTHERS = {
    "epigraph": lambda: bo.Problem(z, subject_to=[sp.exp(x) <= z, sp.exp(-x) + y**2 <= z]),
    "log-sum-exp": lambda: bo.Problem(sp.log(sp.exp(x) + sp.exp(y)), subject_to=[x + y >= 1]),
    "reciprocal of a sum": lambda: bo.Problem(1 / (x + y) + x**2 + y**2, subject_to=[x + y >= 1]),
    "quadratic over linear": lambda: bo.Problem(x**2 / y + y**2, subject_to=[y >= 1, x >= 1]),
    "geometric mean": lambda: bo.Problem(
        maximize=sp.sqrt(x * y), subject_to=[x + 2 * y <= 4], bounds=(0, None)
    ),
    "family of exponentials": lambda: bo.Problem(
        maximize=sp.Sum(v[i], every), subject_to=[bo.ForAll((i, -1, 1), sp.exp(v[i + 1]) <= 3 + i)]
    ),
}


def test_the_gradient_and_hessian_are_those_of_the_objective_as_written():
    problem = bo.Problem(maximize=sp.log(x) - p * x * y**2, parameters={p: 2})
    assert problem.gradient() == sp.Matrix([1 / x - p * y**2, -2 * p * x * y])
    assert problem.hessian() == sp.Matrix([[-1 / x**2, -2 * p * y], [-2 * p * y, -2 * p * x]])


def test_derivatives_of_index_notation_and_of_matrices():
    problem = bo.Problem(sp.Sum(w[i] * v[i] ** 2, every) + v[0] * v[2], parameters={w: [1, 2, 3]})
    assert problem.gradient() == sp.Matrix([2 * v[0] + v[2], 4 * v[1], v[0] + 6 * v[2]])
    assert problem.hessian() == sp.Matrix([[2, 0, 1], [0, 4, 0], [1, 0, 6]])
    assert CLOSED["matrices"]().hessian() == sp.Matrix([[2, 1], [1, 3]])


def test_the_lagrangian_has_the_documented_signs_and_names():
    terms = S("lambda_budget") * (2 * x + y - 9) + S("nu_balance") * (x + 2 * y - 10)
    bounds = S("lambda_x_lower") * x + S("lambda_y_lower") * y
    assert sp.expand(textbook().lagrangian() - (x**2 + 2 * y**2 + terms - bounds)) == 0
    maximum = bo.Problem(maximize=x, subject_to=[x >= p, (0, x, 3)], parameters={p: 1})
    expected = -x + S("lambda_1") * (p - x) - S("lambda_2_lower") * x + S("lambda_2_upper") * (x - 3)
    assert sp.expand(maximum.lagrangian() - expected) == 0


def test_a_multiplier_never_takes_a_name_that_is_in_use():
    problem = bo.Problem(S("lambda_1") ** 2 + x**2, subject_to=[x >= 1])
    assert len(problem.lagrangian().free_symbols) == 3


@pytest.mark.parametrize("name", CLOSED)
def test_the_optimum_meets_the_kkt_conditions_and_attains_the_dual_function(name):
    problem = CLOSED[name]()
    result = problem.solve()
    conditions, g = problem.kkt_conditions(), problem.dual_function()
    atoms = set().union(*(one.atoms(sp.Symbol, sp.Indexed, M[0, 0].func) for one in conditions))
    atoms -= {atom.base.label for atom in atoms if isinstance(atom, sp.Indexed)}
    multipliers = sorted((atom for atom in atoms if str(atom).startswith(("lambda", "nu"))), key=str)
    point = {atom: sp.Float(result[atom]) for atom in atoms - set(multipliers)}

    # The conditions are linear in the multipliers once x is known, so least squares finds them.
    equations = [one.lhs.xreplace(point) for one in conditions if one.is_Equality]
    A, b = (np.array(part, float) for part in sp.linear_eq_to_matrix(equations, multipliers))
    found = np.linalg.lstsq(A, b.ravel())[0]
    known = point | dict(zip(multipliers, map(sp.Float, found)))
    for one in conditions:
        value = float(one.lhs.xreplace(known))
        assert {"==": abs(value), "<=": value, ">=": -value}[one.rel_op] < 1e-6

    # A condition Eq(a, b) cannot survive rounding, so it is checked to the same accuracy.
    g = g.xreplace(
        {one: sp.S(abs(float((one.lhs - one.rhs).xreplace(known))) < 1e-6) for one in g.atoms(sp.Eq)}
    )
    assert float(g.xreplace(known)) == approx(result.objective, abs=1e-6)


@pytest.mark.parametrize(
    "objective",
    [
        sp.exp(2 * x),
        -sp.log(3 * x + 1),
        x * sp.log(x),
        sp.Abs(x - 1),
        sp.Max(0, x),
        x**4,
        -sp.sqrt(x),
        x**1.5,
    ],
    ids=str,
)
@pytest.mark.parametrize("nu", [-2, -0.5, 0, 0.5, 2])
def test_the_closed_form_and_the_number_agree_on_both_sides_of_the_domain(objective, nu):
    problem = bo.Problem(objective, subject_to={"pin": sp.Eq(x, 1)})
    closed = float(problem.dual_function().subs("nu_pin", nu))
    assert problem.dual_value({"pin": nu}) == approx(closed, abs=1e-6)


@pytest.mark.parametrize("power", [-1, -2, -0.5])
def test_a_dual_function_that_is_finite_only_at_zero_is_real(power):
    g = bo.Problem(x**power, bounds=(1, None)).dual_function()
    multiplier = S("lambda_x_lower")
    assert g == sp.Piecewise((multiplier, sp.Eq(multiplier, 0)), (-sp.oo, True))


def test_the_dual_of_an_lp_is_piecewise():
    g = bo.Problem(2 * x, subject_to={"floor": x >= p}, parameters={p: 3}).dual_function()
    assert [g.subs("lambda_floor", guess) for guess in (1, 2)] == [-sp.oo, 2 * p]


def test_a_nonconvex_quadratic_has_its_true_dual_function():
    problem, g = bilinear(), bilinear().dual_function()
    for product, disc in np.random.default_rng(0).uniform(0, 3, (20, 2)).tolist() + [[1, 0], [0, 0]]:
        closed = float(g.subs({"lambda_product": product, "lambda_disc": disc}))
        assert problem.dual_value({"product": product, "disc": disc}) == approx(closed, rel=1e-8)
        assert closed <= -16.5987580880
    assert problem.dual_value({"product": 2.247004880, "disc": 0.167066975}) == -np.inf


def test_a_local_minimum_is_never_passed_off_as_a_bound():
    problem = bo.Problem(x**4 - 3 * x**2 + x, subject_to={"cap": x <= 3})
    with pytest.raises(bo.ModelError, match="not known to be convex"):
        problem.dual_value({"cap": 0.1})
    assert bo.Problem(x**3, subject_to={"box": (-1, x, 1)}).dual_value({"box": 1}) == -np.inf
    with pytest.raises(bo.ModelError, match="not known to be convex"):
        bo.Problem(sp.sin(x) + x**2 / 100).dual_value({})


def test_what_sympy_cannot_do_is_refused_by_name():
    with pytest.raises(bo.ModelError, match=r"exp\(x\) \+ exp\(-x\).*dual_value"):
        OTHERS["epigraph"]().dual_function()


def test_a_large_model_keeps_its_index_notation_or_is_refused():
    n = 20_000
    big, each = sp.IndexedBase("big", shape=(n,)), (i, 0, n - 1)
    indexed = bo.Problem(sp.Sum(sp.exp(big[i]), each), subject_to={"floor": bo.ForAll(each, big[i] >= 0)})
    assert len(indexed.lagrangian().atoms(sp.Sum)) == 2
    assert indexed.dual_value({"floor": np.full(n, 2.0)}) == approx(n * (2 - 2 * np.log(2)))
    matrices = bo.Problem.from_matrices(np.ones(n), A=sparse.eye(n), row_lower=1)
    for method in (indexed.kkt_conditions, indexed.dual_function, indexed.hessian, matrices.lagrangian):
        with pytest.raises(bo.ModelError, match="too large"):
            method()


@pytest.mark.parametrize("name", CLOSED | OTHERS)
def test_a_centre_proves_its_objective_less_m_over_t(name):
    problem = (CLOSED | OTHERS)[name]()
    result = problem.solve(method="barrier")
    assert str(result.status) == "optimal"
    for step in result.trace:
        assert problem.dual_value(step.multipliers) == approx(step.dual_bound, abs=1e-8 + 1e-5 * step.gap)


def random_problem(random, kind):
    """Convex, feasible and bounded, with rows of every kind."""
    A, inside = random.standard_normal((4, 3)), random.uniform(0.5, 1, 3)
    rows, c, B = A @ inside, random.standard_normal(3), random.standard_normal((2, 3))
    lower, upper = [None, rows[1] - 1, rows[2] - 1, rows[3]], [rows[0] + 1, None, rows[2] + 2, rows[3]]
    if kind != "nonlinear":
        P = B.T @ B if kind == "qp" else None
        return bo.Problem.from_matrices(c, P=P, A=A, row_lower=lower, row_upper=upper, lower=0, upper=3)
    u = np.array([x, y, z])
    limits = [*zip(lower, A @ u, upper), u @ u <= 4]
    return bo.Problem(maximize=c @ u - sp.exp(B[0] @ u) + sp.log(x), subject_to=limits, bounds=(0, 3))


@pytest.mark.parametrize("kind", ["lp", "qp", "nonlinear"])
@pytest.mark.parametrize("seed", range(5))
def test_weak_duality_and_the_gap_of_the_centres_on_random_problems(kind, seed):
    random = np.random.default_rng(seed)
    problem, sign = random_problem(random, kind), -1 if kind == "nonlinear" else 1
    result = problem.solve(method="barrier")
    m = 10 + (kind == "nonlinear")
    for step in result.trace:
        expected = step.objective - sign * m / step.t
        assert problem.dual_value(step.multipliers) == approx(expected, abs=1e-8 + 1e-5 * m / step.t)
    first, last = result.trace[0].multipliers, result.trace[-1].multipliers
    for share in random.uniform(0, 1, 3):
        # A blend of two centres' multipliers stays dual feasible, even for an LP. Scaling each may not.
        blend = {key: share * np.array(first[key]) + (1 - share) * np.array(last[key]) for key in first}
        scaled = {key: value * random.uniform(0, 2) for key, value in blend.items()}
        bounds = [problem.dual_value({key: one[key].tolist() for key in one}) for one in (blend, scaled)]
        assert np.isfinite(bounds[0]) and max(sign * np.array(bounds)) <= sign * result.objective + 1e-8


def test_the_forms_of_a_multiplier():
    lp = bo.Problem(x, subject_to={"range": (1, x, 4)})
    assert lp.dual_value({"range": -1}) == lp.dual_value({0: (1, 0)}) == 1
    assert lp.dual_value({"range": (3, 2)}) == 3 - 8
    assert lp.dual_value({}) == lp.dual_value({"range": -1.001}) == -np.inf
    assert lp.dual_value({"range": -1 + 1e-13}) == approx(1)
    assert bo.Problem(q).dual_value({q: (1, 0)}) == 0
    assert bo.Problem(maximize=x, bounds=(0, 2)).dual_value({}) == np.inf
    two = bo.Problem(x + 2 * y, subject_to={"both": "x, y >= 1"})
    assert two.dual_value({"both": (1, 2)}) == two.dual_value({"both": np.array([1, 2])}) == 3


def test_a_row_and_a_column_of_one_name(tmp_path):
    (tmp_path / "a.lp").write_text("Minimize\n cost: 2 a\nSubject To\n a: a >= 1\nEnd\n")
    problem = bo.read(tmp_path / "a.lp")
    assert problem.dual_value({"a": 1.5, ("bounds", "a"): (0.5, 0)}) == 1.5
    step = problem.solve(method="barrier").trace[0]
    assert problem.dual_value(step.multipliers) == approx(step.dual_bound)


@pytest.mark.parametrize(
    ("multipliers", "message"),
    [
        ({"budget": -1}, "wrong sign"),
        ({x: (-1, 0)}, "wrong sign"),
        ({x: (0, 1)}, "no upper limit"),
        ({x: 1}, r"\(lower, upper\) pair"),
        ({"bugdet": 1}, "no constraint bugdet"),
        ({"budget": "much"}, "must be a number"),
        ({"budget": np.nan}, "finite"),
        ([1, 2], "must be a dict"),
    ],
)
def test_bad_multipliers_are_refused(multipliers, message):
    with pytest.raises(bo.ModelError, match=message):
        textbook().dual_value(multipliers)
