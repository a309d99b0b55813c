"""Everyday models, each written with Arrays and in CVXPY, and the CPU time to build and solve each.

    python benchmarks/array_models.py [name ...]

Each model is a function that makes its data and returns two others, which give the optimal value.
"""

import sys
import time

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse
from numpy.linalg import norm

import barrieropt as bo

MODELS = {}


def model(function):
    MODELS[function.__name__] = function
    return function


def solved(problem, **options):
    result = problem.solve(**options)
    assert result.status == "optimal", result.message
    return result.objective


def market(rng, n, k=20):
    names = [f"asset {j}" for j in range(n)]
    F, specific = rng.normal(0, 0.05, (n, k)), rng.uniform(0.01, 0.05, n)
    return (
        pd.Series(rng.normal(0.08, 0.04, n), names),
        pd.DataFrame(F @ F.T + np.diag(specific), names, names),
        F,
        specific,
    )


def regression(rng, m=2000, n=100):
    X = rng.normal(size=(m, n))
    return X, X @ (rng.normal(size=n) * (rng.random(n) < 0.2))


@model
def markowitz(rng):
    mu, Sigma, _, _ = market(rng, 500)

    def ours():
        w = bo.variable("w", mu.index, lower=0)
        return solved(bo.Problem(maximize=w @ mu - 2 * (w @ Sigma @ w), subject_to=[w.sum() == 1]))

    def theirs():
        w = cp.Variable(len(mu), nonneg=True)
        gain = mu.values @ w - 2 * cp.quad_form(w, Sigma.values)
        return cp.Problem(cp.Maximize(gain), [cp.sum(w) == 1]).solve()

    return ours, theirs


@model
def factor_model(rng):
    mu, F, specific = (
        rng.normal(0.08, 0.04, 3000),
        rng.normal(0, 0.05, (3000, 30)),
        rng.uniform(0.01, 0.05, 3000),
    )

    def ours():
        w = bo.variable("w", len(mu), lower=0)
        risk = ((F.T @ w) ** 2).sum() + specific @ w**2
        return solved(bo.Problem(maximize=mu @ w - 2 * risk, subject_to=[w.sum() == 1]))

    def theirs():
        w = cp.Variable(len(mu), nonneg=True)
        risk = cp.sum_squares(F.T @ w) + specific @ w**2
        return cp.Problem(cp.Maximize(mu @ w - 2 * risk), [cp.sum(w) == 1]).solve()

    return ours, theirs


@model
def frontier(rng):
    mu, Sigma, _, _ = market(rng, 100)
    aversions = np.logspace(-1, 2, 50)

    def ours():
        w, gamma = bo.variable("w", mu.index, lower=0), bo.parameter("gamma", 1)
        problem = bo.Problem(maximize=w @ mu - gamma * (w @ Sigma @ w), subject_to=[w.sum() == 1])
        return sum(solved(problem, parameters={gamma: one}) for one in aversions)

    def theirs():
        w, gamma = cp.Variable(len(mu), nonneg=True), cp.Parameter(nonneg=True)
        problem = cp.Problem(
            cp.Maximize(mu.values @ w - gamma * cp.quad_form(w, Sigma.values)), [cp.sum(w) == 1]
        )
        return sum(problem.solve() for gamma.value in aversions)

    return ours, theirs


@model
def cvar(rng):
    R = rng.normal(0.001, 0.01, (2000, 50)) + rng.normal(0, 0.01, (2000, 1))

    def ours():
        w, t = bo.variable("w", 50, lower=0), bo.variable("t")
        return solved(bo.Problem(t + np.maximum(-R @ w - t, 0).mean() / 0.05, subject_to=[w.sum() == 1]))

    def theirs():
        w, t = cp.Variable(50, nonneg=True), cp.Variable()
        return cp.Problem(cp.Minimize(t + cp.mean(cp.pos(-R @ w - t)) / 0.05), [cp.sum(w) == 1]).solve()

    return ours, theirs


def fit(X, our_loss, their_loss):
    def ours():
        return solved(bo.Problem(our_loss(bo.variable("b", X.shape[1]))))

    def theirs():
        return cp.Problem(cp.Minimize(their_loss(cp.Variable(X.shape[1])))).solve()

    return ours, theirs


@model
def lasso(rng):
    X, y = regression(rng)
    y += rng.normal(size=len(y))
    return fit(
        X,
        lambda b: ((X @ b - y) ** 2).sum() + 100 * abs(b).sum(),
        lambda b: cp.sum_squares(X @ b - y) + 100 * cp.norm1(b),
    )


@model
def huber(rng):
    X, y = regression(rng)
    y += rng.standard_t(2, len(y))
    return fit(X, lambda b: bo.huber(X @ b - y).sum(), lambda b: cp.sum(cp.huber(X @ b - y)) / 2)


@model
def minimax(rng):
    X, y = regression(rng)
    y += rng.uniform(-1, 1, len(y))
    return fit(X, lambda b: abs(X @ b - y).max(), lambda b: cp.max(cp.abs(X @ b - y)))


@model
def logistic(rng):
    X, y = regression(rng)
    y = np.sign(y + 2 * rng.normal(size=len(y)))
    return fit(
        X,
        lambda b: np.log(1 + np.exp(-y * (X @ b))).sum() + 5 * abs(b).sum(),
        lambda b: cp.sum(cp.logistic(-cp.multiply(y, X @ b))) + 5 * cp.norm1(b),
    )


@model
def poisson(rng):
    X, y = regression(rng)
    y = rng.poisson(np.exp(y / 5))
    return fit(X, lambda b: np.exp(X @ b).sum() - y @ X @ b, lambda b: cp.sum(cp.exp(X @ b)) - y @ X @ b)


@model
def svm(rng):
    X, y = regression(rng)
    y = np.sign(y + 2 * rng.normal(size=len(y)))
    return fit(
        X,
        lambda b: np.maximum(0, 1 - y * (X @ b)).sum() + b @ b / 2,
        lambda b: cp.sum(cp.pos(1 - cp.multiply(y, X @ b))) + cp.sum_squares(b) / 2,
    )


@model
def signal(rng):
    noisy = np.repeat(rng.normal(size=50), 100) + rng.normal(0, 0.3, 5000)
    return fit(
        noisy[None],
        lambda u: ((u - noisy) ** 2).sum() + 2 * abs(np.diff(u)).sum(),
        lambda u: cp.sum_squares(u - noisy) + 2 * cp.tv(u),
    )


@model
def image(rng, n=64):
    i, j = np.indices((n, n)) / n
    noisy = (np.hypot(i - 0.4, j - 0.5) < 0.25) + 0.5 * (i > 0.7) + rng.normal(0, 0.1, (n, n))

    def ours():
        u = bo.variable("u", (n, n))
        variation = np.hypot(u[1:, :-1] - u[:-1, :-1], u[:-1, 1:] - u[:-1, :-1]).sum()
        return solved(bo.Problem(((u - noisy) ** 2).sum() / 2 + 0.1 * variation))

    def theirs():
        u = cp.Variable((n, n))
        return cp.Problem(cp.Minimize(cp.sum_squares(u - noisy) / 2 + 0.1 * cp.tv(u))).solve()

    return ours, theirs


def plant(rng, n=8, m=3):
    A = np.eye(n) + 0.1 * rng.normal(size=(n, n))
    return A / abs(np.linalg.eigvals(A)).max(), 0.3 * rng.normal(size=(n, m)), 3 * rng.normal(size=(50, n))


@model
def control(rng, T=30):
    A, B, starts = plant(rng)

    def ours():
        x, u = bo.variable("x", (T + 1, 8)), bo.variable("u", (T, 3), lower=-1, upper=1)
        start = bo.parameter("start", starts[0])
        dynamics = [x[0] == start, x[1:] == x[:-1] @ A.T + u @ B.T]
        problem = bo.Problem((x[1:] ** 2).sum() + 0.1 * (u**2).sum(), subject_to=dynamics)
        return sum(solved(problem, parameters={start: one}) for one in starts)

    def theirs():
        x, u = cp.Variable((T + 1, 8)), cp.Variable((T, 3), bounds=[-1, 1])
        start = cp.Parameter(8)
        dynamics = [x[0] == start, x[1:] == x[:-1] @ A.T + u @ B.T]
        problem = cp.Problem(cp.Minimize(cp.sum_squares(x[1:]) + 0.1 * cp.sum_squares(u)), dynamics)
        return sum(problem.solve() for start.value in starts)

    return ours, theirs


@model
def rollout(rng, T=30):
    A, B, starts = plant(rng)

    def ours():
        u, start = bo.variable("u", (T, 3), lower=-1, upper=1), bo.parameter("start", starts[0])
        x, cost = start, 0
        for t in range(T):
            x = A @ x + B @ u[t]
            cost += x @ x + 0.1 * u[t] @ u[t]
        problem = bo.Problem(cost)
        return sum(solved(problem, parameters={start: one}) for one in starts)

    def theirs():
        u, start = cp.Variable((T, 3), bounds=[-1, 1]), cp.Parameter(8)
        x, cost = start, 0
        for t in range(T):
            x = A @ x + B @ u[t]
            cost += cp.sum_squares(x) + 0.1 * cp.sum_squares(u[t])
        problem = cp.Problem(cp.Minimize(cost))
        return sum(problem.solve() for start.value in starts)

    return ours, theirs


@model
def transport(rng):
    plants, cities = [f"plant {k}" for k in range(30)], [f"city {k}" for k in range(100)]
    cost = pd.DataFrame(rng.uniform(1, 10, (30, 100)), plants, cities)
    supply, demand = pd.Series(rng.uniform(50, 100, 30), plants), pd.Series(rng.uniform(5, 25, 100), cities)

    def ours():
        x = bo.variable("x", (plants, cities), lower=0)
        return solved(
            bo.Problem((cost * x).sum(), subject_to=[x.sum(axis=1) <= supply, x.sum(axis=0) >= demand])
        )

    def theirs():
        x = cp.Variable(cost.shape, nonneg=True)
        limits = [cp.sum(x, axis=1) <= supply.values, cp.sum(x, axis=0) >= demand.values]
        return cp.Problem(cp.Minimize(cp.sum(cp.multiply(cost.values, x))), limits).solve()

    return ours, theirs


@model
def diet(rng):
    foods, nutrients = [f"food {k}" for k in range(77)], [f"nutrient {k}" for k in range(9)]
    content = pd.DataFrame(rng.exponential(1, (77, 9)), foods, nutrients)
    price, need = pd.Series(rng.uniform(1, 5, 77), foods), pd.Series(rng.uniform(5, 20, 9), nutrients)

    def ours():
        x = bo.variable("x", foods, lower=0)
        return solved(bo.Problem(price @ x, subject_to=[x @ content >= need]))

    def theirs():
        x = cp.Variable(len(foods), nonneg=True)
        return cp.Problem(cp.Minimize(price.values @ x), [x @ content.values >= need.values]).solve()

    return ours, theirs


@model
def production(rng):
    demand, cost, hours = rng.uniform(0, 20, (52, 20)), rng.uniform(1, 3, (52, 20)), rng.uniform(0.5, 1.5, 20)

    def ours():
        make = bo.variable("make", (52, 20), lower=0)
        stock = 20 + (make - demand).cumsum(axis=0)
        return solved(
            bo.Problem((cost * make + 0.1 * stock).sum(), subject_to=[stock >= 0, make @ hours <= 230])
        )

    def theirs():
        make = cp.Variable((52, 20), nonneg=True)
        stock = 20 + cp.cumsum(make - demand, axis=0)
        total = cp.sum(cp.multiply(cost, make) + 0.1 * stock)
        return cp.Problem(cp.Minimize(total), [stock >= 0, make @ hours <= 230]).solve()

    return ours, theirs


@model
def flow(rng, n=2000, m=10_000):
    tails = np.arange(m) % n
    heads = (tails + np.where(np.arange(m) < n, 1, rng.integers(2, 60, m))) % n
    A = scipy.sparse.csr_array((np.repeat([1.0, -1.0], m), (np.r_[tails, heads], np.tile(np.arange(m), 2))))
    cost, capacity = rng.uniform(1, 10, m), rng.uniform(1, 5, m)
    supply = A @ (capacity * rng.uniform(0, 0.6, m))

    def ours():
        f = bo.variable("f", m, lower=0, upper=capacity)
        return solved(bo.Problem(cost @ f, subject_to=[A @ f == supply]))

    def theirs():
        f = cp.Variable(m, bounds=[0, capacity])
        return cp.Problem(cp.Minimize(cost @ f), [A @ f == supply]).solve()

    return ours, theirs


@model
def water_filling(rng):
    noise = rng.uniform(0.1, 2, 1000)

    def ours():
        p = bo.variable("p", 1000, lower=0)
        return solved(bo.Problem(maximize=np.log(noise + p).sum(), subject_to=[p.sum() == 500]))

    def theirs():
        p = cp.Variable(1000, nonneg=True)
        return cp.Problem(cp.Maximize(cp.sum(cp.log(noise + p))), [cp.sum(p) == 500]).solve()

    return ours, theirs


@model
def chebyshev(rng):
    A, b = rng.normal(size=(500, 20)), rng.uniform(1, 2, 500)

    def ours():
        x, r = bo.variable("x", 20), bo.variable("r")
        return solved(bo.Problem(maximize=r, subject_to=[A @ x + r * norm(A, axis=1) <= b]))

    def theirs():
        x, r = cp.Variable(20), cp.Variable()
        return cp.Problem(cp.Maximize(r), [A @ x + r * norm(A, axis=1) <= b]).solve()

    return ours, theirs


@model
def median(rng):
    points = rng.standard_t(3, (1000, 3))
    return fit(
        points, lambda x: norm(points - x, axis=1).sum(), lambda x: cp.sum(cp.norm(points - x[None], axis=1))
    )


@model
def robust_lp(rng):
    c, A, b, P = (
        rng.normal(size=50),
        rng.normal(size=(100, 50)),
        rng.uniform(1, 2, 100),
        rng.normal(0, 0.1, (100, 20, 50)),
    )

    def ours():
        x = bo.variable("x", 50)
        return solved(bo.Problem(c @ x, subject_to=[A[i] @ x + norm(P[i] @ x) <= b[i] for i in range(100)]))

    def theirs():
        x = cp.Variable(50)
        return cp.Problem(
            cp.Minimize(c @ x), [A[i] @ x + cp.norm(P[i] @ x) <= b[i] for i in range(100)]
        ).solve()

    return ours, theirs


def timed(function):
    """The value, and the least CPU time of three runs, or of fewer if they are long."""
    times = []
    while len(times) < 3 and sum(times) < 1:
        start = time.process_time()
        value = function()
        times.append(time.process_time() - start)
    return value, min(times)


def main(names):
    print("| model | barrieropt | CVXPY | time ratio | the objectives differ by |\n|---|---|---|---|---|")
    ratios = []
    for name in names or MODELS:
        (value, seconds), (reference, their_seconds) = map(timed, MODELS[name](np.random.default_rng(0)))
        ratios.append(seconds / their_seconds)
        times = f"{seconds:.3f} s | {their_seconds:.3f} s | {ratios[-1]:.2f}"
        print(f"| {name.replace('_', ' ')} | {times} | {abs(value / reference - 1):.0e} |", flush=True)
    print(f"| geometric mean | | | {np.exp(np.log(ratios).mean()):.2f} | |")


if __name__ == "__main__":
    main(sys.argv[1:])
