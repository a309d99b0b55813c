"""Counting steps, keeping to the limits, and telling the observer."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..kkt import Choice
from ..methods import Iterate
from ..numerics import Floats, largest
from ..program import Point, Program, Reduction, Status
from .options import Options

#: The trace keeps vectors for problems with at most this many variables and rows.
SMALL = 2500
#: A side problem that takes more steps than this is given up.
MOST_STEPS_ASIDE = 100


class Change(Protocol):
    """The way back from a program that stands for another."""

    def restore(self, point: Point) -> Point: ...
    def restore_x(self, x: Floats, /) -> Floats: ...


def while_improving(iterates: Iterator[Iterate], patience: int) -> Iterator[Iterate]:
    """End after so many steps in a row in which neither the gap, the error nor the objective clearly fell."""
    least_gap, least_error, lowest, idle = np.inf, np.inf, np.inf, 0
    for iterate in iterates:
        yield iterate
        f, gap, error = iterate.objective, iterate.gap / (1 + abs(iterate.objective)), iterate.error
        idle += 1
        # Only a measure that is not far ahead of the other one counts.
        if 1e-4 * error < gap < 0.9 * least_gap or 1e-4 * gap < error < 0.9 * least_error:
            least_gap, least_error, lowest, idle = min(gap, least_gap), min(error, least_error), f, 0
        elif not iterate.newton.program.is_quadratic and f < lowest - 1e-3 * abs(lowest):
            lowest, idle = f, 0 if largest(iterate.state.x) < 1e6 else idle  # a long valley, but no runaway
        if idle >= patience:
            return


class Path:
    """The vectors of one record. Most are never read, so they return to the user's units on demand."""

    def __init__(
        self,
        reduced: Reduction,
        point: Point,
        iterates: list[Floats],
        program: Program,
        changes: Sequence[Change],
    ) -> None:
        self._reduced, self._point, self._iterates = reduced, point, iterates
        self._program, self._changes = program, changes

    @cached_property
    def point(self) -> Point:
        point = self._reduced.restore(self._point).head(self._program.n, self._program.m)
        for change in self._changes:
            point = change.restore(point)
        return point

    @property
    def x(self) -> Floats:
        """The same as `point.x`, without the work of restoring the multipliers."""
        return self._restored(self._point.x) if "_point" in vars(self) else self.point.x

    @cached_property
    def iterates(self) -> list[Floats]:
        return [self._restored(x) for x in self._iterates]

    def _restored(self, x: Floats) -> Floats:
        x = self._reduced.restore_x(x)[: self._program.n]
        for change in self._changes:
            x = change.restore_x(x)
        return x

    def __getstate__(self) -> dict[str, Any]:
        return {"point": self.point, "iterates": self.iterates}


@dataclass(slots=True)
class Record:
    """One outer step in the user's units, for the objective as minimised."""

    t: float
    objective: float
    dual_bound: float
    gap: float
    newton_steps: int
    is_centre: bool
    path: Path | None
    #: On a problem too large to keep vectors, the path while the observer runs.
    passing: Path | None = None


class Stop(Exception):
    """The user's limit is reached."""

    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


class GivenUp(Exception):
    """A side problem has used up its steps."""


class Monitor:
    def __init__(
        self,
        program: Program,
        options: Options,
        observer: Callable[[Record], None],
        announce: Callable[[str], None] | None,
    ) -> None:
        self.options, self.iterations = options, 0
        self.choice = Choice(options.kkt, check=self.check_time, orderings=program.orderings)
        self.announce = announce or (lambda _: None)
        self._reduced: Reduction | None = None
        self._latest: deque[tuple[Reduction, Floats]] = deque(maxlen=2)
        self._program, self._observer = program, observer
        self._changes: tuple[Change, ...] = ()
        self._deadline = time.monotonic() + options.time_limit
        self._budget = np.inf
        self._inequalities = max(program.degree, 1)
        self._small = program.n + program.m <= SMALL
        self._iterates: list[Floats] = []
        self._recorded = 0

    @property
    def tol(self) -> float:
        return self.options.tol

    @contextmanager
    def substituted(self, program: Program, change: Change) -> Iterator[None]:
        """Within this block, steps are those of the program in other variables."""
        outer = self._program, self._changes
        self._program, self._changes = program, (change, *self._changes)
        self._latest.clear()
        try:
            yield
        finally:
            self._program, self._changes = outer
            self._latest.clear()

    @contextmanager
    def aside(self, program: Program) -> Iterator[Monitor]:
        """A silent monitor for a problem of the solver's own, whose steps and time count as this one's.

        The block is left early if it uses up MOST_STEPS_ASIDE.
        """
        options = replace(self.options, method="primal-dual", t0=None, mu=None, kkt="auto")
        other = Monitor(program, options, lambda record: None, None)
        other.iterations, other._deadline = self.iterations, self._deadline
        other._budget = self.iterations + MOST_STEPS_ASIDE
        try:
            with suppress(GivenUp):
                yield other
        finally:
            self.iterations = other.iterations

    def begin(self, reduced: Reduction, reaches_points: bool = True) -> None:
        """Start a record of steps. Those since the last record, as of phase I, only count."""
        self._reduced = reduced if reaches_points else None
        self._iterates, self._recorded = [], self.iterations

    def latest_x(self, default: Floats) -> Floats:
        """The user's x after the last Newton step."""
        x = self._latest[-1][0].restore_x(self._latest[-1][1]) if self._latest else default
        return np.append(x[: len(default)], default[len(x) :])

    def heading(self, n: int) -> Floats:
        """The last Newton step in the user's x."""
        points = [reduced.restore_x(x)[:n] for reduced, x in self._latest]
        return points[-1] - points[0] if points else np.zeros(n)

    def check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            raise Stop(Status.TIME_LIMIT, f"Stopped at the limit of {self.options.time_limit:g} seconds")

    def count(self, x: Floats) -> None:
        """Count the Newton step that leads to x, if the limits allow one more."""
        if self.iterations >= self.options.max_iterations:
            raise Stop(Status.ITERATION_LIMIT, f"Stopped at the limit of {self.iterations} Newton steps")
        if self.iterations >= self._budget:
            raise GivenUp
        self.check_time()
        self.iterations += 1
        if self._reduced is not None:
            self._latest.append((self._reduced, x))
        if self._small:
            self._iterates.append(x)

    def record(self, iterate: Iterate) -> None:
        assert self._reduced is not None
        unit, offset = self._reduced.units.objective, self._program.offset
        gap = iterate.gap * unit
        t = iterate.t / unit if iterate.t else self._inequalities / gap if gap > 0 else np.inf
        path = Path(self._reduced, iterate.point, self._iterates, self._program, self._changes)
        steps, is_centre = self.iterations - self._recorded, iterate.is_centre
        self.begin(self._reduced)
        objective, bound = iterate.objective * unit + offset, iterate.dual_bound * unit + offset
        record = Record(t, objective, bound, gap, steps, is_centre, path if self._small else None, path)
        try:
            self._observer(record)
        except StopIteration:
            raise Stop(Status.INTERRUPTED, "The callback asked to stop") from None
        finally:
            record.passing = None
