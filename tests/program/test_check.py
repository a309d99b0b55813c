"""The final check is handed right answers and wrong ones, for the cone ‖(x, y)‖ <= t."""

import numpy as np
import pytest
from pytest import approx

from barrieropt.barriers import Blocks, SecondOrder
from barrieropt.numerics import Triplets
from barrieropt.program import Limits, Point, QuadraticProgram, check

TOL = 1e-8


@pytest.fixture(autouse=True)
def as_in_a_solve():
    with np.errstate(all="ignore"):
        yield


def program(costs, row, cap):
    """In (t, x, y), with the further constraint row·(t, x, y) <= cap."""
    A = Triplets.from_dense(np.vstack([row, np.eye(3)]))
    limits = Limits(np.array([*[-np.inf] * 4, 0, 0, 0]), np.array([*[np.inf] * 3, cap, 0, 0, 0]))
    blocks = Blocks(SecondOrder(1, np.array([0, 0])), 1)
    return QuadraticProgram(np.array(costs, float), Triplets.empty((3, 3)), A, limits, blocks=blocks)


def point(x, price, z):
    return Point(np.array(x, float), np.array([0, 0, 0, price, *np.negative(z)], float))


#: Its optimum is −5, at (1, −0.6, −0.8).
DISC = program([0, 3, 4], [1, 0, 0], 1)


@pytest.mark.parametrize("noise", [0, 1e-10])
def test_an_optimum_on_a_cone_is_proved(noise):
    outcome = check.optimum(DISC, point([1, -0.6, -0.8], 5 + 3 * noise, [5 + 2 * noise, 3 - noise, 4]), TOL)
    assert outcome.status == "optimal" and outcome.gap == approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("x", "price", "z"),
    [
        pytest.param([1, -0.6, -0.8001], 5, [5, 3, 4], id="outside the cone"),
        pytest.param([1, -0.8, -0.6], 5, [5, 3, 4], id="elsewhere on the cone"),
        pytest.param([0, 0, 0], 5, [5, 3, 4], id="at the tip"),
        pytest.param([0, 0, 0], 0, [0, 3, 4], id="outside the dual cone, with no gap"),
        pytest.param([1, -0.8, -0.6], 4.8, [4.8, 3, 4], id="just outside the dual cone, with no gap"),
        pytest.param([1, -1, 0], 3, [3, 3, 0], id="not stationary"),
        pytest.param([1, -0.6, np.nan], 5, [5, 3, 4], id="not a number"),
    ],
)
def test_a_wrong_optimum_is_refused(x, price, z):
    assert check.optimum(DISC, point(x, price, z), TOL) is None


def test_a_certificate_is_proved():
    assert check.farkas_proof(program([0, 0, 0], [1, 0.5, 0], -1), point([0, 0, 0], 1, [1, 0.5, 0]))


@pytest.mark.parametrize(
    ("row", "cap", "z"),
    [
        pytest.param([1, 2, 0], -1, [1, 2, 0], id="outside the dual cone"),
        pytest.param([1, 1.000001, 0], -1, [1, 1.000001, 0], id="just outside it"),
        pytest.param([1, 2, 0], -1, [1, 0.5, 0], id="not stationary"),
        pytest.param([1, 0.5, 0], 0, [1, 0.5, 0], id="the tip is feasible"),
    ],
)
def test_a_false_certificate_is_refused(row, cap, z):
    assert check.farkas_proof(program([0, 0, 0], row, cap), point([0, 0, 0], 1, z)) is None


@pytest.mark.parametrize(
    ("x", "ray", "holds"),
    [
        pytest.param([1, 0, 0], [2, 1, 0], True, id="inside"),
        pytest.param([0, 0, 0], [5, 3, -4], True, id="on the surface"),
        pytest.param([1, 0, 0], [5, 3, -4.0000001], False, id="it leaves the cone"),
        pytest.param([1, 0, 0], [2, 1, 1], False, id="it leaves the row"),
        pytest.param([1, 0, 0], [2, -1, 0], False, id="it rises"),
        pytest.param([1, 2, 0], [2, 1, 0], False, id="from outside"),
    ],
)
def test_rays(x, ray, holds):
    endless = program([0, -1, 0], [0, 0, 1], 1)
    assert bool(check.unbounded_along(endless, np.array(x, float), np.array(ray, float), TOL)) == holds


@pytest.mark.parametrize(
    ("x", "price", "z", "is_near"),
    [
        pytest.param([1, -0.6, -0.800001], 5.000001, [5, 3, 4], True, id="all within 1e-5"),
        pytest.param([1, -0.6, -0.8001], 5, [5, 3, 4], False, id="violation"),
        pytest.param([1, -0.6, -0.8], 5.001, [5, 3, 4], False, id="stationarity"),
        pytest.param([0.999, -0.5994, -0.7992], 5, [5, 3, 4], False, id="complementarity"),
        pytest.param([0, 0, 0], 0, [0, 3, 4], False, id="outside the dual cone"),
    ],
)
def test_near_misses(x, price, z, is_near):
    assert (check.near_miss(DISC, point(x, price, z)) is not None) == is_near
