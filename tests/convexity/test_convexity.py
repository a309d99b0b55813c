"""What is proved, what is refuted, and that no proof is ever false."""

import json

import numpy as np
import pytest
import sympy as sp
from formulas import random_formula
from sympy import exp, log, sqrt

import barrieropt as bo
from barrieropt.errors import ModelError
from barrieropt.modelling.constraints import ForAll
from barrieropt.modelling.model import build_model

x, y, z, a = sp.symbols("x y z a")
i, j = sp.symbols("i j", integer=True)
FREE, POSITIVE = None, (0, None)

CONVEX = [
    (exp(x**2 + y) + (x - y) ** 4, FREE),
    (log(exp(x) + 2 * exp(y - z) + 1), FREE),
    (log(exp(x**2) + exp(y)), FREE),
    (-log(1 / (1 + exp(-x - y))) - log(1 - 1 / (1 + exp(-x))), FREE),
    (-log(exp(x) / (exp(x) + exp(y))), FREE),
    (sqrt(x**2 + (y - z) ** 2), FREE),
    (sqrt(x**2 + x * y + y**2), FREE),
    (sqrt(x**2 + 2 * x + 2 + y**2), FREE),
    ((x**4 + y**4) ** sp.Rational(1, 4), FREE),
    ((x**3 + y**3) ** sp.Rational(1, 3), POSITIVE),
    ((x**2 + y**2) ** 1.5, FREE),
    ((x**2 + x * y + y**2) ** 2, FREE),
    (x**2 + x * y + y**2 + exp(z), FREE),
    ((1 + x**2 + z**2) / y, POSITIVE),
    (x**3 / y**2, POSITIVE),
    (x**2 / sqrt(y * z), POSITIVE),
    (x * log(x), FREE),
    (x * log(x / y) - x + y, FREE),
    (-x * log(y / x), FREE),
    (x * log(x) - x * log(y), FREE),
    (x * (log(x) - log(y) - 1), FREE),
    (x * log(x / (x + y)), POSITIVE),
    (x * log(x) + (1 - x) * log(1 - x), FREE),
    (1 / (x * y**2 * sqrt(z)), POSITIVE),
    (-((x * y * z) ** sp.Rational(1, 3)), POSITIVE),
    (-(x**0.1) * y**0.2 * z**0.7, FREE),
    (-log(x * y), POSITIVE),
    (-1 / (1 / x + 1 / y), POSITIVE),
    (-((sqrt(x) + sqrt(y)) ** 2), FREE),
    (-log(1 - x**2 - y**2), FREE),
    (-sqrt(1 - x**2 - x * y - y**2), FREE),
    (x**3, POSITIVE),
    (x**3 - log(x), FREE),
    (-1 / x, (None, 0)),
    (2**x + exp(x) / y, POSITIVE),
    (-sp.sin(x + y), (0, 1.5)),
    (sp.cos(x), (8, 10)),
    (x * exp(x), (-2, None)),
    (x**x, FREE),
    (x / (5 - x), (0, 5)),
    (-x / (1 + x) - (x + y) / (2 + 3 * x + 3 * y), POSITIVE),
    (x * log(1 + x), POSITIVE),
    (log(sp.cosh(x - y)), FREE),
    (-log((1 + sp.erf(x / sqrt(2))) / 2) - log(1 - sp.erf(x + y)), FREE),
    (-log(sp.erfc(x**2 + y)) - log(1 - sp.erfc(z) / 2), FREE),
    (log(sp.gamma(x)) + log(sp.factorial(y)), FREE),
    (-log(1 - exp(-x)), POSITIVE),
    (x**4 - x**3 + x**2 + y**2, FREE),
    (x**2 + sp.sin(x), FREE),
    (x**4 - x**2, (0.5, None)),
    (x * sp.atan(x), FREE),
    (x * (1 + 0.15 * (x / 3) ** 4), POSITIVE),
    (exp(x) + exp(-x) - x**2 / 4, FREE),
    (-y * log(1 + 3 / y), POSITIVE),
    ((1 + y) * (z / (1 + y) - log(1 + x / (1 + y))), POSITIVE),
    ((1 + y) * ((x / (1 + y)) ** 2 - 3 * x / (1 + y) + 2), POSITIVE),
    (-y * log(1 + 3 * x / y), POSITIVE),
]
NOT_CONVEX = [
    (x * y + exp(x), FREE),
    (x**3, FREE),
    (1 / x, FREE),
    (x**2 / y, FREE),
    (x**2 / y**2, POSITIVE),
    (x * exp(x), (-3, None)),
    (sqrt(x), FREE),
    (log(x**2 + y**2), FREE),
    (log(exp(x) - exp(y)), FREE),
    (sqrt(x**2 + 3 * x * y + y**2), POSITIVE),
    (sqrt(x**2 + y**2 - 1), FREE),
    ((x**2 - 1) ** 2, FREE),
    (-(x**0.6) * y**0.6, FREE),
    (x * log(x * y), POSITIVE),
    (x * log(x / y), (None, -1)),
    (y * log(x), POSITIVE),
    (x**2 + 3 * sp.sin(x), FREE),
    (sp.cos(x), (2, 5)),
    (-log(2 + sp.erf(x)), FREE),
    (-log(1 + sp.erf(x**2)), FREE),
    (x * log(1 + x / y) - x * y, POSITIVE),
]
#: Each has no wrong curvature anywhere, but a pole, a kink or a hole in its domain.
TORN = [
    1 / x**2,
    (x**2 - 1) ** 1.5,
    -((x**2) ** 0.25),
    -log(x**2),
    -log((x - 1) * (x - 2)),
    -sqrt((x - 10**6) ** 2 - 1),
]


@pytest.mark.parametrize(("formula", "bounds"), CONVEX, ids=str)
def test_proved(formula, bounds):
    for model in (
        build_model(formula, bounds=bounds),
        build_model(-formula, maximize=True, bounds=bounds),
        build_model(0, subject_to=[formula <= 5, (-5, -formula, None)], bounds=bounds),
    ):
        assert str(model.convexity).startswith("proved") and model.program.convex
        assert model.program.convex_rows[: model.m].all()
    assert not build_model(-formula, bounds=bounds).program.convex


@pytest.mark.parametrize(("formula", "bounds"), NOT_CONVEX, ids=str)
def test_refuted_with_a_true_witness(formula, bounds):
    model = build_model(formula, bounds=bounds, assume_convex=True)
    assert str(model.convexity).startswith("refuted") and not model.program.convex
    at = dict(zip(model.variables, model.convexity.witness))
    assert np.linalg.eigvalsh(np.array(sp.hessian(formula, model.variables).subs(at), dtype=float))[0] < 0


@pytest.mark.parametrize("formula", TORN, ids=str)
def test_a_torn_function_is_not_proved(formula):
    assert not build_model(formula).program.convex


def test_the_reason_names_the_constraint_and_the_term():
    model = build_model(x**2, subject_to={"fine": exp(x) <= 2, "cap": exp(y) + sp.sin(x) <= 2})
    assert "'cap'" in str(model.convexity) and "sin(x)" in str(model.convexity)
    assert list(model.program.convex_rows) == [True, False]


@pytest.mark.parametrize("constraint", [sp.Eq(x**2 + y**2, 1), (1, x**2 + y**2, 2), x**2 + y**2 >= 1])
def test_a_convex_function_needs_the_right_side(constraint):
    model = build_model(x, subject_to=[constraint])
    assert model.convexity.verdict == "refuted" and not model.program.convex_rows[0]


def test_rows_give_ranges_to_the_proof_but_not_to_proofs_of_infeasibility():
    model = build_model(1 / (x + y), subject_to=[x >= 1, x**3 <= 9, 2 * x + 2 * y >= 1])
    assert model.program.convex and list(model.program.convex_rows[:3]) == [True, False, True]


def test_a_ratio_of_negative_variables_is_read_as_written():
    model = build_model(x * log(x / y), subject_to=[x <= -1, y <= -1])
    assert not model.program.convex and model.objective(np.array([-2.0, -1.0])) == -2 * np.log(2)


def test_fixed_variables_count_as_constants():
    for formula in (y * exp(x), x * y + x**2 + exp(x), x**2 * sp.sin(y) - y**2, x * y - y**2):
        assert build_model(formula, bounds={y: (2, 2)}).program.convex
    assert not build_model(y * exp(x), bounds={y: (-2, -2)}).program.convex


def test_parameters_are_judged_anew():
    model = build_model(a * exp(x) + x**2 + a * x * y + y**2, parameters={a: 1})
    verdicts = [model.with_parameters({a: value}).convexity.verdict for value in (2, 0, -1)]
    assert verdicts == ["proved", "proved", "refuted"] and model.program.convex


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_quadratics_whatever_their_size(scale):
    assert build_model(sp.expand(scale * (0.1 * x - 0.3 * y + 0.7 * z) ** 2)).convexity.verdict == "proved"
    assert build_model(scale * (x**2 + 2.000001 * x * y + y**2), assume_convex=True).program.convex is False


def test_assume_convex_settles_only_what_is_unknown():
    formula = (x**2 + x + 1) * (y**2 + y + 1) + 9 * x**4 + 9 * y**4
    model = build_model(formula, subject_to=[formula <= 9], bounds=(0, 1), assume_convex=True)
    assert model.convexity.verdict == "unknown" and model.program.convex and model.program.convex_rows.all()


def test_families_are_judged_instance_by_instance():
    v, w, S = sp.IndexedBase("v", shape=(40,)), sp.IndexedBase("w"), sp.IndexedBase("S")
    ones, factor = np.ones(40), np.random.default_rng(0).normal(size=(40, 5))
    one_bad = np.where(np.arange(40) == 17, -3.0, 1.0)
    risk = sp.Sum(S[i, j] * v[i] * v[j], (i, 0, 39), (j, 0, 39))
    for formula, constraint, key, good, bad in [
        (sp.Sum(w[i] * v[i] / (2 - v[i]), (i, 0, 39)), sp.true, w, ones, one_bad),
        (0, ForAll((i, 0, 38), v[i] ** 2 + w[i] * v[i] * v[i + 1] + v[i + 1] ** 2 <= 1), w, ones, one_bad),
        (sqrt(risk), risk <= 1, S, factor @ factor.T, factor @ factor.T - np.eye(40) / 100),
    ]:
        model = build_model(formula, subject_to=[constraint], bounds=(0, 1), parameters={key: good})
        assert model.program.convex and not model.with_parameters({key: bad}).program.convex


def check_soundness(seed, count):
    """Midpoints catch poles and holes in the domain, and sympy's Hessian catches curvature. Counts proofs."""
    random, proofs = np.random.default_rng(seed), 0
    boxes = [(-np.inf, np.inf), (0, np.inf), (0, np.inf), (0.5, 2), (-1, 1), (-np.inf, 0), (1, np.inf)]
    for _ in range(count):
        symbols = [x, y][: random.integers(1, 3)]
        formula = random_formula(random, symbols, random.integers(1, 5)) * random.choice([1, -1])
        box = np.array([boxes[random.integers(len(boxes))] for _ in symbols])
        try:
            model = build_model(formula, variables=symbols, bounds=dict(zip(symbols, box.tolist())))
        except ModelError as error:
            assert "kink" in str(error)  # the root of a square
            continue
        lower, upper = model.program.limits.intersect(model.program.domain)
        if not model.program.convex or (lower > upper).any():
            continue
        proofs += 1
        lower, upper = np.clip([lower[: model.n], upper[: model.n]], -4, 4)
        points = lower + (upper - lower) * random.random((60, model.n))
        f = sp.lambdify(symbols, formula, "math")

        def value(point, f=f):
            try:
                return float(f(*point))
            except (ValueError, TypeError, ArithmeticError):
                return np.nan

        inside = [p for p in points.tolist() if abs(value(p)) < 1e6]
        for p, q in zip(inside, inside[1:]):
            if np.isfinite([model.objective(np.array(end)) for end in (p, q)]).all():
                middle, ends = value(((np.array(p) + q) / 2).tolist()), (value(p) + value(q)) / 2
                assert middle <= ends + 1e-7 * (1 + abs(ends)), (formula, box, p, q)
        for p in np.array(inside[:12]):
            H = model.program.hessian(p, np.zeros(model.program.m)).toarray()
            if np.isfinite(H).all():
                assert np.linalg.eigvalsh(H)[0] >= -1e-6 * (1 + abs(H).max()), (formula, box, p)
    return proofs


@pytest.mark.parametrize("seed", range(4))
def test_no_random_proof_is_false(seed):
    assert check_soundness(seed, 120) >= 15


@pytest.mark.parametrize("collection", ["convex", "pitfalls"])
def test_the_convex_collections_are_proved(problems, collection):
    for line in (problems / f"{collection}.jsonl").read_text().splitlines():
        if len(line) < 6000:  # sympy is slow to read the longer ones
            case = json.loads(line)
            model = build_model(
                case["objective"],
                maximize=case["sense"] == "maximize",
                subject_to=[(c["lower"], c["expr"], c["upper"]) for c in case["constraints"]],
                variables=case["variables"],
                bounds=dict(zip(case["variables"], zip(case["lower"], case["upper"]))),
            )
            assert model.program.convex, f"{case['name']}: {model.convexity}"


def gibbs(total, weight=1):
    return x * log(x) + y * log(y) - weight * total * log(total)


def logistic(u):
    return exp(u) / (1 + exp(u))


SIGNED = {x: (0, None), y: (0, None)}
n, k = sp.IndexedBase("n", 50), sp.Symbol("k", integer=True)
amount = sp.Sum(n[k], (k, 0, 49))


@pytest.mark.parametrize(
    ("objective", "bounds", "is_convex"),
    [
        (gibbs(x + y), SIGNED, True),
        (gibbs(x + y + 3), SIGNED, True),
        (gibbs(x + y / 2), SIGNED, True),
        (sp.Sum(n[k] * log(n[k]), (k, 0, 49)) - amount * log(amount), (0, None), True),
        (gibbs(x + y, 1.01), SIGNED, False),
        (gibbs(x + y - 1), SIGNED, False),
        (gibbs(x - y), SIGNED, False),
        (gibbs(x + y + z), SIGNED, False),
        (-log(1 - logistic(x + 2 * y)) - log(logistic(x - y)), None, True),
        (-log(1 - 1 / (1 + exp(x * 3 - y))), None, True),
        (-log(logistic(x + y) - logistic(x - y)), None, True),
        (-log(1 - exp(x) / (1 + exp(x) + exp(y))), None, False),
        (-log(2 - logistic(x + y)), None, False),
        (-log(exp(-x) - exp(-3 * x)), (0, None), True),
        (-log(exp(x) - exp(y) - 1), None, True),
        (-log(exp(x) + exp(z) - exp(y)), None, False),
        (y * exp(x / y), {y: (0, None)}, True),
        (y * log(exp(x / y) + exp((z - 1) / y)), {y: (0, None)}, True),
        ((y + 1) * sqrt(1 + x**2 / (y + 1) ** 2), {y: (0, None)}, True),
        (y * exp(x / y), None, False),
        (y * exp(x / (y + 1)), {y: (0, None)}, False),
        (y * exp(x / y + z), {y: (0, None)}, False),
        (y * exp(-(x**2) / y**2), {y: (0, None)}, False),
        (-log(x * y - z**2), SIGNED, True),
        (-log(x**2 - y**2 - z**2), {x: (0, None)}, True),
        (-sqrt(x * y - 1), SIGNED, True),
        (-log(x * y - z**2), None, False),
        (-log(x * y - z), (0, None), False),
        (-((x * y - z**2) ** 0.6), SIGNED, False),
    ],
    ids=str,
)
def test_general_rules_and_their_limits(objective, bounds, is_convex):
    assert (bo.Problem(objective, bounds=bounds).convexity.verdict == "proved") == is_convex


@pytest.mark.parametrize(
    ("arguments", "least"),
    [
        ({"minimize": gibbs(x + y) - y, "subject_to": [sp.Eq(x + y, 2)]}, -2 * np.log(1 + np.e)),
        ({"minimize": 4 * x - log(exp(-x) - exp(-3 * x))}, 2.5 * np.log(1.4) + np.log(3.5)),
        ({"minimize": y * exp(x / y), "bounds": {x: (1, None), y: (0, None)}}, np.e),
        ({"minimize": x + y + z - log(x * y - z**2), "bounds": SIGNED}, 2 + np.log(0.75)),
        ({"minimize": x + y, "subject_to": [(0, x**2 + y**2, 2)]}, -2),
        ({"minimize": x + y, "subject_to": [(0, x**2 + x * y + y**2, 3)]}, -2),
        ({"minimize": x + y, "subject_to": [(0, sp.Abs(x) + sp.Abs(y), 2)]}, -2),
    ],
    ids=str,
)
def test_what_the_general_rules_prove_is_solved_to_optimality(method, arguments, least):
    result = bo.Problem(**arguments).solve(method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(least)


def test_a_side_that_always_holds_still_counts_for_the_slack():
    result = bo.Problem((x - 1) ** 2 + y**2, subject_to={"ring": (0, x**2 + y**2, 9)}).solve()
    assert result.status == "optimal" and result.slack("ring") == pytest.approx(1)
