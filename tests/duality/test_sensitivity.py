"""Prices, allowances and vertices, against solving again with HiGHS and against textbooks."""

import json
import pickle
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from pytest import approx
from scipy.optimize import linear_sum_assignment
from what_if import disagreements, is_vertex, least, solved_lps

import barrieropt as bo
from barrieropt.duality.faces import edges
from barrieropt.interfaces.command_line import main
from barrieropt.results import sensitivity, workings

x, y, z = sp.symbols("x y z")
inf = np.inf
CORNER = {"first": x <= 1, "second": y <= 1, "both": x + y <= 2}


def as_matrices(result):
    program = workings(result).model.program
    (lower, row_lower), (upper, row_upper) = (np.split(side, [program.n]) for side in program.limits)
    return {
        "A": program.A.tocsr(),
        "lower": lower,
        "upper": upper,
        "row_lower": row_lower,
        "row_upper": row_upper,
    }


def test_the_textbooks_report():
    limits = {"wood": x <= 4, "paint": 2 * y <= 12, "time": 3 * x + 2 * y + 2 * z <= 18}
    report = bo.Problem(maximize=3 * x + 5 * y + z, subject_to=limits, bounds=(0, None)).solve().sensitivity()
    assert report.unique_solution and report.unique_prices
    assert [astuple(one) for one in report.constraints.values()] == [
        approx(one) for one in [(2, 2, 0, 0, inf, 2), (12, 0, 1.5, 1.5, 6, 6), (18, 0, 1, 1, 6, 6)]
    ]
    assert [astuple(one) for one in report.variables.values()] == [
        approx(one) for one in [(2, 0, 4.5, 1.5), (6, 0, inf, 3), (0, -1, 1, inf)]
    ]


def test_a_degenerate_corner_has_a_price_for_each_direction(method):
    report = bo.Problem(maximize=x + y, subject_to=CORNER).solve(method=method).sensitivity()
    assert astuple(report.constraints["first"]) == approx((1, 0, 0, 1, inf, inf))
    assert report.unique_solution and "prices are not unique" in str(report)
    ties = bo.Problem(maximize=x + y, subject_to=[x + y <= 2], bounds=(0, None))
    assert "Other solutions" in str(ties.solve(method=method).sensitivity())
    assert not ties.solve(vertex=True).sensitivity().unique_solution


@pytest.mark.parametrize("options", [{}, {"vertex": True}, {"method": "barrier", "tol": 1e-3}], ids=str)
def test_every_price_and_allowance_agrees_with_highs(options):
    for lp, result in solved_lps(range(40), **options):
        result.objective = least(**lp)
        assert not list(disagreements(lp, result))


def test_the_interior_method_gives_the_same_as_the_exchanges(monkeypatch):
    monkeypatch.setattr(edges, "MOST_EXCHANGES", 0)
    for lp, result in solved_lps(range(12)):
        assert not list(disagreements(lp, result))


def test_the_flags_agree_with_highs():
    for lp, result in solved_lps(range(60), vertex=True):
        report, n = result.sensitivity(), len(lp["c"])
        face = lp | {"A": np.vstack([lp["A"], lp["c"]]), "row_lower": np.append(lp["row_lower"], -inf)}
        face["row_upper"] = np.append(lp["row_upper"], least(**lp))
        widths = [-least(**face | {"c": -unit}) - least(**face | {"c": unit}) for unit in np.eye(n)]
        assert report.unique_solution == (max(widths) < 1e-6)
        prices = [(one.price_up, one.price_down) for one in report.constraints.values()]
        assert report.unique_prices == all(up == approx(down) for up, down in prices)


@pytest.mark.parametrize("name", ["afiro", "sc50b"])
def test_public_lps(problems, name):
    result = bo.read(next((problems / "netlib").glob(f"{name}.*"))).solve()
    assert not list(disagreements(as_matrices(result) | {"c": workings(result).model.program.c}, result))


def test_the_constant_may_stand_on_either_side_and_abs_is_linear():
    limits = {"floor": sp.Le(1, x, evaluate=False), "cap": abs(x - y) <= 2}
    report = bo.Problem(3 * x - y, subject_to=limits, bounds={y: (None, 7)}).solve().sensitivity()
    assert astuple(report.constraints["floor"]) == approx((1, 0, 2, 2, 4, inf))
    assert astuple(report.constraints["cap"]) == approx((2, 0, -1, -1, 4, 2))


def test_curved_problems_have_prices_and_flags_but_no_allowances():
    report = bo.Problem((x - 3) ** 2 + (y - 2) ** 2, subject_to=CORNER).solve().sensitivity()
    first = report.constraints["first"]
    assert (first.price_up, first.price_down, first.allowable_increase) == (approx(-2), approx(-4), None)
    assert report.unique_solution and not report.unique_prices and "allowable" not in str(report)
    report = (
        bo.Problem(sp.exp(x) + y**2, subject_to={"disc": x**2 + y**2 <= 1}, bounds={y: (0.6, 1)})
        .solve()
        .sensitivity()
    )
    assert report.constraints["disc"].price_up == approx(-np.exp(-0.8) / 1.6)
    assert report.variables[y].reduced_cost == approx(1.2 + np.exp(-0.8) * 0.75)
    assert report.unique_solution and report.unique_prices


@pytest.mark.parametrize(
    ("objective", "bounds", "is_unique"),
    [
        ((x + y - 1) ** 2, (0, None), False),
        ((x + y) ** 2, (0, None), True),
        ((x - y) ** 2, (0, None), False),
        (x**4 + y**2, None, True),
        (sp.exp(x + y) - x - y, None, False),
        (abs(x) + abs(y), None, True),
        (abs(x) + abs(x - 1) + y**2, None, False),
    ],
    ids=str,
)
def test_whether_a_curved_problem_has_one_solution(objective, bounds, is_unique):
    assert bo.Problem(objective, bounds=bounds).solve().sensitivity().unique_solution == is_unique


def transport():
    cost = pd.DataFrame(
        [[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]], ["Seattle", "<San Diego>"], ["NY", "Chicago", "Topeka"]
    )
    ship = bo.variable("ship", (cost.index, cost.columns), lower=0)
    supply, demand = pd.Series([350, 600], cost.index), pd.Series([325, 300, 275], cost.columns)
    limits = {"supply": ship.sum(axis=1) <= supply, "demand": ship.sum(axis=0) >= demand}
    return ship, bo.Problem((cost * ship).sum(), subject_to=limits)


def test_arrays_keep_their_labels_and_pages_escape_them():
    ship, problem = transport()
    report = problem.solve().sensitivity()
    assert report.constraints["demand"].price_up.to_dict() == approx(
        {"NY": 2.5, "Chicago": 1.7, "Topeka": 1.4}
    )
    assert report.variables[ship].reduced_cost.loc["Seattle", "Topeka"] == approx(0.4)
    assert report.constraints["demand[NY]"].allowable_increase == approx(50)
    variables, constraints = report.frames()
    assert variables.shape == (6, 4) and constraints.loc["demand[NY]", "price_down"] == approx(2.5)
    assert "&lt;San Diego&gt;" in report._repr_html_() and "<San" not in report._repr_html_()
    assert str(pickle.loads(pickle.dumps(report))) == str(report)
    assert "supply" in report.constraints and "suply" not in report.constraints
    with pytest.raises(bo.ModelError, match="no constraint suply"):
        report.constraints["suply"]


def test_only_what_is_asked_for_is_worked_out_and_long_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(sensitivity, "PATIENCE", -1.0)
    report = transport()[1].solve().sensitivity()
    assert report.constraints["demand[NY]"].slack == 0
    report.frames()
    assert capsys.readouterr().err.splitlines() == [
        f"sensitivity: {count} of {count} {kind}s"
        for count, kind in ((1, "constraint"), (6, "variable"), (4, "constraint"))
    ]


def test_there_is_no_report_without_an_optimum():
    with pytest.raises(bo.ModelError, match="needs an optimum, and the status is unbounded"):
        bo.Problem(x).solve().sensitivity()


def test_an_assignment_with_ties_comes_out_in_zeros_and_ones(method):
    cost, pick = np.random.default_rng(0).integers(1, 4, (12, 12)), bo.variable("pick", (12, 12), lower=0)
    problem = bo.Problem((cost * pick).sum(), subject_to=[pick.sum(axis=0) == 1, pick.sum(axis=1) == 1])
    result = problem.solve(vertex=True, method=method)
    assert set(result.x) == {0, 1} and result.objective == cost[linear_sum_assignment(cost)].sum()


def test_vertices_by_rank():
    for lp, result in solved_lps(range(100), vertex=True):
        assert result.status == "optimal" and result.objective == approx(least(**lp), abs=1e-9)
        assert is_vertex(x=result.x, **as_matrices(result))


def test_vertex_leaves_other_statuses_and_refuses_curves():
    assert bo.Problem(x, subject_to=[x >= 1, x <= 0]).solve(vertex=True).status == "infeasible"
    assert bo.Problem(x + y, subject_to=[x + y >= 1]).solve(vertex=True).objective == approx(1)
    with pytest.raises(bo.ModelError, match="only a linear program"):
        bo.Problem(x**2).solve(vertex=True)


def test_the_command_line(tmp_path, capsys):
    (path := tmp_path / "a.lp").write_text("Maximize\n x + y\nSubject To\n a: 3 x <= 8\n b: y <= 1\nEnd\n")
    flags = ["solve", str(path), "--sensitivity", "--exact", "--vertex"]
    assert main(flags) == 0
    text = capsys.readouterr().out
    assert "The optimum is 11/3" in text and "allowable increase" in text
    assert main([*flags, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["exact"]["variables"] == {"x": "8/3", "y": "1"} and found["sensitivity"]["unique_prices"]
    assert found["sensitivity"]["constraints"]["a"]["allowable_decrease"] == approx(8)
