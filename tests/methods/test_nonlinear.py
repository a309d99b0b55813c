"""Nonlinear problems whose answers are known in closed form, and the ways in which solvers go wrong."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from sympy import cos, exp, log, sqrt

import barrieropt as bo

x, y, z = sp.symbols("x y z")
PITFALLS = [
    json.loads(line) for line in (Path(__file__).parents[1] / "pitfalls.jsonl").read_text().splitlines()
]


@pytest.mark.parametrize("case", PITFALLS, ids=lambda case: case["name"])
def test_pitfalls(method, case, from_record):
    result = from_record(case).solve(method=method, start=case["start"])
    assert result.status == case["status"], case["why"]
    if result.status == "optimal":
        assert result.objective == pytest.approx(
            case["best_known"], rel=1e-7, abs=1e-7 * case.get("scale", 1)
        )


OPTIMA = {
    "the kink of a norm": (sqrt(x**2 + y**2), [], 0),
    "a median on a data point": (
        3 * sqrt((x - 1) ** 2 + (y - 2) ** 2) + sqrt(x**2 + y**2) + sqrt((x - 4) ** 2 + y**2),
        [],
        5**0.5 + 13**0.5,
    ),
    "a domain far from the start": (x - sqrt(x - 5), [], 4.75),
    "nested domains": (-log(log(x - 20)) + (x - 20) / sp.E, [], 1),
    "the edge of an unstated domain": (x**1.5 + x, [], 0),
    "the other side of a pole": (-1 / x - x, [x <= -3], 10 / 3),
    "an exponential that overflows": (
        log(exp(x) + exp(y)) + (x - 800) ** 2 + (y - 800) ** 2,
        [],
        800 + np.log(2) - 1 / 8,
    ),
    "a huge variable": ((x - 1e9) ** 2 + exp(y) - y, [], 1),
    "a huge objective": (exp(x) + exp(-y), [x >= 50, y <= 2], np.exp(50)),
    "a flat minimum": ((x - y) ** 4 + y, [x >= 1], 1 - 0.75 * 0.25 ** (1 / 3)),
}
LOCAL_OPTIMA = {
    "a start on a saddle": (x**2 - y**2, [(-1, y, 1)], [0, 0], -1),
    "a start on a maximum": (cos(x) + y**2, [], [0, 0], -1),
    "a saddle of the constraint": (x * y, [x**2 + y**2 <= 2], [0, 0], -1),
    "an inflection on the way": (x**3, [x >= -2], [1], -8),
    "a pole within one step": (1 / x + x, [], [10], 2),
    "an infinite slope at the optimum": (sqrt(x) + y**2, [x >= 0], [1, 1], 0),
    "Rosenbrock's valley": (100 * (y - x**2) ** 2 + (1 - x) ** 2, [], [-1.2, 1], 0),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_convex_problems_need_no_start(method, name):
    objective, constraints, optimum = OPTIMA[name]
    result = bo.Problem(objective, subject_to=constraints).solve(method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("name", LOCAL_OPTIMA)
def test_only_a_minimum_is_called_locally_optimal(method, name):
    objective, constraints, start, optimum = LOCAL_OPTIMA[name]
    result = bo.Problem(objective, subject_to=constraints).solve(method=method, start=start)
    assert result.status == "locally_optimal" and result.objective == pytest.approx(optimum, abs=1e-7)
    assert result.dual_bound is None and all(step.dual_bound is None for step in result.trace)


@pytest.mark.parametrize(
    ("objective", "constraints"), [(-log(x), []), (-y, [x**2 <= y]), (x**2 - y**2, []), (x**3, [])]
)
def test_unbounded_comes_with_a_ray(method, objective, constraints):
    problem = bo.Problem(objective, subject_to=constraints)
    result = problem.solve(method=method)
    assert result.status == "unbounded"
    point, ray = result.certificate
    near, far = (dict(zip(problem.variables, point + length * ray)) for length in (1e3, 1e30))
    assert all(constraint.subs(far) for constraint in constraints)
    assert objective.subs(far) < objective.subs(near) - 50


def test_running_away_without_a_ray_proves_nothing(method):
    assert bo.Problem(-x, subject_to=[x**2 <= y]).solve(method=method).status == "stalled"


def test_a_convex_conflict_is_proved_and_irreducible(method):
    limits = {"disc": x**2 + y**2 <= 1, "line": x + y >= 2, "roof": y <= 1.5}
    result = bo.Problem(x - y, subject_to=limits).solve(method=method)
    assert result.status == "infeasible" and result.conflict == ["disc", "line"]
    disc, line = result.dual("disc"), result.dual("line")
    assert 2 * line - disc - line**2 / (2 * disc) > 0  # the least value of Σ λᵢ·fᵢ


def test_a_nonconvex_conflict_is_only_local_unless_its_convex_part_proves_it(method):
    local = bo.Problem(x, subject_to=[x * y >= 5, x**2 + y**2 <= 1]).solve(method=method)
    assert local.status == "locally_infeasible" and local.certificate is None
    proved = bo.Problem(x, subject_to={"a": x * y >= 5, "b": x + z >= 2, "c": x + z <= 1}).solve(
        method=method
    )
    assert proved.status == "infeasible" and proved.conflict == ["b", "c"]


def test_an_empty_domain_is_infeasible_and_says_why(method):
    result = bo.Problem(log(x - y) + log(y - x - 1)).solve(method=method)
    assert result.status == "infeasible" and "domains" in result.message


def test_nonlinear_equalities_belong_to_the_primal_dual_method():
    problem = bo.Problem(x + y, subject_to={"circle": sp.Eq(x**2 + y**2, 2)})
    result = problem.solve(start=[1, 1])  # a maximum, where the gradients are in line too
    assert result.x == pytest.approx([-1, -1]) and result.dual("circle") == pytest.approx(0.5)
    with pytest.raises(bo.ModelError, match="circle.*primal-dual"):
        problem.solve(method="barrier")


def test_restoration_recovers_where_line_searches_jam():
    """Wächter and Biegler's example, on which interior steps alone cannot reach the feasible set."""
    rows = [sp.Eq(x**2 - y, 1), sp.Eq(x - z, 0.5)]
    result = bo.Problem(x, subject_to=rows, bounds={y: (0, None), z: (0, None)}).solve(start=[-2, 3, 1])
    assert result.status == "locally_optimal" and result.x == pytest.approx([1, 0, 0.5], abs=1e-7)


def test_a_cusp_without_multipliers_is_approached_to_the_tolerance():
    result = bo.Problem((x - 2) ** 2 + y**2, subject_to=[y <= (1 - x) ** 3], bounds=(0, None)).solve(
        start=[0, 0]
    )
    assert result.status == "locally_optimal" and result.objective == pytest.approx(1, abs=1e-7)


def test_centres_next_to_the_edge_of_a_domain_give_true_bounds():
    objective = x * log(x) + y * log(y / 2) + z * log(z / 3)
    problem = bo.Problem(objective, subject_to=[sp.Eq(x + y + z, 1), y - x <= 0.01, z - y <= 0.01])
    optimum = float(objective.subs({x: 1 / 3 - 0.01, y: 1 / 3, z: 1 / 3 + 0.01}))
    for t0 in (None, 1):
        result = problem.solve(method="barrier", t0=t0)
        assert result.objective == pytest.approx(optimum, abs=1e-8)
        assert all(step.dual_bound <= optimum + 1e-12 for step in result.trace)


def test_an_objective_that_fades_to_zero_has_not_been_lost():
    a, b = sp.symbols("a b")
    result = bo.Problem((a + b) * sp.exp(-a * (a + b)), bounds=(0.5, None)).solve(start=[1, 1])
    assert result.status == "locally_optimal" and result.objective == pytest.approx(0, abs=1e-8)


def test_a_cross_term_beside_a_vanishing_curvature_does_not_freeze_the_steps():
    v = sp.symbols("v:100")
    valley = sum(100 * (after - before + 1 - before**2) ** 2 for before, after in zip(v, v[1:]))
    result = bo.Problem(valley, variables=v).solve(start=np.zeros(100), max_iterations=50)
    assert result.status == "locally_optimal" and result.objective == pytest.approx(0, abs=1e-12)
