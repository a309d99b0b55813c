import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from threadpoolctl import threadpool_info

import barrieropt as bo
from barrieropt.results import workings

x, y, budget = sp.symbols("x y budget")
BUDGETS = np.linspace(1, 5, 40)
SCENARIOS = [{budget: value} for value in BUDGETS]


@pytest.fixture(scope="module")
def problem():
    """The optimum is x = y = budget/2, and the shadow price 2/budget."""
    return bo.Problem(
        maximize=sp.log(x) + sp.log(y), subject_to={"cap": x + y <= budget}, parameters={budget: 2}
    )


def check(results):
    assert [result.status for result in results] == ["optimal"] * len(BUDGETS)
    assert [result[x] for result in results] == pytest.approx(BUDGETS / 2, rel=1e-6)
    assert [result[budget] for result in results] == list(BUDGETS)
    assert [result.shadow_price("cap") for result in results] == pytest.approx(2 / BUDGETS, rel=1e-6)


class Wire(Executor):
    """Runs each task at once, and keeps what would have travelled back."""

    def __init__(self):
        self.replies = []

    def submit(self, function, *arguments):
        self.replies.append(pickle.dumps(function(*pickle.loads(pickle.dumps(arguments)))))
        (future := Future()).set_result(pickle.loads(self.replies[-1]))
        return future


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("executor", [nullcontext, partial(ThreadPoolExecutor, 3), processes])
def test_in_order_and_bad_scenarios_cost_only_themselves(problem, executor):
    bad = [{budget: np.nan}, {"bugdet": 1}, 7, {budget: threading.Lock()}]
    with executor() as pool:
        results = problem.sweep(SCENARIOS[:5] + bad + SCENARIOS[5:], executor=pool)
    errors = [results.pop(5) for _ in bad]
    check(results)
    check(pickle.loads(pickle.dumps(results)))
    assert [error.status for error in errors] == ["error"] * len(bad)
    assert "NaN" in errors[0].message and "bugdet" in errors[1].message and "dict" in errors[2].message


def test_batches_travel_and_models_do_not_return(problem):
    results = problem.sweep(SCENARIOS, executor=(wire := Wire()), method="barrier")
    check(results)
    assert len(wire.replies) <= len(SCENARIOS) / 4
    assert not any(b"sympy" in reply for reply in wire.replies)
    assert results[0].trace[-1].multipliers["cap"] == pytest.approx(2, rel=1e-5)
    assert problem.solve(start=results[0]).status == "optimal"
    assert isinstance(workings(results[0]).model, type(problem._model))


def test_a_generator_may_reuse_its_dict(problem):
    scenario = {}
    check(problem.sweep(scenario.update({budget: value}) or scenario for value in BUDGETS))


def test_mistakes_of_the_caller_are_raised(problem):
    assert problem.sweep([], executor=Wire()) == []
    with pytest.raises(bo.ModelError, match="list of dicts"):
        problem.sweep({budget: BUDGETS})
    with pytest.raises(bo.ModelError, match="method"):
        problem.sweep(SCENARIOS, method="simplex")
    with pytest.raises(bo.ModelError, match="callback"):
        problem.sweep(SCENARIOS, callback="print")
    with pytest.raises(TypeError, match="tolerance"):
        problem.sweep(SCENARIOS, tolerance=1e-6)
    (closed := ThreadPoolExecutor()).shutdown()
    with pytest.raises(RuntimeError, match="shutdown"):
        problem.sweep(SCENARIOS, executor=closed)


@pytest.mark.parametrize(
    ("stop", "statuses"),
    [
        (KeyboardInterrupt, ["optimal", "interrupted", "error"]),
        (StopIteration, ["optimal", "interrupted", "optimal"]),
    ],
)
def test_ctrl_c_ends_the_sweep_and_a_callback_one_solve(problem, stop, statuses):
    def callback(step):
        if abs(step.x[0] - 50) < 5:
            raise stop

    assert [
        r.status for r in problem.sweep([{budget: b} for b in (2, 100, 2)], callback=callback)
    ] == statuses


def test_ctrl_c_ends_a_sweep_without_a_callback(problem, monkeypatch):
    class Console(io.StringIO):
        def write(self, text):
            raise KeyboardInterrupt

    monkeypatch.setattr(sys, "stdout", Console())
    assert [r.status for r in problem.sweep(SCENARIOS[:2], verbose=True)] == ["interrupted", "error"]


def test_workers_use_one_blas_thread_and_give_the_rest_back(problem):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    before, seen = threads(), set()
    with ThreadPoolExecutor(2) as pool:
        problem.sweep(SCENARIOS[:2], executor=pool, callback=lambda _: seen.update(threads()))
    assert seen <= {1} and threads() == before


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(problem, monkeypatch, is_terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setattr(sys, "stderr", stream := Stream())
    problem.sweep([*SCENARIOS[:2], None])
    assert stream.getvalue().split("\r")[-1] == ("sweep: 3/3 scenarios, 1 failed\n" if is_terminal else "")


def killer(marker):
    """A callback that kills its own worker, once, about halfway through the budgets."""

    def callback(step):
        if abs(step.x[0] - 1.5) < 0.03 and step.gap < 1e-5 and not Path(marker).exists():
            Path(marker).touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    return callback


def test_dask_loses_nothing_with_a_worker(problem, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        results = problem.sweep(
            SCENARIOS, executor=client.get_executor(), callback=killer(tmp_path / "killed")
        )
    assert (tmp_path / "killed").exists()
    check(results)
