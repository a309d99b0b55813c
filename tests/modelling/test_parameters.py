"""A re-solve gives what a new problem would, and reads no formula if only numbers change."""

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from re_solves import verdict
from scipy.optimize import isotonic_regression

import barrieropt as bo
from barrieropt.modelling.translation import Translation

rng = np.random.default_rng(0)
x = bo.variable("x", 3, lower=0.1, upper=4)
FIRST = {"p": 2.0, "v": rng.uniform(1, 2, 3), "M": rng.uniform(1, 2, (2, 3))}
LATER = [{"p": 0.5}, {"p": 0.0, "v": [1, 0, 3]}, {"p": 3, "v": 1.5, "M": rng.uniform(1, 2, (2, 3))}]
ONLY_NUMBERS = [
    lambda p, v, M: bo.Problem(v @ x + p, subject_to=[M @ x >= 4 + p, (v - 1, x, 3 + v)]),
    lambda p, v, M: bo.Problem(maximize=v @ x - p * (x @ x), subject_to=[x.sum() == 1 + p, M[0] @ x >= p]),
    lambda p, v, M: bo.Problem(((M @ x - 5) ** 2).sum() + p * abs(x - v).sum() / (1 + p)),
    lambda p, v, M: bo.Problem(np.exp(x / (1 + v)).sum() - np.sqrt(1 + p) * np.log(M @ x).sum()),
    lambda p, v, M: bo.Problem(
        (x * (1 + p) * (1 + v)).sum() + M.sum(), bounds={x: (v / 2, None)}, A=[[1, 1, 0]], b=[3]
    ),
    lambda p, v, M: bo.Problem(np.log(np.exp(p) + np.exp(M @ x).sum()) + ((x - v) ** 2).sum() + abs(p - 1)),
]
MORE_THAN_NUMBERS = [
    lambda p, v, M: bo.Problem((x ** (2 + p) - v * x).sum() + M.sum()),
    lambda p, v, M: bo.Problem(np.log(1 + (1 + p) * np.exp(M @ x - 9)).sum() + ((x - v) ** 2).sum()),
]


@pytest.mark.parametrize("model", ONLY_NUMBERS + MORE_THAN_NUMBERS)
def test_a_re_solve_is_a_new_problem(model, monkeypatch):
    problem = model(*(bo.parameter(name, value) for name, value in FIRST.items()))
    fresh = [
        model(*(np.broadcast_to(later.get(k, v), np.shape(v)) for k, v in FIRST.items())).solve()
        for later in LATER
    ]
    if model in ONLY_NUMBERS:
        monkeypatch.delattr(Translation, "_translate")
    for later, expected in zip(LATER, fresh):
        result = problem.solve(parameters=later)
        assert result.status == expected.status == "optimal"
        assert result.objective == pytest.approx(expected.objective)
        assert result.row_duals == pytest.approx(expected.row_duals, abs=1e-5)


def test_index_notation_keeps_its_translation_and_convexity_is_judged_again(monkeypatch):
    u, d, i, k = sp.IndexedBase("u"), sp.IndexedBase("d"), sp.Symbol("i", integer=True), sp.Symbol("k")
    problem = bo.Problem(
        sp.Sum(k * (u[i] - d[i]) ** 2, (i, 0, 2)),
        subject_to=[bo.ForAll((i, 0, 1), u[i] + k <= u[i + 1])],
        bounds=(-5, 5),
        parameters={d: [0, 5, 9], k: 1},
    )
    monkeypatch.delattr(Translation, "_translate")
    assert problem.solve(parameters={d: [1, 1, 1], k: 2})[u] == pytest.approx([-1, 1, 3])
    assert problem.solve(parameters={k: -1}).status == "locally_optimal"


def test_the_ordering_is_kept_while_the_pattern_stands(monkeypatch):
    u, d = bo.variable("u", 200), bo.parameter("d", np.zeros(200))
    problem = bo.Problem(((u - d) ** 2).sum(), subject_to=[np.diff(u) >= 0])
    problem.solve(parameters={d: rng.normal(size=200)})
    monkeypatch.delattr("barrieropt.kkt.sparse.orderings.best_ordering")
    noisy = rng.normal(size=200)
    assert problem.solve(parameters={d: noisy})[u] == pytest.approx(isotonic_regression(noisy).x, abs=1e-6)


def test_faulty_values_are_refused_on_a_re_solve():
    p = bo.parameter("p", 1)
    with pytest.raises(bo.ModelError, match=r"log\(p\) is not a finite real number"):
        bo.Problem(np.log(p) * x.sum()).solve(parameters={p: -1})


def test_a_longer_array_is_not_ignored_in_silence():
    d, (i, n), t = sp.IndexedBase("d"), sp.symbols("i n", integer=True), sp.Symbol("t")
    problem = bo.Problem(sp.Sum((t - d[i]) ** 2, (i, 0, n - 1)), parameters={d: [1, 3], n: 2})
    with pytest.warns(UserWarning, match=r"d has grown from the shape \(2,\) to \(3,\)"):
        problem.solve(parameters={d: [1, 3, 8]})
    assert problem.solve(parameters={d: [1, 3, 8], n: 3})[t] == pytest.approx(4)


def test_a_sparse_parameter_stays_sparse():
    """Dense, it would take 7 GB."""
    size = 30_000
    chain = scipy.sparse.diags_array([np.ones(size), -np.ones(size - 1)], offsets=[0, -1])
    A, f, (i, j) = sp.IndexedBase("A"), sp.IndexedBase("f"), sp.symbols("i j", integer=True)
    each = bo.ForAll((i, 0, size - 1), sp.Eq(sp.Sum(A[i, j] * f[j], (j, 0, size - 1)), 1))
    y, M = bo.variable("y", size), bo.parameter("M", chain)
    for problem, key in (
        (bo.Problem(f[9], subject_to=[each], parameters={A: chain}), A),
        (bo.Problem(y[9], subject_to=[y @ M.T == 1]), M),
    ):
        program = problem._model.with_parameters({key: 2 * chain}).program
        assert (program.A.tocsr() != 2 * chain).nnz == 0


def test_a_parameter_without_a_value_stays_a_letter():
    t, p, y = sp.Symbol("t"), sp.Symbol("p"), bo.variable("y")
    for problem in (
        bo.Problem(t**2, subject_to=[t >= p], parameters={p: None}),
        bo.Problem(y**2, subject_to=[y >= bo.parameter("p")]),
    ):
        assert problem.dual_function().has(p)
        assert problem.solve(parameters={"p": 3}).objective == pytest.approx(9)
        with pytest.raises(bo.ModelError, match="p has no value"):
            problem.solve()


def test_an_equality_that_sympy_decided_names_its_causes():
    v = sp.Matrix(sp.symbols("v:3"))
    message = bo.Problem(v.dot(v), subject_to=[sp.Eq(sp.ones(1, 3) * v, 1)]).solve().message
    assert "shape" in message and "NaN" in message


@pytest.mark.parametrize("seed", range(150))
def test_random_re_solves_against_new_builds(seed):
    kind, why = verdict(seed)
    assert kind != "different", why


def test_a_re_solve_is_rewritten_as_its_own_values_allow():
    """With p > 0 the logarithm is a softplus, which is proved convex and does not overflow."""
    p, t = bo.parameter("p", -1.0), bo.variable("t", 2, lower=-900, upper=900)
    problem = bo.Problem(np.log(1 + p * np.exp(t.sum())) + ((t - 500) ** 2).sum())
    for value in (1, 2):
        result = problem.solve(parameters={p: value})
        assert result.status == "optimal" and result[t] == pytest.approx([499.5, 499.5])


def test_a_re_solve_refuses_data_whose_fault_is_hidden():
    p = bo.parameter("p", 1)
    for data in (p * np.log(p), np.exp(-1 / p)):
        with pytest.raises(bo.ModelError, match="not a finite real number"):
            bo.Problem(data * x.sum()).solve(parameters={p: 0})


def test_sums_are_multiples_only_if_all_their_ratios_agree():
    """The ratios within the first row differ by a rounding error, and those of the second row by far."""
    A, k, at = np.array([[0.7, 0.3, 2.9], [1.0, 2.0, 3.0]]), np.array([0.1, 5.0]), np.array([1.0, 2.0, 3.0])
    u = A @ x
    model = bo.Problem((u * (k * u)).sum())._model
    assert model.objective(at) == pytest.approx(k @ (A @ at) ** 2)
