"""The workers of an executor, as a sweep uses them."""

from concurrent.futures import Executor, Future

from .batches import solve_batch
from .pickling import Answers, Batch, Job, PackedBatch, Parcel


class ProblemMissing(Exception):
    """A worker got a batch, and has not yet seen the problem."""


class Workers:
    """An executor does not say which worker gets a batch, so a worker that lacks the problem asks for it."""

    #: What a future raises if its worker died, and the executor lives on.
    deaths: tuple[type[Exception], ...] = ()

    def __init__(self, executor: Executor, job: Job) -> None:
        self.executor, self.job = executor, job

    def submit(self, batch: Batch) -> Future[Answers]:
        """An empty batch delivers the problem, most likely to a worker that is idle for want of it."""
        parcel = Parcel(self.job, with_problem=not batch)
        return self.executor.submit(_solve_parcel, parcel, PackedBatch(batch))

    def are_gone(self) -> bool:
        """Whether waiting is in vain, though the futures do not say so."""
        return False

    def cancel(self) -> None:
        """Cancel all batches at once, where that is quicker than one by one."""

    def close(self) -> None:
        """Remove what the sweep has left with the executor."""


def _solve_parcel(parcel: Parcel, batch: Batch) -> Answers:
    if (job := parcel.opened()) is None:
        raise ProblemMissing
    return solve_batch(job, batch)
