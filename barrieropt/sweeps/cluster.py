"""The workers of a Dask cluster. This file is loaded only for an executor that Dask made."""

import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

from distributed import Client, Event, KilledWorker, get_client
from distributed.protocol.pickle import dumps

from .batches import solve_batch
from .pickling import Answers, Batch, Job, Parcel
from .workers import Workers

#: After its last worker has died, a cluster has this many seconds to start another.
PATIENCE = 30.0


class WorkerDied(Exception):
    """A batch was begun before, and never ended."""


class Cluster(Workers):
    """The problem waits on the scheduler, which outlives any worker, and each worker fetches it once.

    As a dependency of the tasks it would draw them all to one worker, and its copies would be dropped.
    """

    deaths = (WorkerDied, KilledWorker)

    def __init__(self, executor: Any, job: Job) -> None:
        given = executor.get_executor() if isinstance(executor, Client) else executor
        if given._shutdown:
            raise RuntimeError("cannot schedule new futures after shutdown")
        # An executor of the sweep's own can cancel all its tasks with one message.
        self._client: Any = given._client
        # Dask's pickler also sends the classes of __main__ by value, since its workers never import that.
        super().__init__(self._client.get_executor(**given._kwargs), replace(job, dumps=dumps))
        self._numbers, self._is_published = count(), False
        self._staffed_at: float | None = None

    def submit(self, batch: Batch) -> Future[Answers]:
        if not self._is_published:
            self._client.publish_dataset(self.job.pickled, name=self.job.name)
            self._is_published = True
            self.are_gone()
        name = f"{self.job.name}-{next(self._numbers)}"
        settings: dict[str, Any] = {"key": name, "pure": False}
        return self.executor.submit(
            _solve_once, name, _Sealed(Parcel(self.job, with_problem=False), batch), **settings
        )

    def are_gone(self) -> bool:
        """A cluster that has never had a worker may be waiting for its first, which can take long."""
        with suppress(OSError, RuntimeError):
            if self._client.nthreads():
                self._staffed_at = time.monotonic()
        return self._staffed_at is not None and time.monotonic() > self._staffed_at + PATIENCE

    def cancel(self) -> None:
        if self._client.status == "running":
            self.executor.shutdown(wait=False)

    def close(self) -> None:
        if self._is_published and self._client.status == "running":
            self._client.unpublish_dataset(self.job.name)


class _Sealed:
    """Dask would search plain arguments for its own keys and collections."""

    def __init__(self, parcel: Parcel, batch: Batch) -> None:
        self.parcel, self.batch = parcel, batch


def _solve_once(name: str, task: _Sealed) -> Answers:
    """Dask runs a task again when its worker dies, and would let one scenario kill four in a row."""
    client = get_client()
    under_way = Event(name, client)
    try:
        if under_way.is_set():
            raise WorkerDied
        under_way.set()
        job = task.parcel.opened(fetch=client.get_dataset)
        assert job is not None
        return solve_batch(job, task.batch)
    finally:
        under_way.clear()
