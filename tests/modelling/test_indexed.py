"""Index notation, against the same formulas written out term by term."""

import pickle

import numpy as np
import pytest
import sympy as sp
from formulas import assert_derivatives_match
from scipy.stats import poisson
from sympy import Eq, Sum, exp, log, sqrt

import barrieropt as bo
from barrieropt.duality import dual_signs
from barrieropt.errors import ModelError
from barrieropt.modelling.constraints import ForAll
from barrieropt.modelling.model import build_model

i, j, n = sp.symbols("i j n", integer=True)
t = sp.Symbol("t")
x, X = sp.IndexedBase("x", shape=(5,)), sp.IndexedBase("X", shape=(2, 3))
w, W, tail = sp.IndexedBase("w", shape=(5,)), sp.IndexedBase("W"), sp.IndexedBase("tail")
DATA = {
    w: np.array([2.0, 1.0, 0.0, 3.0, 0.5]),
    W: np.arange(1.0, 11).reshape(2, 5) / 7,
    tail: np.array([4, 0, 0, 2, 4]),
    n: 5,
}
ALL = (i, 0, n - 1)


def written_out(formula, point):
    """Its value by plain recursion, for the columns of [x, X, t]."""
    arrays = {**DATA, x: point[:5], X: point[5:11].reshape(2, 3)}

    def value(node, known):
        if isinstance(node, Sum | sp.Product):
            *inner, (index, first, last) = node.limits
            body = node.func(node.function, *inner) if inner else node.function
            steps = range(int(value(first, known)), int(value(last, known)) + 1)
            join = sp.Add if isinstance(node, Sum) else sp.Mul
            return join(*[value(body, {**known, index: sp.Integer(step)}) for step in steps])
        if isinstance(node, sp.Indexed):
            return sp.S(arrays[node.base][tuple(int(value(index, known)) for index in node.indices)].item())
        if isinstance(node, sp.Piecewise):
            return next(value(case, known) for case, condition in node.args if value(condition, known))
        return node.func(*[value(part, known) for part in node.args]) if node.args else known.get(node, node)

    return float(value(formula, {n: sp.Integer(5), t: sp.Float(point[11])}))


@pytest.mark.parametrize(
    "formula",
    [
        Sum(x[i] * log(x[i] / (1 + w[i])), ALL),
        Sum(w[i] * x[i] * log(x[i] / x[4 - i] / 2), (i, 0, 1)),
        Sum((x[i + 1] - x[i]) ** 4 + i * t + 3, (i, 0, n - 2)),
        Sum(x[tail[i]] * x[i] * exp(t), ALL),
        Sum(log(1 + exp(Sum(W[j, i] * x[i], ALL) + t)), (j, 0, 1)),
        Sum(W[j, 0] * log(Sum(w[i] * exp(W[j, i] * x[i]), ALL)), (j, 0, 1)),
        Sum(Sum(X[j, i], (i, 0, 2)) * log(Sum(X[j, i], (i, 0, 2))), (j, 0, 1)),
        Sum(X[j, i] ** 3 * W[j, i], (i, 0, 2), (j, 0, 1)),
        Sum(x[i] / x[j], (j, i + 1, n - 1), ALL),
        Sum(Sum(x[j], (j, 0, i)) ** 2, ALL),
        Sum((x[i] - Sum(x[j], (j, 0, 4)) / n) ** 2, ALL),
        Sum(Sum(x[i] ** 2, ALL) * x[i], ALL),
        sqrt(Sum(x[i] ** 2, ALL)) + x[0] * X[1, 2],
        Sum(x[i] ** w[i] + t**i + (-1) ** i * x[sp.Mod(i + 1, n)] ** 2, ALL),
        Sum(x[i // 2] * sp.sin(sp.pi * i / n) * sp.KroneckerDelta(i, 2) + sp.Max(w[i], 1) * t, ALL),
        Sum(sp.Piecewise((exp(x[i - 1]), i > 0), (t**2, True)), ALL),
        sp.Product(x[i] ** w[i], ALL) + Sum(sp.Product(x[i] + t, (i, j, j + 2)), (j, 0, 1)),
        Sum(exp(x[i]), (i, 3, 2)) + Sum(x[j] ** 2, (j, 0, i - 3), ALL),
    ],
    ids=str,
)
def test_sums(formula):
    model = build_model(formula, variables=[x, X, t], parameters=DATA)
    point = np.random.default_rng(0).uniform(0.5, 1.5, 12)
    assert model.objective(point) == pytest.approx(written_out(formula, point), rel=1e-12)
    assert_derivatives_match(model.program, point)


def test_a_geometric_mean_is_concave():
    model = build_model(sp.Product(x[i], ALL) ** (1 / n), maximize=True, bounds=(0, None), parameters=DATA)
    assert model.program.convex


def test_a_long_sum_that_every_term_reads_stays_sparse():
    size = 20_000
    v, d, every = sp.IndexedBase("v", shape=(size,)), sp.IndexedBase("d"), (i, 0, size - 1)
    data, total = np.random.default_rng(0).uniform(1, 2, size), Sum(v[i], every)
    spread = Sum((v[i] - total / size) ** 2 + (v[i] - d[i]) ** 2, every)
    result = bo.Problem(spread, subject_to=ForAll(every, v[i] <= total / 1000), parameters={d: data}).solve()
    assert str(result.status) == "optimal" and result.x == pytest.approx((data + data.mean()) / 2, abs=1e-6)
    assert result[spread] == pytest.approx(size * data.var() / 2)
    for formula in (Sum(v[i] * log(v[i] / total), every), Sum(v[i] ** 2 / total, every)):
        program = build_model(formula, bounds=(0, None)).program
        hessian = program.hessian(np.ones(program.n), np.ones(program.m))
        assert program.convex and len(hessian.upper.values) < 3 * size
    assert build_model(Sum(v[i] * (v[i] - total / size), every)).convexity.verdict != "refuted"


def test_a_family_has_the_shape_of_its_ranges():
    grid = ForAll((j, 0, 1), (i, 0, 2), X[j, i] ** 2 <= W[j, i] + t)
    triangle = ForAll((i, 0, 2), (j, 0, i), (0, x[i] - 2 * x[j], w[i]))
    model = build_model(
        t,
        subject_to={"first": t >= 0, "grid": grid, "triangle": triangle},
        variables=[x, X, t],
        parameters=DATA,
    )
    point = np.arange(12.0)
    rows, upper = model.program.values(point)[1], model.program.limits.upper[12:]
    assert rows[model.slot(grid).rows].tolist() == (point[5:11].reshape(2, 3) ** 2 - 11).tolist()
    assert upper[model.slot("grid").rows].tolist() == DATA[W][:, :3].tolist()
    assert rows[model.slot(triangle).rows].tolist() == [0, 1, -1, 2, 0, -2]
    assert [model.row_name(row) for row in (6, 11)] == ["grid[1, 2]", "triangle[2, 1]"]
    assert model.constraints[1].ranges == ((j, 0, 1), (i, 0, 2))


def test_an_unnamed_family_is_named_by_its_formula():
    model = build_model(x[0], subject_to=ForAll((i, 1, 4), x[i] <= x[i - 1]))
    assert model.row_name(2) == "x[i] <= x[i - 1] at i = 3" and model.column_name(3) == "x[3]"


def test_an_empty_family():
    model = build_model(
        exp(x[0]), subject_to=[ForAll((i, 0, -1), log(x[i + 7] + w[i]) >= 1)], parameters=DATA
    )
    assert model.m == 0 and model.slot(0).rows.shape == (0,)


def test_infinite_data_is_an_absent_side():
    model = build_model(x[0], subject_to=[ForAll((i, 0, 1), (0, x[i], W[i]))], parameters={W: [1, np.inf]})
    assert model.program.limits.upper[5:].tolist() == [1, np.inf]
    assert dual_signs(model, model.slot(0).rows).tolist() == [1, -1]


def test_for_all_is_a_value():
    family = ForAll((i, 0, 4), ForAll((j, 0, 1), [0, x[i] + j, 1]))
    assert {family: 1}[pickle.loads(pickle.dumps(ForAll((i, 0, 4), (j, 0, 1), (0, x[i] + j, 1))))] == 1


def test_columns_bounds_and_values_of_indexed_variables():
    model = build_model(
        x[0] + X[0, 0], bounds={x: (0, w), x[1]: (None, 9), "X": ([1, 2, 3], None)}, parameters=DATA
    )
    assert model.variables == [X, x] and model.columns(X).tolist() == [[0, 1, 2], [3, 4, 5]]
    assert model.columns(x[3]) == model.columns("x[3]") == 9
    assert model.program.limits.lower.tolist() == [1, 2, 3, 1, 2, 3, 0, -np.inf, 0, 0, 0]
    assert model.program.limits.upper[6:].tolist() == [2, 9, 0, 3, 0.5]
    point = np.arange(11.0)
    assert (
        model.evaluate(x, point).tolist() == [6, 7, 8, 9, 10]
        and model.evaluate(Sum(w[i] * x[i], ALL), point) == 51
    )


def test_shapes_may_be_inferred_or_depend_on_a_parameter():
    v, u = sp.IndexedBase("v", positive=True), sp.IndexedBase("u", shape=(n,))
    model = build_model(v[0] + v[2] + Sum(u[i] ** 2, ALL), parameters={n: 2})
    assert model.program.limits.lower.tolist() == [-np.inf, -np.inf, 0, 0, 0]
    grown = pickle.loads(pickle.dumps(model)).with_parameters({n: 4})
    assert grown.program.limits.lower.tolist() == [-np.inf] * 4 + [0] * 3


def test_elements_may_be_listed_as_the_variables():
    model = build_model(x[1] + 2 * x[3], variables=[x[3], x[1]])
    assert model.program.c.tolist() == [2, 1] and model.column_name(0) == "x[3]"


def test_new_data_changes_the_pattern_and_not_the_old_model():
    ends = np.array([4, 0, 0, 2, 4])
    model = build_model(Sum(x[tail[i]], ALL), parameters={tail: ends, n: 5})
    ends[:] = 1
    assert model.with_parameters({tail: ends}).program.c.tolist() == [0, 5, 0, 0, 0]
    assert model.with_parameters({n: 5}).program.c.tolist() == [2, 0, 1, 0, 2]


@pytest.mark.parametrize(
    ("objective", "constraint", "message"),
    [
        (Sum(x[i], (i, 0, n)), sp.true, r"x\[i\] is out of range: i reaches 5.*0 to 4"),
        (t, ForAll(ALL, x[i - 1] <= 1), r"constraint 0.*i - 1 reaches -1"),
        (t, ForAll(ALL, x[tail[i] + 1] <= 1), "reaches 5"),
        (Sum(W[i, i] * t, ALL), sp.true, r"W\[i, i\] is out of range"),
        (Sum(W[i] * t, ALL), sp.true, "1 indices"),
        (Sum(x[w[i]], ALL), sp.true, "whole number"),
        (t, Eq(x[i], 1), r"i in x\[i\] has no range: write ForAll\(\(i, first, last\)"),
        (t, ForAll(ALL, X[0, sp.Mod(i + j, 3)] >= 1), "j in .* has no range"),
        (Sum(x[x[i]], ALL), sp.true, "depends on a variable"),
        (Sum(w[i] ** t, ALL), sp.true, r"w\[i\]\*\*t at i = 2 .*must be positive.*Piecewise"),
        (Sum((w[i] / x[0]) ** t, ALL), sp.true, "at i = 2 .*must be positive"),
        (t, ForAll((j, 1, 2), ALL, t >= log(w[i] * j)), "at j = 1, i = 2 is not a finite"),
        (Sum(x[i], (i, 0, j)), sp.true, "parameters"),
        (Sum(t**i, (i, 0, sp.oo)), sp.true, "finite"),
        (Sum(t * i, (i, 0, 10**12)), sp.true, "too many"),
        (Sum(x[i] / w[i], ALL), sp.true, r"1/w\[i\] at i = 2 is not a finite"),
        (x + t, sp.true, "needs an index"),
        (t, ForAll(ALL, x[i] == 1), "Python bool"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_indices_are_named(objective, constraint, message):
    with pytest.raises(ModelError, match=message):
        build_model(objective, subject_to=[constraint], parameters=DATA)


def test_bad_ranges_and_shapes_are_named():
    with pytest.raises(ModelError, match="not a range"):
        ForAll(i, x[i] <= 1)
    with pytest.raises(ModelError, match="IndexedBase"):
        ForAll(ALL, (np.ones(5), x[i], None))
    with pytest.raises(ModelError, match=r"shape \(5,\), its value \(4,\)"):
        build_model(w[0] * t, parameters={w: np.ones(4)})


def test_a_power_law_with_a_zero_dose():
    c, d = sp.Symbol("c"), sp.IndexedBase("d")
    power = sp.Piecewise((w[i] ** t, w[i] > 0), (0, True))
    misfit = Sum((c * power - d[i]) ** 2, ALL)
    result = bo.Problem(misfit, parameters={**DATA, d: 2 * DATA[w] ** 1.5}).solve(start={c: 1, t: 1})
    assert result.x == pytest.approx([2, 1.5], abs=1e-6)


def test_a_poisson_likelihood_of_large_counts():
    counts = np.array([200, 190, 0, 310, 300])
    indexed = Sum(t - w[i] * log(t) + log(sp.factorial(w[i])), (i, 0, 4))
    plain = sum(t - k * log(t) + log(sp.factorial(k)) for k in counts.tolist())
    for problem in (bo.Problem(indexed, parameters={w: counts}), bo.Problem(plain)):
        assert problem.solve().objective == pytest.approx(-poisson.logpmf(counts, 200).sum())
