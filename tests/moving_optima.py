"""Random convex models, whose derivatives by a parameter are compared with differences of new solves.

    python tests/moving_optima.py 2000

runs that many seeds, and lists each derivative that is wrong, or is refused though it exists.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import seeds
import sympy as sp
from scipy import sparse

import barrieropt as bo

N, M, STEP = 4, 3, 1e-4
LABELS = list("dbca")
ARRAYS = SimpleNamespace(
    exp=np.exp,
    log=np.log,
    sin=np.sin,
    floor=lambda u: bo.apply(sp.floor, u),
    maximum=np.maximum,
    largest=np.max,
    huber=bo.huber,
    below=lambda u, v, chosen, other: np.where(u <= v, chosen, other),
)
SYMBOLS = SimpleNamespace(
    exp=np.frompyfunc(sp.exp, 1, 1),
    log=np.frompyfunc(sp.log, 1, 1),
    sin=np.frompyfunc(sp.sin, 1, 1),
    floor=np.frompyfunc(sp.floor, 1, 1),
    maximum=np.frompyfunc(lambda u, v: sp.Max(u, v, evaluate=False), 2, 1),
    largest=lambda u: sp.Max(*u, evaluate=False),
    huber=np.frompyfunc(bo.huber, 2, 1),
    below=np.frompyfunc(lambda u, v, chosen, other: sp.Piecewise((chosen, u <= v), (other, True)), 4, 1),
)
#: Each is convex in x, for a positive number p, and a vector v and a matrix A of any signs.
TERMS = [
    lambda f, x, p, v, A: v @ x,
    lambda f, x, p, v, A: p * ((A @ x - 1) ** 2).sum(),
    lambda f, x, p, v, A: ((x - f.sin(3 * v * p)) ** 2).sum(),
    lambda f, x, p, v, A: f.exp(v * x / p).sum() / 4,
    lambda f, x, p, v, A: f.log(1 + p * f.exp(A @ x)).sum(),
    lambda f, x, p, v, A: f.log(f.exp(A @ x).sum() + p),
    lambda f, x, p, v, A: -f.log(x + 3 + p + v**2).sum(),
    lambda f, x, p, v, A: ((x + 3) ** (1 + p)).sum() / 20,
    lambda f, x, p, v, A: (p**x).sum(),
    lambda f, x, p, v, A: (((A @ x) ** 2).sum() + p) ** 0.75,
    lambda f, x, p, v, A: p * abs(x - v).sum(),
    lambda f, x, p, v, A: 2 * abs(A @ x - p).sum(),
    lambda f, x, p, v, A: 3 * f.largest(abs(x - v)),
    lambda f, x, p, v, A: 2 * f.maximum(x, v * p).sum(),
    lambda f, x, p, v, A: abs(v) @ x + f.largest(v) * x[0] + f.floor(3 * p) * x[1] / 3,
    lambda f, x, p, v, A: f.huber(A @ x - v[0], p).sum(),
    lambda f, x, p, v, A: f.below(x, v, -p * (x - v), 2 * (x - v) + (x - v) ** 2).sum(),
    lambda f, x, p, v, A: f.below(v, 0, v**2, p * v) @ x,
]
#: Each is (lower, body, upper), and holds at x = 0.
ROWS = [
    lambda f, x, p, v, A: (None, A @ x, p / 4),
    lambda f, x, p, v, A: (-(v[0] ** 2) / 4, v @ x, p / 2),
    lambda f, x, p, v, A: (0, p * x[0] + x[1] - v[2] * x[2], 0),
    lambda f, x, p, v, A: (None, (x**2).sum(), p / 2),
    lambda f, x, p, v, A: (None, abs(x * (1 + v**2)).sum(), p),
    lambda f, x, p, v, A: (None, f.exp(p * x[0]) - 1.2, x[1] * v[1]),
]
BOUNDS = [lambda p, v: (-2, 2), lambda p, v: (-p / 2, 2), lambda p, v: (-2, v**2 / (1 + v**2) + p / 9)]


def random_case(seed):
    """What builds the problem and the things to differentiate from some values; and the values."""
    random = np.random.default_rng(seed)
    terms = random.choice(TERMS, random.integers(1, 4), replace=False)
    rows, bounds = random.choice(ROWS, random.integers(3), replace=False), random.choice(BOUNDS)
    target, sign = 2 * random.normal(size=N), random.choice([1, -1])
    A = random.normal(size=(M, N)) * (random.random((M, N)) < 0.8)
    values = {"p": random.uniform(0.3, 1.5), "v": random.normal(size=N), "A": A}
    in_arrays, is_sparse, has_labels, has_own_bounds = random.random(4) < [0.7, 0.3, 0.3, 0.5]

    def build(values):
        given = values | {"A": sparse.csr_array(values["A"])} if is_sparse else values
        if in_arrays:
            given = given | {"v": pd.Series(given["v"], LABELS)} if has_labels else given
            f, named = ARRAYS, {name: bo.parameter(name, value) for name, value in given.items()}
            (p, v, A), (lower, upper) = named.values(), bounds(named["p"], named["v"])
            own = {"lower": lower, "upper": upper} if has_own_bounds else {"lower": -0.6}
            x = bo.variable("x", LABELS if has_labels else N, **own)
            options = {} if has_own_bounds else {"bounds": {x: (lower, upper)}}
        else:
            f, p = SYMBOLS, sp.Symbol("p")
            x, v, A = _elements("x", N), _elements("v", N), _elements("A", M, N)
            options = {"parameters": given, "bounds": {x[0].base: bounds(p, v)}}
        objective = ((x - target) ** 2).sum() / 2 + sum(term(f, x, p, v, A) for term in terms)
        limits = [row(f, x, p, v, A) for row in rows]
        limits.append((None, p + v[0] + (A @ x)[0], 99))  # so that the problem has every parameter
        stated = {"minimize" if sign > 0 else "maximize": sign * objective}
        return bo.Problem(**stated, subject_to=limits, **options), [*x, objective]

    return build, values


def _elements(name, *shape):
    base = sp.IndexedBase(name, shape=shape)
    return np.array([base[at] for at in np.ndindex(shape)]).reshape(shape)


def verdict(seed):
    """ "right", "wrong", "refused", or "no judge" if the solves themselves show a kink or fail; and why."""
    build, values = random_case(seed)
    name = list(values)[seed % 3]
    direction = np.random.default_rng(seed).normal(size=np.shape(values[name]))
    answers = []
    for step in (-STEP, 0.0, STEP):
        problem, of = build(values | {name: values[name] + step * direction})
        result = problem.solve(tol=1e-11)
        if result.status not in ("optimal", "locally_optimal"):
            return "no judge", ""
        answers.append(np.array([result[one] for one in of]))
    behind, ahead = np.diff(answers, axis=0) / STEP
    size = max(1.0, np.abs(ahead).max())
    if np.abs(ahead - behind).max() > 1e-2 * size:
        return "no judge", ""
    problem, of = build(values)
    try:
        rates = np.asarray(problem.solve().derivative(of, name))
    except bo.ModelError as error:
        return "refused", str(error)
    # The derivative lies between the differences on its two sides.
    rates = rates.reshape(len(of), -1) @ direction.ravel()
    error = np.abs(rates - np.clip(rates, np.minimum(behind, ahead), np.maximum(behind, ahead))).max() / size
    return ("right", "") if error <= 1e-6 else ("wrong", f"the derivative by {name} is off by {error:.1e}")


if __name__ == "__main__":
    seeds.run(verdict, __doc__)
