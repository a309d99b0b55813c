"""The nonlinear examples, against closed forms, optimality conditions and SciPy."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, optimize, special

both_methods = pytest.mark.parametrize("method", ["primal-dual", "barrier"])


def solved(name, method, status="optimal"):
    example = SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "examples" / f"{name}.py"))
    result = example.problem.solve(method=method)
    assert str(result.status) == status
    return example, result


@both_methods
def test_portfolio(method):
    example, result = solved("portfolio", method)
    peer = optimize.minimize(
        lambda w: -example.MEAN @ w,
        np.full(example.N, 1 / example.N),
        method="SLSQP",
        bounds=[(0, 0.2)] * example.N,
        constraints=[
            {"type": "eq", "fun": lambda w: w.sum() - 1},
            {"type": "ineq", "fun": lambda w: 0.1 - np.sqrt(w @ example.COVARIANCE @ w)},
        ],
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert result.objective == pytest.approx(-peer.fun, abs=1e-7)
    assert result[example.risk] == pytest.approx(0.1, abs=1e-6)


@both_methods
def test_maximum_entropy(method):
    example, result = solved("maximum_entropy", method)
    faces = np.arange(1, 7)
    rate = optimize.brentq(lambda rate: special.softmax(rate * faces) @ faces - 4.5, 0, 5)
    assert result[example.p] == pytest.approx(special.softmax(rate * faces), abs=1e-6)
    assert result.dual("mean") == pytest.approx(-rate, abs=1e-6)


@both_methods
def test_logistic_regression(method):
    example, result = solved("logistic_regression", method)
    w, labels = result[example.w], example.LABELS
    pulls = -labels * special.expit(-labels * (example.DATA @ w + result["intercept"])) / example.SAMPLES
    gradient, kept = example.DATA.T @ pulls, abs(w) > 1e-5
    assert np.flatnonzero(kept).tolist() == [0, 1, 2] and abs(pulls.sum()) < 1e-6
    assert gradient[kept] == pytest.approx(-0.03 * np.sign(w[kept]), abs=1e-6)
    assert (abs(gradient[~kept]) < 0.03).all()


@both_methods
def test_geometric_programme(method):
    example, result = solved("geometric_programme", method)
    side = np.sqrt(60)  # a square floor needs the least wall
    sizes = [result[size] for size in (example.height, example.width, example.depth)]
    assert sizes == pytest.approx([50 / side, side, side], rel=1e-5)
    assert [result.shadow_price("walls"), result.shadow_price("floor")] == pytest.approx([1, 0.5], abs=1e-5)


@both_methods
def test_congested_network(method):
    example, result = solved("congested_network", method)
    flow, prices, capacity = result[example.flow], result.shadow_price("balance"), example.CAPACITY
    outflow = np.bincount(example.TAIL, flow, len(prices)) - np.bincount(example.HEAD, flow, len(prices))
    assert outflow == pytest.approx(example.SUPPLY, abs=1e-7)
    excess = capacity / (capacity - flow) ** 2 - (prices[example.TAIL] - prices[example.HEAD])
    assert excess.min() > -1e-5 and abs(excess @ flow) < 1e-5  # only the streets that cost least are used


def test_optimal_control():
    example, result = solved("optimal_control", "primal-dual", "locally_optimal")
    times, torque = np.linspace(0, example.DURATION, example.STEPS + 1), result[example.torque]
    swing = integrate.solve_ivp(
        lambda t, state: [state[1], np.interp(t, times, torque) - np.sin(state[0])],
        (0, example.DURATION),
        [0, 0],
        rtol=1e-8,
    )
    assert swing.y[:, -1] == pytest.approx([np.pi, 0], abs=0.02) and "'force'" in result.message
