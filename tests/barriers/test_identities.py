"""What every barrier must satisfy. A new one is tested by adding it to KINDS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from barrieropt.barriers import Exponential, Power, SecondOrder, product

KINDS = {
    "second-order": SecondOrder(4, np.array([0, 3, 3, 1, 3, 2, 2, 3])),
    "exponential": Exponential(4),
    "power": Power(np.array([0.01, 0.3, 0.5, 0.9])),
}
BARRIERS = KINDS | {"all together": product([*KINDS.values()])}
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as in a solve, NaN means outside


@pytest.fixture(params=BARRIERS)
def barrier(request):
    return BARRIERS[request.param]


@pytest.fixture(params=range(5))
def random(request):
    return np.random.default_rng(request.param)


def inside(barrier, shortfall, random):
    v = random.normal(size=len(barrier.owners))
    return v + (shortfall(v) + random.uniform(0.2, 1, barrier.count))[barrier.owners] * barrier.interior


@pytest.fixture
def w(barrier, random):
    return inside(barrier, barrier.shortfall, random)


@pytest.fixture
def z(barrier, random):
    return inside(barrier, barrier.dual_shortfall, random)


def differences(function, w, h=1e-6):
    return np.array([(function(w + h * e) - function(w - h * e)) / (2 * h) for e in np.eye(len(w))])


def dense(scaling):
    """Its H, with the unknowns eliminated."""
    T, size = scaling.mixing.toarray(), len(scaling.row_weights)
    M = T.T @ (T / scaling.row_weights[:, None]) + np.diag(np.append(np.zeros(size), scaling.stiffness))
    return M[:size, :size] - M[:size, size:] @ np.linalg.solve(M[size:, size:], M[size:, :size])


def test_derivatives_against_differences(barrier, w, random):
    dw = random.normal(size=len(w))
    assert_allclose(barrier.gradient(w), differences(barrier.value, w), 1e-6, 1e-8)
    assert barrier.bend(w, dw) == approx(dw @ differences(barrier.gradient, w) @ dw)


def test_the_degree(barrier, w):
    assert barrier.gradient(w) @ w == approx(-barrier.degree)
    assert barrier.value(3 * w) == approx(barrier.value(w) - barrier.degree * np.log(3))


def test_the_cones_are_dual(barrier, w, z):
    assert (np.bincount(barrier.owners, w * z) > 0).all()
    assert (barrier.dual_shortfall(-barrier.gradient(w)) < 0).all()
    assert (barrier.shortfall(barrier.interior) < 0).all()
    assert (barrier.dual_shortfall(barrier.interior) < 0).all()


def test_the_shortfall_leads_to_the_boundary(barrier, random):
    v = random.normal(size=len(barrier.owners))
    for shortfall in (barrier.shortfall, barrier.dual_shortfall):
        amounts = shortfall(v)
        for margin, is_inside in ((1e-9, True), (-0.01, False)):
            moved = v + (amounts + margin * np.abs(amounts))[barrier.owners] * barrier.interior
            assert ((shortfall(moved) < 0) == is_inside).all()
            if shortfall == barrier.shortfall:
                assert (barrier.value(moved) < np.inf) == is_inside


def test_the_longest_steps_against_bisection(barrier, w, z, random):
    step = random.normal(size=len(w)) - barrier.interior
    for start, shortfall, longest in (
        (w, barrier.shortfall, barrier.longest_step),
        (z, barrier.dual_shortfall, barrier.longest_dual_step),
    ):
        low, high = 0.0, 100.0
        while high - low > 1e-11:
            middle = (low + high) / 2
            low, high = (middle, high) if (shortfall(start + middle * step) < 0).all() else (low, middle)
        assert 0.998 * low <= longest(start, step) <= low + 1e-9
    assert barrier.longest_step(w, barrier.interior) == np.inf


def test_on_the_central_path_the_scaling_is_the_hessian(barrier, w):
    scaling = barrier.scaling(w, -0.3 * barrier.gradient(w))
    assert_allclose(dense(scaling), 0.3 * differences(barrier.gradient, w), 1e-5, 1e-7)
    assert_allclose(scaling.aim(0.3), 0, atol=1e-12)


def test_the_scalings_own_equations(barrier, w, z, random):
    scaling, u = barrier.scaling(w, z), random.normal(size=len(w))
    H = dense(scaling)
    assert_allclose(H @ w, z, 1e-9, 1e-12)
    assert_allclose(scaling.unmixed(scaling.mixing.toarray()[:, : len(u)] @ u), u, 1e-9, 1e-12)
    assert_allclose(H @ scaling.aim(0.3), -z - 0.3 * barrier.gradient(w), 1e-9, 1e-12)


def test_the_dual_metric_keeps_a_unit_step_inside(barrier, z, random):
    dz = random.normal(size=len(z))
    dz /= np.sqrt(dz @ np.linalg.solve(dense(barrier.dual_metric(z)), dz))
    assert barrier.longest_dual_step(z, dz) >= 1


def test_some_of_the_cones(barrier, w):
    kept = np.arange(barrier.count) % 2 == 1
    entries = kept[barrier.owners]
    assert_allclose(barrier.of(kept).gradient(w[entries]), barrier.gradient(w)[entries])
