"""Labelled data are matched by label, and answers come back with their labels."""

import csv
import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.special
import sympy as sp

import barrieropt as bo
from barrieropt.results import write_csv

PLANTS, CITIES = ["Seattle", "San Diego"], ["New York", "Chicago", "Topeka"]
COST = pd.DataFrame([[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]], PLANTS, CITIES) * 0.09
SUPPLY, DEMAND = (
    {"San Diego": 600, "Seattle": 350},
    pd.Series({"Topeka": 275, "New York": 325, "Chicago": 300}),
)


def transport(cost=COST, demand=DEMAND):
    """Dantzig's problem, whose optimum is 153.675."""
    x = bo.variable("x", (PLANTS, CITIES), lower=0)
    constraints = {"supply": x.sum(axis=1) <= SUPPLY, "demand": demand <= x.sum(axis=0)}
    return x, bo.Problem((cost * x).sum(), subject_to=constraints)


@pytest.mark.parametrize(
    "cost", [COST, COST.iloc[::-1, ::-1], COST.stack()[::-1], COST.stack().to_dict(), COST.T.to_dict()]
)
def test_tables_are_matched_by_label(cost):
    x, problem = transport(cost)
    result = problem.solve()
    assert result.objective == pytest.approx(153.675)
    assert result[x].loc["Seattle", "Chicago"] == result[x.loc["Seattle", "Chicago"]] == pytest.approx(300)
    assert result["x[San Diego, Topeka]"] == pytest.approx(275)
    assert result.dual("demand").to_dict() == pytest.approx(
        {"New York": 0.225, "Chicago": 0.153, "Topeka": 0.126}
    )
    assert list(result.slack("supply").index) == PLANTS


def test_labels_that_differ_are_refused_by_name():
    with pytest.raises(bo.ModelError, match="'Topeka' only on one side and 'Topeca' only on the other"):
        transport(demand=DEMAND.rename({"Topeka": "Topeca"}))
    with pytest.raises(bo.ModelError, match=r"NaN or None at \[Seattle, Chicago\]"):
        transport(COST.mask(COST.iloc[0, 1] == COST))
    with pytest.raises(bo.ModelError, match="no label 'Boston'"):
        transport()[0].loc[:, "Boston"]


def test_pandas_may_stand_left_of_a_matrix_product():
    names, order = list("abc"), [2, 0, 1]
    root = np.random.default_rng(0).normal(size=(3, 3))
    Sigma, mu = pd.DataFrame(root @ root.T, names, names), pd.Series([1.0, 2, 3], names)
    w = bo.variable("w", mu.index)
    for gain in (
        mu.iloc[order] @ w - w @ (Sigma.iloc[order, ::-1] @ w) / 2,
        w @ mu[::-1] - w @ Sigma.iloc[::-1, order] @ w / 2,
    ):
        assert bo.Problem(maximize=gain).solve()[w].to_numpy() == pytest.approx(np.linalg.solve(Sigma, mu))


def test_other_calls_of_pandas_and_scipy_are_unchanged():
    bo.variable("x")
    assert (COST @ DEMAND).to_numpy() == pytest.approx(COST.to_numpy() @ DEMAND[CITIES].to_numpy())
    assert scipy.special.logsumexp([[0.0, 0.0]], 1, keepdims=True) == np.log([[2]])
    assert "axis" in inspect.signature(scipy.special.logsumexp).parameters


def test_selections_keep_their_labels():
    x, problem = transport()
    result = problem.solve()
    table = result[x]
    for pick in (
        lambda t: t.loc[:, "Chicago":],
        lambda t: t.loc[["San Diego"], ["Topeka", "New York"]],
        lambda t: t.loc[:, DEMAND > 280].T,
        lambda t: t.cumsum(axis=1) / DEMAND[CITIES],
    ):
        pd.testing.assert_frame_equal(result[pick(x)], pick(table))
    pd.testing.assert_series_equal(
        result[x["Seattle"][DEMAND < 310]], table.loc["Seattle", CITIES[1:]], check_names=False
    )


def test_labels_may_be_pairs():
    edges = [("a", "b"), ("b", "c"), ("a", "c")]
    f = bo.variable("f", pd.MultiIndex.from_tuples(edges), lower=0)
    balance = (c for c in (f.loc["a"].sum() == 1, f["a", "b"] == f[edges[1]]))
    result = bo.Problem(f @ {edges[2]: 5, edges[0]: 1, edges[1]: 1}, subject_to={"balance": balance}).solve()
    assert result[f].to_dict() == pytest.approx(dict(zip(edges, [1, 1, 0])))


def test_slices_of_one_axis_pair_by_position():
    months = pd.period_range("2026-01", periods=3, freq="M")
    stock, sales = bo.variable("stock", months), pd.Series([1.0, 2, 4], months)
    constraints = {"first": stock.loc["2026-01"] == 10, "balance": stock[:-1] - stock[1:] == sales[1:]}
    result = bo.Problem(subject_to=constraints).solve()
    assert result[stock].to_numpy() == pytest.approx([10, 8, 4])
    assert result.dual("balance").index.equals(months[1:])


def test_bounds_parameters_starts_and_multipliers_are_matched_too():
    x, price = bo.variable("x", ["a", "b"], upper={"b": 5, "a": 1}), bo.parameter("price", {"a": 1, "b": 2})
    problem = bo.Problem(maximize=price @ x, subject_to={"cap": x <= {"a": 3, "b": 4}})
    result = problem.solve(parameters={price: pd.Series({"b": 10, "a": 1})}, start={x: {"b": 1, "a": 0}})
    assert result.objective == pytest.approx(41)
    assert problem.dual_value({"cap": {"b": 2, "a": 1}}) == pytest.approx(11)
    with pytest.raises(bo.ModelError, match="price.*'c'"):
        problem.solve(parameters={price: {"a": 1, "c": 2}})


def test_a_dict_of_constraints_labels_its_duals():
    x = bo.variable("x", ["a", "b"])
    floors = {name: x[name] >= floor for name, floor in (("b", 1), ("a", 2))}
    result = bo.Problem(x @ [3, 4], subject_to={"floors": floors}).solve()
    assert result.dual("floors").to_dict() == pytest.approx({"a": 3, "b": 4})


def test_conflicts_logs_and_files_carry_the_labels(tmp_path):
    x, problem = transport(demand=2 * DEMAND)
    result = problem.solve()
    assert {"supply", "demand", "supply[Seattle]"} <= set(result.conflict)
    assert "supply[San Diego]" in result.message
    x, problem = transport()
    assert "x[Seattle, Chicago]" in str(problem.solve())
    for name in ("t.mps", "t.lp", "t.model"):
        problem.write(tmp_path / name)
        assert bo.read(tmp_path / name).solve().dual("demand[Chicago]") == pytest.approx(0.153)


def test_frames_and_their_files(tmp_path):
    x = bo.variable("=x", ["a", "b"], lower=0)
    result = bo.Problem(maximize=x @ [1, 2], subject_to={"@cap": x.sum() <= 3, "b": x["b"] <= 1}).solve()
    variables, constraints = result.frames()
    assert variables.value.to_dict() == pytest.approx({"=x[a]": 2, "=x[b]": 1})
    assert constraints.shadow_price.to_dict() == pytest.approx({"@cap": 1, "b": 1})
    write_csv(result, tmp_path / "out")
    for name, frame, first in (
        ("variables", variables, ["'=x[a]", "'=x[b]"]),
        ("constraints", constraints, ["'@cap", "b"]),
    ):
        header, *rows = csv.reader((tmp_path / "out" / f"{name}.csv").read_text().splitlines())
        assert header[1:] == list(frame.columns) and [row[0] for row in rows] == first
        assert [[*map(float, row[1:])] for row in rows] == frame.to_numpy().tolist()


def test_pandas_is_optional():
    script = (
        "import sys; sys.modules['pandas'] = None; import barrieropt as bo; x = bo.variable('x', ['a', 'b']);"
        "print(bo.Problem(x.sum(), subject_to=[x >= {'b': 2, 'a': 1}]).solve()[x])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["[1.", "2.]"]


def test_series_with_the_same_labels_are_paired_in_index_notation():
    M, C, z, i = *map(sp.IndexedBase, "MCz"), sp.Symbol("i", integer=True)
    data = {M: pd.Series({"a": 1, "b": 2}), C: pd.Series({"b": 0, "a": 10})}
    gain = sp.Sum(M[i] * z[i], (i, 0, 1))
    problem = bo.Problem(maximize=gain, subject_to=[bo.ForAll((i, 0, 1), z[i] <= C[i])], parameters=data)
    assert problem.solve().objective == pytest.approx(10)
    assert problem.solve(parameters={M: pd.Series({"b": 1, "a": 3})}).objective == pytest.approx(30)
    assert problem.solve(parameters={C: pd.Series({"p": 0, "q": 10})}).objective == pytest.approx(20)
    assert bo.Problem(
        maximize=gain, bounds={z: (None, data[C])}, parameters={M: data[M]}
    ).solve().objective == pytest.approx(10)


def test_series_are_paired_in_bounds_triples_and_matrices():
    foods = pd.DataFrame(
        {"cost": [2.0, 3, 4], "protein": [1, 2, 4], "most": [9, 9, 1]}, ["oat", "egg", "fish"]
    )
    x, most = pd.Series(sp.symbols("oat egg fish"), foods.index), foods.most[::-1]
    for problem in (
        bo.Problem(foods.cost @ x, subject_to=[foods.protein @ x >= 10], bounds=(0, most)),
        bo.Problem(foods.cost @ x, subject_to=[foods.protein @ x >= 10, (0, x, most)]),
        bo.Problem.from_matrices(foods.cost, A=foods[["protein"]][::-1].T, row_lower=10, lower=0, upper=most),
    ):
        assert problem.solve().objective == pytest.approx(13)


HOURS = pd.date_range("2031-03-01", periods=4, freq="h")
WOOD = pd.DataFrame({"c": [4.0], "a": [1.0], "b": [2.0]}, ["wood"])


@pytest.mark.parametrize("use", [WOOD.mul, np.asarray, lambda x: WOOD.T.assign(x=x)])
def test_losing_the_labels_warns(use):
    with pytest.warns(UserWarning, match="to_pandas"):
        use(bo.variable("x", list("abc")))


def test_pandas_aligns_what_to_pandas_gives():
    x = bo.variable("x", list("abc"), lower=0)
    wood = WOOD.mul(x.to_pandas()).sum(axis=1)["wood"]
    result = bo.Problem(maximize=x @ pd.Series({"a": 3, "b": 2, "c": 1}), subject_to=[wood <= 8]).solve()
    assert result.objective == pytest.approx(24)


def test_a_column_from_to_pandas():
    frame = pd.DataFrame({"cost": [3.0, 1, 2]}, list("abc"))
    x = bo.variable("x", frame.index, lower=0)
    frame = frame.sort_values("cost")
    frame["x"] = x.to_pandas()
    result = bo.Problem((frame.x * frame.cost).sum(), subject_to=[x.sum() == 1, x["b"] <= 0.25]).solve()
    assert result.objective == pytest.approx(1.75)


@pytest.mark.parametrize(
    "statement",
    [
        lambda x: x.loc[HOURS[[1, 2, 3, 0]]] - x,
        lambda x: x[::-1] - x,
        lambda x: x == np.concatenate([x[-1:], x[:-1]]) + bo.variable("charge", HOURS),
    ],
)
def test_an_array_that_cancels_against_its_rearrangement_warns(statement):
    with pytest.warns(UserWarning, match="label"):
        statement(bo.variable("x", HOURS))


@pytest.mark.filterwarnings("error")
def test_steps_along_a_labelled_axis_in_either_order():
    s, u = bo.variable("s", HOURS, lower=0, upper=3), bo.variable("u", HOURS[:-1], lower=-2, upper=2)
    for step in (s[1:] == u + s[:-1], s[1:] == s[:-1] + u):
        result = bo.Problem(u @ [1, 2, 5], subject_to=[step, s[0] == 0]).solve()
        assert result.objective == pytest.approx(-8)


def test_bincount_matches_its_groups_by_label():
    x, sector = bo.variable("x", list("pqrs"), lower=0), pd.Series({"s": 1, "r": 1, "q": 0, "p": 0})
    limits = np.bincount(sector, weights=x) <= [10, 1]
    assert bo.Problem(maximize=x @ [1, 2, 3, 4], subject_to=[limits]).solve().objective == pytest.approx(24)


def test_labels_for_a_parameter_without_any_warn():
    x, target = bo.variable("x", list("pqr")), bo.parameter("target", np.zeros(3))
    with pytest.warns(UserWarning, match="has no labels"):
        bo.Problem(((x - target) ** 2).sum()).solve(parameters={target: pd.Series({"r": 3, "p": 1, "q": 2})})


def test_the_duals_of_a_group_are_in_one_order():
    cost = pd.Series({"r": 3.0, "p": 1, "q": 2})
    x, y = bo.variable("x", list("pqr")), bo.variable("y", cost.index)
    result = bo.Problem(cost @ x + cost @ y, subject_to={"need": {"x": x >= 1, "y": y >= 1}}).solve()
    assert np.asarray(result.shadow_price("need")) == pytest.approx(np.array([[1, 2, 3], [1, 2, 3]]))


@pytest.mark.parametrize(
    "dates", [HOURS.as_unit("ns").values, HOURS.as_unit("s").values, list(HOURS), list(HOURS.to_pydatetime())]
)
def test_dates_are_labels_in_any_spelling(dates):
    x = bo.variable("x", dates, upper=pd.Series([1.0, 2, 3, 4], HOURS)[::-1])
    assert bo.Problem(maximize=x.sum()).solve().x == pytest.approx([1, 2, 3, 4])


def test_a_result_reads_what_pandas_has_made():
    x = bo.variable("x", list("abc"), lower=[1, 2, 3])
    used = bo.Problem(x.sum()).solve()[WOOD.mul(x.to_pandas())]
    pd.testing.assert_frame_equal(used, WOOD.mul(pd.Series([1.0, 2, 3], list("abc"))))
