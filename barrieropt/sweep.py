"""Solve one problem for many scenarios, here or on an executor.

Scenarios travel in batches. A worker unpickles the problem once, and its results come back without it.
"""

from __future__ import annotations

import inspect
import io
import pickle
import sys
import time
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass, fields
from functools import cache, cached_property, lru_cache
from math import ceil, sqrt
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

from .errors import ModelError
from .methods import Options
from .program.model import Model
from .program.outcome import Status
from .result import Result

if TYPE_CHECKING:
    from .problem import Problem

Scenario = Mapping[Any, Any]
#: Scenarios by their position in the sweep.
Batch = dict[int, Scenario]


def sweep(
    problem: Problem, scenarios: Iterable[Scenario], executor: Executor | None, options: dict[str, Any]
) -> list[Result]:
    if isinstance(scenarios, Mapping) or not isinstance(scenarios, Iterable):
        raise ModelError("scenarios must be a list of dicts, each from parameter to value")
    if executor is not None and not hasattr(executor, "submit"):
        raise ModelError(f"executor is {executor!r}; give a concurrent.futures.Executor, or None")
    _check_options(problem, options)
    if (shared := options.get("parameters")) is not None:
        problem = problem._of(problem._model.with_parameters(shared))
    job = _Job(problem, {name: value for name, value in options.items() if name != "parameters"})
    pending = dict(enumerate(map(_snapshot, scenarios)))
    results: dict[int, Result] = {}
    source = _solve_each(job, pending) if executor is None else _solve_on(executor, job, pending)
    # Ctrl-C ends a sweep as it ends a solve: with what has been found so far.
    with suppress(KeyboardInterrupt), _Counter(len(pending)) as counter, closing(source):
        for position, result in source:
            results[position] = result
            counter.count(result)
    skipped = "The sweep was interrupted before this scenario was solved."
    return [results[k] if k in results else Result._failed(problem._model, skipped) for k in pending]


def _check_options(problem: Problem, options: dict[str, Any]) -> None:
    """A bad option is the caller's mistake, and not that of every scenario."""
    arguments = inspect.signature(problem.solve).bind(**options)
    arguments.apply_defaults()
    Options.checked(**{field.name: arguments.arguments[field.name] for field in fields(Options)})


def _snapshot(scenario: Any) -> Any:
    """The values as they are now, since the caller may go on to change the same dict or arrays."""
    with suppress(Exception):  # whatever cannot be copied will fail on its own
        return {key: deepcopy(value) for key, value in scenario.items()}
    return scenario


def _failure(job: _Job, error: BaseException) -> Result:
    cause = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
    return Result._failed(job.problem._model, cause)


def _solve_each(job: _Job, batch: Batch) -> Generator[tuple[int, Result], None, None]:
    for position, scenario in batch.items():
        try:
            if not isinstance(scenario, Mapping):
                raise ModelError(f"scenario {position} is {scenario!r}; give a dict from parameter to value")
            result = job.problem.solve(parameters=scenario, **job.options)
        except Exception as error:
            result = _failure(job, error)
        yield position, result
        if result.status == Status.INTERRUPTED and "keyboard" in result.message:
            raise KeyboardInterrupt


def _solve_on(executor: Executor, job: _Job, scenarios: Batch) -> Generator[tuple[int, Result], None, None]:
    running: dict[Future[_Answers], Batch] = {}
    finished: SimpleQueue[Future[_Answers]] = SimpleQueue()

    def submit(positions: Iterable[int]) -> None:
        batch = {position: scenarios[position] for position in positions}
        try:
            future = executor.submit(_solve_batch, job, batch)
        except Exception as error:
            if isinstance(error, RuntimeError) and not (running or isinstance(error, BrokenExecutor)):
                raise  # it was shut down before the sweep began
            future = Future()
            future.set_exception(error)
        running[future] = batch
        future.add_done_callback(finished.put)

    # Large enough to hide the cost of a message, and many enough to keep any number of workers busy.
    size = ceil(sqrt(len(scenarios)) / 2) or 1
    try:
        with _one_blas_thread():  # for workers that are threads, or forks, of this process
            for first in range(0, len(scenarios), size):
                submit(range(len(scenarios))[first : first + size])
            while running:
                future = finished.get()
                batch = running[future]
                try:
                    yield from future.result().attached(job.problem._model, batch).items()
                except Exception as error:
                    if len(batch) == 1 or isinstance(error, BrokenExecutor | CancelledError):
                        yield from ((position, _failure(job, error)) for position in batch)
                    else:  # one of them could not travel, or ended its worker
                        for position in batch:
                            submit([position])
                del running[future]
    finally:
        for future in running:
            future.cancel()


def _solve_batch(job: _Job, batch: Batch) -> _Answers:
    with _one_blas_thread() if job.has_travelled else nullcontext():
        return _Answers(dict(_solve_each(job, batch)))


def _one_blas_thread() -> AbstractContextManager[Any]:
    """The workers already fill the cores, so more threads would only fight over them."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@dataclass
class _Job:
    """What every batch needs. The problem is pickled once, and unpickled once by each worker."""

    problem: Problem
    options: dict[str, Any]
    has_travelled: bool = False

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self.problem, pickle.HIGHEST_PROTOCOL)

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived_job, (self._pickled, self.options)


def _arrived_job(pickled: bytes, options: dict[str, Any]) -> _Job:
    return _Job(_unpickled(pickled), options, has_travelled=True)


@lru_cache(maxsize=2)
def _unpickled(pickled: bytes) -> Problem:
    return pickle.loads(pickled)


@dataclass
class _Answers:
    """The results of a batch. If they have to travel, each is pickled without its model."""

    results: dict[int, Result | bytes]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Answers, ({k: r if isinstance(r, bytes) else _detached(r) for k, r in self.results.items()},)

    def attached(self, model: Model, batch: Batch) -> dict[int, Result]:
        return {
            k: _attached(r, model, batch[k]) if isinstance(r, bytes) else r for k, r in self.results.items()
        }


def _detached(result: Result) -> bytes:
    class Pickler(pickle.Pickler):
        def persistent_id(self, part: Any) -> str | None:
            return str(result.status) if part is result._model else None

    Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(result)
    return stream.getvalue()


def _attached(pickled: bytes, model: Model, scenario: Scenario) -> Result:
    deferred = _DeferredModel(model, scenario)

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, status: str) -> Any:
            return model if status == Status.ERROR else deferred

    return Unpickler(io.BytesIO(pickled)).load()


class _DeferredModel:
    """Stands for a scenario's model, and makes it on first use. Making each at once would be serial work."""

    def __init__(self, base: Model, scenario: Scenario) -> None:
        self._base, self._scenario = base, scenario

    @cached_property
    def _made(self) -> Model:
        return self._base.with_parameters(self._scenario)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._made, name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # isinstance asks for this
        return self._base.__class__

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _DeferredModel, (self._base, self._scenario)


class _Counter(AbstractContextManager["_Counter"]):
    """One line of progress, redrawn in place, if standard error is a terminal."""

    SECONDS_BETWEEN_DRAWS = 0.1

    def __init__(self, total: int) -> None:
        self.total, self.done, self.errors, self.drawn_at = total, 0, 0, 0.0
        self.shown = total > 0 and sys.stderr is not None and sys.stderr.isatty()
        self.draw()

    def count(self, result: Result) -> None:
        self.done += 1
        self.errors += result.status == Status.ERROR
        if time.monotonic() > self.drawn_at + self.SECONDS_BETWEEN_DRAWS:
            self.draw()

    def draw(self, end: str = "") -> None:
        self.drawn_at = time.monotonic()
        if self.shown:
            errors = f", {self.errors} failed" if self.errors else ""
            print(
                f"\rsweep: {self.done}/{self.total} scenarios{errors}", end=end, file=sys.stderr, flush=True
            )

    def __exit__(self, *_: object) -> None:
        self.draw("\n")
