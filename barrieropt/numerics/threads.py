"""Holds every BLAS to one thread while a solve runs, and then leaves it as it was.

numpy and SciPy each bring a pool of threads that spin while they wait, and whose number changes the order of
sums. So only a large factorisation uses threads, and no more than the user allows BLAS.
"""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

WORTH_BLAS_THREADS = 1e9


class _Pool(NamedTuple):
    get: Callable[[], int | None]
    set: Callable[[int], Any]
    #: Whether the setting is the whole process's, and not each thread's own.
    is_shared: bool


_lock = threading.RLock()
_pools: dict[str, _Pool] = {}
_modules_at_last_search = 0
#: The holds in force, and the user's settings of the shared pools, which the last of them restores.
_holds: list[one_thread] = []
_shared: dict[_Pool, int] = {}


class one_thread:
    """A context manager. Holds may nest and overlap, on any threads."""

    def __enter__(self) -> None:
        self._own: dict[_Pool, int] = {}
        self._thread = threading.get_ident()
        with _lock:
            _holds.append(self)
            self._limit()

    def __exit__(self, *_: object) -> None:
        with _lock:
            _restore(self._own)
            if self in _holds:  # a fork ends it
                _holds.remove(self)
            if not _holds:
                _restore(_shared)

    def _limit(self) -> None:
        if len(sys.modules) != _modules_at_last_search:  # a BLAS arrives with an import
            _search()
        for pool in _pools.values():
            if (count := pool.get() or 1) > 1:
                (_shared if pool.is_shared else self._own)[pool] = count
                pool.set(1)


def hold_new_pools() -> None:
    """Extend this thread's hold to a BLAS that it has just loaded."""
    with _lock:
        for hold in _holds:
            if hold._thread == threading.get_ident():
                hold._limit()


def cores() -> int:
    """How many threads a solve may use. Solves that overlap, or that a sweep runs, fill the cores already."""
    with _lock:
        if len(_holds) != 1:
            return 1
        if not _pools:  # Apple's Accelerate has no setting to read
            return os.cpu_count() or 1
        return max([1, *_shared.values(), *_holds[0]._own.values()])


@contextmanager
def blas_threads(flops: float) -> Iterator[None]:
    """Give BLAS its threads back for a call with enough work to repay them, if the solve has the cores."""
    with _lock:
        lent = _shared | _holds[0]._own if flops > WORTH_BLAS_THREADS and len(_holds) == 1 else {}
        for pool, count in lent.items():
            pool.set(count)
    try:
        yield
    finally:
        for pool in lent:
            pool.set(1)


def _restore(counts: dict[_Pool, int]) -> None:
    for pool, count in counts.items():
        if pool.get() == 1:  # otherwise the user has chosen again since
            pool.set(count)
    counts.clear()


def _search() -> None:
    global _modules_at_last_search
    from threadpoolctl import ThreadpoolController

    for found in ThreadpoolController().select(user_api="blas").lib_controllers:
        # The public setter makes this thread the only one that OpenBLAS obeys, and ignores it if another is.
        setter = getattr(found, "_real_set_num_threads", found.set_num_threads)
        is_own = found.internal_api == "mkl" or getattr(found, "threading_layer", "") == "openmp"
        _pools.setdefault(found.filepath, _Pool(found.get_num_threads, setter, not is_own))
    _modules_at_last_search = len(sys.modules)


def _release_in_child() -> None:
    """A forked worker inherits the limits, but not the solves that would lift them."""
    for hold in _holds:
        if hold._thread == threading.get_ident():
            _restore(hold._own)
    _restore(_shared)
    _holds.clear()
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)
