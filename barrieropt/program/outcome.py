"""How a solve can end."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from math import ulp
from typing import NamedTuple

from ..numerics import Floats, Ints
from .limits import Point


class Status(StrEnum):
    """What a result claims. Each member equals its own lower-case name."""

    OPTIMAL = "optimal"
    LOCALLY_OPTIMAL = "locally_optimal"
    NEARLY_OPTIMAL = "nearly_optimal"
    INFEASIBLE = "infeasible"
    LOCALLY_INFEASIBLE = "locally_infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"
    ERROR = "error"


class Ray(NamedTuple):
    """The objective improves without limit on point + s·ray, s >= 0, and all of that is feasible."""

    point: Floats
    ray: Floats


@dataclass(frozen=True)
class Outcome:
    """The end of a solve, in the program's own columns, rows and units."""

    status: Status
    #: If infeasible, the multipliers are the proof.
    point: Point
    reason: str = ""
    gap: float | None = None
    ray: Floats | None = None
    #: A variable or row, by its stacked index, whose lower limit is above its upper one.
    crossed: Ints | None = None
    #: The columns whose names go in place of "{variables}" in the reason.
    culprits: Ints | None = None
    #: Whether the steps merely ended, with nothing found wrong with the point or the data.
    is_plain_stall: bool = False
    #: The same in the terms of the program's conic form, if that is what was solved.
    conic: Outcome | None = None

    @property
    def is_solved(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL)

    def with_objective(self, proved: float, reported: float) -> Outcome:
        """With the gap from the same bound to another objective. Its last digit does not count."""
        if self.gap is None or abs(reported - proved) <= ulp(reported):
            return self
        return replace(self, gap=max(self.gap + (reported - proved), 0.0))
