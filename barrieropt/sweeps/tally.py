"""The results of a sweep as they come in."""

import sys
import time
from contextlib import AbstractContextManager

from ..program import Status
from ..results import Result


class Tally(AbstractContextManager["Tally"]):
    """It shows one line of progress, redrawn in place, if standard error is a terminal."""

    SECONDS_BETWEEN_DRAWS = 0.1

    def __init__(self, total: int) -> None:
        self.results: dict[int, Result] = {}
        self.total, self.errors, self.drawn_at = total, 0, 0.0
        self.shown = total > 0 and sys.stderr is not None and sys.stderr.isatty()
        self.draw()

    def add(self, position: int, result: Result) -> None:
        self.results[position] = result
        self.errors += result.status == Status.ERROR
        if time.monotonic() > self.drawn_at + self.SECONDS_BETWEEN_DRAWS:
            self.draw()

    def draw(self, end: str = "") -> None:
        self.drawn_at = time.monotonic()
        if self.shown:
            errors = f", {self.errors} failed" if self.errors else ""
            line = f"sweep: {len(self.results)}/{self.total} scenarios{errors}"
            print("\r" + line, end=end, file=sys.stderr, flush=True)

    def __exit__(self, *_: object) -> None:
        self.draw("\n")
