"""The public collections, where they are present: every problem of up to 10,000 nonzeros."""

import csv
import json

import pytest

import barrieropt as bo


@pytest.mark.parametrize("name", ["netlib", "netlib-infeasible", "maros-meszaros"])
def test_files_reach_their_reference(problems, name, method):
    missed = []
    for case in csv.DictReader((problems / name / "reference.csv").read_text().splitlines()):
        if int(case["nonzeros"]) <= 10_000:
            result = bo.read(next((problems / name).glob(case["name"] + ".?ps.gz"))).solve(method=method)
            if result.status == "stalled":
                missed.append(case["name"])
                continue
            assert result.status.removeprefix("locally_") == case["status"], case["name"]
            if case["objective"]:
                assert result.objective == pytest.approx(float(case["objective"]), rel=1e-6, abs=1e-6), case[
                    "name"
                ]
    assert len(missed) <= (2 if method == "barrier" else 0), missed


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_convex_formulas_are_solved_and_proved_without_a_start(problems, method, from_record):
    for case in records(problems / "convex.jsonl"):
        result = from_record(case).solve(method=method)
        assert result.status == "optimal", case["name"]
        assert result.objective == pytest.approx(case["best_known"], rel=1e-5, abs=1e-5), case["name"]


@pytest.mark.parametrize(("name", "least"), [("hock-schittkowski.jsonl", 108), ("cutest.jsonl", 52)])
def test_most_nonconvex_formulas_reach_the_best_value_known(problems, name, least, from_record):
    best = 0
    for case in records(problems / name):
        result = from_record(case).solve(start=case["start"])
        excess = (result.objective - case["best_known"]) * (-1 if case["sense"] == "maximize" else 1)
        reached = excess <= 1e-5 * max(1, abs(case["best_known"]))
        assert reached or result.status != "optimal", case["name"]
        best += reached and result.status in ("optimal", "locally_optimal")
    assert best >= least
