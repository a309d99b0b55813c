"""Damaged and oversized files give a problem or a ModelError, and nothing else."""

import gzip
import io
import os
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

import barrieropt as bo
from barrieropt.formats import files

EXAMPLES = Path(__file__).parents[2] / "examples"
ROUNDS = int(os.environ.get("BARRIEROPT_FUZZ_ROUNDS", 600))
SAMPLES = {
    "mps": (EXAMPLES / "diet.mps")
    .read_text()
    .replace("ENDATA", "RANGES\n r fat 5\nQUADOBJ\n oats oats 2\n oats milk 1\nENDATA"),
    "lp": (EXAMPLES / "workshop.lp").read_text().replace("Bounds", " -1 <= tables - 3 <= 90\nBounds"),
    "model": (EXAMPLES / "textbook.model")
    .read_text()
    .replace("start", "  exp(x1/3) - 2log(x2 + 1) + max(abs(x1), 2^x2) <= sqrt(2)*10^3\nstart"),
}
SPLINTERS = [
    *"\n\t :,.+-*/^()[]<>=#\\$'\"²≤\0é",
    *["0", "1e308", "1e-320", "1e999", "-inf", "inf", "nan", "9**9**9", "free", "pi", "'MARKER'", "'INTORG'"],
    *[f"\n{word}\n" for word in ("RHS", "QMATRIX", "QCMATRIX fat", "OBJSENSE", "ENDATA", "End", "st", "bin")],
    *["\nvariables ", "\nstart ", "tan(", "acosh(", "min(", '\n* barrieropt row fat "\\ud800"\n'],
]


def mutated(text, rng):
    pieces = re.findall(r"\s+|[\w.]+|.", text)
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(pieces)), rng.choice(pieces)
        replacement = rng.choice(
            [[""], [other], [rng.choice(SPLINTERS)], [pieces[at], rng.choice(SPLINTERS)]]
        )
        pieces[at : at + rng.choice([1, 1, 1, 1, 4])] = replacement
    return "".join(pieces)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("format", SAMPLES)
def test_mutations(format):
    rng, outcomes = random.Random(format), set()
    for _ in range(ROUNDS):
        text = mutated(SAMPLES[format], rng)
        try:
            outcomes.add(type(bo.read(io.BytesIO(text.encode()), format=format, relax=rng.random() < 0.5)))
        except bo.ModelError as error:
            outcomes.add(bo.ModelError)
            assert str(error).startswith("<input>"), text
        except Exception as error:
            raise AssertionError(text) from error
    assert outcomes == {bo.Problem, bo.ModelError}


@pytest.mark.parametrize("format", ["mps", "lp"])
def test_a_file_cut_anywhere_is_refused(format):
    text = SAMPLES[format].rstrip()
    for length in range(len(text)):
        with pytest.raises(bo.ModelError):
            bo.read(io.StringIO(text[:length]), format=format)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_on_size(tmp_path, monkeypatch, pack):
    content = SAMPLES["mps"].encode()
    (path := tmp_path / "p.mps").write_bytes(pack(content))
    monkeypatch.setattr(files, "MAX_BYTES", len(content))
    assert len(bo.read(path).variables) == 5
    monkeypatch.setattr(files, "MAX_BYTES", len(content) - 1)
    for source in (path, io.BytesIO(pack(content))):
        with pytest.raises(bo.ModelError, match="limit"):
            bo.read(source)


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
@pytest.mark.parametrize(("mebibytes", "cause"), [(8000, "the limit"), (600, "not enough memory")])
def test_a_gzip_bomb_under_a_cap_on_memory(tmp_path, mebibytes, cause):
    (path := tmp_path / "bomb.mps.gz").write_bytes(gzip.compress(b" " * 2**20) * mebibytes)
    script = 'ulimit -v 700000; exec "$0" -m barrieropt solve "$1"'
    run = subprocess.run(
        ["sh", "-c", script, sys.executable, path],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert run.returncode == 2 and cause in run.stderr and "Traceback" not in run.stderr
