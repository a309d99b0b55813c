"""What the readers make of good files, of files as people save them, and of broken ones."""

import csv
import gzip
import io
import subprocess
import sys
from math import inf
from pathlib import Path

import numpy as np
import pytest

import barrieropt as bo

EXAMPLES = Path(__file__).parents[2] / "examples"

MPS = """\
NAME          SMALL
ROWS
 N  cost
 L  cap
 G  need
 E  mix
COLUMNS
    x         cost      1              cap       2
    x         need      1
    y         cost      -3             mix       1.5
RHS
    rhs       cap       8              need      1
    rhs       mix       6
BOUNDS
 UP bnd       x         4
ENDATA
"""
LP = """\
Minimize
 cost: x - 3 y
Subject To
 cap: 2 x <= 8
 need: x >= 1
 mix: 1.5 y = 6
Bounds
 x <= 4
End
"""
MODEL = """\
minimize x - 3*y
subject to
  cap: 2*x <= 8
  need: x >= 1
  mix: 1.5*y = 6
  0 <= x <= 4
  y >= 0
"""
TEXTS = {"mps": MPS, "lp": LP, "model": MODEL}
SMALL = {
    "c": [1, -3],
    "A": [[2, 0], [1, 0], [0, 1.5]],
    "P": [[0, 0], [0, 0]],
    "lower": [0, 0, -inf, 1, 6],
    "upper": [4, inf, 8, inf, 6],
    "offset": 0,
}


def numbers(problem):
    program = problem._model.program
    lower, upper = program.limits
    arrays = {
        "c": program.c,
        "A": program.A.toarray(),
        "P": program.P.toarray(),
        "lower": lower,
        "upper": upper,
    }
    return {name: array.tolist() for name, array in arrays.items()} | {"offset": program.offset}


def read(text, format, **options):
    return bo.read(io.StringIO(text), format=format, **options)


def changed(format, old, new):
    assert old in TEXTS[format]
    return TEXTS[format].replace(old, new, 1)


@pytest.mark.parametrize("format", TEXTS)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("cap", "capacité").encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", " \n\n").encode(),
        lambda text: text.replace(" ", "\t").encode(),
        lambda text: text.replace(" ", "\xa0").encode(),
        lambda text: ("\n" + text).replace("\n", "\n  ").encode(),
        lambda text: text.replace("-", "−").replace("<=", "≤").replace(">=", "≥").replace("*", "×").encode(),
        lambda text: text.replace("<=", "=<").replace(">=", "=>").encode(),
        lambda text: text.upper().encode(),
        lambda text: text.lower().rstrip().encode(),
        lambda text: gzip.compress(text.encode("utf-16")),
    ],
)
def test_however_it_was_saved(tmp_path, format, save):
    for name in (f"SMALL.{format.upper()}", "no-extension"):
        (tmp_path / name).write_bytes(save(TEXTS[format]))
        assert numbers(bo.read(tmp_path / name)) == SMALL


@pytest.mark.parametrize(
    ("format", "old", "new", "differences"),
    [
        ("mps", "ROWS", "OBJSENSE\n    MAX\nROWS", {"c": [-1, 3]}),
        ("mps", "ROWS", "OBJSENSE MAXIMIZE\nROWS", {"c": [-1, 3]}),
        ("mps", "ROWS", "OBJNAME cost\nROWS\n N  other", {}),
        ("mps", " E  mix\nCOLUMNS", " E  mix\n N  other\nCOLUMNS\n x other 7", {}),
        ("mps", "BOUNDS", " rhs cost 5\nBOUNDS", {"offset": -5}),
        ("mps", "    rhs       mix", "    mix", {}),
        ("mps", "1.5", "15D-1 $ a comment", {}),
        ("mps", "RHS\n", "* a comment\nRHS\n", {}),
        ("mps", "cap       8", "cap  1e30", {"upper": [4, inf, inf, inf, 6]}),
        (
            "mps",
            "BOUNDS",
            "RANGES\n r cap -3 need 2\n r mix -1\nBOUNDS",
            {"lower": [0, 0, 5, 1, 5], "upper": [4, inf, 8, 3, 6]},
        ),
        ("mps", "BOUNDS", "RANGES\n r mix 1\nBOUNDS", {"upper": [4, inf, 8, inf, 7]}),
        ("mps", "UP bnd       x", "UP x", {}),
        ("mps", "ENDATA", " MI bnd x\n FR y\nENDATA", {"lower": [-inf, -inf, -inf, 1, 6]}),
        (
            "mps",
            "ENDATA",
            " UP bnd y -2\nENDATA",
            {"lower": [0, -inf, -inf, 1, 6], "upper": [4, -2, 8, inf, 6]},
        ),
        ("mps", "ENDATA", " UP bnd y -2\n LO bnd y 0\nENDATA", {"upper": [4, -2, 8, inf, 6]}),
        ("mps", "ENDATA", "QUADOBJ\n x x 2\n y x 1\nENDATA", {"P": [[2, 1], [1, 0]]}),
        ("mps", "ENDATA", "QSECTION cost\n x x 2\n x y 1\nENDATA", {"P": [[2, 1], [1, 0]]}),
        ("mps", "ENDATA", "QMATRIX\n x x 2\n y x 1\n x y 1\nENDATA", {"P": [[2, 1], [1, 0]]}),
        ("lp", "Minimize\n", "maximise: ", {"c": [-1, 3]}),
        ("lp", "Subject To", "s.t.", {}),
        ("lp", "x - 3 y", "0.5x - 3*y \\ a comment\n + 2 + .5 x \\* another *\\\n + 1", {"offset": 3}),
        ("lp", "3 y", "3 y + [ 2 x² + 2 x * y ] / 2", {"P": [[2, 1], [1, 0]]}),
        ("lp", "3 y", "3 y - [ - x ^ 2 - x*y ]", {"P": [[2, 1], [1, 0]]}),
        ("lp", "2 x <= 8", "2 x - 1 < 7", {}),
        ("lp", "2 x <= 8", "8 >= 2 x", {}),
        ("lp", "2 x <= 8", "-1 <= 2 x <= 8", {"lower": [0, 0, -1, 1, 6]}),
        ("lp", "cap:", "end:", {}),
        ("lp", "x <= 4", "-infinity <= x <= 4\n y Free", {"lower": [-inf, -inf, -inf, 1, 6]}),
        ("lp", "End", "General\nSemi-continuous\nEnd", {}),
        ("model", "minimize x - 3*y\nsubject to", "Minimise cost: x\n - 3y s.t.", {}),
        ("model", "subject to", "st # a comment", {}),
        ("model", "2*x <= 8", "x +\n x\n <= 8", {}),
        ("model", "0 <= x <= 4\n  y >= 0", "x, y >= 0\n 4 >= x\n x <= 5", {}),
    ],
)
def test_dialects(format, old, new, differences):
    assert numbers(read(changed(format, old, new), format)) == SMALL | differences


@pytest.mark.parametrize(
    ("heading", "old", "added", "differences"),
    [
        ("RHS", "BOUNDS", " other cap 99 mix 0", {}),
        ("RANGES", "BOUNDS", "RANGES\n r mix 1\n other mix 5 cap 2", {"upper": [4, inf, 8, inf, 7]}),
        ("BOUNDS", "ENDATA", " UP other x 9\n FR other y", {}),
    ],
)
def test_a_later_set_is_skipped_with_a_warning(heading, old, added, differences):
    with pytest.warns(UserWarning, match=f"<input>: the {heading} set 'other' is skipped") as caught:
        assert numbers(read(changed("mps", old, f"{added}\n{old}"), "mps")) == SMALL | differences
    assert [warning.filename for warning in caught] == [__file__]


def test_fixed_form_names_may_hold_blanks():
    problem = read(MPS.replace("need", "n ed").replace("x  ", "x 1").replace("mix 1", "mix  "), "mps")
    assert numbers(problem) == SMALL
    assert problem.variables == ["x 1", "y"]


def test_lp_keywords_and_brackets_in_names():
    problem = read("min\n bin + x[1,2] + f(a) + e1 + 2 .A\nst\n bin + e1 >= 1\nbounds\n bin <= 3\nend", "lp")
    assert problem.variables == ["bin", "x[1,2]", "f(a)", "e1", ".A"]


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("lp", "max\n x + y\nst\n disc: [ x^2 + x * y + y^2 ] <= 3\nend"),
        (
            "mps",
            "OBJSENSE MAX\nROWS\n N o\n L disc\nCOLUMNS\n x o 1\n y o 1\nRHS\n r disc 3\n"
            "QCMATRIX disc\n x x 1\n x y .5\n y x .5\n y y 1\nENDATA",
        ),
    ],
)
def test_quadratic_constraints(format, text):
    result = read(text, format).solve()
    assert (result.status, result["x"]) == ("optimal", pytest.approx(1))
    assert result.dual("disc") == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("format", "old", "new", "upper"),
    [
        ("mps", "    y  ", " M 'MARKER' 'INTORG'\n    y  ", 1),
        ("mps", "ENDATA", " BV bnd y\nENDATA", 1),
        ("mps", "ENDATA", " UI bnd y 7\nENDATA", 7),
        ("lp", "End", "Binary\n y\nEnd", 1),
        ("lp", "End", "Generals y\nEnd", inf),
    ],
)
def test_integers_need_relax(format, old, new, upper):
    with pytest.raises(bo.ModelError, match=r"line \d+: .*--relax"):
        read(changed(format, old, new), format)
    assert numbers(read(changed(format, old, new), format, relax=True))["upper"][1] == upper


@pytest.mark.parametrize(
    ("format", "old", "new", "line", "cause"),
    [
        ("mps", "ENDATA\n", "", 15, "cut off"),
        ("mps", "x         need", "x         neat", 9, "row 'neat' is unknown"),
        ("mps", "rhs       mix", "rhs       max", 13, "row 'max' is unknown"),
        ("mps", "ENDATA", "QUADOBJ\n x z 1\nENDATA", 17, "column 'z' is unknown"),
        ("mps", "1.5", "1,5", 10, "decimal point"),
        ("mps", "1.5", "nan", 10, "not a finite number"),
        ("mps", "       1.5", "", 10, "pairs"),
        ("mps", "x         need", "x         cap", 9, "second coefficient"),
        ("mps", " G  need", " G  cap", 5, "twice"),
        ("mps", " G  need", " X  need", 5, "type of row"),
        ("mps", "rhs       mix", "rhs2      mix", 13, "second set"),
        ("mps", "BOUNDS", " other cap 99\n cost 5\nBOUNDS", 15, "which set"),
        ("mps", "BOUNDS", "RANGES\n r mix 1\n other mix 5\n cap 2\nBOUNDS", 17, "which set"),
        ("mps", "BOUNDS", "BOUNDS\n UP x 9", 15, "which set"),
        ("mps", "mix       6", "mix inf", 13, "infinite"),
        ("mps", "BOUNDS", "BOUND", 14, "neither a known section"),
        ("mps", " UP", " SC", 15, "semi-continuous"),
        ("mps", "ENDATA", "SOS\n S1 s\nENDATA", 16, "not supported"),
        ("mps", "ENDATA", "QUADOBJ\n x y 1\n y x 1\nENDATA", 17, "one triangle"),
        ("mps", "ENDATA", "QMATRIX\n x y 1\nENDATA", 17, "both triangles"),
        ("mps", "ENDATA", "ENDATA\nQUADOBJ\n x x 1\nENDATA", 17, "after ENDATA"),
        ("lp", "End\n", "", 8, "cut off"),
        ("lp", "1.5", "1,5", 6, "decimal point"),
        ("lp", "= 6", "= 6,5", 6, "decimal point"),
        ("lp", "<= 8", "<= 8 y", 4, "to the left"),
        ("lp", "<= 8", "<= 8 - y", 4, "to the left"),
        ("lp", "<= 8", "<= y", 4, "to the left"),
        ("lp", " <= 8", "", 4, "missing"),
        ("lp", "2 x", "2 x^2", 4, "brackets"),
        ("lp", "2 x", "2 (x + y)", 4, "'\\('"),
        ("lp", "2 x", "x/2", 4, "'/'"),
        ("lp", "- 3 y", "3 y", 2, "'3'"),
        ("lp", "need", "cap", 5, "twice"),
        ("lp", "End", "End\n y <= 1", 10, "after End"),
        ("model", "1.5", "1,5", 5, "ambiguous"),
        ("model", "2*x", "1/2x", 3, "ambiguous"),
        ("model", "2*x", "2*\n\n foo(x)", 5, "function 'foo' is unknown"),
        ("model", "y >= 0\n", "y >=", 7, "missing"),
        ("model", " <= 8", "", 3, "relation"),
        ("model", "need", "cap", 4, "twice"),
        ("model", "subject to\n", "", 2, "subject to"),
        ("model", "minimize ", "", 1, "minimize or maximize"),
        ("model", "y >= 0", "maximize y", 7, "second objective"),
        ("model", "y >= 0", "start z = 1", 7, "'z'"),
        ("model", "y >= 0", "start: x = 1", 7, "ambiguous"),
        ("model", "y >= 0", "1 <= x\n + y <= 3", 8, "new constraint or the rest"),
        ("model", "minimize", "variables x\nminimize", 2, "'y' is not among"),
    ],
)
def test_faults_name_file_line_and_cause(tmp_path, format, old, new, line, cause):
    path = tmp_path / f"broken.{format}"
    path.write_text(changed(format, old, new))
    with pytest.raises(bo.ModelError, match=f"broken.{format}, line {line}: .*{cause}"):
        bo.read(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b" \n", "empty"),
        (gzip.compress(MPS.encode())[:-9], "cut off"),
        (b"PK\x03\x04...", "zip"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_what_is_no_model_at_all(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.mps").write_bytes(content)
    with pytest.raises(bo.ModelError, match=f"a.mps: .*{cause}"):
        bo.read(tmp_path / "a.mps")


def test_model_file_has_start_names_and_sympys_signs():
    problem = bo.read(EXAMPLES / "textbook.model")
    assert problem.solve().x == pytest.approx([8 / 3, 11 / 3])
    assert {str(name): value for name, value in problem._model.start.items()} == {"x1": 1.5, "x2": 2}
    result = read("min x^2 + y^2\ns.t.\n a: 3 = x\n 2 <= 2*y", "model").solve()
    assert (result.dual("a"), result.shadow_price("a")) == pytest.approx((6, 6))
    assert result.shadow_price("2 <= 2*y") == pytest.approx(1)


def test_public_files_give_their_reference(problems):
    with open(problems / "formats" / "reference.csv") as table:
        cases = list(csv.DictReader(table))
    for case in cases:
        path = problems / "formats" / case["file"]
        if case["status"] == "refused" or "relaxed" in case["corner"]:
            with pytest.raises(bo.ModelError, match="--relax" if "relaxed" in case["corner"] else "line"):
                bo.read(path)
        if case["status"] != "refused":
            result = bo.read(path, relax=True).solve()
            assert result.status == case["status"], path
            # Its row is x - 1 >= 2. The reference says 2, because HiGHS drops a constant on the left.
            objective = "3" if path.name == "highs-1451.lp" else case["objective"]
            assert not objective or np.isclose(result.objective, float(objective), rtol=1e-6, atol=1e-8), path


def test_matrix_files_need_no_heavy_import():
    script = (
        "import sys, barrieropt.formats as f; [f.read_model(p) for p in sys.argv[1:]]; print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, EXAMPLES / "diet.mps", EXAMPLES / "workshop.lp"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"sympy", "numba", "matplotlib"} & set(modules)
