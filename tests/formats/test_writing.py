"""What is written reads back as the same problem, here and in HiGHS."""

import os
from math import inf

import highspy
import numpy as np
import pytest
import sympy as sp

import barrieropt as bo

FORMATS = ["mps", "lp", "model"]
AWKWARD = [
    "x[3]",
    "1",
    "a b",
    "e1",
    "inflow",
    "free",
    "end",
    "RHS",
    "$x",
    "-",
    "é²",
    "pi",
    "st",
    "x_3",
    "a:\n#\\",
]
x, y = sp.symbols("x y")


def rewritten(problem, path):
    problem.write(path)
    return bo.read(path)


def random_problem(seed, n=15, m=15):
    """Every kind of limit around a feasible point, with awkward names, and empty rows and columns."""
    rng = np.random.default_rng(seed)
    A, root = (rng.normal(size=(rows, n)) * (rng.random((rows, n)) < 0.4) for rows in (m, 4))
    A[0], A[:, 0] = 0, 0
    point = rng.normal(size=n)
    centre = np.append(point, A @ point)
    kinds = np.array([(-1.5, 2), (0, 0), (-inf, 1), (-1, inf), (-inf, inf), (-0.1, 0.1)])
    lower, upper = centre + kinds[rng.permutation(n + m) % len(kinds)].T
    slope = np.where(np.isfinite(lower), 1.0, np.where(np.isfinite(upper), -1.0, 0.0)) * rng.random(n + m)
    problem = bo.Problem.from_matrices(
        slope[:n] + slope[n:] @ A,
        P=root.T @ root + np.eye(n) if seed % 2 else None,
        A=A,
        row_lower=lower[n:],
        row_upper=upper[n:],
        lower=lower[:n],
        upper=upper[:n],
        offset=rng.normal(),
    )
    model = problem._model
    model.maximize, model.column_names, model.row_names = seed % 3 == 0, AWKWARD, AWKWARD[::-1]
    return problem


@pytest.mark.parametrize("format", [*FORMATS, "QPS.gz"])
@pytest.mark.parametrize("seed", range(4))
def test_matrices_and_names_survive(tmp_path, format, seed):
    problem = random_problem(seed)
    old, new = problem._model, rewritten(problem, tmp_path / f"p.{format}")._model
    assert [new.column_name(j) for j in range(new.n)] == old.column_names
    assert [new.row_name(i) for i in range(new.m)] == old.row_names
    assert (new.maximize, new.program.offset) == (old.maximize, old.program.offset)
    np.testing.assert_array_equal(new.program.c, old.program.c)
    np.testing.assert_array_equal(new.program.A.toarray(), old.program.A.toarray())
    np.testing.assert_array_equal(new.program.P.toarray(), old.program.P.toarray())
    # MPS states a range by its width, which rounds. In text, an empty row that holds loses its limits.
    kept = np.arange(old.n + old.m) != (old.n if format == "model" else -1)
    np.testing.assert_allclose(
        np.array(new.program.limits)[:, kept], np.array(old.program.limits)[:, kept], 5e-16
    )


@pytest.mark.parametrize("format", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(6))
def test_highs_finds_the_same_optimum(tmp_path, format, seed):
    problem = random_problem(seed)
    problem.write(path := tmp_path / f"p.{format}")
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert highs.getObjectiveValue() == pytest.approx(problem.solve().objective, rel=1e-6)


@pytest.mark.parametrize("format", FORMATS)
def test_hidden_variables_of_abs(tmp_path, format):
    problem = bo.Problem(abs(x - 3) + 2 * abs(y), subject_to={"sum": x + y <= 1})
    result = rewritten(problem, tmp_path / f"p.{format}").solve()
    assert (result.objective, result["x"], result.dual("sum")) == pytest.approx((2, 1, 1), abs=1e-6)


def symbolic_problems():
    v, w, i, j = sp.IndexedBase("v", shape=(4,)), sp.IndexedBase("w"), *sp.symbols("i j", integer=True)
    a, E, M = sp.Symbol("a"), sp.Symbol("E", positive=True), sp.MatrixSymbol("M", 2, 1)
    yield bo.Problem(
        sp.Sum(v[i] * sp.log(v[i] / w[i]), (i, 0, 3)),
        subject_to={
            "total": sp.Eq(sp.Sum(v[i], (i, 0, 3)), 1),
            "step": bo.ForAll((i, 0, 2), (j, i + 1, 3), v[j] - v[i] <= 0.05 * (j - i)),
        },
        parameters={w: [0.1, 0.2, 0.3, 0.4]},
    )
    yield bo.Problem(
        maximize=sp.sqrt(E) - sp.exp(x / 3) - sp.E * sp.cosh(y) - sp.Max(x, -y) - a / E + sp.pi * x * 1e-3,
        subject_to={"left": sp.Ge(2, E + y, evaluate=False), "even": sp.Eq(a, x + y), "range": (-3, x, 2)},
        parameters={a: 0.1},
    )
    yield bo.Problem((x - 1) ** 2 + y**4, subject_to=[x <= -2 * y, x >= 0], A=[[1, 3]], b=[-1])
    yield bo.Problem(sp.Trace(M.T * M), subject_to=[([1, 2], M, None)])
    yield bo.Problem(x**2 + sp.sin(x) ** 2 / 4 + sp.sin(x * x) / 1000 - x, bounds=(0, 1), assume_convex=True)


@pytest.mark.parametrize("number", range(5))
def test_formulas_survive(tmp_path, number):
    problem = list(symbolic_problems())[number]
    old, new = problem.solve(), rewritten(problem, tmp_path / "p.model").solve()
    assert old.status == new.status == "optimal"
    assert new.objective == pytest.approx(old.objective, rel=1e-7)
    assert np.append(new.x, new.row_duals) == pytest.approx(np.append(old.x, old.row_duals), abs=1e-5)
    for name in ("left", "even", "range") if number == 1 else ():
        assert new.shadow_price(name) == pytest.approx(old.shadow_price(name), abs=1e-5)


def test_start_survives(tmp_path):
    (tmp_path / "a.model").write_text("minimize (x^2 - 1)^2\nstart x = -0.5")
    assert rewritten(bo.read(tmp_path / "a.model"), tmp_path / "b.model").solve()["x"] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("problem", "name", "cause"),
    [
        (lambda: bo.Problem(sp.exp(x)), "p.mps", ".model"),
        (lambda: bo.Problem(x, subject_to=[x**2 <= 1]), "p.lp", ".model"),
        (lambda: bo.Problem(sp.erfc(x)), "p.model", "erfc"),
        (lambda: bo.Problem.from_matrices([1], upper=1e25), "p.lp", "no limit"),
        (lambda: bo.Problem.from_matrices([1], A=[[1]], row_lower=2, row_upper=1), "p.mps", "cross"),
        (lambda: bo.Problem.from_matrices([1]), "p.txt", "format"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, problem, name, cause):
    (tmp_path / name).write_text("old")
    problem = problem()
    with pytest.raises(bo.ModelError, match=f"{name} was not written.*{cause}"):
        problem.write(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "p.mps").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(bo.ModelError, match="No space"):
        random_problem(0).write(tmp_path / "p.mps")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_links_and_permissions_are_kept(tmp_path):
    (target := tmp_path / "target").touch(0o600)
    (link := tmp_path / "p.lp").symlink_to(target)
    random_problem(0).write(link)
    assert link.is_symlink() and target.stat().st_size and target.stat().st_mode & 0o777 == 0o600
