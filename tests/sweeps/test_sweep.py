import enum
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

import numpy as np
import pytest
import sympy as sp
from threadpoolctl import threadpool_info

import barrieropt as bo
from barrieropt.results import workings
from barrieropt.sweeps import batches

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
    """Runs each task at once, and keeps the size of each request, and each reply."""

    def __init__(self):
        self.sent, self.replies = [], []

    def submit(self, function, *arguments):
        request, future = pickle.dumps(arguments), Future()
        self.sent.append(len(request))
        try:
            self.replies.append(pickle.dumps(function(*pickle.loads(request))))
            future.set_result(pickle.loads(self.replies[-1]))
        except Exception as error:
            future.set_exception(error)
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


@pytest.fixture(autouse=True)
def whole_batches(monkeypatch):
    """A slow machine would otherwise split them."""
    monkeypatch.setattr(batches, "SECONDS_PER_BATCH", np.inf)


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


def large_problem():
    """It has the optimum of `problem`, and 400 kB of data that it hardly uses."""
    data = sp.IndexedBase("data")
    objective = sp.log(x) + sp.log(y) + data[0]
    parameters = {budget: 2, data: np.zeros(50_000)}
    return bo.Problem(maximize=objective, subject_to={"cap": x + y <= budget}, parameters=parameters)


def test_a_large_problem_travels_once():
    check(large_problem().sweep(SCENARIOS, executor=(wire := Wire())))
    assert sum(size > 400_000 for size in wire.sent) == 1


def test_a_slow_batch_reports_early(problem, monkeypatch):
    monkeypatch.setattr(batches, "SECONDS_PER_BATCH", -1.0)
    check(problem.sweep(SCENARIOS, executor=(wire := Wire())))
    assert len(wire.replies) == len(SCENARIOS)


def test_ctrl_c_keeps_what_has_come_back(problem):
    class Impatient(Wire):
        def submit(self, *arguments):
            if len(self.replies) == 3:
                raise KeyboardInterrupt
            return super().submit(*arguments)

    statuses = [result.status for result in problem.sweep(SCENARIOS, executor=Impatient())]
    assert statuses == ["optimal"] * 12 + ["error"] * 28


def test_ctrl_c_in_a_worker_keeps_its_batch(problem):
    def callback(step):
        if step.x[0] > 40:
            raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as pool:
        results = problem.sweep([SCENARIOS[0], {budget: 100}, *SCENARIOS], executor=pool, callback=callback)
    assert [result.status for result in results[:3]] == ["optimal", "interrupted", "error"]


def check_labels_of_a_class_made_here(executor, module):
    """No worker can import the class. The labels are in the problem and in each scenario."""
    gas, coal = fuels = list(enum.Enum("Fuel", "GAS COAL", module=module))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys.modules["__main__"], "Fuel", type(gas), raising=False)
        need, burnt = bo.parameter("need", {gas: 1, coal: 1}), bo.variable("burnt", fuels)
        problem = bo.Problem((burnt**2).sum(), subject_to=[burnt >= need])
        (result,) = problem.sweep([{need: {coal: 3, gas: 2}}], executor=executor)
    assert result.status == "optimal", result.message
    assert [result[burnt[gas]], result[burnt[coal]]] == pytest.approx([2, 3])


def test_cloudpickle_sends_what_pickle_cannot_name():
    pytest.importorskip("cloudpickle")
    with processes() as pool:
        check_labels_of_a_class_made_here(pool, __name__)


def test_without_cloudpickle_the_result_has_pickles_own_complaint(monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    burnt = bo.variable("burnt", list(enum.Enum("Fuel", "GAS COAL")))
    (result,) = bo.Problem((burnt**2).sum()).sweep([{}], executor=Wire())
    assert result.status == "error" and "Can't pickle" in result.message


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    folder = str(tmp_path_factory.mktemp("dask"))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_on_dask_each_worker_fetches_the_problem_once_and_a_repeat_runs_again(client, tmp_path):
    def count_fetches(dask_scheduler):
        fetch, dask_scheduler.fetches = dask_scheduler.handlers["publish_get"], []

        def counted(**request):
            dask_scheduler.fetches.append(request)
            return fetch(**request)

        dask_scheduler.handlers["publish_get"] = counted

    def callback(step):
        (tmp_path / "called").touch()

    client.run_on_scheduler(count_fetches)
    problem = large_problem()
    for sweeps, executor in enumerate([client.get_executor(), client], 1):
        check(problem.sweep(SCENARIOS, executor=executor, callback=callback))
        (tmp_path / "called").unlink()
        assert sweeps <= len(client.cluster.scheduler.fetches) <= 2 * sweeps
    assert not client.list_datasets()


@pytest.mark.parametrize("module", [__name__, "__main__"])
def test_on_dask_classes_travel_by_value(client, module):
    check_labels_of_a_class_made_here(client.get_executor(), module)


@pytest.mark.parametrize("lives", [1, 99])
def test_on_dask_a_death_costs_nothing_and_a_fatal_scenario_only_itself(problem, client, tmp_path, lives):
    def callback(step):
        if step.x[0] > 40 and len(deaths := list(tmp_path.iterdir())) < lives:
            (tmp_path / str(len(deaths))).touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    scenarios = [*SCENARIOS[:21], {budget: 100}, *SCENARIOS[21:]]
    results = problem.sweep(scenarios, executor=client.get_executor(), callback=callback)
    assert results.pop(21).status == ("optimal" if lives == 1 else "error")
    assert len(list(tmp_path.iterdir())) == min(lives, 2)
    check(results)


def test_on_dask_a_sweep_ends_when_no_worker_is_left(problem, client, monkeypatch):
    monkeypatch.setattr("barrieropt.sweeps.cluster.PATIENCE", 0.0)
    client.wait_for_workers(2)
    threading.Timer(0.2, client.cluster.scale, [0]).start()
    (result,) = problem.sweep(SCENARIOS[:1], executor=client.get_executor(resources={"absent": 1}))
    assert result.status == "error" and "All workers died" in result.message
