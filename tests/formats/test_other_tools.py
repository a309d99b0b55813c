"""Files in both directions between barrieropt and PuLP, Pyomo, HiGHS and GLPK."""

import csv
import gzip
import io
import re
import shutil
import subprocess
from pathlib import Path

import highspy
import pytest
import sympy as sp

import barrieropt as bo

SAMPLES = Path(__file__).parent / "other_tools"
NOTED = {"pulp_max.mps": "maximised", "ortools_unused.mps": "'spare'", "glpk_constant": "constant.* 7.5"}
needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")


def read(text, format="lp"):
    return bo.read(io.StringIO(text), format=format)


def plan(sense="maximize"):
    """Its optimum is ±43.5, at (2, 6)."""
    objective = "3*x + 5*y + 7.5" if sense == "maximize" else "-3*x - 5*y - 7.5"
    rows = {"age>=65": "2*y <= 12", "mix": "1 <= 3*x + 2*y <= 18"}
    return bo.Problem(**{sense: objective}, subject_to=rows, bounds={"x": (0, 4), "y": (-1, None)})


@pytest.mark.parametrize(
    "case", [*csv.DictReader((SAMPLES / "reference.csv").read_text().splitlines())], ids=str
)
def test_a_sample_gives_its_answer_and_says_what_it_assumed(case, recwarn):
    result = bo.read(SAMPLES / case["file"], relax=True).solve()
    assert (result.status, result.objective) == (case["status"], pytest.approx(float(case["objective"])))
    notes = [note for stem, note in NOTED.items() if case["file"].startswith(stem)]
    assert len(recwarn) == len(notes)
    assert all(re.search(note, str(warning.message)) for note, warning in zip(notes, recwarn))


def test_objsense_outranks_the_comment():
    text = (SAMPLES / "pulp_max.mps").read_text().replace("ROWS", "OBJSENSE\n MIN\nROWS")
    assert read(text, "mps").solve().objective == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize(
    "name",
    ["a/b", "x/1", "x,1", "x;", "x(a(b))", "x[a[1],(2,3)]", "x(1-2)", "(a)b", "a)", "a(", ",a", "/a", "int"],
)
def test_legal_names(name):
    problem = read(f"Min\n 2 {name} + [ {name}^2 ]/2\nst\n c: {name} + y >= 1\nBounds\n {name} <= 4\nEnd")
    assert problem.variables == [name, "y"]


def test_a_name_that_may_be_a_list_gets_a_warning():
    with pytest.warns(UserWarning, match="'x,y' is read as the name of one variable"):
        read("Min\n x + y\nBounds\n x,y >= 1\nEnd")


def test_text_after_a_comment_is_skipped():
    with pytest.warns(UserWarning, match="'x >= 5' is skipped"):
        problem = read("Min\n x\nst\n x >= 1\n\\* old *\\ x >= 5\nEnd")
    assert problem.solve().objective == pytest.approx(1)


def test_a_gzip_of_many_members():
    text = (SAMPLES / "name_comma.lp").read_bytes()
    members = b"".join(gzip.compress(bytes([letter])) for letter in text) + gzip.compress(b"") * 20_000
    assert bo.read(io.BytesIO(members)).solve().objective == pytest.approx(8)


@pytest.mark.parametrize("format", ["lp", "mps", "model"])
def test_a_name_like_a_formula_and_the_constant_survive(tmp_path, format):
    plan().write(path := tmp_path / f"p.{format}")
    result = bo.read(path).solve()
    assert [result.objective, *result.x, result.shadow_price("age>=65")] == pytest.approx([43.5, 2, 6, 1.5])


def test_an_unnamed_constraint_gets_a_number(tmp_path):
    x = sp.Symbol("x")
    bo.Problem(x, subject_to=["2*x >= 1", x <= 3]).write(tmp_path / "p.lp")
    result = bo.read(tmp_path / "p.lp").solve()
    assert [result.dual("c1"), result.dual("c2")] == pytest.approx([0.5, 0], abs=1e-7)


def test_the_constant_stays_a_variable_once_it_is_edited(tmp_path):
    plan().write(path := tmp_path / "p.lp")
    assert read(path.read_text().replace("_one = 1", "_one = 2")).solve().objective == pytest.approx(51)


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_through_highs(tmp_path, format):
    plan().write(ours := tmp_path / f"ours.{format}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(ours))
    highs.run()
    highs.writeModel(theirs := str(tmp_path / f"theirs.{format}"))
    assert [highs.getObjectiveValue(), bo.read(theirs).solve().objective] == pytest.approx([43.5, 43.5])


def glpsol(*words):
    return subprocess.run(["glpsol", *map(str, words)], capture_output=True, text=True, check=True).stdout


@needs_glpk
def test_glpk_reads_our_constant(tmp_path):
    plan().write(path := tmp_path / "p.lp")
    assert "obj = 43.5 (MAXimum)" in glpsol("--lp", path, "-o", "/dev/stdout")


@needs_glpk
@pytest.mark.parametrize(("flag", "optimum"), [("--wlp", 4.5), ("--wmps", 12), ("--wfreemps", 12)])
def test_what_glpk_writes(tmp_path, flag, optimum, recwarn):
    """From its modelling language, GLPK brings no constant into an MPS file."""
    (tmp_path / "p.mod").write_text(
        "set S := {'a/b', 'New York'}; var x{S, 1..2} >= 0, <= 4;"
        "minimize cost: sum{s in S, k in 1..2} k * x[s, k] - 7.5;"
        "need{s in S}: 5 <= sum{k in 1..2} x[s, k] <= 9; end;"
    )
    glpsol("--math", tmp_path / "p.mod", "--check", flag, tmp_path / "out")
    assert bo.read(tmp_path / "out").solve().objective == pytest.approx(optimum)
    assert len(recwarn) == (flag == "--wlp")


def test_to_and_from_pulp(tmp_path):
    pulp = pytest.importorskip("pulp")
    model, x = pulp.LpProblem("plan", pulp.LpMaximize), pulp.LpVariable.dicts("x", [(1, 1), (1, 2)], 0, 6)
    model += 3 * x[1, 1] + 5 * x[1, 2]
    model += 3 * x[1, 1] + 2 * x[1, 2] <= 18
    model.writeLP(tmp_path / "p.lp")
    model.writeMPS(tmp_path / "p.mps")
    assert bo.read(tmp_path / "p.lp").solve().objective == pytest.approx(36)
    with pytest.warns(UserWarning, match="maximised"):
        assert bo.read(tmp_path / "p.mps").solve().objective == pytest.approx(36)

    bo.Problem("-3*x - 5*y", subject_to=["3*x + 2*y <= 18"], bounds=(0, 6)).write(tmp_path / "ours.mps")
    _, model = pulp.LpProblem.fromMPS(tmp_path / "ours.mps")
    model.solve(pulp.HiGHS(msg=False))
    assert model.objective.value() == pytest.approx(-36)


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_what_pyomo_writes(tmp_path, format):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.x = pyo.Var(["Paris (FR)", "a/b"], bounds=(0, 6))
    x, y = model.x.values()
    model.profit = pyo.Objective(expr=3 * x + 5 * y + 7.5, sense=pyo.maximize)
    model.mix = pyo.Constraint(expr=(1, 3 * x + 2 * y, 18))
    model.write(path := str(tmp_path / f"p.{format}"), io_options={"symbolic_solver_labels": True})
    assert bo.read(path).solve().objective == pytest.approx(43.5)
