"""Presolve alone: what is left is solved by HiGHS, and the restored answer is judged on the original."""

from dataclasses import replace

import numpy as np
import pytest
from linear_programs import LP, assert_proved, random_lp, support
from scipy import sparse
from scipy.optimize import linprog

import barrieropt as bo
from barrieropt.program import Point, Presolve, farkas_proof, program_from_arrays
from barrieropt.program.presolve import columns, equations, parallel, rows, rules

INF = np.inf


def lp(c, A, limits, bounds):
    return LP(np.array(c, float), np.array(A, float), *np.array(limits, float).T, *np.array(bounds, float).T)


def program_of(lp, P=None):
    return program_from_arrays(lp.c, P, lp.A, lp.row_lower, lp.row_upper, lp.lower, lp.upper, 0.0)


def presolved(lp, P=None):
    program = program_of(lp, P)
    with np.errstate(all="ignore"):
        return Presolve(program, program.limits)


def as_lp(program):
    (lower, upper), n = program.limits, program.n
    return LP(program.c, program.A.toarray(), lower[n:], upper[n:], lower[:n], upper[:n])


def optimum(lp):
    """HiGHS's point with stacked multipliers, or None."""
    m, n = lp.A.shape
    if not n:
        return Point(np.zeros(0), np.zeros(m))
    bounds = np.column_stack([np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)])
    A, c = np.hstack([lp.A, -np.eye(m)]), np.append(lp.c, np.zeros(m))
    answer = linprog(c, A_eq=A, b_eq=np.zeros(m), bounds=bounds, options={"presolve": False})
    return None if answer.status else Point(answer.x[:n], -answer.lower.marginals - answer.upper.marginals)


def gap(lp, point, P=None, tol=1e-10):
    """The duality gap of a point, which must be feasible, stationary and of the right signs."""
    (x, duals), n = point, len(lp.c)
    lower, upper = np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)
    values, room = np.append(x, lp.A @ x), tol * (1 + np.append(abs(x), abs(lp.A) @ abs(x)))
    assert (lower - room <= values).all() and (values <= upper + room).all()
    gradient = lp.c if P is None else lp.c + P @ x
    terms = 1 + abs(gradient) + abs(lp.A.T) @ abs(duals[n:])
    assert (abs(gradient + duals[:n] + lp.A.T @ duals[n:]) <= 1e-12 * terms).all()
    duals = np.where(abs(duals) > tol * np.append(terms, np.ones(len(lp.A))), duals, 0.0)
    return support(duals, lower, upper) - duals @ values


def assert_round_trip(lp, presolve):
    assert presolve.proof is None
    rest, postsolve = as_lp(presolve.program), presolve.postsolve
    reduced = optimum(rest)
    point = postsolve.restore(reduced)
    assert gap(lp, point) == pytest.approx(0, abs=1e-8)
    assert lp.c @ point.x == pytest.approx(lp.by_highs()[1], abs=1e-8)
    assert rest.c @ reduced.x + presolve.program.offset == pytest.approx(lp.c @ point.x, abs=1e-8)
    warm = Point(postsolve.reduce_x(point.x), postsolve.reduce_duals(point.duals))
    assert gap(rest, warm) == pytest.approx(0, abs=1e-8)


BOX, PLUS, FREE = (0, 4), (0, INF), (-INF, INF)
# Each case: the rule, an LP, and the numbers of rows and columns that the rule alone leaves.
CASES = {
    "fixed column": (
        columns.remove_fixed_columns,
        lp([1, -1, -2], [[1, 1, 2], [2, 3, 1]], [(-INF, 7), (-INF, 9)], [(2, 2), BOX, BOX]),
        (2, 2),
    ),
    "empty and redundant rows": (
        rows.remove_decided_rows,
        lp([-1, -2], [[0, 0], [1, 1], [1, 2]], [(-1, 1), (-1, 8), (-INF, 5)], [BOX, BOX]),
        (1, 2),
    ),
    "singleton row": (
        rows.remove_decided_rows,
        lp([-3, -1], [[-2, 0], [1, 1]], [(-2, INF), (-INF, 3)], [BOX, BOX]),
        (1, 2),
    ),
    "forcing row": (
        rows.remove_decided_rows,
        lp([-3, 2, -1, -1], [[1, -2, 0, 0], [1, 1, 1, 2]], [(-INF, -8), (-INF, 9)], [BOX] * 4),
        (1, 2),
    ),
    "column that no row needs": (
        columns.remove_dominated_columns,
        lp([1, -1, -1], [[1, 1, 2], [-1, -2, -1]], [(-INF, 4), (-5, INF)], [(1, 4), BOX, BOX]),
        (2, 2),
    ),
    "column dearer than a singleton": (
        columns.remove_dominated_columns,
        lp([1, 5, -2, -1], [[1, 2, -1, 1], [0, 1, 1, 2]], [(3, INF), (-INF, 3)], [PLUS, PLUS, BOX, BOX]),
        (2, 3),
    ),
    "column that relieves its rows for nothing": (
        columns.remove_dominated_columns,
        lp(
            [0, -1, -1], [[1, -1, 0], [-2, 1, 1], [0, 1, 2]], [(1, INF), (-INF, -9), (1, 5)], [PLUS, BOX, BOX]
        ),
        (1, 2),
    ),
    "slack column": (
        columns.remove_slack_columns,
        lp([0, -1, -2], [[-2, 1, 1], [0, 1, 3]], [(1, 1), (-INF, 9)], [(0, 1), BOX, BOX]),
        (2, 2),
    ),
    "doubleton equation": (
        equations.remove_doubleton_equations,
        lp([-5, 1, -1, -1], [[2, -1, 0, 0], [1, 1, 1, 2]], [(1, 1), (-INF, 9)], [(0, 2), BOX, BOX, BOX]),
        (1, 3),
    ),
    "free singleton in an inequality": (
        equations.remove_free_columns,
        lp([2, -3, -1], [[1, -1, 1], [0, 1, 2]], [(1, 6), (-INF, 5)], [FREE, BOX, BOX]),
        (1, 2),
    ),
    "implied free column": (
        equations.remove_free_columns,
        lp([-1, 1, -1, -1], [[1, -1, -2, 0], [1, 3, 1, 1]], [(1, 1), (-INF, 9)], [PLUS, BOX, BOX, BOX]),
        (1, 3),
    ),
    "parallel rows": (
        parallel.merge_parallel_lines,
        lp([-1, -1], [[1, 2], [-3, -6], [2, 1]], [(1, 7), (-15, INF), (-INF, 6)], [BOX, BOX]),
        (2, 2),
    ),
    "parallel columns": (
        parallel.merge_parallel_lines,
        lp([-1, 2, -1], [[1, -2, 2], [2, -4, 1]], [(-INF, 9), (-INF, 12)], [(0, 1), (-3, 1), BOX]),
        (2, 2),
    ),
    "dearer parallel column": (
        parallel.merge_parallel_lines,
        lp([1, 3, 1], [[1, 2, 2], [2, 4, 1]], [(9, INF), (12, INF)], [PLUS, (1, 5), BOX]),
        (2, 2),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_rule_fires_and_is_undone(case, monkeypatch):
    rule, problem, shape = CASES[case]
    assert_round_trip(problem, presolved(problem))
    monkeypatch.setattr(rules, "RULES", (rule,))
    presolve = presolved(problem)
    assert presolve.program.A.shape == shape
    assert_round_trip(problem, presolve)


CLASHES = {
    "empty row": lp([1, 1], [[0, 0], [1, 1]], [(1, 2), (0, 5)], [BOX, BOX]),
    "singleton rows": lp([1, 1], [[2, 0], [-1, 0], [1, 1]], [(4, INF), (-1, INF), (0, 5)], [BOX, BOX]),
    "parallel rows": lp([0, 1], [[1, 2], [-2, -4]], [(3, INF), (-5, INF)], [FREE, FREE]),
    "doubletons": lp([1, 1, 1], [[1, -1, 0], [0, 1, -1], [1, 0, -1]], [(1, 1)] * 3, [FREE] * 3),
    "implied bounds": lp(
        [1, -1, 1, -1],
        [[1, 1, 0, 0], [0, 0, 1, 2], [1, 2, 3, 1]],
        [(-INF, 1), (-INF, 1), (7, INF)],
        [PLUS] * 4,
    ),
}


@pytest.mark.parametrize("case", CLASHES)
def test_a_clash_becomes_a_proof(case):
    with np.errstate(all="ignore"):
        assert farkas_proof(program_of(CLASHES[case]), presolved(CLASHES[case]).proof)


def test_data_that_clash_only_by_rounding_stay_feasible():
    A = [[1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 3, 3]]
    limits = [(-INF, 0.3), (0.1 + 0.2, INF), (-INF, 0.3 * 3)]
    problem = lp([1, 1, 1, 2], A, limits, [(0.1, 1), (0.2, 1), BOX, BOX])
    assert_round_trip(problem, presolved(problem))


def structured_lp(seed, size=14, trouble=0):
    """Short lines, multiples of lines and tight limits around a known point, so that every rule fires."""
    random = np.random.default_rng(seed)
    m, n = random.integers(3, size, 2)
    A = random.choice([-3, -2, -1, -1, 0.5, 1, 1, 2], (m, n)) * (random.random((m, n)) < 2.6 / min(m, n))
    A = np.vstack([A, A[random.integers(0, m, 2)] * random.choice([-2, 0.3, 1], (2, 1))])
    twins, ratios = random.integers(0, n, 2), random.choice([-1, 0.7, 2], 2)
    A = np.hstack([A, A[:, twins] * ratios, np.eye(m + 2)[:, random.integers(0, m, 3)]])

    def limits_around(values, odds):
        kind = random.choice(5, len(values), p=odds)  # lower, upper, both, equal, free
        below, above = random.integers(0, 4, (2, len(values))) * (kind != 3)
        return np.where(np.isin(kind, [1, 4]), -INF, values - below), np.where(kind % 4, values + above, INF)

    x = random.integers(-2, 4, n + 5)
    lower, upper = limits_around(x, [0.5, 0.1, 0.27, 0.03, 0.1])
    moves = trouble * random.integers(-3, 4, m + 2) * (random.random(m + 2) < 0.3)
    row_lower, row_upper = limits_around(A @ x + moves, [0.2, 0.25, 0.1, 0.45, 0])

    def multipliers(lower, upper):
        return random.integers(-2 * np.isfinite(lower), 1 + 2 * np.isfinite(upper))

    c = -A.T @ multipliers(row_lower, row_upper) - multipliers(lower, upper)  # so it is never unbounded
    return LP(c, A, row_lower, row_upper, lower, upper)


@pytest.mark.parametrize("seed", range(150))
def test_optima_of_structured_lps_come_back(seed):
    problem = structured_lp(seed)
    assert_round_trip(problem, presolved(problem))


@pytest.mark.parametrize("seed", range(60))
def test_a_point_that_is_not_complementary_comes_back_with_no_wider_gap(seed):
    problem = structured_lp(seed, 25)
    presolve = presolved(problem)
    rest = as_lp(presolve.program)
    best, other = optimum(rest), optimum(replace(rest, c=0 * rest.c))
    inner = Point((best.x + other.x) / 2, best.duals)
    assert gap(problem, presolve.postsolve.restore(inner)) <= gap(rest, inner) + 1e-8


@pytest.mark.parametrize("seed", range(150))
def test_the_status_is_kept_and_certificates_come_back(seed):
    problem = structured_lp(seed, 20, trouble=1) if seed % 3 else random_lp(seed, 12)
    presolve, status = presolved(problem), problem.by_highs()[0]
    proof, rest = presolve.proof, as_lp(presolve.program)
    if proof is None and status == "infeasible":
        y = rest.problem().solve().certificate
        proof = presolve.postsolve.restore_proof(Point(0 * rest.c, np.append(0 * rest.c, y)))
    if status == "infeasible":
        with np.errstate(all="ignore"):
            assert farkas_proof(program_of(problem), proof)
    else:
        assert proof is None
        assert (optimum(rest) is not None) == (status == "optimal")


@pytest.mark.parametrize("seed", range(40))
def test_optima_of_structured_qps_come_back(seed):
    problem, random = structured_lp(seed), np.random.default_rng(seed)
    root = random.integers(-2, 3, (3, len(problem.c))) * (random.random(len(problem.c)) < 0.3)
    P = 1.0 * root.T @ root
    presolve, reduced = presolved(problem, P), Point(np.zeros(0), np.zeros(0))
    rest = presolve.program
    if rest.n:
        result = as_lp(rest).problem(P=rest.P.toarray()).solve()
        reduced = Point(result.x, np.append(result.bound_duals, result.row_duals))
    point = presolve.postsolve.restore(reduced)
    assert gap(problem, point, P, tol=1e-7) == pytest.approx(0, abs=1e-5)
    assert rest.objective(reduced.x) == pytest.approx(program_of(problem, P).objective(point.x), abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_whole_solves_in_other_units(seed, method):
    problem = structured_lp(seed, 60, trouble=seed % 4 == 0)
    status, objective = problem.by_highs()
    disguised = problem.disguised(np.random.default_rng(seed), 4)[0]
    result = disguised.problem().solve(method=method)
    assert (result.status, result.objective) == (status, pytest.approx(objective, rel=1e-6, abs=1e-6))
    assert_proved(disguised, result)


def test_a_chain_of_equations_beside_a_dense_row_is_decided_without_a_step():
    n = 2000
    chain = sparse.eye(n - 1, n) - sparse.eye(n - 1, n, k=1)
    A, limits = sparse.vstack([chain, np.ones((1, n))]), np.append(np.zeros(n - 1), n)
    result = bo.Problem.from_matrices(np.ones(n), A=A, row_lower=limits, row_upper=limits, lower=0).solve()
    assert (result.status, result.iterations) == ("optimal", 0)
    assert result.x == pytest.approx(1)
