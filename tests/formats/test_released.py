"""Files that version 0.1.0 wrote must open whole. They are never written again."""

from math import inf, log, sin
from pathlib import Path

import pytest

import barrieropt as bo

RELEASED = Path(__file__).parent / "released"
NAMES = ["x[0]", "crude oil", "free"]


@pytest.mark.parametrize("name", ["linear.mps", "linear.lp", "quadratic.qps", "quadratic.lp"])
def test_matrices_with_the_names_and_ranges_in_their_notes(name):
    model = bo.read(RELEASED / name)._model
    program = model.program
    assert model.maximize and model.variables == NAMES
    assert [slot.key for slot in model.slots] == ["the cap", "band", "mix"]
    assert program.c.tolist() == [-3, -2, 1] and program.offset == -5
    assert program.A.toarray().tolist() == [[1, 1, 0], [1, -1, 0], [0, 0.5, 1]]
    assert program.limits.lower.tolist() == [0, -1, -inf, -inf, -2, 2]
    assert program.limits.upper.tolist() == [4, inf, inf, 6, 1, 2]
    P = [[2, 1, 0], [1, 2, 0], [0, 0, 0]] if name.startswith("quadratic") else [[0] * 3] * 3
    assert program.P.toarray().tolist() == P


def test_formulas_with_their_notes_start_and_assumption():
    problem = bo.read(RELEASED / "smooth.model")
    model = problem._model
    assert list(map(str, problem.variables)) == ["crude oil", "y"]
    assert [slot.key for slot in model.slots] == ["the disc", "band"]
    assert [side[:2].tolist() for side in model.limits] == [[0, 0.5], [inf, 3]]
    assert list(model.start.values()) == [1, 1] and model.program.convex
    assert problem.convexity.verdict == "unknown"
    assert problem.solve().objective == pytest.approx(2 + sin(2) ** 2 / 10 - log(2))  # at (2, 2)
