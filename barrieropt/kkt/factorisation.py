"""The interface that every factorisation of a symmetric matrix stands behind."""

from __future__ import annotations

import os
from typing import NamedTuple, Protocol

import numpy as np

from ..errors import ModelError
from ..numerics import Floats, Ints, Mask, distinct_pairs


class Pattern(NamedTuple):
    """The entries above the diagonal, each once, ordered by column and then by row."""

    size: int
    rows: Ints
    cols: Ints
    #: The number of entries in each row and column together.
    degrees: Ints

    @staticmethod
    def merging(size: int, rows: Ints, cols: Ints) -> tuple[Pattern, Ints]:
        """The pattern of entries in any order and with repeats, and the place of each in it."""
        cols, rows, places = distinct_pairs(cols, rows, size)
        degrees = np.bincount(rows, minlength=size) + np.bincount(cols, minlength=size)
        return Pattern(size, rows, cols, degrees), places


class Factorisation(Protocol):
    """Factors matrices of one pattern. The analysis of that pattern happens once, in the constructor."""

    @property
    def first(self) -> Mask | None:
        """The nodes that are eliminated before all others, or None for the full dense system."""

    @property
    def pivots(self) -> bool:
        """Whether it pivots for stability."""

    @property
    def is_costly(self) -> bool:
        """Whether a factorisation takes as long as many solves."""

    def load(self, values: Floats) -> None:
        """Take the entries above the diagonal. They stay until the next load."""

    def factor(self, diagonal: Floats, quasidefinite: bool) -> bool:
        """Factor with this diagonal, and say whether it worked.

        In a quasi-definite matrix each pivot has the sign of its diagonal entry, so a pivot that rounding
        has wiped out may be replaced.
        """

    def solve(self, rhs: Floats) -> Floats: ...

    def negative_pivots(self) -> int:
        """The number of negative eigenvalues, by Sylvester's law of inertia."""


def require_memory(entries: float, what: str, cure: str) -> None:
    """Refuse a factor before it is allocated."""
    if entries < 1e5:
        return
    needed, available = 8.0 * entries, _memory()
    if needed > available:
        raise ModelError(
            f"{what} needs {needed / 1e9:.3g} GB, and there is only {available / 1e9:.3g} GB; {cure}"
        )


def _memory() -> float:
    """The machine's memory, or this process's cap if that is lower."""
    try:
        import resource
    except ImportError:  # Windows has neither call, and raises MemoryError instead of overcommitting
        return np.inf
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return physical if cap == resource.RLIM_INFINITY else min(cap, physical)
