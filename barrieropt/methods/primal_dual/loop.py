"""The primal-dual method: one Newton step towards a centre, and then a new centre to aim at.

Here μ = 1/t is the target for each product s·z. How to choose it, and how far to go, are its two policies.
"""

from collections.abc import Iterator
from typing import Protocol

from ...numerics import Floats
from ..iterate import Iterate, Supervisor
from ..newton import Newton
from ..state import Residuals, State

MOST_STEPS = 1000


class Target(Protocol):
    """`mu` and `aim` are those of the last direction."""

    mu: float
    aim: Floats

    def choose(self, iterate: Iterate) -> None: ...

    def direction(self, iterate: Iterate, residuals: Residuals) -> State: ...


class Search(Protocol):
    """It holds the current state."""

    @property
    def state(self) -> State: ...

    def measure(self) -> tuple[Iterate, Residuals]: ...

    def leaves_saddle(self, iterate: Iterate) -> bool:
        """Whether the point is a saddle, in which case it moves to a lower one."""

    def sees_hope(self, iterate: Iterate) -> bool: ...

    def damping(self, mu: float) -> float | Floats:
        """What to add to the diagonal of the Hessian."""

    def advances(self, step: State, target: Target) -> bool: ...


def primal_dual(newton: Newton, target: Target, search: Search, supervisor: Supervisor) -> Iterator[Iterate]:
    """Yield an iterate after each step, for as long as steps can be taken."""
    for count in range(MOST_STEPS):
        # 1. Measure.
        iterate, residuals = search.measure()
        if search.leaves_saddle(iterate):
            supervisor.count(search.state.x)
            continue
        if count:
            yield iterate
        if not search.sees_hope(iterate):
            return
        # 2. Choose a target, and 3. factor.
        target.choose(iterate)
        if not newton.factor(iterate.state.s, iterate.state.z, search.damping(target.mu)):
            return
        # 4. Take a direction, and 5. search along it.
        if not search.advances(target.direction(iterate, residuals), target):
            return
        supervisor.count(search.state.x)
