"""Derivatives of the optimum, against closed forms and differences of solves."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from pytest import approx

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


@pytest.mark.parametrize(
    ("objective", "limits", "message"),
    [
        ((x - p) ** 2, {"cap": x <= 1}, "kink.*cap is just starting"),
        (-x, [x <= 1, x <= p], "kink.*more limits meet"),
        ((x - abs(p - 1)) ** 2, [], "kink.*smoothly"),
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
