"""The CVXPY back end, on CVXPY's own tests of a solver, and against Clarabel."""

import numpy as np
import pytest

import barrieropt as bo

cp = pytest.importorskip("cvxpy")
helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")

since_1_9 = pytest.mark.skipif(
    tuple(map(int, cp.__version__.split(".")[:2])) < (1, 9), reason="older CVXPY has no such thing"
)

SUITES = [
    getattr(helpers, f"StandardTest{kind}", object)
    for kind in ("LPs", "QPs", "SOCPs", "ECPs", "PCPs", "MixedCPs", "InfeasibleProblems")
]
#: These need integers or matrices, are for SDPA alone, or read data that only CVXPY's QP solvers have.
LEFT_OUT = ("_mi_", "sdp", "psd", "test_lp_7", "test_qp_bound_attr")
STANDARD = {
    f"{suite.__name__}.{name}": getattr(suite, name)
    for suite in SUITES
    for name in dir(suite)
    if name.startswith("test_") and not any(part in name for part in LEFT_OUT)
}
rng = np.random.default_rng(0)
A, b, mu = rng.normal(size=(12, 6)), rng.normal(size=12), rng.random(6)
MODELS = {
    "no constraints": lambda x: [cp.sum_squares(x - mu)],
    "lasso": lambda x: [cp.sum_squares(A @ x - b) + cp.norm1(x), x[0] == 0.1],
    "risk": lambda x: [-mu @ x, cp.quad_form(x, A.T @ A) <= 3, cp.sum(x) == 1, x >= 0],
    "groups": lambda x: [cp.sum_squares(A @ x - b) + 50 * cp.norm(x[:3]) + cp.norm(x[3:])],
    "tip": lambda x: [x[0] + mu[1:3] @ x[1:3] / 2 + cp.sum_squares(x[3:] - 1), cp.SOC(x[0], x[1:3])],
    "short cones": lambda x: [cp.sum_squares(x - mu), cp.SOC(x[0] - 1, x[1:2]), cp.SOC(x[2] - 1, x[3:5])],
    "mean": lambda x: [-cp.geo_mean(x[:2]), abs(A) @ x <= 1],
    "powers": lambda x: [cp.pnorm(A @ x - b, 3) + cp.sum(cp.inv_pos(x))],
    "infeasible": lambda x: [mu @ x, cp.norm(x) <= 1, cp.sum(x) >= 10],
    "unbounded": lambda x: [x[0] / 2 - x[1], cp.norm(x[1:]) <= x[0] + 1],
}


def stated(name, **attributes):
    objective, *constraints = MODELS[name](cp.Variable(6, **attributes))
    return cp.Problem(cp.Minimize(objective), constraints)


def numbers(problem):
    parts = [part for row in problem.constraints for part in row.dual_variables] + problem.variables()
    solved = problem.status == cp.OPTIMAL
    return np.concatenate([[problem.value], *(np.ravel(part.value) for part in parts if solved)])


@pytest.mark.parametrize("name", STANDARD)
def test_cvxpys_standard_tests(name):
    checked = STANDARD[name](solver=bo.cvxpy_solver())
    assert checked is None or checked.prob.solver_stats.solver_name == "BARRIEROPT"


@pytest.mark.parametrize("name", MODELS)
def test_values_and_duals_agree_with_clarabel(name):
    ours, theirs = stated(name), stated(name)
    ours.solve(solver=bo.cvxpy_solver())
    theirs.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    assert ours.status == theirs.status
    assert numbers(ours) == pytest.approx(numbers(theirs), abs=1e-4)


@pytest.mark.parametrize("name", ["no constraints", "lasso", "groups"])
@pytest.mark.parametrize("attributes", [{"bounds": [0.05, 0.2]}, {"nonneg": True}], ids=str)
def test_the_attributes_of_variables_hold(name, attributes):
    ours, theirs = stated(name, **attributes), stated(name, **attributes)
    assert ours.solve(solver=bo.cvxpy_solver()) == pytest.approx(theirs.solve(solver=cp.CLARABEL), abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "status"),
    [
        (lambda x: [x >= 1, x <= 0], cp.INFEASIBLE),
        (lambda x: [x <= 0], cp.UNBOUNDED),
        (lambda x: [x >= np.inf], cp.INFEASIBLE),
        (lambda x: [x == np.inf], cp.INFEASIBLE),
        (lambda x: [x >= 1, x <= np.inf], cp.OPTIMAL),
        (lambda x: [cp.norm(cp.hstack([x, 1])) <= 2, x <= np.inf], cp.OPTIMAL),
        (lambda x: [cp.norm(cp.hstack([x, 1])) <= 2, x <= -np.inf], cp.INFEASIBLE),
    ],
)
def test_statuses_also_with_infinite_sides(rows, status):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), rows(x))
    problem.solve(solver=bo.cvxpy_solver())
    assert problem.status == status


def test_infinity_in_a_cone_is_a_solver_error():
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(x[0]), [cp.SOC(x[0], x + [np.inf, 0])]).solve(solver=bo.cvxpy_solver())


@since_1_9
def test_a_program_without_columns():
    assert cp.Problem(cp.Minimize(3), [cp.Variable(0) >= 1]).solve(solver=bo.cvxpy_solver()) == 3


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("matrix", "status"),
    [
        ([[1, 1], [1, 1 - 1e-11]], cp.OPTIMAL),
        ([[1, 1], [1, 0.9]], cp.OPTIMAL_INACCURATE),
        ([[1, 0], [0, -1e-11]], cp.OPTIMAL_INACCURATE),  # in other units it is far from semidefinite
    ],
)
def test_a_matrix_may_be_indefinite_by_its_rounding_only(matrix, status):
    x = cp.Variable(2)
    cost = cp.quad_form(x, cp.psd_wrap(np.array(matrix))) + x[0]
    problem = cp.Problem(cp.Minimize(cost), [cp.abs(x) <= 1])
    problem.solve(solver=bo.cvxpy_solver())
    assert problem.status == status


@since_1_9
def test_an_infeasible_lp_gives_its_certificate():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(0), [x >= 1, cp.sum(x) <= 1])
    assert problem.solve(solver=bo.cvxpy_solver()) == np.inf
    floors, cap = (row.dual_value for row in problem.constraints)
    assert cap > 0 and floors == pytest.approx([cap, cap])


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_options_and_statistics(capsys):
    problem = stated("risk", bounds=[-1, 1])
    problem.solve(solver=bo.cvxpy_solver(), max_iterations=2)
    assert (problem.status, problem.solver_stats.num_iters) == (cp.USER_LIMIT, 2)
    problem.solve(solver=bo.cvxpy_solver(), mu=10, tol=1e-6, verbose=True, use_quad_obj=False)
    assert problem.status == problem.solver_stats.extra_stats.status == "optimal"
    assert "The optimum is" in capsys.readouterr().out
    with pytest.raises(bo.ModelError, match="'max_iter' is unknown.*max_iterations"):
        problem.solve(solver=bo.cvxpy_solver(), max_iter=5)


def test_cvxpy_refuses_what_the_solver_cannot_take():
    X = cp.Variable((2, 2))
    for problem in (stated("lasso", integer=True), cp.Problem(cp.Minimize(cp.trace(X)), [X >> 0])):
        with pytest.raises(cp.SolverError):
            problem.solve(solver=bo.cvxpy_solver())
