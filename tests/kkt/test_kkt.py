"""Every factorisation passes one residual test, and agrees with dense linear algebra on the inertia."""

import sys
import threading

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

import barrieropt as bo
from barrieropt.kkt import Choice, KKTSystem, factorisation, is_semidefinite
from barrieropt.kkt.dense import BunchKaufman
from barrieropt.kkt.elimination import DenseElimination
from barrieropt.kkt.factorisation import Pattern
from barrieropt.kkt.lapack import Lapack
from barrieropt.kkt.sparse import SparseLDL, best_ordering, ordering
from barrieropt.numerics import Hessian, Triplets, one_thread


def go_on():
    pass


def sparse_ldl(pattern, block, check=go_on):
    return SparseLDL(pattern, best_ordering(pattern, block, False, go_on), check)


FACTORISATIONS = {
    "Bunch-Kaufman": lambda pattern, block: BunchKaufman(pattern),
    "LAPACK": lambda pattern, block: Lapack(pattern),
    "dense elimination": DenseElimination,
    "sparse": sparse_ldl,
    "sparse, any order": lambda pattern, block: sparse_ldl(pattern, block & False),
}


def triplets(dense):
    return Triplets.from_csr(sparse.csr_array(dense))


def pattern_of(K):
    cols, rows = np.nonzero(np.tril(K, -1))
    return Pattern.merging(len(K), rows, cols)[0]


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


@pytest.mark.parametrize("seed", range(30))
def test_pivoting_copes_with_zeros_on_the_diagonal(seed):
    random, size = np.random.default_rng(seed), 2 * (1 + seed)
    K = random_symmetric(random, size, random.uniform(0, 0.5), np.zeros(size, bool)) + np.eye(size)[::-1]
    diagonal = random.normal(size=size) * (random.random(size) < seed % 3 / 3)
    pattern, rhs = pattern_of(K), random.normal(size=size)
    factors, matrix = BunchKaufman(pattern), K + np.diag(diagonal)
    factors.load(K[pattern.rows, pattern.cols])
    assert factors.factor(diagonal, False)
    assert factors.solve(rhs) == pytest.approx(np.linalg.solve(matrix, rhs), rel=1e-9, abs=1e-11)
    assert factors.negative_pivots() == (np.linalg.eigvalsh(matrix) < 0).sum()


@pytest.mark.parametrize("name", ["Bunch-Kaufman", "LAPACK", "sparse"])
def test_a_singular_matrix_is_reported(name):
    factors = FACTORISATIONS[name](pattern_of(np.ones((2, 2))), np.zeros(2, bool))
    factors.load(np.ones(1))
    assert not factors.factor(np.ones(2), False)


def test_a_pivot_lost_to_a_dependent_row_is_replaced():
    factors = sparse_ldl(pattern_of(np.ones((2, 2))), np.array([True, False]))
    factors.load(np.ones(1))
    assert factors.factor(np.ones(2), True) and factors.solve(np.ones(2)).sum() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(8))
def test_orderings_are_permutations_whose_fill_is_counted_exactly(seed):
    random, block = np.random.default_rng(seed), np.arange(80) % 4 < seed % 3
    K = random_symmetric(random, 80, 0.02 * (1 + seed), block)
    best = best_ordering(pattern_of(K), block, False, go_on)
    assert sorted(best.order) == list(range(80))
    L = np.linalg.cholesky((np.diag(abs(K).sum(axis=1) + 1) - abs(K))[np.ix_(best.order, best.order)])
    assert (best.counts[:80] == (L != 0).sum(axis=0)).all()


def grid(side, axes):
    """The pattern of a grid's links."""
    upper = path = sparse.diags_array([np.ones(side - 1)], offsets=[1])
    for _ in range(axes - 1):
        upper = sparse.kronsum(upper, path)
    return Pattern.merging(side**axes, *upper.nonzero())[0]


def test_a_grid_is_ordered_with_far_less_fill_than_its_band():
    assert best_ordering(grid(60, 2), np.zeros(60**2, bool), False, go_on).entries < 60**3 / 3


def test_nested_dissection_helps_a_cube_but_is_not_needed(monkeypatch):
    pytest.importorskip("pymetis")
    pattern, nothing = grid(22, 3), np.zeros(22**3, bool)
    monkeypatch.setattr(ordering, "DISSECTION_NODE", 0)
    dissected = best_ordering(pattern, nothing, False, go_on)
    monkeypatch.setitem(sys.modules, "pymetis", None)
    plain = best_ordering(pattern, nothing, False, go_on)
    assert sorted(plain.order) == sorted(dissected.order) and dissected.flops < plain.flops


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


def test_any_number_of_threads_gives_the_same_bits(monkeypatch):
    pattern, x = grid(22, 3), np.random.default_rng(0).normal(size=22**3)
    upper = sparse.coo_array((-np.ones(len(pattern.rows)), (pattern.rows, pattern.cols)), (22**3,) * 2)
    factors, started, solutions = sparse_ldl(pattern, np.zeros(22**3, bool)), [], []
    factors.load(upper.data)
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (started.append(thread), start(thread)))
    for threads in (1, 2, 4):
        with threadpool_limits(threads), one_thread():
            assert factors.factor(np.full(22**3, 7.0), True)
            solutions.append(factors.solve(upper @ x + upper.T @ x + 7 * x))
        assert bool(started) == (threads > 1) or not threadpool_info()
    assert solutions[0] == pytest.approx(x, abs=1e-12)
    assert all((solution == solutions[0]).all() for solution in solutions)


def stop():
    raise TimeoutError


def test_a_check_can_end_the_analysis():
    J = Triplets.from_csr(sparse.random_array((3000, 6000), density=0.002, rng=0, format="csr"))
    H = Hessian.sparse(Triplets.empty((6000, 6000)))
    with pytest.raises(TimeoutError) as raised:
        KKTSystem(H, J, np.ones(3000, bool), True, Choice(check=stop))
    assert any(entry.name == "best_ordering" for entry in raised.traceback)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_check_can_end_a_factorisation_and_the_next_one_works(threads):
    pattern, checks = grid(22, 3), [go_on]
    factors = sparse_ldl(pattern, np.zeros(22**3, bool), lambda: checks[-1]())
    factors.load(-np.ones(len(pattern.rows)))
    diagonal, before = pattern.degrees + 1.0, threading.active_count()
    with threadpool_limits(threads), one_thread():
        checks.append(stop)
        with pytest.raises(TimeoutError):
            factors.factor(diagonal, True)
        checks.pop()
        assert threading.active_count() == before and factors.factor(diagonal, True)
    assert factors.solve(np.ones(22**3)) == pytest.approx(1)
