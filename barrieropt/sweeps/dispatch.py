"""Hands batches to the workers, and decides what to do with each reply."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import closing, suppress
from math import ceil, sqrt
from queue import Empty, SimpleQueue

from ..errors import ModelError
from ..numerics import one_thread
from .batches import failure_of
from .pickling import Answers, Batch
from .tally import Tally
from .workers import ProblemMissing, Workers

SECONDS_BETWEEN_CHECKS = 1.0


class Dispatcher:
    """Scenarios that were under way when a worker died are suspects. They run last, and one at a time,
    so that a second death names the culprit and takes no other scenario with it."""

    def __init__(self, workers: Workers, scenarios: Batch, tally: Tally) -> None:
        self._workers, self._job, self._scenarios, self._tally = workers, workers.job, scenarios, tally
        self._running: dict[Future[Answers], Batch] = {}
        self._finished: SimpleQueue[Future[Answers]] = SimpleQueue()
        #: The batches that wait for a delivery of the problem.
        self._waiting: list[list[int]] = []
        self._suspects: deque[int] = deque()
        self._on_trial: int | None = None
        self._has_begun = False

    def run(self) -> None:
        # threadpoolctl may ignore a worker thread, and obey only this one.
        with closing(self._workers), one_thread():
            try:
                # Large enough to hide the cost of a message, and many enough to keep any cluster busy.
                self._submit(range(len(self._scenarios)), ceil(sqrt(len(self._scenarios)) / 2) or 1)
                while self._running or self._suspects:
                    if not self._running:
                        self._on_trial = self._suspects.popleft()
                        self._submit([self._on_trial], 1)
                    self._receive()
            finally:
                self._stop()

    def _submit(self, positions: Sequence[int], size: int) -> None:
        for first in range(0, len(positions), size):
            self._send({position: self._scenarios[position] for position in positions[first : first + size]})

    def _send(self, batch: Batch) -> None:
        try:
            future = self._workers.submit(batch)
        except Exception as error:
            if isinstance(error, RuntimeError) and not (self._has_begun or isinstance(error, BrokenExecutor)):
                raise  # it was shut down before the sweep began
            future = Future()
            future.set_exception(error)
        self._running[future], self._has_begun = batch, True
        future.add_done_callback(self._finished.put)

    def _receive(self) -> None:
        try:
            future = self._finished.get(timeout=SECONDS_BETWEEN_CHECKS)
        except Empty:
            if self._workers.are_gone():
                self._give_up()
            return
        if self._running[future]:
            self._settle(future)
        else:
            self._resume(future)
        del self._running[future]

    def _resume(self, delivery: Future[Answers]) -> None:
        waiting, self._waiting = self._waiting, []
        for positions in waiting:
            try:
                delivery.result()
            except Exception as error:
                self._fail(positions, error)
            else:
                self._submit(positions, len(positions))

    def _settle(self, future: Future[Answers]) -> None:
        positions = list(self._running[future])
        try:
            answers = self._collect(future)
        except ProblemMissing:
            if not self._waiting:  # one delivery at a time, since one worker may have turned down many
                self._send({})
            self._waiting.append(positions)
        except self._workers.deaths:
            if positions == [self._on_trial]:
                self._fail(
                    positions, ModelError("Its worker died twice, the second time with no other work.")
                )
            else:
                self._suspects += positions
        except Exception as error:
            if len(positions) == 1 or isinstance(error, BrokenExecutor | CancelledError):
                self._fail(positions, error)
            else:  # one of them could not travel
                self._submit(positions, 1)
        else:
            if answers.is_interrupted:
                raise KeyboardInterrupt
            self._submit(positions[len(answers.results) :], len(answers.results))

    def _collect(self, future: Future[Answers]) -> Answers:
        answers = future.result()
        for position, result in answers.attached(self._job.model, self._running[future]).items():
            self._tally.add(position, result)
        return answers

    def _fail(self, positions: Sequence[int], error: Exception) -> None:
        for position in positions:
            self._tally.add(position, failure_of(self._job, error))

    def _give_up(self) -> None:
        self._stop()
        self._suspects.clear()
        unsolved = [position for position in self._scenarios if position not in self._tally.results]
        self._fail(
            unsolved, ModelError("All workers died before this scenario was solved, and none came back.")
        )

    def _stop(self) -> None:
        """Cancel what has not finished, and keep what has."""
        if self._running:
            self._workers.cancel()
        for future in reversed(self._running):
            if not future.cancel() and future.done():
                with suppress(Exception, KeyboardInterrupt):
                    self._collect(future)
        self._running.clear()
