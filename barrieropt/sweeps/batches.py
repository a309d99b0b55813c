"""What a worker does: it solves the scenarios of a batch, and reports back soon."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ..errors import ModelError
from ..numerics import one_thread
from ..program import Status
from ..results import Result, Step, failure
from .pickling import Answers, Batch, Job

#: A batch starts no scenario after this many seconds, so that Ctrl-C or a death loses little.
SECONDS_PER_BATCH = 0.5


def solve_batch(job: Job, batch: Batch) -> Answers:
    answers, deadline = Answers({}), time.monotonic() + SECONDS_PER_BATCH
    try:
        # The workers already fill the cores. This hold keeps each solve from taking more threads.
        with one_thread():
            for position, result in solve_each(job, batch):
                answers.results[position] = result
                if time.monotonic() > deadline and result.status != Status.INTERRUPTED:
                    break
    except KeyboardInterrupt:
        answers.is_interrupted = True
    return answers


def solve_each(job: Job, batch: Batch) -> Iterator[tuple[int, Result]]:
    for position, scenario in batch.items():
        callback = _Callback(job.options.get("callback"))
        options: dict[str, Any] = {**job.options, "callback": callback}
        try:
            if not isinstance(scenario, Mapping):
                raise ModelError(f"scenario {position} is {scenario!r}; give a dict from parameter to value")
            result = job.solve(parameters=scenario, **options)
        except Exception as error:
            result = failure_of(job, error)
        yield position, result
        # Only the callback and Ctrl-C interrupt a solve, and Ctrl-C is meant for the whole sweep.
        if result.status == Status.INTERRUPTED and not callback.asked_to_stop:
            raise KeyboardInterrupt


def failure_of(job: Job, error: BaseException) -> Result:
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
