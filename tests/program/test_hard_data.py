"""Badly conditioned data, distant origins, extreme ranges and missing multipliers, with right answers."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from metamorphic import verdict
from pytest import approx
from sympy import Abs, exp, log, sqrt

import barrieropt as bo

UNIX = 1_760_000_000
a, b, c = sp.symbols("a b c")
HARD = [json.loads(line) for line in (Path(__file__).parents[1] / "hard-data.jsonl").read_text().splitlines()]
LINE, CUBIC = [1, 3, 4, 8], [4, 9, 8, 6, 9, 21]  # least squares leave 1.8 and 1/14


def misses(first, readings, degree, step=1):
    k = sp.symbols(f"k:{degree + 1}")
    return [
        sum((first + step * i) ** j * k[j] for j in range(degree + 1)) - v for i, v in enumerate(readings)
    ]


def squares(terms):
    return sp.Add(*(term**2 for term in terms))


def normal_equations(first, readings, degree):
    X, y = np.vander(first + np.arange(len(readings), dtype=float), degree + 1), np.array(readings, float)
    return bo.Problem.from_matrices(-2 * X.T @ y, P=2 * X.T @ X, offset=y @ y)


def assert_optimum(result, value, rel=1e-5):
    assert result.status == "optimal" and result.objective == approx(value, rel=rel, abs=0)
    assert result.dual_bound <= value + 1e-9 * abs(value)


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_hard_data(method, case, from_record):
    result = from_record(case).solve(method=method)
    assert result.status == (case["status"] if case["convex"] else "locally_optimal"), case["why"]
    if case["best_known"] is not None:
        assert result.objective == approx(case["best_known"], rel=1e-5, abs=1e-8 * (not case["best_known"]))


@pytest.mark.parametrize(("method", "seeds"), [("primal-dual", range(160)), ("barrier", range(160, 200))])
def test_restating_a_problem_never_makes_a_claim_false(method, seeds):
    verdicts = {seed: verdict(seed, method) for seed in seeds}
    assert {seed: why for seed, (kind, why) in verdicts.items() if kind == "false"} == {}
    assert sum(kind == "solved" for kind, _ in verdicts.values()) >= 0.95 * len(seeds)


@pytest.mark.parametrize("bounds", [(None, None), (-1e11, 1e11), "signs"])
def test_an_l1_line_in_unix_time_as_an_lp(method, bounds):
    A = np.c_[np.ones(4), UNIX + np.arange(4.0), np.eye(4), -np.eye(4)]
    lower, upper = zip(*([(None, 0), (0, None)] if bounds == "signs" else [bounds] * 2), *[(0, None)] * 8)
    problem = bo.Problem.from_matrices(
        [0, 0] + [1] * 8, A=A, row_lower=LINE, row_upper=LINE, lower=lower, upper=upper
    )
    assert_optimum(problem.solve(method=method), 2)


def test_an_l1_line_in_unix_time_as_a_formula(method):
    assert_optimum(bo.Problem(sp.Add(*map(Abs, misses(UNIX, LINE, 1)))).solve(method=method), 2)


@pytest.mark.parametrize("first", [2018, 45600])
def test_a_cubic_far_from_its_origin_is_right_or_makes_no_claim(method, first):
    result = bo.Problem(squares(misses(first, CUBIC, 3))).solve(method=method)
    if first == 2018 or result.status != "stalled":
        assert_optimum(result, 1 / 14, rel=1e-4)


def test_one_bad_pair_is_found_among_many_variables(method):
    z = sp.symbols("z:400")
    chain = [p - q - 1 for p, q in zip(z, z[1:])] + [z[0] - sp.Symbol("k1")]
    assert_optimum(
        bo.Problem(squares(misses(UNIX, LINE, 1) + chain), bounds={"k1": (0, None)}).solve(method=method), 1.8
    )


@pytest.mark.parametrize(
    ("data", "least"), [((250, CUBIC, 3), 1 / 14), ((2020, [9, 4, 3, 5, 11], 2), 2 / 35)]
)
def test_exact_normal_equations_are_solved_exactly(method, data, least):
    assert_optimum(normal_equations(*data).solve(method=method), least)


@pytest.mark.parametrize("readings", [[9, 4, 3, 4, 9], [9, 4, 3, 5, 11]])
def test_what_doubles_cannot_resolve_is_said_by_name(method, readings):
    """The squares of Unix times are rounded by more than they bend."""
    result = bo.Problem(squares(misses(UNIX, readings, 2))).solve(method=method)
    assert result.status == "stalled" and "k0, k1, k2" in result.message and "Centre" in result.message


def test_normal_equations_that_have_lost_their_digits_are_named(method):
    result = normal_equations(UNIX, LINE, 1).solve(method=method)
    assert result.status == "stalled" and "x0, x1" in result.message


def test_the_trace_and_the_prices_come_back_in_the_users_variables(method):
    terms = misses(UNIX, LINE, 1)
    result = bo.Problem(squares(terms), bounds={"k1": (None, 2)}).solve(method=method)
    # With the slope held at 2 the misses are 0, 0, 1 and −1, and a slope of s leaves 1.8 + 5·(s − 2.2)².
    assert result.objective == approx(2) and result.bound_duals == approx([0, 2], abs=1e-5)
    assert result.trace[-1].x == approx(result.x, rel=1e-3)


def test_a_slight_curvature_is_not_zero(method):
    assert_optimum(bo.Problem((a - b) ** 2 + 1e-12 * (a + b) ** 2 - a - b).solve(method=method), -2.5e11)
    saddle = bo.Problem.from_matrices([0, 0], P=[[1, 1 + 1e-12], [1 + 1e-12, 1]], lower=-1e9, upper=1e9)
    assert saddle.solve(method=method).status != "optimal"


def test_rows_that_are_nearly_parallel_still_meet(method):
    rows = [a - b >= 1, a - (1 + 2**-35) * b <= 0]
    assert bo.Problem(0, subject_to=rows).solve(method=method).status in ("optimal", "stalled")
    wedge = bo.Problem(-a, subject_to=[a - b <= 1, b <= (1 - 2**-35) * a]).solve(method=method)
    assert wedge.status == "stalled" or wedge.objective == approx(-(2**35), rel=1e-4)


def test_curvature_that_does_not_last_pays_for_nothing(method):
    result = bo.Problem(sqrt(1e-20 + a**2) + (a - 5) ** 2).solve(method=method, start=[0])
    assert_optimum(result, 4.75)


@pytest.mark.parametrize("origin", [0, UNIX, 10**12])
def test_a_job_fits_its_window_wherever_the_origin_lies(method, origin):
    def schedule(window):
        rows = {"job": b - a >= 30, "open": a >= origin, "close": b <= origin + window}
        return bo.Problem(b, subject_to=rows).solve(method=method)

    assert schedule(25).status == "infeasible" and schedule(25).conflict == ["job", "open", "close"]
    assert schedule(35).status == "optimal" and schedule(35).x - origin == approx([0, 30], abs=1e-3)


def test_data_that_clash_only_by_their_rounding_are_feasible(method):
    rows = [sp.Eq(a, UNIX + 0.1), sp.Eq(b - a, 0.2), sp.Eq(b, UNIX + 0.1 + 0.2 + 3e-7)]
    assert bo.Problem(a + c**2, subject_to=rows).solve(method=method).status == "optimal"


@pytest.mark.parametrize("penalty", [1e6, 1e9])
def test_prices_beside_a_large_penalty(method, penalty):
    A, limits = [[1, 1, 0], [-1, 0, 0], [0, 0, 1]], [4, -3, 500]
    result = bo.Problem.from_matrices([2, 2.05, penalty], A=A, row_lower=limits, lower=0).solve(method=method)
    assert result.x == approx([3, 1, 500], abs=1e-4) and result.shadow_price(0) == approx(2.05, rel=1e-4)


def test_the_price_of_a_trace_amount(method):
    rows = [sp.Eq(a + b, 1), sp.Eq(b, 1e-10)]
    result = bo.Problem(a * log(a) + b * log(b), subject_to=rows, bounds=(0, None)).solve(method=method)
    assert result.status == "optimal" and result.shadow_price(1) == approx(np.log(1e-10), rel=1e-3)


def test_a_trace_amount_obeys_the_law_of_mass_action(method):
    total = a + b + c
    energy = a * log(a / total) + b * log(b / total) + c * (40.269 + log(c / total))
    rows = [sp.Eq(a + c, 55.5), sp.Eq(c - b, 1e-3)]
    result = bo.Problem(energy, subject_to=rows, bounds=(0, None)).solve(method=method)
    assert result[b] == approx(np.exp(-40.269) * 55.499 * 55.5 / 1e-3, rel=0.02, abs=0)


@pytest.mark.parametrize(("heads", "tails"), [(60, 240), (700, 30), (20, 900), (300, 500)])
def test_a_likelihood_written_as_a_product(method, heads, tails):
    result = bo.Problem(maximize=a**heads * (1 - a) ** tails, bounds=(0, 1)).solve(method=method)
    assert result.status == "locally_optimal" and result[a] == approx(heads / (heads + tails), rel=1e-4)


def test_a_likelihood_that_underflows_everywhere_has_no_optimum_to_show(method):
    result = bo.Problem(maximize=a**2000 * (1 - a) ** 3000, bounds=(0, 1)).solve(method=method)
    assert result.status == "stalled" and "logarithm" in result.message


@pytest.mark.parametrize(("wealth", "aversion"), [(60, 1), (1000, 1), (1, 300), (1e6, 1e-4)])
def test_exponential_utility_far_out_on_its_tail(method, wealth, aversion):
    utility = -exp(-aversion * a) - 0.9 * exp(-aversion * b)
    result = bo.Problem(maximize=utility, subject_to=[a + b <= wealth], bounds=(0, None)).solve(method=method)
    best = -2 * np.sqrt(0.9) * np.exp(-aversion * wealth / 2)
    assert result.status == "optimal" and result.objective == approx(best, rel=1e-5, abs=0)
    assert result.shadow_price(0) == approx(-aversion / 2 * best, rel=1e-3, abs=0)


def test_an_infimum_that_is_never_reached_is_met_to_the_tolerance(method):
    for objective, least in ((exp(-a), 0), (exp(-a) + (b - 1) ** 2 + b, 0.75), (log(1 + exp(-a - b)), 0)):
        result = bo.Problem(objective).solve(method=method)
        assert result.status == "optimal" and result.objective == approx(least, abs=1e-8)


@pytest.mark.parametrize(("power", "income"), [(30, 1e-6), (30, 1e9), (50, 1e6), (80, 1e12)])
def test_steep_powers_keep_their_range(method, power, income):
    utility = (0.3 * a**-power + 0.7 * b**-power) ** sp.Rational(-1, power)
    result = bo.Problem(maximize=utility, subject_to=[2 * a + 5 * b <= income], bounds=(0, None)).solve(
        method=method
    )
    s = 1 / (1 + power)
    assert result.objective == approx(
        income * (0.3**s * 2 ** (1 - s) + 0.7**s * 5 ** (1 - s)) ** (1 / (s - 1)), rel=1e-6
    )
    assert result.status == "optimal"


@pytest.mark.parametrize("p", [1.5, 3, 4, 7, 10])
def test_any_norm_at_its_apex(method, p):
    a, b = sp.symbols("a b", real=p == 3 or None)  # sympy then writes |u|³ as u²·|u|
    norm = (Abs(a - 1) ** p + Abs(b + 2) ** p) ** (1 / p)
    result = bo.Problem(norm + 0.3 * a + 0.2 * b).solve(method=method)
    assert result.status == "optimal" and result.x == approx([1, -2], abs=1e-6)


def test_limits_that_enclose_a_problem_are_never_called_open(method):
    short = bo.Problem(2 * a + 3 * b, subject_to=[a + b >= 200_000_001], bounds={a: (0, 12e7), b: (0, 8e7)})
    assert short.solve(method=method).status == "infeasible"
    pole = bo.Problem(log(a) - b, subject_to=[a + b <= 1e12], bounds=(0, None)).solve(method=method)
    assert "may be unbounded" not in pole.message


@pytest.mark.parametrize(
    ("objective", "rows", "least"),
    [
        (b, {"left": a**2 + b**2 <= 1, "right": (a - 2) ** 2 + b**2 <= 1}, 0),
        (b, {"left": a**2 + b**2 <= 1, "right": a >= 1}, 0),
        (a, {"left": a**2 <= 0}, 0),
        (exp(-a), {"left": a**2 / b <= 0, "floor": b >= 0}, 1),
    ],
)
def test_a_missing_multiplier_is_reported(method, objective, rows, least):
    result = bo.Problem(objective, subject_to=rows).solve(method=method)
    assert "Slater" in result.message and "left" in result.message
    assert result.status == "stalled" or result.objective == approx(least, abs=1e-6)


def test_a_multiplier_that_exists_is_not_doubted(method):
    for radius in (1e-5, 1, 1e5):
        rows = [a**2 + b**2 <= radius**2, a + b >= 1.4 * radius]
        assert "Slater" not in bo.Problem(b, subject_to=rows).solve(method=method).message


def test_a_convex_lagrangian_shows_that_a_local_optimum_is_global(method):
    region = bo.Problem(b**2 - a**2 + a + b, subject_to=[a**2 + b**2 <= 1])
    best, other = (region.solve(method=method, start=[side, 0]) for side in (-0.9, 0.9))
    assert best.status == "locally_optimal" and "no better point exists" in best.message
    assert other.objective == approx(best.objective) or "may exist" in other.message


@pytest.mark.parametrize("padding", [0, 50])  # presolve looks only at the larger one
def test_data_that_clash_only_in_their_last_printed_digit_stay_feasible(method, padding):
    rows = [sp.Eq(a, 222.34033333), sp.Eq(b, 1714.007), sp.Eq(1.01333353535354 * (b - a), 1511.55585690236)]
    rows += [sp.Symbol(f"pad{k}") + c >= k for k in range(padding)]
    result = bo.Problem(a + c, subject_to=rows, bounds=(0, None)).solve(method=method)
    assert result.status == "optimal" and result.objective == approx(222.34033333)


@pytest.mark.parametrize("seed", [1200, 4930, 21142, 23664])
def test_terms_that_grow_or_shrink_by_orders_hide_no_slope(method, seed):
    assert verdict(seed, method)[0] != "false"


@pytest.mark.parametrize("seed", [448, 1400, 1640, 4353, 7697, 21041, 21664, 22088])
def test_an_answer_does_not_drift_along_an_endless_optimal_face(seed):
    assert verdict(seed, "barrier")[0] != "false"


@pytest.mark.parametrize("seed", [116, 522, 846, 1181, 1446, 1484, 2883, 3937, 7618])
def test_the_gap_covers_what_rounding_loses_and_no_more(method, seed):
    assert verdict(seed, method)[0] != "false"
