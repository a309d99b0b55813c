"""Cuts the panels into jobs, and shares them among threads.

Each panel takes its updates in one fixed order, waiting for a source if it must. So the factor is the same to
the last bit on any number of threads.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ...numerics import Ints, cores, one_thread

#: In multiplications: the work that repays a thread, the least in a job, and the most in a whole branch.
WORTH_A_THREAD, LEAST_JOB, LARGEST_BRANCH = 4e7, 4e6, 1e9
#: Branches that hold no more than this share of the work are independent jobs that balance well.
BRANCH_SHARE = 1 / 16


class Schedule:
    """First come the branches of the elimination tree, and then the panels above them, a few at a time."""

    def __init__(self, layout: Any) -> None:
        costs, parents, total = layout.costs[layout.thin :], layout.parents[layout.thin :], layout.total_cost
        self._most_threads = 1 + int(total / WORTH_A_THREAD)
        is_top = layout.subtree_costs[layout.thin :] > min(BRANCH_SHARE * total, LARGEST_BRANCH)
        below, top = np.flatnonzero(~is_top), np.flatnonzero(is_top)
        ends_branch = np.append(is_top, True)[parents[below] - layout.thin]
        jobs = _cut(below, costs, np.flatnonzero(ends_branch)) + _cut(top, costs, np.arange(len(top)))
        self.jobs = [(layout.thin + job).astype(np.intc) for job in jobs if len(job)]
        self.job_of = np.zeros(layout.panels, np.intc)
        for number, job in enumerate(self.jobs):
            self.job_of[job] = number

    def run(self, new_worker: Callable[..., Any], check: Callable[[], None]) -> None:
        """`new_worker(wait)` gives a function that computes the panels of a job."""
        waiting, finished = list(enumerate(self.jobs))[::-1], [threading.Event() for _ in self.jobs]
        lock = threading.Lock()

        def work(between_jobs: Callable[[], None]) -> None:
            try:
                compute = new_worker(lambda number: finished[number].wait())
                while True:
                    with lock:
                        if not waiting:
                            return
                        number, panels = waiting.pop()
                    compute(number, panels)
                    finished[number].set()
                    between_jobs()
            except BaseException:  # let the others go, for the factor is lost
                with lock:
                    waiting.clear()
                for event in finished:
                    event.set()
                raise

        def help_out() -> None:
            with one_thread():
                work(lambda: None)

        helpers = min(cores(), self._most_threads) - 1
        with ThreadPoolExecutor(max(helpers, 1)) as pool:
            futures = [pool.submit(help_out) for _ in range(helpers)]
            work(check)
            for future in futures:
                future.result()


def _cut(panels: Ints, costs: Any, ends: Ints) -> list[Ints]:
    """Runs of about the least job's work, each closing at one of these positions."""
    filled = np.cumsum(costs[panels])[ends] // LEAST_JOB
    return np.split(panels, ends[np.flatnonzero(np.diff(filled, prepend=0))] + 1)
