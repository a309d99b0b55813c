"""How a kernel reaches the entries of an array: by a C pointer if it is compiled, and by these if it is not.

A pointer does not keep its array alive, so that must stay in a variable, an attribute or an owner's list.
pointers.pxd has the compiled form of each function.
"""

from __future__ import annotations

from typing import Any

import numpy as np


def use_numpy() -> None:
    """Each kernel module calls this once, before anything else here."""


def _entries(array: Any) -> Any:
    """The entries of a contiguous array of float64, intp, int32 or bool."""
    return memoryview(array.reshape(-1))


doubles = longs = ints = flags = _entries


def as_doubles(array: Any) -> Any:
    """The vector itself if `doubles` takes it, and otherwise a copy that it takes."""
    return np.ascontiguousarray(array, np.float64)


def as_longs(array: Any) -> Any:
    return np.ascontiguousarray(array, np.intp)


def as_flags(array: Any) -> Any:
    return np.ascontiguousarray(array, np.bool_)


def new_doubles(size: int) -> Any:
    """An array of zeros."""
    return np.zeros(size)


def new_longs(size: int) -> Any:
    return np.zeros(size, np.intp)


def new_ints(size: int) -> Any:
    return np.zeros(size, np.intc)


def new_flags(size: int) -> Any:
    return np.zeros(size, np.bool_)


def own_doubles(owner: list[Any], size: int) -> Any:
    """The entries of a new array of zeros, which lives as long as the owner."""
    return doubles(new_doubles(size))


def own_longs(owner: list[Any], size: int) -> Any:
    return longs(new_longs(size))


def own_ints(owner: list[Any], size: int, value: int) -> Any:
    return ints(np.full(size, value, np.intc))


def _tail(entries: Any, start: int) -> Any:
    return entries[start:]


doubles_from = ints_from = _tail
