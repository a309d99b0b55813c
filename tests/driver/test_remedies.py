"""Every remedy earns its place: without it, a problem that it solves ends with no claim."""

import pytest
import sympy as sp
from pytest import approx

import barrieropt as bo
from barrieropt.driver import remedies, variables
from barrieropt.driver.attempts import Attempts
from barrieropt.driver.dualising import through_the_dual

x, y, z = sp.symbols("x y z")

# remedy: the problem, the options, and its optimal value
NEEDS = {
    "new_units": (
        {"maximize": -sp.exp(-x) - sp.exp(-y), "subject_to": [x + y <= 400], "bounds": (0, None)},
        {"method": "barrier"},
        -2 * float(sp.exp(-200)),
    ),
    "without_kinks": ({"minimize": (x**4 + y**4) ** sp.Rational(1, 4) + x / 10 + 1}, {}, 1),
    "elastic": (
        {"minimize": x + 2 * y, "subject_to": [x + y <= 1, x + y >= 1], "bounds": (0, None)},
        {"method": "barrier"},
        1,
    ),
    "infeasible": (
        {"minimize": x, "subject_to": [x**2 + y**2 <= 1, (x - 3) ** 2 + y**2 <= 1, x * y <= 5]},
        {},
        float("inf"),
    ),
    "steepest_ray": (
        {"minimize": (x - y) ** 2 + z**2 - x - y, "subject_to": [sp.Eq(x - y + z, 1)]},
        {"method": "barrier"},
        -float("inf"),
    ),
    "careful_run": (
        {"maximize": x + y, "subject_to": [x - y <= 1, x + 2 * y <= 3e12], "bounds": (0, None)},
        {},
        2e12,
    ),
    "other_prices": (
        {"maximize": x + y, "subject_to": [x - y <= 1, x - y >= 1, x + 2 * y <= 3e12], "bounds": (0, None)},
        {"method": "barrier"},
        2e12,
    ),
    "other_starts": ({"minimize": x**2 + y**2, "subject_to": [sp.Eq(x * y, -1)]}, {"start": [1, 1]}, 2),
}


@pytest.mark.parametrize(
    "name", [one.__name__ for _, one in remedies.REMEDIES if one is not through_the_dual]
)
def test_a_problem_needs_the_remedy(name, monkeypatch):
    statement, options, optimum = NEEDS[name]
    monkeypatch.setattr(variables, "thorough_change", lambda *_: None)  # it comes after all the remedies
    result = bo.Problem(**statement).solve(**options)
    assert result.status != "stalled" and result.objective == approx(optimum, rel=1e-6, abs=0)

    gone = {name, *(("other_prices", "through_the_dual") if name in ("elastic", "careful_run") else ())}
    monkeypatch.setattr(
        remedies, "REMEDIES", [pair for pair in remedies.REMEDIES if pair[1].__name__ not in gone]
    )
    result = bo.Problem(**statement).solve(**options)
    assert result.status == "stalled" or result.objective != approx(optimum, rel=1e-6, abs=0)


def test_an_lp_needs_to_go_through_its_dual(problems, monkeypatch):
    problem = bo.read(next((problems / "netlib").glob("etamacro.*"))).dual()
    result = problem.solve()
    assert result.status == "optimal" and result.objective == approx(-755.7152333749, rel=1e-8)
    monkeypatch.setattr(
        remedies, "REMEDIES", [one for one in remedies.REMEDIES if one[1] is not through_the_dual]
    )
    assert problem.solve(max_iterations=2 * result.iterations).status != "optimal"


def test_a_runaway_is_tried_as_a_ray(monkeypatch):
    problem = bo.Problem(sp.exp(y) - x, subject_to=[y**2 <= x])
    assert problem.solve().status == "unbounded"
    monkeypatch.setattr(remedies, "runaway_ray", lambda attempts: None)
    assert problem.solve().status == "stalled"


def test_a_good_answer_without_a_proof_is_nearly_optimal():
    """Here every proof is withheld."""
    result = bo.Problem(x + 2 * y, subject_to=[x**4 + y**2 <= 1]).solve()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Attempts, "first_optimum", lambda *_: None)
        near = bo.Problem(x + 2 * y, subject_to=[x**4 + y**2 <= 1]).solve()
    assert near.status == "nearly_optimal" and near.gap is None and near.dual_bound is None
    assert near.objective == approx(result.objective) and "stationarity" in near.message
