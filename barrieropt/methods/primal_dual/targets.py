# cython: infer_types=True
"""Two ways to choose the centre that a step aims at."""

from __future__ import annotations

import cython
import numpy as np
from cython import Py_ssize_t as Index

from ...numerics import Floats, dot, largest
from ..iterate import Iterate
from ..newton import Newton
from ..state import Residuals, State, along

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()

MOST_CORRECTIONS = 2
#: No target is smaller. Below the second, it falls only once in a step.
LEAST_MU, LATE_MU = 1e-25, 1e-9
#: Where functions bend, the target stays above this share of the residuals, or the steps would jam.
LAG = 0.01


class Monotone:
    """Keep μ until the point is near its centre, and then lower it superlinearly (Fiacco and McCormick)."""

    aim: Floats

    def __init__(self, newton: Newton, mu: float) -> None:
        self._newton, self.mu = newton, mu

    def choose(self, iterate: Iterate) -> None:
        products = self._newton.sides.products(iterate.state)
        while self.mu > LEAST_MU and max(iterate.error - 1e-11, largest(products - self.mu)) <= 10 * self.mu:
            self.mu = max(min(0.2 * self.mu, self.mu**1.5), 1e-3 * self.mu)
            if self.mu < LATE_MU:
                return

    def direction(self, iterate: Iterate, residuals: Residuals) -> State:
        self.aim = self._newton.aim(self.mu)
        return self._newton.direction(residuals, self.aim, 1e-6 * min(self.mu, iterate.error))


class Mehrotra:
    """A predictor aims straight at the optimum, and how far it gets sets μ. Gondzio's corrections follow."""

    aim: Floats

    def __init__(self, newton: Newton) -> None:
        self._newton, self.mu = newton, 0.0

    def choose(self, iterate: Iterate) -> None:
        """The mean product stands until the predictor has spoken."""
        self.mu = iterate.gap / (self._newton.sides.degree or 1)

    def direction(self, iterate: Iterate, residuals: Residuals) -> State:
        newton, mean = self._newton, self.mu
        if not newton.sides.degree:
            return newton.direction(residuals, iterate.state.s, 0.0)
        # Errors of the linear solve reach the gap multiplied by x and the multipliers.
        sizes = _total_size(iterate.state.x) + _total_size(iterate.duals) + 1
        tolerance = max(0.01 * iterate.gap / sizes, 1e-15)
        # While the factorisations are accurate, checking the corrector's solution is enough.
        is_trusted = newton.kkt.raw_error <= 100 * tolerance
        step = self._corrector(iterate, residuals, mean, np.inf if is_trusted else 1e3 * tolerance, tolerance)
        if is_trusted and not newton.kkt.raw_error <= 1e4 * tolerance:
            step = self._corrector(iterate, residuals, mean, 1e3 * tolerance, tolerance)
        return self._recentred(iterate.state, residuals, step, tolerance)

    def _corrector(
        self, iterate: Iterate, residuals: Residuals, mean: float, rough: float, tolerance: float
    ) -> State:
        newton, state = self._newton, iterate.state
        predictor = newton.direction(residuals, newton.aim(0.0), rough)
        primal, dual = newton.sides.lengths(state, predictor)
        reached = (
            dot(along(state.s, predictor.s, primal), along(state.z, predictor.z, dual)) / newton.sides.degree
        )
        self.mu = mean * (reached / mean) ** 3 if reached < mean else mean
        if not newton.program.is_quadratic:
            self.mu = max(self.mu, min(mean, LAG * iterate.error), LEAST_MU)
        self.aim = newton.aim(self.mu, predictor)
        return newton.direction(residuals, self.aim, tolerance)

    def _recentred(self, state: State, residuals: Residuals, step: State, tolerance: float) -> State:
        """Each correction looks further ahead, and pulls the outlying products there towards μ."""
        newton, sides = self._newton, self._newton.sides
        primal, dual = sides.lengths(state, step)
        for _ in range(MOST_CORRECTIONS + newton.kkt.is_costly if sides.count else 0):
            if min(primal, dual) > 0.9:
                break
            ahead = min(1.0, 1.5 * primal + 0.2), min(1.0, 1.5 * dual + 0.2)
            aim = self.aim + _pulls(sides.count, state, step, ahead[0], ahead[1], self.mu)
            corrected = newton.direction(
                residuals, aim, np.inf if newton.kkt.raw_error <= tolerance else tolerance
            )
            lengths = sides.lengths(state, corrected)
            if not sum(lengths) > 1.01 * (primal + dual):
                break
            step, self.aim, (primal, dual) = corrected, aim, lengths
        return step


@cython.cfunc
def _pulls(count: Index, state: State, step: State, primal: float, dual: float, target: float) -> Floats:
    """What would bring each product s·z, after a step of these lengths, within a factor 10 of the target."""
    result = c.new_doubles(len(state.s))
    s, z, ds, dz, pull = (
        c.doubles(state.s),
        c.doubles(state.z),
        c.doubles(step.s),
        c.doubles(step.z),
        c.doubles(result),
    )
    for k in range(count):
        product = (s[k] + primal * ds[k]) * (z[k] + dual * dz[k])
        pull[k] = max(min(max(product, 0.1 * target), 10 * target) - product, -10 * target)
    return result


@cython.cfunc
def _total_size(values: Floats) -> float:
    value, total = c.doubles(values), 0.0
    for k in range(len(values)):
        total += abs(value[k])
    return total
