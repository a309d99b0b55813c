"""Every bound that is shown lies on its own side of the optimum, and every objective is the user's."""

import json
import re
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx
from textbook import CASES

import barrieropt as bo
from barrieropt.display.report import what_if

every_case = pytest.mark.parametrize("name", CASES)


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@cache
def solved(name):
    return CASES[name].solve()


def assert_bounds(case, bounds):
    bounds = np.array(bounds, float)
    assert not (case.sign * (bounds - case.optimum) > 1e-7 * (1 + abs(case.optimum))).any()


def heights(ax, *labels):
    return [y for line in ax.lines if line.get_label().startswith(labels) for y in np.ravel(line.get_ydata())]


def sliders(page):
    """For each id that follows a slider, its values."""
    found = {}
    for stops in re.findall(r'<script type="application/json">(.*?)</script>', page):
        for stop in json.loads(stops):
            for key, text in stop.items():
                found.setdefault(key, []).append(text)
    return found


def numbers(texts):
    return np.array([text.replace("∞", "inf").replace("none", "nan") for text in texts], float)


@every_case
def test_the_trace(name):
    case = CASES[name]
    results = [solved(name)] + ([] if name == "on a circle" else [case.solve(method="barrier")])
    for step in (step for result in results for step in result.trace):
        assert step.objective == approx(case.function(*step.x), rel=1e-9, abs=1e-9)
        assert_bounds(case, [step.dual_bound])
    assert solved(name).objective == approx(10.7873697872 if "branches" in name else case.optimum, abs=1e-4)


@every_case
def test_the_plots(name):
    case, result = CASES[name], solved(name)
    ax = bo.plot.dual_function(result, "c")
    bounds = heights(ax, "dual function", "bound if")
    assert_bounds(case, bounds)
    assert not (case.sign * (np.array(bounds) - result.objective) > 1e-9).any()
    if result.status == "optimal":
        assert np.isfinite(bounds).sum() > 10
        assert np.nanmax(case.sign * np.array(bounds)) == approx(case.sign * case.optimum, abs=1e-4)
    if result.trace:
        assert_bounds(case, heights(bo.plot.bounds(result), "dual bound"))


@every_case
def test_the_report(name, tmp_path, monkeypatch):
    monkeypatch.setattr(what_if, "SEVERAL", 1)
    case, result = CASES[name], solved(name)
    bo.report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    shown = sliders(page)
    for key in (key for key in shown if re.fullmatch(r"(multiplier\d+-)?bound", key)):
        assert not (case.sign * (numbers(shown[key]) - case.optimum) > 1e-6 * (1 + abs(case.optimum))).any()
    values = [key for key in shown if re.fullmatch(r"objective|constant\d+-optimum", key)]
    for key in values:
        prefix = key.removesuffix("objective").removesuffix("optimum")
        points = np.transpose([numbers(shown[f"{prefix}x-{j}"]) for j in range(len(result.x))])
        assert numbers(shown[key]) == approx([case.function(*point) for point in points], rel=2e-4, abs=2e-4)
    assert any(key.endswith("optimum") for key in values) and "The KKT conditions" in page
    assert not re.search(r"\bnan\b", page)
