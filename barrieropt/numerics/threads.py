"""How many threads a factorisation may use.

numpy and SciPy each bring a pool of threads that spin while they wait. They slow each other down, and on a
busy machine they make a product many times slower than one thread would. So a solve holds every pool to one
thread, and a large factorisation gets them back only for as long as that proves to be faster.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

from .matrices import Ints

#: A factorisation quicker than this many seconds is not worth waking the threads for.
WORTH_THREADS = 0.01

_lock = threading.Lock()
_solves = 0
#: The user's setting for each pool, known only to the solve that changed it; and what a race has granted.
_allowed: ContextVar[list[int] | None] = ContextVar("allowed", default=None)
_granted = ContextVar("granted", default=1)


@cache
def _pools() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _use(counts: list[int] | None) -> None:
    for pool, count in zip(_pools(), counts or [1] * len(_pools())):
        pool.set_num_threads(count)


@contextmanager
def one_thread() -> Iterator[None]:
    """Of solves that overlap, the first sets and restores the pools: threadpoolctl obeys only one thread."""
    global _solves
    with _lock:
        _solves += 1
        allowed = [pool.get_num_threads() for pool in _pools()] if _solves == 1 else None
    known = _allowed.set(allowed)
    try:
        if allowed:
            _use(None)
        yield
    finally:
        if allowed:
            _use(allowed)
        _allowed.reset(known)
        with _lock:
            _solves -= 1


class Race:
    """Runs a recurring task on one thread or on all, whichever was faster when it was last tried."""

    def __init__(self) -> None:
        self._alone = self._together = 0.0

    def lap(self, task: Callable[..., bool], *arguments: Any) -> bool:
        began, allowed = time.perf_counter(), _allowed.get()
        if not allowed or _solves > 1 or self._alone <= max(WORTH_THREADS, self._together):
            done = task(*arguments)
            self._alone = time.perf_counter() - began
            return done
        granted = _granted.set(max(allowed))
        _use(allowed)
        try:
            return task(*arguments)
        finally:
            _use(None)
            _granted.reset(granted)
            self._together = time.perf_counter() - began


def in_parallel(run: Callable[[Ints], None], *stages: list[Ints]) -> None:
    """Run the independent jobs of each stage, on the threads that a race has granted in place of BLAS's."""
    if _granted.get() == 1:
        for jobs in stages:
            run(np.concatenate(jobs))
        return
    _use(None)
    with ThreadPoolExecutor(_granted.get()) as pool:
        for jobs in stages:
            list(pool.map(run, jobs))
    _use(_allowed.get())
