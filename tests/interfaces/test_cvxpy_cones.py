"""CVXPY's exponential and power cones, against closed forms and Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import barrieropt as bo

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
rng = np.random.default_rng(0)
A, b, c = rng.normal(size=(12, 4)), rng.normal(size=12), rng.uniform(1, 2, 4)
TIGHT_CLARABEL = {"solver": "CLARABEL", "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
MODELS = {
    "entropy": lambda x: (cp.Maximize(cp.sum(cp.entr(x)) + c @ x), [cp.sum(x) == 1]),
    "logistic": lambda x: (cp.Minimize(cp.sum(cp.logistic(A @ x - b)) + cp.sum_squares(x)), [x[0] >= 1]),
    "log-sum-exp": lambda x: (cp.Minimize(c @ x), [cp.log_sum_exp(A @ x) <= 4, cp.norm(x) <= 2]),
    "an exponential cone": lambda x: (cp.Minimize(x[2] - x[0]), [cp.ExpCone(*x[:3]), x[1] == 2, x[3] == 0]),
    "a power cone": lambda x: (cp.Maximize(x[2]), [cp.PowCone3D(*x[:3], 0.3), c[:2] @ x[:2] <= 1, x[3] == 0]),
    "a long power cone": lambda x: (
        cp.Maximize(x[3]),
        [c[:3] @ x[:3] <= 1, cp.PowConeND(x[:3], x[3], np.array([0.2, 0.3, 0.5]))],
    ),
}


@pytest.mark.parametrize("options", [{}, {"mu": 20}], ids=["primal-dual", "barrier"])
@pytest.mark.parametrize("name", MODELS)
def test_points_and_duals_are_clarabels(name, options):
    answers = []
    for solver in ({"solver": bo.cvxpy_solver(), **options}, TIGHT_CLARABEL):
        problem = cp.Problem(*MODELS[name](x := cp.Variable(4)))
        problem.solve(**solver)
        assert problem.status == "optimal" or solver is TIGHT_CLARABEL
        answers.append(np.hstack([problem.value, x.value, *np.atleast_1d(problem.constraints[0].dual_value)]))
    assert answers[0] == approx(answers[1], abs=2e-4)


def test_problems_without_an_optimum():
    x = cp.Variable(2)
    apart = cp.Problem(cp.Minimize(x[0]), [cp.sum(cp.exp(x)) <= 2, cp.sum(x) >= 1])
    endless = cp.Problem(cp.Maximize(x[0] + cp.log(x[1])), [x[0] <= x[1]])
    assert apart.solve(solver=bo.cvxpy_solver()) == endless.solve(solver=bo.cvxpy_solver()) == np.inf


def test_a_geometric_program():
    """The largest box with walls of area 100 and a floor of 10."""
    h, w, d = (cp.Variable(pos=True) for _ in "hwd")
    box = cp.Problem(cp.Maximize(h * w * d), [2 * (h * w + h * d) <= 100, w * d <= 10])
    assert box.solve(solver=bo.cvxpy_solver(), gp=True) == approx(25 * np.sqrt(10))


@pytest.mark.filterwarnings("ignore:Solver failed")
def test_a_quasiconvex_program():
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    area = cp.Problem(cp.Maximize(x * y), [x <= 12, y <= 6]).solve(solver=bo.cvxpy_solver(), qcp=True)
    assert area == approx(72, abs=1e-2)


def test_sensitivity_refuses_what_it_would_get_wrong():
    problem = cp.Problem(*MODELS["entropy"](cp.Variable(4)))
    problem.solve(solver=bo.cvxpy_solver())
    with pytest.raises(bo.ModelError, match="cones"):
        problem.solver_stats.extra_stats.sensitivity()
