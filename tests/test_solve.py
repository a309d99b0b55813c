"""What `solve` promises whatever the problem: options, limits, the trace, starts and results."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from test_linear import generic_lp

import barrieropt as bo

x, y = sp.symbols("x y")


@pytest.fixture(params=["linear", "nonlinear"])
def problem(request):
    if request.param == "linear":
        return generic_lp(0).problem()
    return bo.Problem(sp.exp(x) + (y - 3) ** 2, subject_to={"disc": x**2 + y**2 <= 4}, bounds=(-1, None))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "simplex"}, "choose from"),
        ({"kkt": "dense"}, "choose from"),
        ({"method": "primal-dual", "mu": 10}, "belong to the barrier method"),
        ({"mu": 1}, "above 1"),
        ({"t0": 0}, "positive"),
        ({"tol": float("nan")}, "between 0 and 1"),
        ({"max_iterations": -1}, "not negative"),
        ({"callback": 3}, "function"),
        ({"start": [1, 2, 3]}, "3 values"),
        ({"start": {"nobody": 1}}, "nobody"),
        ({"start": {0: float("inf")}}, "finite|0"),
    ],
)
def test_bad_options_are_refused(problem, options, words):
    with pytest.raises(bo.ModelError, match=words):
        problem.solve(**options)


def raising(error, after):
    seen = []

    def callback(step):
        seen.append(step)
        if len(seen) == after:
            raise error

    return callback


def test_each_way_of_stopping_returns_a_point_and_no_claim(problem, method):
    for status, options in [
        ("iteration_limit", {"max_iterations": 0}),
        ("iteration_limit", {"max_iterations": 3}),
        ("time_limit", {"time_limit": 0}),
        ("interrupted", {"callback": raising(StopIteration, 2)}),
        ("interrupted", {"callback": raising(KeyboardInterrupt, 2)}),
    ]:
        result = problem.solve(method=method, **options)
        assert result.status == status and result.gap is None and "best point" in result.message
        assert np.isfinite(result.x).all() and np.isfinite(result.objective)
        assert result.iterations == options.get("max_iterations", result.iterations)


def test_an_error_in_the_callback_reaches_the_caller(problem):
    with pytest.raises(ZeroDivisionError):
        problem.solve(callback=raising(ZeroDivisionError, 1))


def test_verbose_and_the_callback_follow_the_trace(problem, method, capsys):
    seen = []
    result = problem.solve(method=method, verbose=True, callback=seen.append)
    assert seen == result.trace
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if line.split()[0][0].isdigit()]
    assert [float(line[0]) for line in lines] == pytest.approx([step.t for step in seen], rel=0.01)
    for step in seen:
        assert len(step.iterates) == step.newton_steps and (step.iterates[-1] == step.x).all()
        assert step.dual_bound <= result.objective + 1e-8


def test_t0_and_mu_set_the_path_in_the_users_own_units():
    problem = bo.Problem(1e6 * (x + 1) ** 2, subject_to=[1e-3 * x >= 0])
    trace = problem.solve(t0=1e-6, mu=4).trace
    t = 1e-6 * 4.0 ** np.arange(len(trace))
    assert [step.t for step in trace] == pytest.approx(t) and [step.gap for step in trace] == pytest.approx(
        1 / t
    )
    assert [step.x[0] for step in trace] == pytest.approx((np.sqrt(1 + 2e-6 / t) - 1) / 2, rel=1e-6)


def test_the_primal_dual_t_is_m_over_the_gap():
    result = bo.Problem(x**2 + y, subject_to=[(1, x + y, 5)], bounds=(0, None)).solve()
    assert [step.t * step.gap for step in result.trace] == pytest.approx([4] * len(result.trace))


def test_a_looser_tolerance_stops_sooner(problem, method):
    loose, tight = problem.solve(method=method, tol=1e-2), problem.solve(method=method, tol=1e-11)
    assert loose.status == tight.status == "optimal" and loose.iterations < tight.iterations
    assert loose.dual_bound - 1e-9 <= tight.objective <= loose.objective + 1e-2 * abs(loose.objective)


def test_a_warm_start_halves_the_steps_after_a_small_change():
    cold = warm = 0
    for seed in range(6):
        lp, random = generic_lp(seed, 60, 100), np.random.default_rng(seed)
        changed = replace(lp, c=lp.c * random.uniform(0.99, 1.01, len(lp.c))).problem()
        fresh, again = changed.solve(), changed.solve(start=lp.problem().solve())
        assert again.objective == pytest.approx(fresh.objective, rel=1e-7)
        cold, warm = cold + fresh.iterations, warm + again.iterations
    assert warm <= cold / 2


def test_any_earlier_result_will_do_as_a_start(problem, method):
    expected = problem.solve().objective
    for earlier in (problem.solve(), problem.solve(max_iterations=1)):
        assert problem.solve(method=method, start=earlier).objective == pytest.approx(expected, rel=1e-8)


def test_results_pickle_with_their_trace(problem, method):
    result = pickle.loads(pickle.dumps(problem)).solve(method=method)
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result) and copy.trace[-1].multipliers == result.trace[-1].multipliers


def test_threads_can_share_a_problem(problem):
    with ThreadPoolExecutor(4) as pool:
        objectives = set(pool.map(lambda _: problem.solve().objective, range(8)))
    assert objectives == {problem.solve().objective}


def test_a_large_problem_keeps_no_vectors_and_prints_briefly():
    result = bo.Problem.from_matrices(np.linspace(-1, 1, 3000), P=np.eye(3000), lower=0).solve()
    assert result.trace[0].x is None and result.trace[0].multipliers is None
    assert len(str(result).splitlines()) < 20 and "2988 more" in str(result)
