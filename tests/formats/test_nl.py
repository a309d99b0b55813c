"""AMPL's .nl files: their values against NumPy, their verdicts against sympy's path, and their faults."""

import csv
import gzip
import io
import pickle
import random
import struct
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp

import barrieropt as bo

# Maximise 10 − (x − 1)² − w² + z, with w = 2y + exp(x), 1 <= x·y + z <= 3 and x + y = 1.
SAMPLE = """\
g3 1 1 0	# problem sample
 3 2 1 1 1
 1 1
 0 0
 2 2 2
 0 0 1 1
 0 0 0 0 0
 5 3
 0 0
 0 0 1 0 0
S4 1 weight
2 0.5
S1 1 order
0 7
V3 1 0
1 2
o44
v0
C0
o2	# x y
v0
v1
C1
n0
O0 1
o1
o1
n10
o5
o0
v0
n-1
n2
o5
v3
n2
d1
0 1.5
x2
0 0.5
2 1.25
r
0 1 3
4 1
b
3
2 -5
1 9
k2
2
4
J0 3
0 0
1 0
2 1
J1 2
0 1
1 1
G0 3
0 0
1 0
2 1.0
"""


def read(text, **options):
    return bo.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def as_binary(text, order):
    """The sample in binary, with the bytes in either order."""
    lines = [line.partition("#")[0] for line in text.splitlines()]
    header = "\n".join(lines[:10]).replace("g", "b", 1).replace("0 0 1 1", f"0 0 {1 + (order == '>')} 1", 1)
    pieces, layout = [header.encode() + b"\n"], ""
    for line in lines[10:]:
        letter, words = (line[0], line[1:].split()) if line[0].isalpha() else ("", line.split())
        pieces.append(b"s" if letter == "n" else letter.encode())
        if letter == "S":
            pieces.append(struct.pack(f"{order}3i", *map(int, words[:2]), len(words[2])) + words[2].encode())
            layout = "id" if words[0] == "4" else "ii"
        elif letter:
            pieces.append(struct.pack(order + ("h" if letter == "n" else "i") * len(words), *map(int, words)))
            layout = {"k": "i", "r": "c", "b": "c"}.get(letter, "id")
        elif layout == "c":
            pieces.append(
                words[0].encode() + struct.pack(f"{order}{len(words) - 1}d", *map(float, words[1:]))
            )
        else:
            pieces.append(
                struct.pack(order + layout, *({"i": int, "d": float}[k](w) for k, w in zip(layout, words)))
            )
    return b"".join(pieces)


def with_objective(tokens, n=2, bounds="0 0.1 0.9", definitions=()):
    header = f"g3 1 1 0\n {n} 0 1 0 0\n 0 1\n 0 0\n 0 {n} 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n"
    body = [f"V{n + k} 0 0\n" + one.replace(" ", "\n") for k, one in enumerate(definitions)]
    body += ["O0 0", *tokens.split(), "b", *[bounds] * n]
    return header + f" 0 0 {len(definitions)} 0 0\n" + "\n".join(body) + "\n"


def value(problem, x):
    model = problem._model
    return model.objective(np.append(x, np.zeros(model.program.n - model.n)))


@pytest.mark.parametrize(
    "saved",
    [
        SAMPLE,
        SAMPLE.replace("\n", "\r\n").encode("utf-8-sig"),
        SAMPLE.replace("\n", " \n\n").encode("utf-16"),
        gzip.compress(SAMPLE.encode()),
        as_binary(SAMPLE, "<"),
        as_binary(SAMPLE, ">"),
    ],
    ids=range(6),
)
def test_the_sample_is_its_formulas(saved):
    rows = {"r0": "1 <= x*y + z <= 3", "r1": "x + y = 1"}
    bounds = {"y": (-5, None), "z": (None, 9)}
    stated = bo.Problem(maximize="10 - (x - 1)^2 - (2*y + exp(x))^2 + z", subject_to=rows, bounds=bounds)
    problem = pickle.loads(pickle.dumps(read(saved)))
    ours, truth = problem.solve(), stated.solve(start=[0.5, 0, 1.25])
    assert ours.status == truth.status == "locally_optimal"
    assert [ours.objective, *ours.x, *ours.row_duals] == pytest.approx(
        [truth.objective, *truth.x, *truth.row_duals]
    )
    assert problem._model.start.tolist() == [0.5, 0, 1.25]


UNARY = {
    15: abs,
    16: np.negative,
    37: np.tanh,
    38: np.tan,
    39: np.sqrt,
    40: np.sinh,
    41: np.sin,
    42: np.log10,
}
UNARY |= {43: np.log, 44: np.exp, 45: np.cosh, 46: np.cos, 47: np.arctanh, 49: np.arctan, 50: np.arcsinh}
UNARY |= {51: np.arcsin, 53: np.arccos, 77: np.square}
BINARY = {0: np.add, 1: np.subtract, 2: np.multiply, 3: np.divide, 5: np.power, 48: np.arctan2}


@pytest.mark.parametrize(
    ("tokens", "truth"),
    [
        *((f"o0 o{k} v0 o{k} n0.5", f(0.3) + f(0.5)) for k, f in UNARY.items()),
        *(
            (f"o54 3 o{k} v0 v1 o{k} n2 v1 o{k} n2 n3", f(0.3, 0.7) + f(2, 0.7) + f(2, 3))
            for k, f in BINARY.items()
        ),
        ("o52 o0 v0 n1", np.arccosh(1.3)),
        ("o0 o12 3 v0 v1 n0.5 o12 2 n1 n2", 2.7),
        ("o16 o11 2 v0 v1", -0.3),
        ("o6 v1 v0", 0.4),
        ("o0 o76 v0 n3 o78 n3 v1", 0.3**3 + 3**0.7),
        ("o2 s-2 o2 l3 v0", -1.8),
    ],
)
def test_each_operator(tokens, truth):
    assert value(read(with_objective(tokens)), [0.3, 0.7]) == pytest.approx(truth, rel=1e-14)


def random_expression(rng, depth, values):
    """Its tokens and its value. The variables are few, so that parts repeat."""
    if not depth or rng.random() < 0.15:
        k, constant = rng.randrange(len(values)), rng.choice([0.0, 1.0, -1.0, 2.0, 0.3])
        return (f"v{k}", values[k]) if rng.random() < 0.7 else (f"n{constant}", constant)
    kind = rng.choice([0, 1, 2, 2, 16, 41, 37, 54, "ratio", "power", "log"])
    count = rng.choice([3, 8]) if kind == 54 else 1 if kind in (16, 41, 37, "power") else 2
    tokens, parts = zip(*(random_expression(rng, depth - 1, values) for _ in range(count)))
    if kind == 54:
        return f"o54 {count} {' '.join(tokens)}", sum(parts)
    if kind == "ratio":
        return f"o3 {tokens[0]} o2 n2 o44 o41 {tokens[1]}", parts[0] / (2 * np.exp(np.sin(parts[1])))
    if kind == "log":
        return f"o2 {tokens[0]} o43 o0 n1 o44 o46 {tokens[1]}", parts[0] * np.log1p(np.exp(np.cos(parts[1])))
    if kind == "power":
        return f"o5 {tokens[0]} n{(c := rng.randrange(4))}", parts[0] ** c
    return f"o{kind} {' '.join(tokens)}", (UNARY | BINARY)[kind](*parts)


@pytest.mark.parametrize("seed", range(20))
def test_random_expressions_and_definitions(seed):
    rng, values, definitions = random.Random(seed), [0.3, 0.7, 0.2], []
    for _ in range(4):
        tokens, part = random_expression(rng, 4, values)
        definitions.append(f"o41 {tokens}")
        values.append(np.sin(part))
    tokens, parts = zip(*(random_expression(rng, 2, values) for _ in range(60)))
    problem = read(with_objective(f"o54 60 {' '.join(tokens)}", 3, definitions=definitions))
    assert value(problem, values[:3]) == pytest.approx(sum(parts), rel=1e-11)


@pytest.mark.parametrize(
    ("tokens", "formula"),
    [
        ("o2 v0 o43 v0", "x*log(x)"),
        ("o2 v0 o43 v1", "x*log(y)"),
        ("o2 v0 o43 o3 v0 v1", "x*log(x/y)"),
        ("o1 o2 v0 o43 v0 o2 v0 o43 v1", "x*log(x) - x*log(y)"),
        ("o1 o54 6 o2 v0 o43 v0 v0 v1 v0 v1 n1 o2 o43 v1 v0", "x*log(x) - x*log(y) + 2*x + 2*y + 1"),
        ("o3 o2 v0 v0 v1", "x^2/y"),
        ("o2 v0 o2 v0 v0", "x^3"),
        ("o43 o0 o44 v0 o44 v1", "log(exp(x) + exp(y))"),
        ("o43 o0 n1 o3 n1 o44 v0", "log(1 + exp(-x))"),
        ("o39 o0 o77 v0 o77 v1", "sqrt(x^2 + y^2)"),
        ("o16 o39 o2 v0 v1", "-sqrt(x*y)"),
        ("o3 n1 o2 v0 v1", "1/(x*y)"),
        ("o2 v0 v1", "x*y"),
    ],
)
def test_convexity_is_judged_as_for_any_formula(tokens, formula):
    problem, stated = (
        read(with_objective(tokens)),
        bo.Problem(formula, variables=["x", "y"], bounds=(0.1, 0.9)),
    )
    assert problem.convexity.verdict == stated.convexity.verdict
    assert problem.solve().objective == pytest.approx(stated.solve().objective, abs=1e-7)


def test_long_chains_and_definitions_that_double():
    assert value(read(with_objective("o1 " * 50_000 + "v1 " + "v0 " * 50_000)), [1, 7]) == -49_993
    assert value(read(with_objective("o2 " * 3000 + "v0 v1 " * 1500 + "n5")), [1, 1]) == 5
    chain, x = [f"o0 o41 v{k} o46 v{k}" for k in range(1, 201)], 0.7
    for _ in chain:
        x = np.sin(x) + np.cos(x)
    assert value(read(with_objective("v201", definitions=chain)), [0.3, 0.7]) == pytest.approx(x)
    with pytest.raises(bo.ModelError, match="the objective is nested more than 2000 deep"):
        read(with_objective("o41 " * 100_000 + "v0"))


def test_a_long_sum_that_many_terms_read_stays_sparse():
    n = 1200
    mean = f"o3 o54 {n} {' '.join(f'v{k}' for k in range(n))} n{n}"
    squares = " ".join(f"o77 o1 v{k} v{n}" for k in range(n))
    problem = read(with_objective(f"o54 {n + 1} {squares} o77 o1 v0 n0.4", n, definitions=[mean]))
    result = problem.solve()
    assert problem._model.program.n == n + 1 and result.status == "optimal"
    assert result.x == pytest.approx(0.4, abs=1e-5)


def test_names_views_and_other_formats(tmp_path):
    (path := tmp_path / "p.nl.gz").write_bytes(gzip.compress(SAMPLE.encode()))
    (tmp_path / "p.col").write_text("x\ny['New York']\nz\n")
    (tmp_path / "p.row").write_text("mix\nbudget\nprofit\n")
    problem = bo.read(path)
    result = problem.solve()
    assert problem.variables == ["x", "y['New York']", "z"] and result.slack("budget") == 0
    assert "exp(x)" in str(problem.convexity) or "x*y['New York']" in str(problem.convexity)
    assert problem.gradient()[2] == 1 and problem.lagrangian().has(sp.exp)
    assert "budget" in problem._repr_latex_()
    problem.write(tmp_path / "p.model")
    assert bo.read(tmp_path / "p.model").solve().x == pytest.approx(result.x, abs=1e-6)
    with pytest.raises(bo.ModelError, match="can only be read"):
        problem.write(tmp_path / "p.nl")
    (tmp_path / "p.col").write_text("stale\n")
    with pytest.warns(UserWarning, match="p.col are not used"):
        assert bo.read(path).variables == ["x0", "x1", "x2"]


def test_the_dual_function():
    problem = read(with_objective("o1 o44 v0 o2 n2 v0", n=1, bounds="2 1"))
    assert problem.dual_value({}) == pytest.approx(2 - 2 * np.log(2))
    assert problem.dual_value({"x0": (np.e - 2, 0)}) == pytest.approx(np.e - 2)


def test_a_problem_too_large_to_write_out_still_has_its_report(tmp_path):
    squares = " ".join(f"o44 v{k}" for k in range(3000))
    problem = read(with_objective(f"o54 3000 {squares}", 3000))
    bo.report(problem.solve(), tmp_path / "p.html")
    assert "minimise" in (tmp_path / "p.html").read_text("utf-8") and "…" in problem._repr_latex_()
    with pytest.raises(bo.ModelError, match="too large"):
        problem.lagrangian()


def test_a_linear_file_loads_no_sympy(tmp_path):
    (path := tmp_path / "p.nl").write_text(with_objective("n4") + "G0 1\n0 -1\n")
    script = (
        "import sys, barrieropt as b; print(b.read(sys.argv[1]).solve().objective, 'sympy' in sys.modules)"
    )
    objective, loaded = subprocess.check_output([sys.executable, "-c", script, path], text=True).split()
    assert (float(objective), loaded) == (pytest.approx(3.1), "False")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 0 0 0 0 0\n", " 0 1 0 0 0\n", "integer.*--relax"),
        (" 3 2 1 1 1", " 3 2 1 1 1 1", "line 2: logical"),
        (" 1 1\n 0 0", " 1 1 1 0\n 0 0", "line 3: complementarity"),
        (" 0 0 1 1", " 0 1 1 1", "line 6: imported functions"),
        (" 3 2 1", " 30000000000 2 1", "cut off"),
        ("weight", "sosno", "line 11: special ordered sets"),
        ("o44", "o35", "line 17: if-then-else"),
        ("o44", "o13", "line 17: floor"),
        ("o44", "o999", "line 17: .*unknown"),
        ("o44\nv0", "o44\nv3", "line 18: v3 is used before"),
        ("v1\nC1", "v9\nC1", "line 22: .*0 to 3"),
        ("n10", "n1,5", "line 28: .*decimal point"),
        ("n10", "nnan", "line 28: .*not a finite"),
        ("n10", "o43\nn-1", "log of constants"),
        ("C1\nn0", "C1\no3\nv0\nn0", "constraint 'r1' divides by 0"),
        ("C1\nn0", "C1\no15\nv0", "constraint 'r1'.*Abs.*convex position"),
        ("C1", "C0", "line 23: .*twice"),
    ],
)
def test_refusals(old, new, cause):
    assert old in SAMPLE
    with pytest.raises(bo.ModelError, match=cause):
        read(SAMPLE.replace(old, new, 1))


def test_a_last_number_that_may_be_cut_gets_a_warning():
    with pytest.warns(UserWarning, match="cut off"):
        assert read(SAMPLE.rstrip()).solve().objective == read(SAMPLE).solve().objective


def test_relax():
    relaxed = read(SAMPLE.replace(" 0 0 0 0 0\n", " 0 1 0 0 0\n"), relax=True)
    assert relaxed.solve().objective == pytest.approx(read(SAMPLE).solve().objective)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("content", [SAMPLE.encode(), as_binary(SAMPLE, "<")], ids=["text", "binary"])
def test_a_cut_is_refused_and_damage_does_no_worse(content):
    for length in range(len(content.removesuffix(b".0\n")) if content[:1] == b"g" else len(content)):
        with pytest.raises(bo.ModelError):
            read(content[:length], format="nl")
    rng, outcomes = random.Random(0), set()
    for _ in range(400):
        damaged = bytearray(content)
        damaged[rng.randrange(len(content))] = rng.choice([rng.choice(content), rng.randrange(256)])
        try:
            outcomes.add(type(read(bytes(damaged), format="nl")))
        except bo.ModelError:
            outcomes.add(bo.ModelError)
    assert outcomes == {bo.Problem, bo.ModelError}


def test_some_of_cute(problems):
    with open(problems / "cute" / "reference.csv") as table:
        optima = {row["name"]: float(row["objective"]) for row in csv.DictReader(table)}
    for name in ("3pk", "bqpgasim", "prodpl0", "methanb8", "binary/arwhead"):
        result = bo.read(problems / "cute" / f"{name}.nl.gz").solve()
        assert result.objective == pytest.approx(optima[name.removeprefix("binary/")], rel=1e-6, abs=1e-6)


def test_a_guess_without_entries_is_no_start():
    """Pyomo writes one for a model without initial values."""
    empty = SAMPLE.replace("x2\n0 0.5\n2 1.25\n", "x0\n")
    assert empty != SAMPLE and bo.read(io.StringIO(empty), format="nl")._model.start is None
