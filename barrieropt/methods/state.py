# cython: infer_types=True
"""The unknowns that all three methods share.

Each row gets a value w inside its limits, and v stacks x and w. Each finite side of a bound or an inequality
has a slack s = sign·(v − limit) > 0 and a multiplier z > 0, where sign is 1 on lower sides and −1 on upper
ones. Each equality has a multiplier y.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import cython
import numpy as np
from cython import Py_ssize_t as Index

from ..numerics import Floats, Mask, sum_at
from ..program import Limits

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()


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
    value, change, longest = c.doubles(values), c.doubles(step), cython.cast(cython.double, np.inf)
    for k in range(len(values)):
        if change[k] < 0 and value[k] + longest * change[k] < 0:
            longest = -value[k] / change[k]
    return longest


def relative_size(step: Floats, x: Floats) -> float:
    """The largest share of an entry of x that the step changes."""
    change, value, size = c.doubles(step), c.doubles(x), 0.0
    for j in range(len(x)):
        size = max(size, abs(change[j]) / (1e-20 + abs(value[j])))
    return size


class Sides:
    """The finite sides of a program's bounds and inequalities. `at` is the stacked index of each."""

    def __init__(self, limits: Limits, n: int) -> None:
        lower, upper = limits
        ranged = lower < upper
        floors, caps = (ranged & (lower > -np.inf)).nonzero()[0], (ranged & (upper < np.inf)).nonzero()[0]
        self.at, self.limit = np.concatenate([floors, caps]), np.concatenate([lower[floors], upper[caps]])
        self.n, self.size, self.count = n, len(lower), len(self.at)
        self.sign = np.ones(self.count)
        self.sign[len(floors) :] = -1.0
        self.equalities = lower[n:] == upper[n:]

    def slacks(self, v: Floats) -> Floats:
        return self.sign * (v[self.at] - self.limit)

    def total(self, values: Floats) -> Floats:
        """For each variable and row, the sum over its sides."""
        return sum_at(self.at, values, self.size)

    def duals(self, state: State) -> Floats:
        """The stacked multipliers of a Point."""
        n: Index = self.n
        result, at, sign = c.new_doubles(self.size), c.longs(self.at), c.doubles(self.sign)
        duals, y, z = c.doubles(result), c.doubles(state.y), c.doubles(state.z)
        for k in range(len(self.at)):
            duals[at[k]] -= sign[k] * z[k]
        for i in range(len(state.y)):
            duals[n + i] += y[i]
        return result

    def follow_rows(self, state: State, rows: Floats, always: Mask, if_better: Mask | None = None) -> None:
        """Give rows their true values and the slacks to match: some always, and some if those are larger."""
        n: Index = self.n
        at, sign, limit = c.longs(self.at), c.doubles(self.sign), c.doubles(self.limit)
        v, s, value, gains = c.doubles(state.v), c.doubles(state.s), c.doubles(rows), np.ones(len(rows))
        gain, is_forced = c.doubles(gains), c.flags(always)
        may_follow = is_forced if if_better is None else c.flags(if_better)
        for k in range(len(self.at)):
            if (i := at[k] - n) >= 0 and may_follow[i]:
                gain[i] *= max(sign[k] * (value[i] - limit[k]), 0.0) / s[k] if s[k] > 0 else 0.0
        for i in range(len(rows)):
            if is_forced[i] or gain[i] > 1:
                v[n + i] = value[i]
        for k in range(len(self.at)):
            if (i := at[k] - n) >= 0 and (is_forced[i] or gain[i] > 1):
                s[k] = sign[k] * (value[i] - limit[k])

    def moved(self, state: State, step: State, primal: float, dual: float) -> State:
        """Slacks are carried along, so they can be finer than the rounding of v, which follows them."""
        new = State(
            along(state.v, step.v, primal),
            along(state.y, step.y, dual),
            along(state.s, step.s, primal),
            along(state.z, step.z, dual),
        )
        at, sign, limit = c.longs(self.at), c.doubles(self.sign), c.doubles(self.limit)
        v, s = c.doubles(new.v), c.doubles(new.s)
        for k in range(len(self.at)):
            if s[k] < abs(limit[k]) / 4:
                v[at[k]] = limit[k] + sign[k] * s[k]
        return new


@cython.ccall
def along(start: Floats, step: Floats, length: float) -> Floats:
    """start + length·step."""
    result = c.new_doubles(len(start))
    a, b, end = c.doubles(start), c.doubles(step), c.doubles(result)
    for k in range(len(start)):
        end[k] = a[k] + length * b[k]
    return result
