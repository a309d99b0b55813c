"""Every factorisation passes one residual test, and agrees with dense linear algebra on the inertia."""

import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

import barrieropt as bo
from barrieropt.kkt import factorisation
from barrieropt.kkt.choice import Choice
from barrieropt.kkt.curvature import is_semidefinite
from barrieropt.kkt.dense import Dense
from barrieropt.kkt.elimination import DenseElimination, SparseElimination
from barrieropt.kkt.factorisation import Pattern
from barrieropt.kkt.sparse import Sparse
from barrieropt.kkt.supernodal.ordering import Graph
from barrieropt.kkt.supernodal.solver import Supernodal
from barrieropt.kkt.system import KKTSystem
from barrieropt.numerics import threads
from barrieropt.numerics.matrices import Hessian, Triplets

FACTORISATIONS = {
    "dense": lambda pattern, block: Dense(pattern),
    "sparse": lambda pattern, block: Sparse(pattern),
    "dense elimination": DenseElimination,
    "sparse elimination": lambda pattern, block: SparseElimination(pattern, block, Sparse),
    "supernodal": lambda pattern, block: Supernodal(pattern, block, None, False, None),
    "supernodal, any order": lambda pattern, block: Supernodal(pattern, block & False, None, False, None),
}


def triplets(dense):
    return Triplets.from_csr(sparse.csr_array(dense))


def pattern_of(K):
    cols, rows = np.nonzero(np.tril(K, -1))
    return Pattern(len(K), rows, cols)


def random_symmetric(random, size, density, block):
    K = np.triu(random.normal(size=(size, size)) * (random.random((size, size)) < density), 1)
    K[np.ix_(block, block)] = 0
    return K + K.T


@pytest.mark.parametrize("name", FACTORISATIONS)
@pytest.mark.parametrize(("size", "density"), [(2, 1), (30, 0.1), (200, 0.01), (200, 0.05), (450, 0.5)])
def test_factorisations_solve_and_count_negative_eigenvalues(name, size, density):
    random, block = np.random.default_rng(size), np.arange(size) % 3 == 0
    K = random_symmetric(random, size, density, block)
    pattern = pattern_of(K)
    factors = FACTORISATIONS[name](pattern, block)
    for scale in (1, -2):  # the analysis serves new values too
        diagonal = (2 * abs(K).sum(axis=1) + 1) * random.choice([-1, 1], size)
        matrix, rhs = scale * K + np.diag(diagonal), random.normal(size=size)
        factors.load(matrix[pattern.rows, pattern.cols])
        assert factors.factor(diagonal, quasidefinite=False)
        assert matrix @ factors.solve(rhs) == pytest.approx(rhs, abs=1e-10)
        assert factors.negative_pivots() == (np.linalg.eigvalsh(matrix) < 0).sum()


@pytest.mark.parametrize("seed", range(8))
def test_orderings_are_permutations_whose_fill_is_counted_exactly(seed):
    random, block = np.random.default_rng(seed), np.arange(80) % 4 < seed % 3
    K = random_symmetric(random, 80, 0.02 * (1 + seed), block)
    ordering = Graph(pattern_of(K)).best_ordering(block, careful=False)
    assert sorted(ordering.order) == list(range(80))
    L = np.linalg.cholesky((np.diag(abs(K).sum(axis=1) + 1) - abs(K))[np.ix_(ordering.order, ordering.order)])
    assert (ordering.counts == (L != 0).sum(axis=0)).all()


def test_a_grid_is_ordered_with_far_less_fill_than_its_band():
    side = 60
    path = sparse.diags_array([np.ones(side - 1)], offsets=[1])
    upper = sparse.kronsum(path, path).tocoo()
    graph = Graph(Pattern.merging(side**2, upper.row.astype(np.intp), upper.col.astype(np.intp))[0])
    assert graph.best_ordering(np.zeros(side**2, bool), careful=False).counts.sum() < side**3 / 3


@pytest.mark.parametrize("name", ["auto", "elimination", "full", "sparse"])
@pytest.mark.parametrize(("n", "m", "coupled"), [(90, 20, False), (20, 90, True), (300, 200, False)])
def test_kkt_systems_are_solved_with_dependent_rows_and_low_rank_terms(name, n, m, coupled):
    random = np.random.default_rng(n)
    B = random.normal(size=(n, n)) * (random.random((n, n)) < 0.05) * coupled
    H = Hessian(
        triplets(np.triu(B.T @ B + np.eye(n))), triplets(random.normal(size=(2, n)) / n), np.array([3, -1.0])
    )
    J, equalities = random.normal(size=(m, n)) * (random.random((m, n)) < 5 / n), np.arange(m) < 10
    J[0] = J[1] + J[2]
    dx, dy = 10 ** random.uniform(-4, 4, n), 10 ** random.uniform(-4, 4, m) * ~equalities
    K = np.block([[H.toarray() + np.diag(dx), J.T], [J, -np.diag(dy)]])
    exact = random.normal(size=n + m)
    system = KKTSystem(H, triplets(J), equalities, False, Choice(name))
    assert system.factor(dx, dy, 0.0)
    assert system.solve(K @ exact, 0.0)[:n] == pytest.approx(exact[:n], abs=1e-7)


def test_the_kkt_options_follow_one_path():
    random = np.random.default_rng(0)
    A = random.normal(size=(10, 120))
    b = A @ random.uniform(0, 1, 120)
    problem = bo.Problem.from_matrices(random.uniform(0.1, 1, 120), A=A, row_lower=b, row_upper=b, lower=0)
    full, *others = (problem.solve(t0=1, kkt=kkt).trace for kkt in ("full", "elimination", "sparse"))
    for trace in others:
        assert np.array([step.x for step in trace]) == pytest.approx(
            np.array([step.x for step in full]), abs=1e-7
        )


@pytest.mark.parametrize("n", [5, 400])
def test_semidefiniteness_is_judged_whatever_the_units(n):
    random = np.random.default_rng(0)
    B = np.eye(n - 1, n) - 2 * np.eye(n - 1, n, 1) + np.eye(n - 1, n, 2)
    units = 10 ** random.uniform(-6, 6, n)
    assert is_semidefinite(triplets(B.T @ B * np.outer(units, units)))
    assert not is_semidefinite(triplets((B.T @ B - 1e-8 * np.eye(n)) * np.outer(units, units)))


@pytest.mark.parametrize(("kkt", "words"), [("full", "dense system"), ("auto", "sparse factor")])
def test_a_factor_that_cannot_fit_is_refused_with_its_size(monkeypatch, kkt, words):
    monkeypatch.setattr(factorisation, "_memory", lambda: 1e6)
    A = sparse.random_array((3000, 6000), density=0.002, rng=0)
    b = A @ np.ones(6000)
    with pytest.raises(bo.ModelError, match=f"{words}.* GB"):
        bo.Problem.from_matrices(
            np.ones(6000), A=A + sparse.eye_array(3000, 6000), row_lower=b, lower=0
        ).solve(kkt=kkt)


def test_a_solve_gives_the_blas_threads_back():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["filepath"].count("scipy.libs")}

    seen = []
    with threadpool_limits(2):
        before = counts()
        bo.Problem.from_matrices([1, 1], lower=0).solve(callback=lambda step: seen.append(counts()))
        assert counts() == before
    assert all(each <= {1} for each in seen) and seen


def test_threads_that_share_a_factorisation_get_the_same_solution(monkeypatch):
    path = sparse.diags_array([np.full(49, -1.0)], offsets=[1])
    upper = sparse.kronsum(path, path).tocsc().tocoo()
    factors = Supernodal(
        Pattern(2500, *np.array(upper.coords, np.intp)), np.zeros(2500, bool), None, False, None
    )
    factors.load(upper.data)
    x, pools = np.random.default_rng(0).normal(size=2500), []
    monkeypatch.setattr(threads, "WORTH_THREADS", 0.0)
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda n: pools.append(n) or ThreadPoolExecutor(n))
    race = threads.Race()
    with threadpool_limits(2), threads.one_thread():
        for _ in ("alone", "together"):
            assert race.lap(factors.factor, np.full(2500, 5.0), True)
            assert factors.solve(upper @ x + upper.T @ x + 5 * x) == pytest.approx(x, abs=1e-12)
    assert pools == ([2] if threadpool_info() else [])


def test_kernels_are_cached_outside_a_read_only_install_and_compiling_is_announced(tmp_path):
    shutil.copytree(Path(bo.__file__).parent, tmp_path / "barrieropt", ignore=lambda *_: ["__pycache__"])
    (tmp_path / "barrieropt/kkt/supernodal/__pycache__").touch()  # not even root can write into a file
    script = """
import numpy as np
from barrieropt.kkt.supernodal import compiled, structure
with compiled.announcing(print):
    structure.adjacency(2, np.array([0]), np.array([1]))
"""
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | home, text=True
        )
        for _ in range(2)
    )
    assert "Compiling" in first and not second


def test_overlapping_solves_give_the_blas_threads_back():
    problem = bo.Problem.from_matrices([1, 1], lower=0)
    first_began, second_began, first_ended = (threading.Event() for _ in range(3))

    def second():
        first_began.wait()
        return problem.solve(callback=lambda step: (second_began.set(), first_ended.wait()))

    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        before, later = threadpool_info(), pool.submit(second)
        problem.solve(callback=lambda step: (first_began.set(), second_began.wait()))
        first_ended.set()
        assert later.result().status == "optimal" and threadpool_info() == before
