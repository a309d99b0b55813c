"""Random formulas, stated as Arrays, in sympy, in text and through Pyomo's .nl, and compared with NumPy.

    python tests/four_ways.py 5000

runs that many seeds, and lists each program that has other values, other derivatives or another domain. Each
problem is also written to a .model file and read back. Nothing is solved.
"""

import io
import operator
import tempfile
from pathlib import Path

import numpy as np
import pyomo.environ as pyomo
import seeds
import sympy as sp

import barrieropt as bo
from barrieropt.expressions import shapes

NAMES = "xyz"
#: That of the row. It settles the sign of no denominator, which would narrow the domain.
LIMIT = 5000
#: NumPy's name for each, where it has another.
FUNCTIONS = {name: name for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh", "cosh")} | {
    name: "arc" + name[1:] for name in ("asin", "acos", "atan", "atanh", "acosh", "asinh")
}
OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
EXPONENTS = [2, 2, 3, 4, -1, -1, -2, 0.5, 0.5, -0.5, 1.5, 0.25]
#: Formulas of u and v that invite a simplification.
INVITATIONS = [
    lambda u, v: ("exp", ("log", u)),
    lambda u, v: ("exp", ("+", ("*", 2, ("log", u)), v)),
    lambda u, v: ("log", ("exp", u)),
    lambda u, v: ("log", ("*", u, ("exp", v))),
    lambda u, v: ("log", ("^", u, 3)),
    lambda u, v: ("^", ("sqrt", u), 2),
    lambda u, v: ("^", ("*", ("^", u, 0.5), v), -2),
    lambda u, v: ("*", ("*", ("sqrt", u), v), ("^", u, 1.5)),
    lambda u, v: ("/", u, u),
    lambda u, v: ("/", u, ("sqrt", u)),
    lambda u, v: ("*", u, ("+", ("/", v, u), 1)),
    lambda u, v: ("/", u, ("/", v, u)),
    lambda u, v: ("*", u, ("log", ("*", -2, u))),
    lambda u, v: ("*", u, ("log", ("/", u, v))),
    lambda u, v: ("sin", ("asin", u)),
    lambda u, v: ("cosh", ("acosh", u)),
    lambda u, v: ("tanh", ("atanh", u)),
]


def pick(random, choices):
    return choices[random.integers(len(choices))]


def random_tree(random, depth):
    kind = random.integers(10) if depth else -1
    if kind < 0:
        name, other = random.permutation([*NAMES])[:2].tolist()
        return pick(random, [name, name, ("*", -0.5, name), ("+", name, 1), ("-", name, other)])
    u, v = (random_tree(random, random.integers(depth)) for _ in "uv")
    if kind < 2:
        return pick(random, [*FUNCTIONS, "exp", "log", "sqrt"]), u
    if kind < 4:
        return "^", u, pick(random, EXPONENTS)
    if kind < 7:
        return pick(random, INVITATIONS)(u, v)
    return pick(random, "++--**//^"), u, pick(random, [v, v, v, 2, -1.5])


def renamed(tree):
    """A formula that looks alike, as the terms of a sum do."""
    if isinstance(tree, tuple):
        return tree[0], *map(renamed, tree[1:])
    return NAMES[NAMES.index(tree) - 1] if isinstance(tree, str) else tree


def built(tree, variables, function, operators=OPERATORS):
    if not isinstance(tree, tuple):
        return variables[NAMES.index(tree)] if isinstance(tree, str) else tree
    operands = [built(one, variables, function, operators) for one in tree[1:]]
    return (operators[tree[0]] if tree[0] in operators else function(tree[0]))(*operands)


def in_numpy(tree, x):
    return built(tree, x, lambda name: getattr(np, FUNCTIONS[name]))


def problem_of(objective, row, variables):
    return bo.Problem(objective, subject_to={"row": (None, row, LIMIT)}, variables=variables)


def as_arrays(trees, folder):
    x = bo.variable("x", len(NAMES))
    return problem_of(*(in_numpy(tree, x) for tree in trees), [x])


def as_sympy(trees, folder):
    x = sp.symbols([*NAMES])
    return problem_of(*(built(tree, x, lambda name: getattr(sp, name)) for tree in trees), x)


def as_unevaluated_sympy(trees, folder):
    x = sp.symbols([*NAMES])
    with sp.evaluate(False):
        formulas = [built(tree, x, lambda name: getattr(sp, name)) for tree in trees]
    return problem_of(*formulas, x)


def as_text(trees, folder):
    signs = {sign: f"({{}}) {sign} ({{}})".format for sign in OPERATORS}
    objective, row = (built(tree, NAMES, lambda name: f"{name}({{}})".format, signs) for tree in trees)
    text = f"variables x, y, z\nminimize {objective}\nsubject to\nrow: {row} <= {LIMIT}\n"
    return bo.read(io.StringIO(text), format="model")


def as_nl(trees, folder):
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var(range(len(NAMES)))
    objective, row = (built(tree, model.x, lambda name: getattr(pyomo, name)) for tree in trees)
    model.cost, model.row = pyomo.Objective(expr=objective), pyomo.Constraint(expr=row <= LIMIT)
    model.every = pyomo.Constraint(expr=sum(model.x.values()) <= LIMIT)
    model.write(str(folder / "p.nl"), io_options={"symbolic_solver_labels": True})
    return bo.read(folder / "p.nl")


WAYS = as_arrays, as_sympy, as_unevaluated_sympy, as_text, as_nl


class Truth:
    """The objective and the row at a point, by NumPy."""

    def __init__(self, trees, x):
        self.trees, self.x, faults = trees, x, set()
        with np.errstate(all="call", call=lambda fault, flag: faults.add(fault)):
            self.values = self._values(x)
        self.is_outside = not np.isfinite(self.values).all() and not faults & {"overflow", "underflow"}
        self.is_inside = not faults and x.all() and all(self._is_ordinary(tree) for tree in trees)

    def _values(self, x):
        return np.array([in_numpy(tree, x) for tree in self.trees])

    def _is_ordinary(self, tree):
        """No step is huge or at an edge of its domain, and the base of a variable power is positive."""
        if not isinstance(tree, tuple):
            return True
        first, is_variable_power = (
            in_numpy(tree[1], self.x),
            tree[0] == "^" and not isinstance(tree[2], int | float),
        )
        is_at_edge = tree[0] not in "+-*" and min(abs(first), abs(abs(first) - 1)) < 1e-3
        is_plain = (
            abs(in_numpy(tree, self.x)) < 1e3 and not is_at_edge and not (is_variable_power and first < 0)
        )
        return is_plain and all(map(self._is_ordinary, tree[1:]))

    def slopes(self, x):
        """By complex steps, which subtract nothing."""
        return np.array([self._values(x + 1e-20j * unit).imag / 1e-20 for unit in np.eye(len(x))]).T

    def bend(self, direction):
        """The change of the slopes' sum along a direction, and the error of that difference."""
        near, far = (
            (self.slopes(self.x + h * direction) - self.slopes(self.x - h * direction)).sum(axis=0) / (2 * h)
            for h in (1e-6, 1e-5)
        )
        return near, np.abs(near - far).max()


def fault_at(model, truth, judges_domain):
    program, names = model.program, [model.column_name(k) for k in range(model.n)]
    order = np.argsort(np.argsort(names))  # Pyomo has an order of its own
    x, row = truth.x[order], int(model.slot("row").rows)
    (objective, rows), (gradient, J) = program.values(x), program.derivatives(x)
    values = np.array([objective + program.offset, rows[row]])
    has_value = np.isfinite(values).all()
    has_value &= program.domain is None or not program.domain.excess(np.append(x, rows)).any()
    if truth.is_outside and judges_domain:  # u·log(u) is 0 at 0, but has no slope there
        return "a value outside the domain" if has_value and program.is_smooth(x) else ""
    if not truth.is_inside:
        return ""
    if not has_value:  # u·log(u/v) is for positive u and v
        return "" if shapes.RELATIVE_ENTROPY in program.evaluator.graph.shapes else "no value"
    limit = model.limits.upper[program.n + row]  # the row's constant has moved there
    direction, weights = np.array([0.3, -0.7, 0.5]), 1.0 * (np.arange(program.m) == row)
    bend, doubt = truth.bend(direction)
    for what, found, wanted, error in (
        ("values", values + np.array([0, LIMIT - limit]), truth.values, 0.0),
        ("slopes", [gradient, J.toarray()[row]], truth.slopes(truth.x)[:, order], 0.0),
        ("bends", program.hessian(x, weights) @ direction[order], bend[order], 10 * doubt + 1e-5),
    ):
        if not np.allclose(found, wanted, 1e-7, 1e-7 + error):
            return f"the {what} {found}, and not {wanted}"
    return ""


def _arrives_whole(way, trees):
    """sympy simplifies its formulas before they arrive, and Pyomo leaves out a product with x − x."""

    def cancels(tree):
        return isinstance(tree, tuple) and (
            tree[0] == "-" and tree[1] == tree[2] or any(map(cancels, tree[1:]))
        )

    return way is not as_sympy and not (way is as_nl and any(map(cancels, trees)))


def fault_of(way, trees, truths, folder):
    """A refusal is no fault if NumPy has no value either, or if √(u²) has become a misplaced |u|."""
    stage = "has"
    try:
        problem = way(trees, folder)
        for stage in ("has", "is written to a file that has"):
            if stage != "has":
                problem.write(folder / "p.model")
                problem = bo.read(folder / "p.model")
            if problem._model.has_hidden_variables:
                return ""
            for truth in truths:
                if fault := fault_at(problem._model, truth, judges_domain=_arrives_whole(way, trees)):
                    return f"{stage} {fault} at {truth.x}"
    except bo.ModelError as refusal:
        if "has a kink" not in str(refusal) and any(truth.is_inside for truth in truths):
            return f"{stage} a refusal: {refusal}"
    return ""


@np.errstate(all="ignore")
def verdict(seed):
    """ "same", "different", or "nowhere defined" as far as the points show; and why."""
    random = np.random.default_rng(seed)
    first, second = random_tree(random, random.integers(1, 4)), random_tree(random, random.integers(3))
    trees = pick(random, [first, ("+", first, renamed(first))]), pick(random, [second, ("*", second, first)])
    points = [
        *random.uniform(-2, 2, (8, 3)),
        *random.uniform(0, 2, (4, 3)),
        *random.choice([0.0, 0.7, -1], (6, 3)),
    ]
    truths = [Truth(trees, x) for x in points]
    if not any(truth.is_inside for truth in truths):
        return "nowhere defined", ""
    with tempfile.TemporaryDirectory() as folder:
        for way in WAYS:
            if fault := fault_of(way, trees, truths, Path(folder)):
                return "different", " ".join(f"{way.__name__} {fault}: {trees}".split())
    return "same", ""


if __name__ == "__main__":
    seeds.run(verdict, __doc__)
