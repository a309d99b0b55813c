"""Arrays against NumPy itself: the same code runs on numbers and on variables."""

import inspect
import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import scipy.special
import sympy as sp
from scipy.special import logsumexp

import barrieropt as bo

rng = np.random.default_rng(0)
POINT, A, B, c = (
    rng.uniform(0.5, 2, (3, 4)),
    rng.normal(size=(5, 3)),
    rng.normal(size=(4, 2)),
    rng.normal(size=4),
)
SPARSE = scipy.sparse.csr_array(A * (A > 0))
norm = np.linalg.norm


def rolled_out(x):
    state = x[:, 0]
    for t in range(30):
        state = A[:3] @ state / 2 + x[:, t % 4]
    return state


def accumulated(x):
    total = 0
    for t in range(20):
        total += (t + 1) * x[t % 3] - x[0, 1]
    return total


SMOOTH = [
    lambda x: 2 * x - x / 3 + 1 - (-x),
    lambda x: x * c + x[0] / x[:, :1] - x[1, 2],
    lambda x: A @ x @ B,
    lambda x: SPARSE @ x + (x.T @ SPARSE.T).T,
    lambda x: scipy.sparse.csc_matrix(SPARSE) @ x[:, 0],
    lambda x: x @ x.T + x[0] @ x[1] + x @ x[2] + x[:, 0] @ x[:, :3],
    lambda x: np.dot(A, x).dot(c) + np.inner(c, x[0]) + np.vdot(x, x),
    lambda x: x[::-1, 1::2] + x[[0, 0, 2], :2] + x[..., None, -1],
    lambda x: x[POINT > 1],
    lambda x: x[[0, 2], [1, 3]] * x[np.array([True, False, True]), 0],
    lambda x: x.T.reshape(2, -1) + x.reshape((2, 6), order="F") + x.ravel()[:6],
    lambda x: x.sum(axis=0) + x.mean(1, keepdims=True) + np.sum(x) + x.mean(),
    lambda x: x.reshape(2, 3, 2).sum(axis=(0, 2)) + x.reshape(2, 3, 2).transpose(1, 2, 0)[:, 0, 1],
    lambda x: x.cumsum(axis=0) + np.cumsum(x, 1) + x.cumsum()[-4:],
    lambda x: np.tile(x, (1, 80)).cumsum(axis=1)[:, ::37],
    lambda x: np.diff(x, 2) + np.diff(x, axis=0, prepend=1)[:, :2],
    lambda x: np.vstack([x, c, x[0] ** 2]) + np.hstack([1, x[0, 0], x[1, :2]]),
    lambda x: np.concatenate([x, np.exp(x)], axis=1)[:, 2:6] + np.stack([x[0], c, x[1]]),
    lambda x: np.column_stack([x[0], c]) * np.stack([x[1], x[2]], axis=-1),
    lambda x: np.array([x[0, 0] * x[1, 1], 2.0]) + x[0, :2] + [x[1, 0], 1],
    lambda x: np.exp(x) + np.log(x) * np.sqrt(x) + np.sin(x) ** 2 + np.arctan(x) + np.tanh(x),
    lambda x: np.log1p(x) + np.expm1(x) + np.log2(x) + np.log10(x) + np.hypot(x, c) + np.logaddexp(x, c),
    lambda x: x**c + 2**x + x**x + 1 / x + np.square(x),
    lambda x: A @ np.exp(x)[:, 1] + np.log(abs(A) @ np.exp(x))[:, 2],
    lambda x: x / x.sum() + (x - x.mean(axis=0)) ** 2,
    lambda x: x.prod(axis=0) + x.var(axis=0, ddof=1) + np.std(x) + np.average(x, 0, [1, 2, 3]),
    lambda x: norm(x) + norm(x, axis=0) + norm(x[0]) ** 2,
    lambda x: logsumexp(x) + scipy.special.logsumexp(x, axis=0, b=POINT),
    lambda x: scipy.special.xlogy(x, x) + scipy.special.entr(x) + scipy.special.xlogy([0, 1, 2, 0], x - 0.1),
    lambda x: (
        scipy.special.rel_entr(x, POINT + 1) + scipy.special.kl_div([0, 1, 2, 3], x) + scipy.special.expit(x)
    ),
    lambda x: np.outer(x[0], c) + np.diag(x[1]) + np.trace(x) + np.roll(x[2], 1) + np.triu(x[[0, 1, 2, 0]]),
    lambda x: np.where(POINT > 1, x, 0) + np.where(c > 0, 1, x[0]) + np.trapezoid(x, c)[:, None],
    lambda x: np.einsum("ki,ij,j->k", A, x, c) + np.einsum("ij,ij", x, x) + np.einsum("ij,jk", x, B)[0, 1],
    lambda x: (
        np.convolve(x[0], c[:2], "same") + np.convolve(c, x[1, :3])[:4] + np.convolve(x[2], c[:3], "valid")[0]
    ),
    lambda x: np.kron(B, x)[1] + np.polyval(x[0], np.arange(8)) + np.insert(x[0], 1, x[1]),
    lambda x: (
        np.bincount([2, 0, 2, 1], x[0]) * np.split(x, [1], axis=1)[0][:, 0]
        + np.exp([x[0, 0], x[1, 1], x[0, 1]])
    ),
    lambda x: scipy.special.softmax(x, axis=1) + scipy.special.log_softmax(x),
    rolled_out,
    accumulated,
]
CONVEX = [
    lambda x: abs(x - 1) + np.maximum(x, c) - np.minimum(x, x[0]),
    lambda x: x.max() + np.max(x, axis=0) - x.min(axis=1, keepdims=True),
    lambda x: (
        norm(x[0] - 1, 1) + norm(x - 1, np.inf, axis=0) + norm(x[1] - 1, 3) + norm(x, 1) + norm(x, np.inf)
    ),
    lambda x: abs(A @ x).max(axis=1) + np.clip(x[0, 0], 1, None),
]


def source(function):
    return inspect.getsource(function).strip()[:60]


def at_the_point(objective, x):
    return bo.Problem(objective, subject_to=[x == POINT], bounds=(0.1, 3))


@pytest.mark.parametrize("function", SMOOTH + CONVEX, ids=source)
def test_values_are_numpys(function):
    x = bo.variable("x", (3, 4))
    array, expected = function(x), function(POINT)
    weights = np.random.default_rng(1).uniform(1, 2, np.shape(expected))
    result = at_the_point((weights * array).sum(), x).solve(start=POINT)
    assert array.shape == np.shape(expected)
    assert result[array] == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert result.objective == pytest.approx((weights * expected).sum(), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("few", [0, 10_000])
@pytest.mark.parametrize("function", SMOOTH[:14] + SMOOTH[15:-2] + CONVEX, ids=source)
def test_the_index_notation_says_the_same(function, few, monkeypatch):
    monkeypatch.setattr("barrieropt.modelling.arrays.notation._FEW_ENTRIES", few)
    x = bo.variable("x", (3, 4))
    model = bo.Problem(function(x).sum())._model
    if few and function in SMOOTH:
        values = {model.variables[0][at]: POINT[at] for at in np.ndindex(3, 4)}
        found = float(model.expression.xreplace(values))
    else:
        parameters = model.parameters | {model.variables[0]: POINT}
        found = bo.Problem(sp.Symbol("t") ** 2, parameters=parameters).solve()[model.expression]
    assert found == pytest.approx(function(POINT).sum())


def test_a_linear_programme_has_the_textbooks_prices():
    x = bo.variable("x", 2, lower=0)
    hours = np.array([[1, 0], [0, 2], [3, 2]]) @ x <= [4, 12, 18]
    result = bo.Problem(maximize=[3, 5] @ x, subject_to=hours).solve()
    assert result[x] == pytest.approx([2, 6])
    assert result.dual(hours) == pytest.approx([0, 1.5, 1], abs=1e-7)
    assert result.slack(0) == pytest.approx([2, 0, 0], abs=1e-7)


def test_data_may_stand_on_the_left_and_ranges_are_triples():
    x = bo.variable("x", 3)
    constraints = {"floor": np.array([1, 2, -5]) <= x, "range": (-1, x, [9, 9, 9]), "tie": (0, x[0], x[1])}
    result = bo.Problem(x.sum(), subject_to=constraints).solve()
    assert result[x] == pytest.approx([1, 2, -1])
    assert result.shadow_price("floor") == pytest.approx([1, 1, 0], abs=1e-7)


def test_a_group_of_constraints_is_stacked():
    x = bo.variable("x", (4, 2))
    steps = [x[t + 1] == x[t] + [1, 2] for t in range(3)]
    result = bo.Problem(x[-1].sum(), subject_to={"start": x[0] == 0, "steps": steps}).solve()
    assert result.objective == pytest.approx(9)
    assert result.shadow_price("steps") == pytest.approx(np.ones((3, 2)))


def test_one_number_mixes_with_sympy():
    x, t = bo.variable("x", 2, upper=1), sp.Symbol("t")
    problem = bo.Problem(
        sp.exp(t) + (x.sum() - 3) ** 2, subject_to=[t >= x[0], sp.Eq(x[0], x[1]), x <= 2 + t]
    )
    best = scipy.optimize.minimize_scalar(lambda v: np.exp(v) + (2 * v - 3) ** 2, bounds=(-5, 1))
    assert pickle.loads(pickle.dumps(problem)).solve().objective == pytest.approx(best.fun, rel=1e-4)
    assert "exp(t)" in str(problem.lagrangian())


def test_apply_takes_any_sympy_function():
    x = bo.variable("x", 3)
    result = bo.Problem(bo.apply(lambda u, v: sp.cosh(u - v), x, [1, 2, 3]).sum()).solve()
    assert result.status == "optimal"
    assert result[x] == pytest.approx([1, 2, 3], abs=1e-4)


def test_parameters_change_by_object_or_by_name():
    x, target, M = bo.variable("x", 2), bo.parameter("target", [1, 2]), bo.parameter("M", np.eye(2))
    problem = bo.Problem(((M @ x - target) ** 2).sum())
    assert problem.solve()[x] == pytest.approx([1, 2])
    assert problem.solve(parameters={target: [3, 4], "M": [[1, 1], [0, 2]]})[x] == pytest.approx([1, 2])
    assert [r[2 * target][0] for r in problem.sweep([{target: [k, 0]} for k in range(3)])] == [0, 2, 4]
    with pytest.raises(bo.ModelError, match=r"target.*\(2,\).*\(3,\)"):
        problem.solve(parameters={target: [1, 2, 3]})


def test_a_long_loop_builds_and_pickles():
    u = bo.variable("u", 1500)
    cost = 0
    for t in range(1500):
        cost += (u[t] - t) ** 2
    problem, u = pickle.loads(pickle.dumps((bo.Problem(cost), u)))
    assert problem.solve()[u] == pytest.approx(np.arange(1500), abs=1e-6)


def test_a_long_running_sum_stays_sparse():
    x = bo.variable("x", 3000, lower=0)
    problem = bo.Problem(np.arange(3000, 0, -1) @ x, subject_to=[x.cumsum() >= np.arange(3000)])
    assert len(problem._model.program.A.values) < 15 * 3000
    assert problem.solve()[x][1:] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("shape", [(), (2,)])
def test_a_state_that_is_carried_through_a_loop_stays_sparse(shape):
    made, demand = bo.variable("made", (600, *shape), lower=0), bo.parameter("demand", 1)
    stock, floors = 0, []
    for one in made:
        stock = 0.5 * stock + one - demand
        floors.append(stock >= 0)
    problem = bo.Problem(made.sum(), subject_to=floors)
    assert len(problem._model.program.A.values) < 30 * made.size
    assert problem.solve(parameters={demand: 2})[made] == pytest.approx(2, abs=1e-5)


x3 = bo.variable("x", 3)


@pytest.mark.parametrize(
    "line, words",
    [
        (lambda: x3 + np.ones(4), r"\(3,\) and \(4,\)"),
        (lambda: np.ones((2, 4)) @ x3, r"\(2, 4\) and \(3,\)"),
        (lambda: x3 <= np.ones(2), r"\(3,\) and \(2,\)"),
        (lambda: x3.reshape(2, 2), r"\(3,\).*\(2, 2\)"),
        (lambda: x3.sum(axis=1), "no axis 1"),
        (lambda: x3[3], "out of bounds"),
        (lambda: x3[x3 >= 0], "known in advance"),
        (lambda: 0 <= x3 <= 1, r"\(0, x, 1\)"),
        (lambda: max(x3[0], 0), "np.maximum"),
        (lambda: (x3 >= 0) & (x3 <= 1), "list each"),
        (lambda: float(x3[0]), "no value yet"),
        (lambda: np.sign(x3), "jumps"),
        (lambda: np.fft.fft(x3), "fft cannot be used"),
        (lambda: norm(x3, 0), "order 0"),
        (lambda: x3 * [1, np.nan, 2], r"NaN.*\[1\]"),
        (lambda: x3 / [1, 0, 2], "divided by 0"),
        (lambda: scipy.sparse.csr_matrix(np.eye(3)) * x3, "A @ x"),
        (lambda: bo.variable("y", 3, lower=[1, 2]), r"lower bound.*\(3,\) and \(2,\)"),
        (lambda: bo.variable(3), "name comes first"),
        (lambda: bo.variable("y", ("a", "b")), "in a list"),
        (lambda: bo.Problem(x3), "sum its entries"),
        (lambda: bo.Problem((x3 + bo.variable("x", 3)).sum()), "two different arrays are called x"),
        (lambda: bo.Problem(bo.variable("y", upper=x3[0]) + x3[0]), "write it as a constraint"),
        (lambda: bo.Problem(-abs(x3).sum()), r"Abs\(x\) has a kink"),
        (lambda: bo.Problem((x3**2).sum()).solve()[bo.variable("z") + 1], "z is not a variable"),
        (lambda: bo.apply(np.floor_divide, x3), "sympy"),
    ],
)
def test_mistakes_are_refused_on_their_line(line, words):
    with pytest.raises(bo.ModelError, match=words):
        line()
