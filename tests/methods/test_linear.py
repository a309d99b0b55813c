"""LPs and QPs from matrices, against HiGHS, closed forms and their own certificates."""

from dataclasses import replace

import numpy as np
import pytest
from linear_programs import LP, assert_proved, random_lp
from scipy import sparse

import barrieropt as bo

INF = np.inf
from_matrices = bo.Problem.from_matrices


def generic_lp(seed, m=25, n=40):
    """An LP with a unique, nondegenerate optimum."""
    random = np.random.default_rng(seed)
    A = random.normal(size=(m, n)) * (random.random((m, n)) < 0.3)
    rows = A @ random.uniform(0, 1, n)
    width = random.uniform(0.5, 1, m) * (np.arange(m) % 3 > 0)
    return LP(random.normal(size=n), A, rows - width, rows + width, np.zeros(n), np.full(n, 3.0))


@pytest.mark.parametrize(("size", "orders", "count"), [(8, 0, 150), (8, 6, 60), (50, 0, 40), (50, 6, 40)])
def test_random_lps_of_every_status_agree_with_highs(method, size, orders, count):
    statuses = set()
    for seed in range(count):
        lp = random_lp(seed, size)
        status, optimum = lp.by_highs()
        lp = lp.disguised(np.random.default_rng(seed), orders)[0]
        result = lp.problem().solve(method=method)
        assert result.status == status, seed
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6), seed
        assert_proved(lp, result)
        statuses.add(status)
    assert len(statuses) == 3


@pytest.mark.parametrize("seed", range(5))
def test_the_answer_depends_on_neither_order_nor_units(method, seed):
    lp = generic_lp(seed)
    other, columns, units = lp.disguised(np.random.default_rng(seed), 6)
    x = lp.problem().solve(method=method).x
    assert other.problem().solve(method=method).x * units == pytest.approx(x[columns], abs=1e-9)


def test_conflicts_are_irreducible(method):
    infeasible = [lp for seed in range(80) if (lp := random_lp(seed, 12)).by_highs()[0] == "infeasible"]
    assert len(infeasible) > 10
    for lp in infeasible:
        result = lp.problem().solve(method=method)
        assert lp.restricted_to(result.conflict).by_highs()[0] == "infeasible"
        assert result.conflict[0] in result.message
        for member in result.conflict:
            rest = [other for other in result.conflict if other != member]
            assert lp.restricted_to(rest).by_highs()[0] != "infeasible"


def test_shadow_prices_match_solving_again(method):
    lp, step = generic_lp(0), 1e-5
    result = lp.problem().solve(method=method)
    for row in range(0, len(lp.A), 2):
        shift = step * (np.arange(len(lp.A)) == row)
        moved = replace(lp, row_lower=lp.row_lower + shift, row_upper=lp.row_upper + shift).by_highs()[1]
        assert result.shadow_price(f"r{row}") == pytest.approx((moved - result.objective) / step, abs=1e-5)


def test_presolve_returns_the_multipliers_of_the_rows_that_it_removed():
    lp = generic_lp(1)
    singleton, forcing, redundant = np.zeros((3, len(lp.c)))
    singleton[np.argmin(lp.c)], forcing[[0, 1]], redundant[[2, 3]] = 2, (1, 3), 1
    lp = replace(
        lp,
        c=np.append([-9, -9], lp.c[2:]),
        A=np.vstack([lp.A, singleton, forcing, redundant]),
        row_lower=np.append(lp.row_lower - 5, [-INF] * 3),
        row_upper=np.append(lp.row_upper + 5, [1, 0, 7]),
    )
    result = lp.problem().solve()
    assert_proved(lp, result)
    assert result.objective == pytest.approx(lp.by_highs()[1], rel=1e-9)
    assert result.row_duals[-3] > 0 and result.row_duals[-2] > 0 and result.row_duals[-1] == 0


def test_a_unique_optimum_is_tidy_and_the_trace_is_not_touched(method):
    problem = from_matrices([-1, -1, 1], A=[[3, 0, 1], [0, 1, 1]], row_upper=[8, 2], lower=0)
    result = problem.solve(method=method)
    assert result.x[2] == 0 and result.x == pytest.approx([8 / 3, 2, 0], abs=1e-14)
    assert result.trace[-1].x[2] > 0


@pytest.mark.parametrize("huge", [1e15, 1e30])
def test_huge_bounds_are_ordinary_whether_or_not_they_bind(method, huge):
    idle = from_matrices(
        [1, 2], A=[[1, 1], [1, -1]], row_lower=[3, -huge], row_upper=[huge, 1], lower=-huge, upper=huge
    )
    assert idle.solve(method=method).x == pytest.approx([2, 1], abs=1e-12)
    binding = from_matrices([-1, -1], A=[[1, -1]], row_upper=1, lower=0, upper=huge).solve(method=method)
    assert binding.status == "optimal" and binding.objective == pytest.approx(-2 * huge, rel=1e-8)


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1, 1e12), (1e9, -1e9)])
def test_the_size_and_the_constant_of_the_objective_do_not_move_the_optimum(method, scale, offset):
    lp = generic_lp(2)
    result = replace(lp, c=scale * lp.c).problem(offset=offset).solve(method=method)
    assert result.status == "optimal" and result.x == pytest.approx(lp.problem().solve().x, abs=1e-8)


def test_a_tiny_cost_beside_a_large_one_still_counts(method):
    assert from_matrices([1, -1e-9], lower=0).solve(method=method).status == "unbounded"
    capped = from_matrices([1, -1e-9], lower=0, upper=[1, 1e12]).solve(method=method)
    assert capped.objective == pytest.approx(-1000, rel=1e-7)


def test_tiny_variables_can_be_infeasible(method):
    problem = from_matrices([1, 0], A=[[1, 1]], row_upper=1e-10, lower=[2e-10, 0])
    assert problem.solve(method=method).status == "infeasible"


@pytest.mark.parametrize("seed", range(10))
def test_a_singular_quadratic_is_unbounded_along_its_null_space(method, seed):
    B = np.random.default_rng(seed).standard_normal((2, 3))
    result = from_matrices([1, 1, 1], P=B.T @ B).solve(method=method)
    assert result.status == "unbounded"
    assert abs(B @ result.certificate.ray).max() < 1e-8 and result.certificate.ray.sum() < 0


@pytest.mark.parametrize("seed", range(10))
def test_random_qps_meet_the_kkt_conditions(method, seed):
    lp, B = generic_lp(seed), np.random.default_rng(seed).normal(size=(15, 40))
    result = lp.problem(P=B.T @ B).solve(method=method)
    # x is optimal exactly if it is optimal for the LP whose cost is the gradient at x.
    gradient = lp.c + B.T @ B @ result.x
    assert result.status == "optimal"
    assert gradient @ result.x == pytest.approx(replace(lp, c=gradient).by_highs()[1], abs=1e-6)


def test_an_indefinite_quadratic_is_solved_locally(method):
    result = from_matrices([0, 0], P=[[2, 0], [0, -2]], lower=-1, upper=1).solve(method=method, start=[0, 0])
    assert result.status == "locally_optimal" and result.objective == pytest.approx(-1)
    assert result.gap is None and result.dual_bound is None


def test_many_dependent_rows_in_a_large_network():
    """Each commodity's flow conservation has one row too many, and those pivots are pure rounding."""
    random, nodes, commodities = np.random.default_rng(0), 150, 12
    tails = np.tile(np.arange(nodes), 4)
    heads = (tails + np.repeat([1, -1, 12, -12], nodes)) % nodes
    arcs = np.arange(len(tails))
    flow = sparse.coo_array((np.repeat([1.0, -1.0], len(arcs)), (np.append(tails, heads), np.tile(arcs, 2))))
    supply = np.array([random.permutation([5, -2, -3, *[0] * (nodes - 3)]) for _ in range(commodities)])
    sharing = sparse.hstack([sparse.eye_array(len(arcs))] * commodities)
    A = sparse.vstack([sparse.block_diag([flow] * commodities), sharing], format="csr")
    limits = np.append(supply, np.full(len(arcs), -INF)), np.append(supply, np.full(len(arcs), 4.0))
    lp = LP(random.uniform(1, 9, A.shape[1]), A, *limits, 0, INF)
    result = lp.problem().solve()
    assert result.objective == pytest.approx(lp.by_highs()[1], rel=1e-7) and result.iterations < 25


def test_crossed_limits_are_infeasible_and_named(method):
    result = from_matrices([1, 1], lower=[0, 2], upper=[1, 1]).solve(method=method)
    assert result.status == "infeasible" and result.conflict == ["x1 >= 2", "x1 <= 1"]
    result = from_matrices([1], A=[[1], [1]], row_lower=[0, 3], row_upper=[1, 2]).solve(method=method)
    assert result.status == "infeasible" and result.conflict == ["r1"] and "r1" in result.message


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"c": [1, np.nan]}, r"c\[1\] is nan"),
        ({"c": [[1, 2], [3, 4]]}, "one cost for each variable"),
        ({"c": ["a", "b"]}, "real numbers"),
        ({"A": [[1, INF]], "row_upper": 1}, r"A\[0, 1\] is inf"),
        ({"A": sparse.csr_array([[0, np.nan]]), "row_upper": 1}, r"A\[0, 1\] is nan"),
        ({"A": [[1, 2, 3]], "row_upper": 1}, "give it 2 columns"),
        ({"A": [[1, 2]]}, "row_lower or row_upper"),
        ({"A": [[1, 2]], "row_upper": [1, 2]}, "row_upper has 2 entries"),
        ({"lower": [0, np.nan]}, r"lower\[1\] is nan"),
        ({"lower": [0, INF]}, r"lower\[1\] is inf"),
        ({"P": [[1, 1], [0, 1]]}, "not symmetric"),
        ({"P": [[1, 1]]}, "square"),
        ({"offset": np.nan}, "offset"),
    ],
)
def test_bad_arrays_are_refused_by_name(arguments, words):
    with pytest.raises(bo.ModelError, match=words):
        from_matrices(**{"c": [1, 1], **arguments})


def test_inputs_are_neither_changed_nor_kept(method):
    lp = generic_lp(3)
    A = sparse.coo_array(lp.A)
    arrays = [lp.c, A.data, lp.row_lower, lp.row_upper, lp.lower, lp.upper]
    copies, problem = [array.copy() for array in arrays], replace(lp, A=A).problem()
    first = problem.solve(method=method)
    assert all((array == copy).all() for array, copy in zip(arrays, copies))
    for array in (*arrays, first.x):
        array[:] = 0
    assert problem.solve(method=method).objective == first.objective


@pytest.mark.parametrize("size", [8, 50])
@pytest.mark.parametrize("part", ["A", "c", "limits"])
def test_zeros_that_were_rounded_do_not_change_the_optimum(method, part, size):
    """cos(π/2) and 0.1 + 0.2 − 0.3 are not 0 in floating point, and users mean them to be."""
    solvable = [lp for seed in range(40) if (lp := random_lp(seed, size)).by_highs()[0] == "optimal"]
    assert len(solvable) > 5
    for seed, lp in enumerate(solvable):
        random, used = np.random.default_rng(seed), lp.A.any(axis=1)
        noise = 1e-16 * random.normal(size=lp.A.shape) * used[:, None]
        changes = {
            "A": {"A": lp.A + noise * (random.random(lp.A.shape) < 0.3)},
            "c": {"c": lp.c + noise[0] * np.isfinite(lp.upper - lp.lower)},
            "limits": {"row_lower": lp.row_lower + noise[:, 0], "row_upper": lp.row_upper + noise[:, 0]},
        }
        result = replace(lp, **changes[part]).problem().solve(method=method)
        assert result.status == "optimal", seed
        assert result.objective == pytest.approx(lp.by_highs()[1], rel=1e-6, abs=1e-6), seed


def test_coefficients_that_fade_to_nothing_do_not_set_the_units_of_a_qp(method):
    A = np.linspace(1e-4, 1, 400) ** np.array([[3], [5]]) / 400
    x = A.T @ [1e4, 1e3]  # the point of least norm on its own plane
    problem = from_matrices(0 * x, P=sparse.eye_array(400), A=A, row_lower=A @ x, row_upper=A @ x, lower=0)
    result = problem.solve(method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(x @ x / 2, rel=1e-7)
