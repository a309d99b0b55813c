"""minimize on functions as SciPy's users write them, against SciPy's own methods."""

import math
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from scipy import integrate, optimize, sparse, special
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess

import barrieropt as bo

rng = np.random.default_rng(0)
A, b, t = rng.normal(size=(8, 3)), rng.normal(size=8), np.linspace(0, 1, 8)
X0 = np.array([0.5, 0.4, 0.3])


def unpacked(x):
    a, c, d = x
    return (a - 1) ** 2 + np.exp(c) - c * 2 + (d - a) ** 4 + d * d


def looped(x):
    total = 0
    for i in range(len(x) - 1):
        total += (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2
    print(f"{total:.3f}")
    return total


def filled_in(x):
    r, y = np.zeros_like(x), x.copy()
    y[0] = 2 * x[0]
    r[0] = y[0] - 1
    r[1:] += np.diff(y)
    return np.sum(np.cosh(r))


def added_to_data(x):
    prediction = np.zeros(8)
    for k, weight in enumerate(x.tolist()):
        prediction += weight * t**k
    return ((prediction - b) ** 2).mean().item()


FUNCTIONS = {
    "rosen": rosen,
    "unpacked": unpacked,
    "looped": looped,
    "filled in": filled_in,
    "added to data": added_to_data,
    "entries": lambda x: np.sum(np.log1p(np.exp(np.array([x[0] - x[1], x[1] + x[2], -x[0] - 2])))) + x @ x,
    "asarray": lambda x: np.linalg.norm(A.dot(np.asarray(x)) - b),
    "norm": lambda x: np.linalg.norm(A @ x - b) ** 2 + 0.1 * sum(v**2 for v in x),
    "sparse": lambda x: np.square(sparse.csr_array(A) @ x - b).sum(),
    "special": lambda x: special.logsumexp(A @ x) - np.log(special.expit(x)).sum() + x.T @ x,
    "fit": lambda p: np.sum((p[0] * np.exp(-p[1] * t) + p[2] - np.exp(-2 * t)) ** 2),
    "polynomial": lambda p: np.sum((np.polyval(p, t) - b) ** 2),
    "einsum": lambda x: np.sum((np.einsum("ij,j->i", A, x) - b) ** 2) + np.sum(np.cross(x, X0) ** 2),
    "one entry": lambda x: np.array([np.dot(x - 1, x.astype(float))]),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_as_people_write_them(name):
    ours, theirs = bo.minimize(FUNCTIONS[name], X0), optimize.minimize(FUNCTIONS[name], X0, tol=1e-10)
    assert ours.success and ours.status == 0 and ours.fun == pytest.approx(theirs.fun, abs=1e-7)
    assert ours.x == pytest.approx(theirs.x, abs=1e-3) and ours.jac == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("index", [None, list("abcdefgh")])
@pytest.mark.parametrize(
    "risk",
    [
        lambda w, R: (R @ w).std(),
        lambda w, R: (R * w).sum(axis=1).var(),
        lambda w, R: np.dot(R, w).std() + np.std(R.dot(w)) + (R @ w).values.var(),
        lambda w, R: np.sqrt(np.dot(w.T, np.dot(R.cov(), w))) / (1 + np.sum(R.mean() * w)),
    ],
)
def test_data_in_pandas(risk, index):
    returns = pytest.importorskip("pandas").DataFrame(A, index, ["x", "y", "z"])
    given = {"args": (returns,), "bounds": [(0, 1)] * 3, "constraints": LinearConstraint([1, 1, 1], 1, 1)}
    assert bo.minimize(risk, X0, **given).fun == pytest.approx(
        optimize.minimize(risk, X0, tol=1e-12, **given).fun
    )


ON_A_TABLE = {
    "sum": lambda T: T.sum(),
    "mean": lambda T: T.mean(),
    "prod": lambda T: T.prod(),
    "var": lambda T: T.var(),
    "std": lambda T: T.std(ddof=0),
    "max": lambda T: np.exp(T.max()),
    "min": lambda T: np.exp(-T.min()),
    "cumsum": lambda T: T.cumsum().values.ravel(),
    "by number": lambda T: T.var(axis=1),
    "by name": lambda T: T.mean(axis="columns") + T.sum(axis="index").std(),
    "all": lambda T: T.mean(axis=None),
    "transposed": lambda T: np.transpose(T).sum() + T.T.mean(),
    "ufunc": lambda T: np.exp(T).sum(),
    "NumPy's reduction": lambda T: np.mean(T) + np.sum(T, axis=0).var() + np.cumsum(T, axis=0).mean(),
    "values": lambda T: T.values.sum() + T.to_numpy().var(),
    "no table any more": lambda T: np.diff(T, axis=0).sum() + np.concatenate([T, T]).var(),
    "outer": lambda T: np.outer(T.sum(), T.mean()).sum(),
    "dot in another order": lambda T: np.dot(T.sum(), T.mean()[::-1]),
}


@pytest.mark.parametrize("labels", [(None, None), (list("abcdefgh"), list("xyz"))], ids=["plain", "named"])
@pytest.mark.parametrize("name", ON_A_TABLE)
def test_a_table_is_reduced_as_pandas_does_it(name, labels):
    table = pytest.importorskip("pandas").DataFrame(A, *labels)

    def cost(w):
        entries = np.ravel(ON_A_TABLE[name](table * w))
        return entries @ np.linspace(1, 2, len(entries)) / 100 + np.sum((w - 1) ** 2)

    assert bo.minimize(cost, X0).fun == pytest.approx(optimize.minimize(cost, X0).fun, abs=1e-7)


@pytest.mark.xfail(strict=True, reason="SciPy's softmax does not reach an Array by __array_function__")
def test_scipys_softmax_of_a_table_is_an_ndarray():
    table = pytest.importorskip("pandas").DataFrame(A)

    def cost(w):
        return w @ w - special.log_softmax(table * w, axis=1).mean()

    assert bo.minimize(cost, X0).fun == pytest.approx(optimize.minimize(cost, X0).fun, abs=1e-7)


BOX = Bounds([0, -0.5], [1.0, 2.0])


def test_the_tutorials_example_for_trust_constr():
    linear = LinearConstraint([[1, 2], [2, 1]], [-np.inf, 1], [1, 1])
    curved = NonlinearConstraint(
        lambda x: [x[0] ** 2 + x[1], x[0] ** 2 - x[1]], -np.inf, 1, hess=optimize.BFGS()
    )
    given = {"jac": rosen_der, "hess": rosen_hess, "constraints": [linear, curved], "bounds": BOX}
    ours = optimize.minimize(rosen, [0.5, 0], method=bo.minimize, options={"verbose": 1}, **given)
    theirs = optimize.minimize(rosen, [0.5, 0], method="trust-constr", tol=1e-12, **given)
    assert ours.x == pytest.approx([0.41494531, 0.17010937], abs=1e-5)
    assert np.concatenate(ours.v) == pytest.approx(np.concatenate(theirs.v), abs=1e-4)


def test_the_tutorials_example_for_slsqp():
    inequalities = {
        "type": "ineq",
        "fun": lambda x: np.array([1 - x[0] - 2 * x[1], 1 - x[0] ** 2 - x[1], 0.4 - x[0]]),
    }
    equality = {"type": "eq", "fun": lambda x, total: np.array([2 * x[0] + x[1] - total]), "args": (1,)}
    given = {"constraints": [inequalities, equality], "bounds": BOX, "options": {"ftol": 1e-12, "disp": True}}
    ours, theirs = (optimize.minimize(rosen, [0.5, 0], method=m, **given) for m in (bo.minimize, "SLSQP"))
    assert ours.x == pytest.approx(theirs.x, abs=1e-7) and ours.maxcv < 1e-9
    if "multipliers" not in theirs:
        pytest.skip("SLSQP gives its multipliers from SciPy 1.16 on")
    assert ours.multipliers == pytest.approx(theirs.multipliers, abs=1e-4)


@pytest.mark.parametrize(
    "bounds", [[(None, 1), (0, 1)], ((-np.inf, 1),) * 2, np.array([[0, 1], [1, 1]]), Bounds(ub=1), [(0, 1)]]
)
def test_forms_of_bounds(bounds):
    result = bo.minimize(lambda x, centre: np.sum((x - centre) ** 2), [5, 0], 3, bounds=bounds)
    assert result.x == pytest.approx([1, 1]) and result.v[-1] == pytest.approx([4, 4], rel=1e-6)
    assert result.convexity.startswith("proved") and result.message.startswith("optimal")


def bowl(x):
    return np.sum((x - 2) ** 2)


@pytest.mark.parametrize(
    "bounds",
    [
        lambda: [(np.array([0.0]), None), (0, np.array([1.0]))],
        lambda: [(np.array([[3]]), np.inf), (np.array(0.5), np.float32(1))],
        lambda: zip([None, Fraction(1, 2)], np.array([[1.0], [3.0]])),
        lambda: {"a": [0, 1], "b": [1.5, 1.5]}.values(),
        lambda: [(-1e300, 1e20), (-np.finfo(float).max, np.finfo(float).max)],
        lambda: Bounds([1, 3], [1, 3]),
        lambda: Bounds(-1, [1, np.inf], keep_feasible=True),
    ],
)
def test_bounds_that_scipy_takes(bounds):
    ours, theirs = (one.minimize(bowl, [0, 0], bounds=bounds()) for one in (bo, optimize))
    assert ours.success and ours.x == pytest.approx(theirs.x, abs=1e-5)


@pytest.mark.parametrize(
    "tol", [0, 1, 100.0, np.inf, np.int64(2), np.float32(1e-20), np.array(1e-6), np.array([1e-6])]
)
def test_tolerances_that_scipy_takes(tol):
    assert optimize.minimize(bowl, [0, 0], tol=tol).fun <= 8
    result = bo.minimize(rosen, X0, tol=tol)
    assert result.success and result.x == pytest.approx([1, 1, 1], abs=1e-4)


MIXED = [
    LinearConstraint([[1, 1, 0, 0, 0], [0, 0, 1, 0, 0]], [-np.inf, 1], [1, 1]),
    {"type": "ineq", "fun": lambda x: x[0] - x[1] - 0.5},
    NonlinearConstraint(lambda x: [x[3] ** 2 + 1, x[0], x[4] - x[0]], [0, -9, 3], [2, np.inf, 7]),
]


@pytest.mark.filterwarnings("ignore:Equality and inequality")
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_multipliers_come_in_slsqps_order(order):
    given = {"method": "SLSQP", "constraints": [MIXED[k] for k in order], "tol": 1e-12}
    ours, theirs = (one.minimize(bowl, np.ones(5), **given) for one in (bo, optimize))
    if "multipliers" not in theirs:
        pytest.skip("SLSQP gives its multipliers from SciPy 1.16 on")
    assert ours.multipliers == pytest.approx(theirs.multipliers, abs=1e-4)


@pytest.mark.filterwarnings("ignore:delta_grad")
@pytest.mark.parametrize("bounds", [None, Bounds(-5, [5, 5, 5, 0.5, 5])])
def test_the_state_is_that_of_trust_constr(bounds):
    def last_state_and_result(minimize):
        seen = []
        given = {"method": "trust-constr", "constraints": MIXED, "bounds": bounds}
        given["options"] = {"gtol": 0, "xtol": 1e-10}  # or SciPy stops far inside
        result = minimize(bowl, np.ones(5), callback=lambda xk, state=None: seen.append(dict(state)), **given)
        return seen[-1], result

    def flat(field):
        parts = field if isinstance(field, list) else [field]
        return np.concatenate([np.ravel(one.toarray() if sparse.issparse(one) else one) for one in parts])

    (ours, result), (theirs, _) = map(last_state_and_result, (bo.minimize, optimize.minimize))
    assert set(ours) == set(theirs) and ours["method"] == theirs["method"]
    for name in ("x", "fun", "grad", "lagrangian_grad", "optimality", "constr", "constr_violation", "v"):
        assert flat(ours[name]) == pytest.approx(flat(theirs[name]), abs=1e-4), name
        assert flat(result[name]) == pytest.approx(flat(theirs[name]), abs=1e-4), name
    assert flat(ours["jac"]) == pytest.approx(flat(theirs["jac"]), abs=1e-4)


@pytest.mark.parametrize("n", [3, 3000])
@pytest.mark.parametrize("method", [None, "barrier"])
@pytest.mark.parametrize("kink", [0, 0.5])
def test_callbacks_get_each_point_at_any_size(n, method, kink):
    def cost(x):
        return np.sum(np.exp(x) - 3 * x) + (kink and kink * np.abs(x).sum())

    points, states = [], []
    given = {"method": method, "constraints": {"type": "ineq", "fun": lambda x: 0.5 - x.mean()}}
    bo.minimize(cost, np.ones(n), callback=points.append, **given)
    bo.minimize(
        cost, np.ones(n), callback=lambda intermediate_result: states.append(intermediate_result), **given
    )
    assert points[-1] == pytest.approx(np.full(n, 0.5), abs=1e-5) and states[-1].optimality < 1e-3
    assert states[-1].v[0] == pytest.approx(n * (np.exp(0.5) - 3 + kink), rel=1e-4)
    for x, state in zip(points, states, strict=True):
        assert state.x == pytest.approx(x) and state.fun == pytest.approx(cost(x))
        assert state.constr_violation == pytest.approx(max(0, x.mean() - 0.5), abs=1e-12)
        assert state.grad is None if kink else state.grad == pytest.approx(np.exp(x) - 3)


@pytest.mark.parametrize("method", ["trust-constr", "BFGS"])
@pytest.mark.parametrize(
    "callback",
    [
        lambda intermediate_result: True,
        lambda xk, state=None: state is not None,
        lambda *both: len(both) == 2,
    ],
)
def test_a_true_reply_stops_what_it_stops_in_scipy(method, callback):
    ours, theirs = (one.minimize(rosen, X0, method=method, callback=callback) for one in (bo, optimize))
    assert ours.success == theirs.success == (method == "BFGS")


@pytest.mark.parametrize("through_scipy", [False, True])
def test_a_function_that_returns_its_gradient(through_scipy):
    def both(x, exp):
        gradient = np.zeros(2)
        gradient[0], gradient[1] = math.exp(x[0]) - 2, 2 * x[1]
        return exp(x[0]) - 2 * x[0] + x[1] ** 2, gradient

    def run(exp):
        return (optimize if through_scipy else bo).minimize(both, [0, 1], (exp,), bo.minimize, jac=True)

    assert run(np.exp).x == pytest.approx([np.log(2), 0], abs=1e-7)
    with pytest.raises(bo.ModelError, match=r"(?s)math\.exp\(x\[0\]\).*in place of math's"):
        run(math.exp)


def test_statuses_and_callbacks():
    def stop(intermediate_result):
        raise StopIteration

    seen, impossible = (
        [],
        [LinearConstraint(sparse.eye_array(3), 1), {"type": "ineq", "fun": lambda x: -sum(x)}],
    )
    results = [
        bo.minimize(rosen, X0, callback=seen.append, tol=1e-20, method="BFGS"),
        bo.minimize(rosen, X0, options={"maxiter": 1}),
        bo.minimize(lambda x: 0, X0, constraints=impossible),
        bo.minimize(np.sum, X0),
        bo.minimize(rosen, X0, callback=stop),
        bo.minimize(rosen, X0, callback=lambda xk, state: state.nit > 1),
    ]
    assert [(r.status, r.success) for r in results] == [(k, k == 0) for k in (0, 1, 2, 3, 99, 99)]
    assert seen[-1] == pytest.approx(1, abs=1e-4) and "constraints[1]" in results[2].message
    with pytest.warns(optimize.OptimizeWarning, match="max_iter"):
        assert bo.minimize(lambda x: (x - 2) ** 2, 0, options={"max_iter": 1}).x == pytest.approx([2])


def branching(x):
    if x[0] > 0:
        return x @ x
    return 0.0


def preallocated(x):
    r = np.zeros(3)
    r[0] = x[0]
    return r @ r


def simulated(x):
    return integrate.solve_ivp(lambda _, y: -y, (0, 1), x).y[0, -1] ** 2


@pytest.mark.parametrize(
    ("function", "line", "cure"),
    [
        (branching, r"if x\[0\] > 0", "np.maximum"),
        (lambda x: max(x[0], x[1]), r"max\(x", "np.maximum"),
        (lambda x: math.exp(x[0]), r"math\.exp", "NumPy's functions"),
        (preallocated, r"r\[0\] = x\[0\]", "zeros_like"),
        (simulated, "solve_ivp", "simulator"),
        (lambda x: np.floor(x).sum(), "np.floor", "jumps"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_its_line(function, line, cure):
    with pytest.raises(bo.ModelError, match=rf"(?s)test_minimize.py\", line \d+.*{line}.*{cure}"):
        bo.minimize(function, X0)


def forgiving(x):
    try:
        return x @ x + math.sin(x[0])
    except TypeError:
        return x @ x


def through_a_view(x):
    view = x[:2]
    x[0] = 0.0
    return view @ view


@pytest.mark.parametrize("function", [forgiving, through_a_view, lambda x: x @ x + rng.normal(scale=1e-4)])
def test_a_trace_that_is_not_the_function_is_refused(function):
    with pytest.raises(bo.ModelError, match="fun is .* but its trace gives"):
        bo.minimize(function, X0)
    with pytest.raises(bo.ModelError, match=r"constraints\[0\] is .* but its trace gives"):
        bo.minimize(rosen, X0, constraints=NonlinearConstraint(function, 0, 1))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"fun": lambda x: x}, "3 values"),
        ({"fun": lambda x: None}, "returns None"),
        ({"x0": [[1, 2]]}, "one-dimensional"),
        ({"bounds": [(0, 1)] * 2}, "give 1 or 3"),
        ({"bounds": [(np.inf, None)] * 3}, "wrong side"),
        ({"bounds": (0, 1)}, "pair for each"),
        ({"constraints": {"type": "le", "fun": sum}}, "'eq' or 'ineq'"),
        ({"constraints": LinearConstraint([1, 1], 0, 1)}, "2 columns"),
        ({"bounds": [(np.zeros(2), 1), (0, 1), (0, 1)]}, "real numbers"),
        ({"tol": -1}, "tol is -1"),
        ({"tol": "tight"}, "tol is 'tight'"),
        ({"method": "newton"}, "choose from"),
    ],
)
def test_bad_arguments(given, cause):
    with pytest.raises(bo.ModelError, match=cause):
        bo.minimize(**{"fun": rosen, "x0": X0} | given)
