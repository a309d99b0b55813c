"""The unknowns that all three methods share.

Each row gets a value w inside its limits, and v stacks x and w. Each finite side of a bound or an inequality
has a slack s = sign·(v − limit) > 0 and a multiplier z > 0, where sign is 1 on lower sides and −1 on upper
ones. Each equality has a multiplier y.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics import Floats, Mask, sum_at
from ..program import Limits


@dataclass(slots=True)
class State:
    """The unknowns, or a step in them. y has an entry for every row, which is 0 on the inequalities."""

    v: Floats
    y: Floats
    s: Floats
    z: Floats

    @property
    def x(self) -> Floats:
        return self.v[: len(self.v) - len(self.y)]

    @property
    def w(self) -> Floats:
        return self.v[len(self.v) - len(self.y) :]


class Residuals(NamedTuple):
    """dual = ∇f + Jᵀy − Σ z·sign·∇v, and primal = g(x) − w."""

    dual: Floats
    primal: Floats


def longest_step(values: Floats, step: Floats) -> float:
    """The largest α that keeps values + α·step >= 0."""
    rate = np.minimum.reduce(step / values, initial=0.0)
    return float(-1 / rate) if rate < 0 else np.inf


class Sides:
    """The finite sides of a program's bounds and inequalities. `at` is the stacked index of each."""

    def __init__(self, limits: Limits, n: int) -> None:
        lower, upper = limits
        self.n, self.size = n, len(lower)
        floors = np.flatnonzero((-np.inf < lower) & (lower < upper))
        caps = np.flatnonzero((lower < upper) & (upper < np.inf))
        self.at, self.limit = np.concatenate([floors, caps]), np.concatenate([lower[floors], upper[caps]])
        self.sign = np.concatenate([np.ones(len(floors)), -np.ones(len(caps))])
        self.count = len(self.at)
        self.equalities = (lower == upper)[self.n :]
        self._reach = np.abs(self.limit) / 4 if self.limit.any() else None

    def slacks(self, v: Floats) -> Floats:
        return self.sign * (v[self.at] - self.limit)

    def total(self, values: Floats) -> Floats:
        """For each variable and row, the sum over its sides."""
        return sum_at(self.at, values, self.size)

    def duals(self, state: State) -> Floats:
        """The stacked multipliers of a Point."""
        duals = self.total(-self.sign * state.z)
        duals[self.n :] += state.y
        return duals

    def follow_rows(self, state: State, rows: Floats, which: Mask) -> None:
        """Give these rows of the state their true values, and the slacks to match."""
        state.w[which] = rows[which]
        state.s = np.where(np.append(np.zeros(self.n, bool), which)[self.at], self.slacks(state.v), state.s)

    def moved(self, state: State, step: State, primal: float, dual: float) -> State:
        """Slacks are carried along, so they can be finer than the rounding of v, which follows them."""
        v, s = state.v + primal * step.v, state.s + primal * step.s
        if self._reach is not None:
            near = np.flatnonzero(s < self._reach)
            v[self.at[near]] = self.limit[near] + self.sign[near] * s[near]
        return State(v, state.y + dual * step.y, s, state.z + dual * step.z)
