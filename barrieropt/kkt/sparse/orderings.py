"""Keeps orderings from one solve of a problem to the next, for as long as their patterns stand."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ...numerics import Mask
from ..factorisation import Pattern
from .ordering import Ordering, best_ordering


class Orderings:
    """Threads may share it. A copy in another process starts empty."""

    def __init__(self) -> None:
        self._kept: deque[tuple[tuple[Any, ...], Ordering]] = deque(maxlen=2)

    def __reduce__(self) -> tuple[Any, ...]:
        return Orderings, ()

    def best(self, pattern: Pattern, block: Mask, careful: bool, check: Callable[[], None]) -> Ordering:
        """As `best_ordering`."""
        key: tuple[Any, ...] = pattern.rows, pattern.cols, block, careful
        for known, ordering in self._kept.copy():
            if all(map(np.array_equal, known, key)):
                return ordering
        ordering = best_ordering(pattern, block, careful, check)
        self._kept.append((key, ordering))
        return ordering
