"""Solve one problem for many scenarios, here or in batches on an executor."""

import inspect
import sys
import time
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import AbstractContextManager, closing, suppress
from copy import deepcopy
from dataclasses import fields
from math import ceil, sqrt
from queue import SimpleQueue
from typing import Any

from ..errors import ModelError
from ..methods import Options, check_callback
from ..numerics import one_thread
from ..program import Model, Status
from ..results import Result, Step, failure
from .pickling import Answers, Batch, Job, Scenario, Solve


def sweep(
    solve: Solve,
    model: Model,
    scenarios: Iterable[Scenario],
    executor: Executor | None,
    options: dict[str, Any],
) -> list[Result]:
    """Call `solve`, which solves the model, with the options and each scenario as its `parameters`."""
    if isinstance(scenarios, Mapping) or not isinstance(scenarios, Iterable):
        raise ModelError("scenarios must be a list of dicts, each from parameter to value")
    if executor is not None and not hasattr(executor, "submit"):
        raise ModelError(f"executor is {executor!r}; give a concurrent.futures.Executor, or None")
    _check_options(solve, options)
    job = Job(solve, model, options)
    pending = dict(enumerate(map(_snapshot, scenarios)))
    results: dict[int, Result] = {}
    source = _solve_each(job, pending) if executor is None else _solve_on(executor, job, pending)
    # Ctrl-C ends a sweep as it ends a solve: with what has been found so far.
    with suppress(KeyboardInterrupt), _Counter(len(pending)) as counter, closing(source):
        for position, result in source:
            results[position] = result
            counter.count(result)
    skipped = "The sweep was interrupted before this scenario was solved."
    return [results[k] if k in results else failure(model, skipped) for k in pending]


def _check_options(solve: Solve, options: dict[str, Any]) -> None:
    """A bad option is the caller's mistake, and not that of every scenario."""
    arguments = inspect.signature(solve).bind(**options)
    arguments.apply_defaults()
    Options.checked(**{field.name: arguments.arguments[field.name] for field in fields(Options)})
    check_callback(options.get("callback"))


def _snapshot(scenario: Any) -> Any:
    """The values as they are now, since the caller may go on to change the same dict or arrays."""
    with suppress(Exception):  # whatever cannot be copied will fail on its own
        return {key: deepcopy(value) for key, value in scenario.items()}
    return scenario


def _failure(job: Job, error: BaseException) -> Result:
    cause = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
    return failure(job.model, cause)


class _Callback:
    """The user's callback, if any, and whether it has asked to stop."""

    def __init__(self, function: Callable[[Step], object] | None) -> None:
        self._function, self.asked_to_stop = function, False

    def __call__(self, step: Step) -> None:
        try:
            if self._function is not None:
                self._function(step)
        except StopIteration:
            self.asked_to_stop = True
            raise


def _solve_each(job: Job, batch: Batch) -> Generator[tuple[int, Result], None, None]:
    for position, scenario in batch.items():
        callback = _Callback(job.options.get("callback"))
        options: dict[str, Any] = {**job.options, "callback": callback}
        try:
            if not isinstance(scenario, Mapping):
                raise ModelError(f"scenario {position} is {scenario!r}; give a dict from parameter to value")
            result = job.solve(parameters=scenario, **options)
        except Exception as error:
            result = _failure(job, error)
        yield position, result
        # Only the callback and Ctrl-C interrupt a solve, and Ctrl-C is meant for the whole sweep.
        if result.status == Status.INTERRUPTED and not callback.asked_to_stop:
            raise KeyboardInterrupt


def _solve_on(executor: Executor, job: Job, scenarios: Batch) -> Generator[tuple[int, Result], None, None]:
    running: dict[Future[Answers], Batch] = {}
    finished: SimpleQueue[Future[Answers]] = SimpleQueue()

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
        with one_thread():  # threadpoolctl may ignore a worker thread, and obey only this one
            for first in range(0, len(scenarios), size):
                submit(range(len(scenarios))[first : first + size])
            while running:
                future = finished.get()
                batch = running[future]
                try:
                    yield from future.result().attached(job.model, batch).items()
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


def _solve_batch(job: Job, batch: Batch) -> Answers:
    # The workers already fill the cores. This hold around the solves keeps each from taking more threads.
    with one_thread():
        return Answers(dict(_solve_each(job, batch)))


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
            line = f"sweep: {self.done}/{self.total} scenarios{errors}"
            print("\r" + line, end=end, file=sys.stderr, flush=True)

    def __exit__(self, *_: object) -> None:
        self.draw("\n")
