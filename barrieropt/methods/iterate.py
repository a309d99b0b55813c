"""What passes between a method and whoever runs it."""

from dataclasses import dataclass
from typing import Protocol

from ..kkt import Choice
from ..numerics import Floats
from ..program import Point
from .newton import Newton
from .state import State

#: An iterate goes to the final check once its residuals, in scaled units, are within this multiple of tol.
OWN_ERROR = 100.0


class Supervisor(Protocol):
    """It chooses the factorisation, and may end a run from within `count`."""

    choice: Choice

    @property
    def tol(self) -> float: ...

    def count(self, x: Floats) -> None:
        """Count the Newton step that leads to x."""


@dataclass(slots=True)
class Iterate:
    """What a method reports after each outer step, in the units of the program that it was given."""

    newton: Newton
    state: State
    duals: Floats
    objective: float
    gap: float
    #: The largest relative residual, of the constraints or of stationarity.
    error: float
    #: A bound that the multipliers prove if the program is convex, or −inf.
    dual_bound: float
    #: Set on the central path of the program alone.
    t: float | None = None
    #: Whether the multipliers are worth checking as a proof of infeasibility.
    looks_infeasible: bool = False
    #: Whether the violation has all but stopped falling.
    looks_stuck: bool = False
    #: Whether x is worth checking as a ray.
    looks_unbounded: bool = False

    @property
    def point(self) -> Point:
        return Point(self.state.x, self.duals)

    @property
    def is_centre(self) -> bool:
        return self.t is not None
