import gzip
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import barrieropt as bo
from barrieropt.interfaces import command_line as cli
from barrieropt.numerics import COMPILED

EXAMPLES = Path(__file__).parents[2] / "examples"
WORKSHOP = EXAMPLES / "workshop.lp"
COMMAND = [sys.executable, "-m", "barrieropt"]


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            code = cli.main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=lambda constant: pytest.fail(f"{constant} is not JSON"))


def test_help_and_version(run):
    code, out, _ = run("--version")
    assert code == 0 and out.startswith(
        f"barrieropt {bo.__version__} ({'compiled' if COMPILED else 'interpreted'}"
    )
    for arguments in (["--help"], ["solve", "--help"]):
        code, out, _ = run(*arguments)
        assert code == 0 and "examples:" in out


def test_json_has_duals_and_progress_stays_out_of_it(run):
    code, out, err = run("solve", WORKSHOP, "--json", "--verbose", "--mu", 10)
    answer = strict_json(out)
    assert (code, answer["status"], answer["objective"]) == (0, "optimal", pytest.approx(3250))
    assert answer["variables"] == pytest.approx({"tables": 10, "chairs": 20, "shelves": 30}, abs=1e-5)
    assert answer["duals"] == pytest.approx({"wood": 0, "labour": 15, "sets": 5}, abs=1e-4)
    assert answer["shadow_prices"]["sets"] == pytest.approx(-5, abs=1e-4)
    assert "dual bound" in err


@pytest.mark.parametrize(
    ("text", "status", "proof"),
    [("min x\nst\n low: x <= -1\nend", "infeasible", "multipliers"), ("max x\nend", "unbounded", "ray")],
)
def test_no_optimum_exits_with_1(run, tmp_path, text, status, proof):
    (tmp_path / "p.lp").write_text(text)
    code, out, _ = run("solve", tmp_path / "p.lp", "--json")
    answer = strict_json(out)
    assert (code, answer["status"], answer["objective"]) == (1, status, None)
    assert proof in answer["certificate"]
    assert ("low" in answer["conflict"]) == (status == "infeasible")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.mps"], "absent.mps"),
        ([WORKSHOP, "--format", "MPS"], "line 1"),
        ([WORKSHOP, "--tol", "-1"], "tol"),
        ([WORKSHOP, "--mu", "5", "--method", "primal-dual"], "barrier"),
        ([WORKSHOP, "--start", "tables=1,5"], "not a point"),
        ([WORKSHOP, "--start", "stools=1"], "stools"),
        ([WORKSHOP, "--report", "absent/r.html"], "folder"),
        ([WORKSHOP, "--report", WORKSHOP], "overwrite"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, cause):
    code, out, err = run("solve", *arguments)
    assert (code, out) == (2, "") and cause in err


@pytest.mark.parametrize(("start", "x"), [("--start=x=-2", -1), ("--start=2", 1)])
def test_start_picks_the_local_optimum(run, tmp_path, start, x):
    (tmp_path / "p.model").write_text("minimize (x^2 - 1)^2")
    code, out, _ = run("solve", tmp_path / "p.model", start, "--json")
    assert (code, strict_json(out)["variables"]) == (0, {"x": pytest.approx(x)})


def test_a_skipped_set_is_reported(run, tmp_path):
    path = tmp_path / "p.mps"
    path.write_text("ROWS\n N o\n G r\nCOLUMNS\n x o 1 r 1\nRHS\n low r 2\n high r 5\nENDATA")
    code, out, err = run("solve", path, "--json", "--quiet")
    assert (code, strict_json(out)["objective"]) == (0, pytest.approx(2))
    assert err.startswith(f"barrieropt: warning: {path}: the RHS set 'high'") and err.count("\n") == 1


def test_a_large_solution_is_summarised(run, tmp_path):
    bo.Problem.from_matrices(np.ones(300), lower=np.arange(300)).write(path := tmp_path / "p.mps")
    short, full = run("solve", path)[1], run("solve", path, "--full")[1]
    assert short.count("\n") < 30 < 300 < full.count("\n") and "--full" in short


def test_only_a_long_solve_shows_progress(run, monkeypatch):
    monkeypatch.setattr(cli, "PATIENCE", 600)
    assert run("solve", WORKSHOP)[2] == ""
    solve = bo.Problem.solve
    monkeypatch.setattr(cli, "PATIENCE", 0.01)
    monkeypatch.setattr(
        bo.Problem, "solve", lambda *a, **k: solve(*a, callback=lambda _: time.sleep(0.05), **k)
    )
    assert "dual bound" in run("solve", WORKSHOP)[2]
    assert run("solve", WORKSHOP, "--quiet")[2] == ""


def test_report(run, tmp_path):
    assert run("solve", WORKSHOP, "--report", tmp_path / "r.html")[0] == 0
    assert "<svg" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_standard_input_and_a_narrow_console():
    text = gzip.compress(WORKSHOP.read_text().replace("wood", "木").encode("utf-16"))
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "solve", "-"], input=text, capture_output=True, env=environment)
    assert done.returncode == 0 and b"3250" in done.stdout


def test_a_closed_pipe_is_no_error():
    with subprocess.Popen(
        [*COMMAND, "solve", WORKSHOP], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_prints_the_best_point():
    endless = [*COMMAND, "solve", WORKSHOP, "--json", "--verbose", "--mu", "1.0001"]
    with subprocess.Popen(
        endless,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    ) as child:
        for _ in range(3):
            child.stderr.readline()
        child.send_signal(signal.SIGINT)
        answer = strict_json(child.communicate(timeout=60)[0])
    assert (child.returncode, answer["status"]) == (1, "interrupted")
    assert 0 <= answer["variables"]["shelves"] <= 30


def test_csv_tables(tmp_path, run):
    assert run("solve", WORKSHOP, "--csv", tmp_path / "out")[0] == 0
    assert "wood" in (tmp_path / "out" / "constraints.csv").read_text("utf-8")
    code, _, error = run("solve", WORKSHOP, "--csv", WORKSHOP)
    assert code == 2 and "folder" in error
