"""Random models with parameters, each given new values and compared with a new build and with NumPy.

    python tests/re_solves.py 5000

runs that many seeds, and lists each re-solve whose program differs. Nothing is solved.
"""

import operator

import numpy as np
import pandas as pd
import seeds
import sympy as sp
from scipy import sparse

import barrieropt as bo

N = 3
SHAPES = {"p": (), "q": (), "v": (N,), "w": (N,), "A": (N, N)}
LABELS = ["c", "a", "b"]
#: Each takes NumPy or sympy, and its operands. Many are what the algebra rewrites if the data allow.
UNARY = [
    *(lambda f, u, name=name: getattr(f, name)(u) for name in ("exp", "exp", "log", "log", "sqrt", "sin")),
    *(lambda f, u, c=c: u**c for c in (2, 2, 2, 3, -1, 1.5)),
    lambda f, u: abs(u),
    lambda f, u: u * f.log(u),
    lambda f, u: -u,
]
BINARY = [
    *(lambda f, u, v, op=op: op(u, v) for op in [operator.add, operator.sub, operator.mul] * 4),
    lambda f, u, v: u / v,
    lambda f, u, v: u**v,
    lambda f, u, v: v**u,
    lambda f, u, v: u * (u * v),
    lambda f, u, v: u * f.log(u / v),
    lambda f, u, v: u * f.log(u * v),
    lambda f, u, v: f.log(1 + v * f.exp(u)),
    lambda f, u, v: f.sqrt(v * u**2),
    lambda f, u, v: np.maximum(u, v) if f is np else sp.Max(u, v, evaluate=False),
    lambda f, u, v: bo.huber(u * v, 1),
    lambda f, u, v: np.where(v > 0, u * v, 0) if f is np else sp.Piecewise((u * v, v > 0), (0, True)),
]


def pick(random, choices):
    return choices[random.integers(len(choices))]


def random_tree(random, depth, varies=True):
    """A vector of N entries. If it `varies` it holds x, and otherwise only data."""
    kind = random.integers(10) if depth else -1
    if kind < 0:
        return "x" if varies else pick(random, ["p", "q", "v", "v", "w", "data"])
    u = random_tree(random, random.integers(depth), varies)
    if kind < 2:
        return pick(random, UNARY), u
    if kind < 4:
        return pick(random, ["A @", "A.T @", "sum", "reversed"]), u
    v = random_tree(random, random.integers(depth), varies and random.random() < 0.3)
    return pick(random, BINARY), u, v


def in_numpy(tree, named):
    """For Arrays as for numbers."""
    if isinstance(tree, str):
        return np.array([1.0, -2.0, 0.5]) if tree == "data" else named[tree]
    operation, *operands = tree[0], *(in_numpy(one, named) for one in tree[1:])
    if callable(operation):
        return operation(np, *operands)
    u = operands[0] + np.zeros(N)
    if operation in ("sum", "reversed"):
        return u.sum() if operation == "sum" else np.eye(N)[::-1] @ u
    return (named["A"] if operation == "A @" else named["A"].T) @ u


def in_sympy(tree, i, depth=0):
    """Its i-th entry."""
    if isinstance(tree, str):
        return sp.Symbol(tree) if tree in "pq" else sp.IndexedBase(tree, shape=(N,))[i]
    operation, j = tree[0], sp.Symbol(f"j{depth}", integer=True)
    if callable(operation):
        return operation(sp, *(in_sympy(one, i, depth) for one in tree[1:]))
    if operation == "reversed":
        return in_sympy(tree[1], N - 1 - i, depth)
    A = sp.IndexedBase("A", shape=(N, N))
    factor = {"sum": 1, "A @": A[i, j], "A.T @": A[j, i]}[operation]
    return sp.Sum(factor * in_sympy(tree[1], j, depth + 1), (j, 0, N - 1))


def random_values(random, names):
    """Positive or of both signs; and all different, or with zeros and repeats."""
    pool = pick(random, [None, None, [0.5, 1, 2], [-2, -1, 0, 0, 0.5, 1, 1, 2]])
    least = pick(random, [-2, 0.2, 0.2])
    values = {
        name: np.asarray(
            random.choice(pool, SHAPES[name]) if pool else random.uniform(least, 2, SHAPES[name])
        )
        for name in names
    }
    return {name: value.astype(float) for name, value in values.items()}


class Case:
    """Minimise or maximise the sum of one tree, with another between two limits, and a bound."""

    def __init__(self, random):
        self.random, self.in_arrays, self.sense = random, random.random() < 0.7, pick(random, [1, -1])
        self.objective, self.row = (random_tree(random, random.integers(1, k)) for k in (5, 4))
        self.limit, self.bound = (random_tree(random, random.integers(2), False) for _ in range(2))
        self.has_floor = random.random() < 0.3
        self.labels = LABELS if self.in_arrays and random.random() < 0.2 else None

    def dressed(self, values):
        """The same values, at times as a sparse matrix, or with labels."""
        given = dict(values)
        if "A" in given and self.random.random() < 0.3:
            given["A"] = sparse.csr_array(given["A"])
        if "v" in given and self.labels:
            given["v"] = pd.Series(given["v"], self.labels)
        return given

    def problem(self, values):
        given, sense = self.dressed(values), "minimize" if self.sense > 0 else "maximize"
        if self.in_arrays:
            named = {name: bo.parameter(name, value) for name, value in given.items()}
            named["x"] = bo.variable("x", self.labels or N, lower=0, upper=in_numpy(self.bound, named) + 9)
            objective, row, limit = (
                in_numpy(t, named) + np.zeros(N) for t in (self.objective, self.row, self.limit)
            )
            stated = {
                sense: objective.sum(),
                "subject_to": [(limit - 1 if self.has_floor else None, row, limit)],
            }
            return bo.Problem(**stated, parameters=given)
        i, x = sp.Symbol("i", integer=True), sp.IndexedBase("x", shape=(N,))
        objective, row, limit = (in_sympy(tree, i) for tree in (self.objective, self.row, self.limit))
        return bo.Problem(
            **{sense: sp.Sum(objective, (i, 0, N - 1))},
            subject_to=[bo.ForAll((i, 0, N - 1), (limit - 1 if self.has_floor else None, row, limit))],
            bounds={x: (0, [in_sympy(self.bound, k) + 9 for k in range(N)])},
            parameters=given | {"data": in_numpy("data", {})},
            variables=[x],
        )

    def changes(self, values):
        """New labels come in any order."""
        given, order = self.dressed(values), self.random.permutation(N)
        return given | {"v": given["v"].iloc[order]} if "v" in given and self.labels else given

    def truth(self, values, x):
        """The objective by NumPy, if every step to it is finite."""
        try:
            with np.errstate(all="raise"):
                return (in_numpy(self.objective, values | {"x": x}) + np.zeros(N)).sum()
        except FloatingPointError:
            return None


def observed(model, x):
    """What a method sees at x. Hidden variables and rows may come in any order."""
    program, n, m = model.program, model.n, model.m
    point, y = (
        np.append(x, np.full(program.n - n, 0.7)),
        np.append(np.arange(1.0, m + 1), np.zeros(program.m - m)),
    )
    (objective, rows), (gradient, J) = program.values(point), program.derivatives(point)
    slacks = np.array(program.limits) - np.append(point, rows)
    is_inside = np.isfinite(objective + rows.sum())
    if program.domain is not None:
        is_inside &= not program.domain.excess(np.append(point, rows)).any()
    seen = {"is inside the domain": is_inside, "bounds": np.array(program.limits)[:, :n]}
    if is_inside:
        seen |= {
            "objective as written": model.objective(point),
            "hidden variables": program.n - n,
            "objective": objective + program.offset,
            "slacks": slacks[:, program.n :][:, :m],
            "gradient": gradient[:n],
            "Jacobian": J.toarray()[:m, :n],
            "Hessian": program.hessian(point, y).toarray()[:n, :n],
        }
    return seen | {"is convex": program.convex}


def attempt(build):
    try:
        return build()
    except bo.ModelError as refusal:
        return refusal


def difference(case, model, fresh, values):
    if isinstance(model, bo.ModelError) or isinstance(fresh, bo.ModelError):
        return "" if type(model) is type(fresh) else f"only one is refused: {model}; {fresh}"
    for x in (case.random.uniform(0.1, 1.5, N), case.random.uniform(1.5, 4, N)):
        seen, wanted = observed(model, x), observed(fresh, x)
        if (truth := case.truth(values, x)) is not None and "objective as written" in wanted:
            wanted["objective as written"] = truth
        for what, value in wanted.items():
            size = np.abs(value * 1.0).max(initial=1.0, where=np.isfinite(value))
            if not np.allclose(seen[what], value, 1e-8, 1e-8 * size, equal_nan=True):
                return f"{what}: {seen[what]}, and not {value}"
    return ""


@np.errstate(all="ignore")
def verdict(seed):
    """ "same", "different", or "refused" if no first values make a model; and why."""
    random = np.random.default_rng(seed)
    case = Case(random)
    for _ in range(5):
        first = random_values(random, SHAPES)
        if not isinstance(model := attempt(lambda: case.problem(first)._model), bo.ModelError):  # noqa: B023
            break
    else:
        return "refused", ""
    names = random.choice(list(SHAPES), random.integers(1, 6), replace=False).tolist()
    for turn in range(4):
        new = random_values(random, names)
        again = attempt(lambda: model.with_parameters(case.changes(new)))  # noqa: B023
        fresh = attempt(lambda: case.problem(first | new)._model)  # noqa: B023
        if why := difference(case, again, fresh, first | new):
            return "different", f"in turn {turn}, {' '.join(why.split())}"
        if turn == 2 and not isinstance(again, bo.ModelError):  # a re-solve of a re-solve
            model, first, names = again, first | new, [pick(random, list(SHAPES))]
    return "same", ""


if __name__ == "__main__":
    seeds.run(verdict, __doc__)
