# cython: infer_types=True
"""The unknowns that all three methods share.

Each row gets a value w inside its limits, and v stacks x and w. Each finite side of a bound or an inequality
has a slack s = sign·(v − limit) > 0 and a multiplier z > 0, where sign is 1 on lower sides and −1 on upper
ones. Each equality has a multiplier y. The rows of the cones are like lower sides, and come last among them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import log

from ..barriers import Blocks
from ..numerics import Floats, Mask, dot, sum_at
from ..program import Limits, Program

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


@cython.cfunc
def _logarithmic(slacks: Floats, count: Index) -> float:
    s, total = c.doubles(slacks), 0.0
    for k in range(count):
        total -= log(s[k]) if s[k] > 0 else np.nan
    return total


def relative_size(step: Floats, x: Floats) -> float:
    """The largest share of an entry of x that the step changes."""
    change, value, size = c.doubles(step), c.doubles(x), 0.0
    for j in range(len(x)):
        size = max(size, abs(change[j]) / (1e-20 + abs(value[j])))
    return size


class Sides:
    """The finite sides of a program's bounds and inequalities, and then the rows of its cones.

    `at` is the stacked index of each. The first `count` of them have the barrier −log s.
    """

    def __init__(self, limits: Limits, n: int, blocks: Blocks | None = None) -> None:
        lower, upper = limits
        ranged = lower < upper
        floors, caps = (ranged & (lower > -np.inf)).nonzero()[0], (ranged & (upper < np.inf)).nonzero()[0]
        self.at, self.limit = np.concatenate([floors, caps]), np.concatenate([lower[floors], upper[caps]])
        self.n, self.size, self.count = n, len(lower), len(self.at)
        self.equalities = lower[n:] == upper[n:]
        self.blocks, self.cones, self.degree = blocks, slice(self.count, None), float(self.count)
        if blocks:
            rows = np.arange(n, self.size)[blocks.rows]
            self.at, self.limit = np.append(self.at, rows), np.append(self.limit, lower[rows])
            self.equalities[blocks.rows] = False
            self.degree += blocks.barrier.degree
        self.sign = np.ones(len(self.at))
        self.sign[len(floors) : self.count] = -1.0
        #: Slacks that are as far inside as 1 is.
        self.interior = (
            np.append(np.ones(self.count), blocks.barrier.interior) if blocks else np.ones(self.count)
        )

    @staticmethod
    def of(program: Program) -> Sides:
        return Sides(program.limits, program.n, program.blocks)

    def depths(self, s: Floats) -> Floats:
        """How far inside each side and each cone is."""
        return np.append(s[: self.count], -self.blocks.barrier.shortfall(s[self.cones])) if self.blocks else s

    def dual_depths(self, z: Floats) -> Floats:
        return (
            np.append(z[: self.count], -self.blocks.barrier.dual_shortfall(z[self.cones]))
            if self.blocks
            else z
        )

    def barrier(self, s: Floats) -> float:
        """−Σ log s, and the barriers of the cones. It is not finite outside."""
        return _logarithmic(s, self.count) + (
            self.blocks.barrier.value(s[self.cones]) if self.blocks else 0.0
        )

    def barrier_change(self, old: Floats, new: Floats) -> float:
        """It keeps the digits that the barrier's own values would lose."""
        change = -float(np.log(new[: self.count] / old[: self.count]).sum())
        if blocks := self.blocks:
            change += blocks.barrier.value(new[self.cones]) - blocks.barrier.value(old[self.cones])
        return change

    def products(self, state: State) -> Floats:
        """s·z for each side and each cone, over its degree. All are μ on the central path."""
        products = state.s * state.z
        if not self.blocks:
            return products
        barrier = self.blocks.barrier
        of_cones = sum_at(barrier.owners, products[self.cones], barrier.count) * (
            barrier.count / barrier.degree
        )
        return np.append(products[: self.count], of_cones)

    def central_duals(self, s: Floats, t: float) -> Floats:
        """The multipliers z = 1/(t·s) of the central path."""
        z = 1 / (t * s)
        if self.blocks:
            z[self.cones] = -self.blocks.barrier.gradient(s[self.cones]) / t
        return z

    def bend(self, s: Floats, ds: Floats) -> float:
        """The barrier's second derivative along ds."""
        rates = ds[: self.count] / s[: self.count]
        return dot(rates, rates) + (
            self.blocks.barrier.bend(s[self.cones], ds[self.cones]) if self.blocks else 0.0
        )

    def longest_step(self, s: Floats, ds: Floats) -> float:
        """The largest α that keeps the slacks s + α·ds inside."""
        if not self.blocks:
            return longest_step(s, ds)
        of_cones = self.blocks.barrier.longest_step(s[self.cones], ds[self.cones])
        return min(longest_step(s[: self.count], ds), of_cones)

    def longest_dual_step(self, z: Floats, dz: Floats) -> float:
        if not self.blocks:
            return longest_step(z, dz)
        of_cones = self.blocks.barrier.longest_dual_step(z[self.cones], dz[self.cones])
        return min(longest_step(z[: self.count], dz), of_cones)

    def lengths(self, state: State, step: State) -> tuple[float, float]:
        """How much of a step the slacks allow, and how much the multipliers do."""
        return min(1.0, self.longest_step(state.s, step.s)), min(1.0, self.longest_dual_step(state.z, step.z))

    def into_cones(self, v: Floats, rows: Floats, depth: float) -> Floats:
        """v, with the cones' rows at these values, or further in if those are not this deep."""
        if blocks := self.blocks:
            at, apex = self.at[self.cones], self.limit[self.cones]
            w = rows[blocks.rows] - apex
            least = np.maximum(depth, 1e-12 * blocks.by_cone(np.abs(w) + np.abs(apex)))
            v[at] = apex + w + blocks.inwards(blocks.barrier.shortfall(w) + least)
        return v

    def into_dual_cones(self, z: Floats, wanted: Floats, depth: float) -> Floats:
        """z, with the cones' multipliers as wanted, or further in if those are not this deep."""
        if blocks := self.blocks:
            own = wanted[self.cones]
            z[self.cones] = own + blocks.inwards(blocks.barrier.dual_shortfall(own) + depth)
        return z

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
        count: Index = self.count
        for k in range(len(self.at)):
            if k >= count or s[k] < abs(limit[k]) / 4:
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
