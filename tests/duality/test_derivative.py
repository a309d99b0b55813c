"""Derivatives of the optimum, against closed forms and differences of solves."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from moving_optima import verdict
from pytest import approx
from scipy import sparse, special

import barrieropt as bo

x, y, p, q, m = sp.symbols("x y p q m")


def differences(problem, of, wrt, value, step=1e-5):
    columns = [
        np.subtract(
            *(problem.solve(parameters={wrt: value + h * unit}, tol=1e-11)[of] for h in (step, -step))
        )
        for unit in np.eye(len(value))
    ]
    return np.array(columns).T / (2 * step)


def test_a_consumers_demand(method):
    limits, values = {"budget": p * x + y <= m}, {p: 2, q: 0.25, m: 12}
    utility = x**q * y ** (1 - q)
    result = bo.Problem(maximize=utility, subject_to=limits, bounds=(0, None), parameters=values).solve(
        method=method
    )
    assert [result.derivative(x, one) for one in (p, q, "m")] == approx([-0.75, 6, 0.125], rel=1e-7)
    assert result.derivative([p * x, y], p) == approx([0, 0], abs=1e-7)
    assert result.derivative(utility, m) == approx(result.shadow_price("budget"))


def test_arrays_keep_their_shapes_and_labels():
    names = pd.Index(["a", "b", "c"])
    mu, w = bo.parameter("mu", pd.Series([0.3, 0.2, -2.0], names)), bo.variable("w", names, lower=0)
    result = bo.Problem(maximize=w @ mu - (w**2).sum(), subject_to=[w.sum() == 1]).solve()
    expected = pd.DataFrame([[0.25, -0.25, 0], [-0.25, 0.25, 0], [0, 0, 0.0]], names, names)
    pd.testing.assert_frame_equal(result.derivative(w, mu), expected, atol=1e-9)
    assert result.derivative(w["a"], mu).to_dict() == approx({"a": 0.25, "b": -0.25, "c": 0})


@pytest.mark.parametrize(
    "loss", [lambda r: (r**2).sum(), lambda r: np.log(1 + np.exp(r)).sum() + (r**2).sum(), np.linalg.norm]
)
def test_fits_with_a_lasso_penalty(loss):
    random = np.random.default_rng(1)
    data, b = random.normal(size=6), bo.variable("b", 4)
    problem = bo.Problem(loss(random.normal(size=(6, 4)) @ b - bo.parameter("d", data)) + 0.5 * abs(b).sum())
    assert problem.solve().derivative(b, "d") == approx(differences(problem, b, "d", data), abs=1e-5)


def test_an_lp_with_parameters_in_its_matrix_its_costs_and_its_bounds():
    problem = bo.Problem(
        maximize=q * x + y, subject_to=[p * x + y <= 8], bounds={y: (0, m)}, parameters={p: 2, q: 1, m: 3}
    )
    assert [problem.solve().derivative(x, one) for one in (p, q, m)] == approx([-1.25, 0, -0.5])


@pytest.mark.parametrize("value", [1e-9, 1.0, 1e9])
def test_the_size_of_a_parameter_does_not_matter(value):
    result = bo.Problem((x - sp.log(p)) ** 2 + (y - p / value) ** 2, parameters={p: value}).solve()
    assert result.derivative([x, y], p) * value == approx([1, 1])


def test_at_an_inflection():
    u, middle = bo.variable("u"), bo.parameter("middle", 50_000.0)
    result = bo.Problem((u - special.expit(middle - 50_000)) ** 2).solve()
    assert result.derivative(u, middle) == approx(0.25, rel=1e-8)


@pytest.mark.parametrize(
    ("data", "value", "slope"),
    [
        (sp.sin(1e6 * p), 0, 1e6),
        (sp.atan(p - 1e7), 1e7, 1),
        (p**p, 2, 4 * (1 + np.log(2))),
        (sp.gamma(p), 1, -np.euler_gamma),
        (abs(p - 1), 1 - 1e-9, -1),
        (abs(p) ** 3 + p, 0, 1),
        (sp.Max(p, 0) ** 2, 0, 0),
        (sp.sign(p) * p + sp.floor(p), -2.5, -1),
        (sp.Mod(3 * p, 2), 1.5, 3),
        (bo.huber(p, 1), 1, 1),
        (sp.Piecewise((sp.log(p), p > 1), (p - 1, True)), 1, 1),
        (sp.Piecewise((sp.log(p), p > 1), (p - 1, True)), -1, 1),
    ],
    ids=str,
)
def test_data_are_differentiated_exactly(data, value, slope):
    result = bo.Problem((x - data) ** 2, parameters={p: value}).solve()
    assert result.derivative([x, data], p) == approx([slope, slope], rel=1e-8)


@pytest.mark.parametrize(
    ("objective", "limits", "slope"),
    [
        (sp.Piecewise((x, x <= p), (3 * x - 2 * p, True)) - 2 * x, [], 1),
        (bo.huber(x - 9, p) + x**2 / 2, [], 1),
        (bo.huber(x, p), [x >= p], 1),
        (abs(x - p) + x / 2, [], 1),
        (sp.Max(p * x, 1 - x), [], -1 / 9),
        (x**p + x + (y - 1) ** 2, [x >= 0], 0),
        ((x - p) ** 1.5 + x, [], 1),
        ((p - 2) * abs(x) + (x - 1) ** 2 / 2, [], -1),
        ((x - p + 2) ** 2, [abs(x) + abs(y) <= 9, sp.Eq(y, 0)], 1),
    ],
    ids=str,
)
def test_on_a_kink_or_an_edge_that_the_parameter_moves(objective, limits, slope):
    result = bo.Problem(objective, subject_to=limits, parameters={p: 2}).solve()
    assert result.derivative(x, p) == approx(slope, abs=1e-8)


def test_parameters_in_A_and_b():
    A, b, rows = sp.IndexedBase("A"), sp.IndexedBase("b"), np.array([[1.0, 2.0]])
    result = bo.Problem(x**2 + y**2, A=A, b=b, parameters={A: rows, b: [5]}).solve()
    assert result.derivative([x, y], b) == approx(rows.T / 5)
    assert result.derivative([x, y], A)[:, 0] == approx(np.eye(2) - 0.4 * rows.T @ rows)
    result = bo.Problem(x**2 + y**2, A=[[p, 2]], b=[q**2 + 1], parameters={p: 1, q: 2}).solve()
    assert result.derivative(x, (p, q)) == approx([0.6, 0.8])


def test_a_sparse_parameter_has_a_derivative_at_its_zeros():
    values, u = np.array([[2.0, 0, 1], [0, 4, 0]]), bo.variable("u", 3)
    A, weights = bo.parameter("A", sparse.csr_array(values)), np.array([3.0, 5.0])
    result = bo.Problem(((u - A.T @ weights) ** 2).sum()).solve()
    expected = np.einsum("kj,i->kij", np.eye(3), weights)
    assert result.derivative(u, A) == approx(expected)
    assert result.derivative(u, A.T) == approx(expected.transpose(0, 2, 1))


def test_only_the_tightest_bound_counts():
    cap = bo.parameter("cap", [1.0, 3.0, np.inf])
    u = bo.variable("u", 3, upper=2 * cap)
    problem = bo.Problem(maximize=u.sum(), bounds={u: (0, 4)})
    assert problem.solve().derivative(u, cap) == approx(np.diag([2, 0, 0]))
    with pytest.raises(bo.ModelError, match="kink"):
        problem.solve(parameters={cap: 2}).derivative(u, cap)


def test_through_a_running_sum():
    u, d = bo.variable("u", 100), bo.parameter("d", np.linspace(0, 1, 100))
    result = bo.Problem(((u.cumsum() - d) ** 2).sum() + d.cumsum() @ u).solve()
    L = np.tri(100)
    assert result.derivative(u, d) == approx(np.linalg.solve(L.T @ L, L.T - L / 2), abs=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_random_models_against_differences_of_solves(seed):
    kind, why = verdict(seed)
    assert kind in ("right", "no judge"), why


@pytest.mark.parametrize(
    ("objective", "limits", "message"),
    [
        ((x - p) ** 2, {"cap": x <= 1}, "kink.*cap is just starting"),
        (-x, [x <= 1, x <= p], "kink.*more limits meet"),
        ((x - abs(p - 1)) ** 2, [], "kink.*smoothly"),
        ((x - sp.sqrt(p - 1)) ** 2, [], "kink.*smoothly"),
        ((x - sp.floor(p)) ** 2, [], "kink.*floor.* jumps"),
        ((x - sp.Piecewise((p, p < 1), (2 * p - 1, True))) ** 2, [], "kink.*smoothly"),
        (x * sp.Piecewise((1, p >= 1), (-1, True)), [(0, x, 1)], "kink.*jumps"),
        (bo.huber(x, 1) + (x - 2 * p) ** 2 / 2, [], "kink"),
        ((p - 1) * abs(x) + (x - p + 1) ** 2 + abs(y), [], "kink"),
        (sp.Sum((x - m) ** 2, (m, 0, p)), [], "changes the form"),
        (abs(x) + (x - p / 2) ** 2, [], "kink"),
        (sp.sqrt(x**2 + y**2) + (x - p / 4) ** 2 + y**2, [], "kink"),
        (x + y, [x + y >= p, x >= 0, y >= 0], "not unique"),
    ],
)
def test_a_kink_or_a_tie_is_named(objective, limits, message):
    with pytest.raises(bo.ModelError, match=message):
        bo.Problem(objective, subject_to=limits, parameters={p: 1}).solve().derivative(x, p)


def test_a_kink_elsewhere_does_no_harm():
    objective = (x - p) ** 2 + (y - 2 * p) ** 2 + p
    result = bo.Problem(objective, subject_to=[x <= 1], parameters={p: 1}).solve()
    assert result.derivative(y, p) == approx(2)
    twice = bo.Problem(-x, subject_to=[x <= p, 2 * x <= 2 * p, abs(x) <= 9], parameters={p: 1}).solve()
    assert twice.derivative(x, p) == approx(1)


def test_bad_arguments_are_named():
    result = bo.Problem((x - p) ** 2, parameters={p: 1}).solve()
    with pytest.raises(bo.ModelError, match="no parameter x"):
        result.derivative(x, x)
    with pytest.raises(bo.ModelError, match="no parameter q"):
        result.derivative(x, "q")
    with pytest.raises(bo.ModelError, match="y"):
        result.derivative(y, p)
    with pytest.raises(bo.ModelError, match="no parameters"):
        bo.Problem(x**2).solve().derivative(x, p)


def test_data_at_the_tip_of_a_norm_have_no_derivative():
    z, data = bo.variable("z"), bo.parameter("data", [1.0, 1, 1])
    with pytest.raises(bo.ModelError, match="kink"):
        bo.Problem((z - data.std()) ** 2).solve().derivative(z, data)


def test_a_weight_of_zero_on_an_infinite_slope_has_no_derivative():
    shares, w = bo.variable("shares", 2, lower=0), bo.parameter("w", [1.0, 0])
    result = bo.Problem(maximize=w @ np.log(shares), subject_to=[shares.sum() <= 1]).solve()
    with pytest.raises(bo.ModelError, match="kink"):
        result.derivative(shares, w)
