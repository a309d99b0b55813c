"""Abs, Max, Min and norms, against closed forms and other solvers."""

import numpy as np
import pytest
import sympy as sp
from formulas import assert_derivatives_match
from scipy.optimize import least_squares, linprog
from sympy import Abs, Max, Min, Sum, exp, log, sqrt

import barrieropt as bo
from barrieropt.modelling.model import build_model
from barrieropt.program.quadratic import QuadraticProgram

x, y, z = sp.symbols("x y z")
i = sp.Symbol("i", integer=True)
both_methods = pytest.mark.parametrize("method", ["primal-dual", "barrier"])
TIMES = np.linspace(0, 1, 25)
READINGS = 1 + 2 * TIMES + np.random.default_rng(0).standard_t(2, 25) / 5


@both_methods
def test_an_l1_fit_is_a_linear_programme(method):
    t, d = sp.IndexedBase("t"), sp.IndexedBase("d")
    arguments = {"parameters": {t: TIMES, d: READINGS}}
    misfit = Sum(Abs(x + y * t[i] - d[i]), (i, 0, 24))
    program = build_model(misfit, **arguments).program
    assert isinstance(program, QuadraticProgram) and not len(program.P.values)
    A = np.c_[np.ones(25), TIMES, np.eye(25), -np.eye(25)]
    peer = linprog(
        np.r_[0, 0, np.ones(50)], A_eq=A, b_eq=READINGS, bounds=[(None, None)] * 2 + [(0, None)] * 50
    )
    result = bo.Problem(misfit, **arguments).solve(method=method)
    assert (
        str(result.status) == "optimal" and result.objective == pytest.approx(peer.fun) and len(result.x) == 2
    )


@both_methods
def test_the_minimax_line_for_a_parabola(method):
    worst = Max(*[Abs(x + y * t - t**2) for t in TIMES], evaluate=False)
    result = bo.Problem(worst).solve(method=method)
    assert result.objective == pytest.approx(1 / 8) and result.x == pytest.approx([-1 / 8, 1], abs=1e-6)


@both_methods
@pytest.mark.parametrize(
    ("arguments", "optimum"),
    [
        ({"minimize": Abs(x - 1) + Abs(x + 2) + Abs(x - 5)}, 7),
        ({"minimize": sqrt(x**2) + (x - 2) ** 2}, 1.75),
        ({"maximize": Min(x, y, 3), "subject_to": [x + 2 * y <= 6]}, 2),
        ({"maximize": x + y, "subject_to": [Min(1 - x, 4 - y**2) >= 0]}, 3),
        ({"minimize": Max(0, 1 - x) ** 2 + x**2}, 0.5),
        ({"minimize": Max(x**2, exp(-x) - 1 + x / 2, (x - 2) ** 2)}, 1),
        ({"minimize": Abs(x) ** 3 - 3 * x}, -2),
        ({"minimize": Max(Abs(x), Abs(y)) ** 3, "subject_to": [x + y >= 4]}, 8),
        ({"maximize": log(2 - Abs(x)) + x}, 1),
        ({"maximize": sqrt(Min(x, y)), "subject_to": [x + y <= 8]}, 2),
        ({"minimize": Abs(exp(x)) - x}, 1),
        ({"minimize": sp.Matrix([x - 3, y - 4]).norm(), "subject_to": [x**2 + y**2 <= 1]}, 4),
        ({"minimize": sp.Matrix([x - 3, y - 4]).norm(1), "bounds": (0, 1)}, 5),
        ({"minimize": "max(abs(x - 1), abs(x + 3))"}, 2),
    ],
    ids=str,
)
def test_convex_positions(arguments, optimum, method):
    result = bo.Problem(**arguments).solve(method=method)
    assert str(result.status) == "optimal" and result.objective == pytest.approx(optimum, abs=1e-6)


def test_duals_and_slacks_are_those_of_the_constraint_as_written():
    problem = bo.Problem((x - 3) ** 2 + (y - 1) ** 2, subject_to={"tight": Abs(x) <= 1, "loose": Abs(y) <= 5})
    result = problem.solve()
    assert [result.dual("tight"), result.dual("loose")] == pytest.approx([4, 0], abs=1e-6)
    assert result.slack("loose") == pytest.approx(4) and result[Abs(y - 3)] == pytest.approx(2)


def test_a_nonlinear_l1_fit_is_solved_locally():
    result = bo.Problem(Abs(x**2 - 4) + Abs(x * y - 2)).solve(start=[1, 1])
    assert str(result.status) == "locally_optimal" and result.x == pytest.approx([2, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"maximize": Abs(x), "bounds": (-1, 2)}, r"objective: Abs\(x\)"),
        ({"minimize": Min(x, y)}, r"Min\(x, y\)"),
        ({"minimize": Abs(x), "subject_to": {"ok": x <= 9, "far": Abs(x) >= 1}}, r"'far': Abs\(x\)"),
        ({"minimize": x, "subject_to": [sp.Eq(Max(x, y), 1)]}, r"constraint 0.*Max\(x, y\)"),
        ({"minimize": Abs(Abs(x) - 1)}, r"Abs\(x\)"),
        ({"minimize": (Max(x, y) - 1) ** 2}, "Max"),
        ({"minimize": y * Abs(x)}, "Abs"),
        ({"minimize": -((Abs(x) - 5) ** 2), "bounds": (-3, 3)}, "Abs"),
        ({"minimize": sqrt(Abs(x) - 1)}, "Abs"),
    ],
    ids=str,
)
def test_other_positions_are_refused_by_name(arguments, message):
    with pytest.raises(bo.ModelError, match=message + ".*convex position"):
        bo.Problem(**arguments)


def test_smoothing_appends_a_variable_and_a_row_for_each_norm():
    objective = 2 * sqrt(x**2 + y**2) + sqrt(1 + x**2) - log(x + y + 9) + Abs(z)
    program = build_model(objective, subject_to=[sqrt(x**2 + z**2) <= 7]).program
    smooth = program.smoothed()
    assert (
        (smooth.n, smooth.m) == (program.n + 2, program.m + 2) and smooth.convex and smooth.convex_rows.all()
    )
    point = np.array([3.0, 4.0, 4.0, 4.0])
    value, rows = smooth.values(np.r_[point, 5, 5])
    assert value == pytest.approx(program.values(point)[0])
    assert rows == pytest.approx(np.r_[program.values(point)[1], 0, 0])
    assert smooth.domain.lower[smooth.n + program.m - 1] == program.domain.lower[-1]
    assert_derivatives_match(smooth, np.array([0.0, 0.0, 0.0, 1.0, 1.0, 2.0]))
    assert build_model(-sqrt(x**2 + y**2) + sqrt(1 + z**2)).program.smoothed() is None


@both_methods
def test_an_optimum_on_the_kink_of_a_norm(method):
    result = bo.Problem(3 * sqrt(x**2 + y**2) + sqrt((x - 3) ** 2 + (y - 4) ** 2)).solve(method=method)
    assert str(result.status) == "optimal" and result.objective == pytest.approx(5)


def test_the_recipe_for_hubers_loss():
    t, d, v = sp.IndexedBase("t"), sp.IndexedBase("d"), sp.IndexedBase("v")
    loss = Sum((x + y * t[i] - d[i] - v[i]) ** 2 / 2 + 0.2 * Abs(v[i]), (i, 0, 24))
    result = bo.Problem(loss, parameters={t: TIMES, d: READINGS}).solve()
    peer = least_squares(lambda c: c[0] + c[1] * TIMES - READINGS, [0, 0], loss="huber", f_scale=0.2)
    assert str(result.status) == "optimal" and result.objective == pytest.approx(peer.cost)
