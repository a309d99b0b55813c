"""A continuous Piecewise against a search of its own values, and Huber's loss against SciPy's."""

import numpy as np
import pytest
import scipy.optimize
import scipy.special
import sympy as sp
from sympy import Abs, Piecewise, exp, log

import barrieropt as bo

x, y = sp.symbols("x y")
METHODS = pytest.mark.parametrize("method", ["primal-dual", "barrier"])
CONVEX = [
    Piecewise((x**2 / 2, Abs(x) <= 1), (Abs(x) - 0.5, True)),
    Piecewise((Abs(x), Abs(x) <= 1), ((x**2 + 1) / 2, True)),
    Piecewise((-x, x < 0), (0, x < 1), (2 * x - 2, x < 2), (x**2 - 2, True)),
    Piecewise((0, (x >= -1) & (x <= 1)), ((Abs(x) - 1) ** 2, True)),
    Piecewise((exp(x), 2 * x <= 0), (1 + x + x**2, True)),
    Piecewise((-log(x), x > 1), ((1 - x) + (1 - x) ** 2 / 2, True)),
    Piecewise((x**3, x > 0), (0, True)),
    bo.huber(sp.Max(0, 1 - x), 2),
]


def least(formula):
    grid = np.linspace(-3, 3, 600_001)
    with np.errstate(all="ignore"):
        return sp.lambdify(x, formula.rewrite(Piecewise))(grid).min()


@METHODS
@pytest.mark.parametrize("formula", CONVEX, ids=str)
@pytest.mark.parametrize("slope", [-3, -0.5, 0.4])
def test_convex_pieces(formula, slope, method):
    result = bo.Problem(maximize=-formula - slope * x, bounds=(-3, 3)).solve(method=method)
    assert result.status == "optimal"
    assert -result.objective == pytest.approx(least(formula + slope * x), abs=1e-6)


def test_convex_pieces_in_a_constraint():
    tariff = Piecewise((x + y, x + y <= 2), (3 * (x + y) - 4, True))
    result = bo.Problem(maximize=x + 2 * y, subject_to={"bill": tariff <= 8}, bounds=(0, 3)).solve()
    assert result.x == pytest.approx([1, 3])
    assert result.shadow_price("bill") == pytest.approx(1 / 3)


def test_smooth_pieces_need_no_convex_position():
    step = Piecewise((0, x < 0), (3 * x**2 - 2 * x**3, x < 1), (1, True))
    result = bo.Problem((x - 2) ** 2, subject_to=[sp.Eq(step, 0.5)]).solve(start=[0.3])
    assert result.status == "locally_optimal" and result[x] == pytest.approx(0.5)
    result = bo.Problem(maximize=CONVEX[0], bounds=(-2, 3)).solve(start=[0.5])
    assert result.status == "locally_optimal" and result.objective == pytest.approx(2.5)


@pytest.mark.parametrize(
    "formula, words",
    [
        (Piecewise((x, x < 1), (x + 1e-6, True)), "jumps"),
        (Piecewise((2 * x, x < 1), (x + 1, True)), "kink and is not in convex position"),
        (Piecewise((-x, x < 0), (sp.sin(x), True)), "kink and is not in convex position"),
        (Piecewise((x * y, x > 0), (0, True)), "more than the one quantity"),
        (Piecewise((x**2, x > 0)), "without a case"),
        (Piecewise((sp.sqrt(x), x > 0), (0, True)), "infinitely steep"),
        (Piecewise((1, sp.Eq(x, 0)), (x**2, True)), "equals"),
        (bo.huber(x, y), "delta"),
    ],
)
def test_what_cannot_be_solved_is_refused(formula, words):
    with pytest.raises(bo.ModelError, match=words):
        bo.Problem(formula)


@pytest.mark.parametrize("written_out", [False, True])
def test_huber_regression(written_out):
    rng = np.random.default_rng(0)
    X, readings, delta = rng.normal(size=(40, 3)), rng.standard_cauchy(40), rng.uniform(0.5, 2, 40)
    X[5] = 0
    b = bo.variable("b", 3)
    r = X @ b - readings
    loss = (
        np.where(abs(r) <= delta, r**2 / 2, delta * (abs(r) - delta / 2))
        if written_out
        else bo.huber(r, delta)
    )
    result = bo.Problem(loss.sum()).solve()
    best = scipy.optimize.minimize(lambda v: scipy.special.huber(delta, X @ v - readings).sum(), np.zeros(3))
    assert result.status == "optimal" and result.objective == pytest.approx(best.fun)
    assert result[loss] == pytest.approx(bo.huber(result[r], delta))


def test_huber_of_a_curve():
    t = np.linspace(0, 1, 20)
    readings = 2 * np.exp(-t) + 5 * (np.arange(20) == 7)
    a, k = bo.variable("a"), bo.variable("k")
    result = bo.Problem(bo.huber(a * np.exp(k * t) - readings, 0.1).sum()).solve()
    best = scipy.optimize.least_squares(
        lambda v: v[0] * np.exp(v[1] * t) - readings, [1, 0], loss="huber", f_scale=0.1
    )
    assert result.objective == pytest.approx(best.cost)


def test_huber_of_a_norm_is_proved():
    w = bo.variable("w", 2)
    result = bo.Problem(bo.huber(np.linalg.norm([[-3.0, -4], [3, 4]] - w, axis=1), 1).sum()).solve()
    assert result.status == "optimal" and result.objective == pytest.approx(9)


def test_huber_of_a_norm_that_it_falls_with_is_not_proved():
    """Its least value is 0.288 at the distance 1.69. To let a variable exceed the norm would give 0."""
    w = bo.variable("w", 2)
    result = bo.Problem(bo.huber(np.linalg.norm(w) - 2, 1) + 0.1 * ((w - 0.1) ** 2).sum()).solve()
    assert result.status == "locally_optimal" and result.objective == pytest.approx(0.28786, abs=1e-5)
