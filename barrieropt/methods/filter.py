"""A primal-dual method for nonlinear programs, with a filter line search (Wächter and Biegler, 2006)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..kkt.matrices import Floats, dot, largest
from ..program.base import Point, Program
from ..program.check import ROUNDING
from ..program.elastic import Elastic
from .barrier import domain_rows
from .line_search import is_smooth
from .monitor import Iterate, Monitor
from .newton import Newton, Residuals, State, longest_step
import os
DEBUG = os.environ.get("DEBUG")

MOST_STEPS, MOST_CORRECTIONS = 1000, 4
#: Iterates this many times their first size have run away.
RUNAWAY = 1e13


@dataclass(frozen=True)
class Trial:
    """A state with the values of the functions there."""

    state: State
    f: float
    primal: Floats
    violation: float

    def barrier(self, mu: float) -> float:
        return self.f - mu * float(np.log(self.state.s).sum())


class Filter:
    """The pairs (violation, barrier) that a new point must improve on in one way or the other."""

    def __init__(self, violation: float) -> None:
        self._small, self._large = 1e-4 * max(1.0, violation), 1e4 * max(1.0, violation)
        self.entries: list[tuple[float, float]] = []

    def allows(self, trial: Trial, mu: float) -> bool:
        barrier = trial.barrier(mu)
        return trial.violation < self._large and all(trial.violation < v or barrier < b for v, b in self.entries)

    def add(self, current: Trial, mu: float) -> None:
        self.entries.append(((1 - 1e-5) * current.violation, current.barrier(mu) - 1e-8 * current.violation))

    def accepts(self, current: Trial, trial: Trial, mu: float, length: float, slope: float) -> bool:
        """Test a trial point, and remember the current one unless the step was a plain descent step."""
        before, violation = current.barrier(mu), current.violation
        change = trial.barrier(mu) - before - 10 * ROUNDING * abs(before)
        if not np.isfinite(change) or not self.allows(trial, mu):
            return False
        descends = slope < 0 and np.log(length) + 2.3 * np.log(-slope) > 1.1 * np.log(violation)
        armijo = descends and change <= 1e-8 * length * slope
        if descends and violation <= self._small:
            return bool(armijo)
        if trial.violation > (1 - 1e-5) * violation and change > -1e-8 * violation:
            return False
        if not armijo:
            self.add(current, mu)
        return True


class FilterMethod:
    """μ = 1/t is the target for each product s·z. `damping` shortens the steps of the first variables."""

    def __init__(self, program: Program, start: Point, monitor: Monitor, mu: float = 0.1, damping: Floats | None = None, cross_poles: bool = False) -> None:
        self._program, self._monitor, self._mu, self._damping = program, monitor, mu, damping
        self._cross_poles = cross_poles
        self._newton = Newton(program, start.x, monitor.choice)
        self._sides = sides = self._newton.sides
        rigid = domain_rows(program)
        self._rigid = np.zeros(program.m, bool) if rigid is None else rigid
        self._curved = ~program.linear_rows & ~sides.equalities
        self._current = self._first_trial(start)
        self._filter = Filter(self._current.violation)

    def __iter__(self) -> Iterator[Iterate]:
        """Yield an iterate after each step, until no step can be found."""
        newton, horizon, idle = self._newton, RUNAWAY * (1 + largest(self._current.state.x)), 0
        for count in range(MOST_STEPS):
            state = self._current.state
            gradient, residuals, iterate = self._linearise()
            centred = self._is_centred(iterate)
            damping = 0.0 if self._damping is None else np.sqrt(self._mu) * self._damping
            if not newton.factor(state.s, state.z, damping):
                return
            trial = self._leave_saddle() if centred else None
            if trial is None:
                if count:
                    yield iterate
                self._lower_mu(iterate)
                step = newton.direction(residuals, self._mu - state.s * state.z, 1e-6 * min(self._mu, iterate.error))
                trial = self._search(step, residuals, dot(gradient, step.x) - self._mu * (step.s / state.s).sum())
                trial = trial or self._restore()
            if DEBUG: print("%3d%s f %.9e viol %.1e err %.1e mu %.1e |dx| %.1e shift %.0e |y| %.0e" % (count, "r" if self._damping is not None else " ", iterate.objective, self._current.violation, iterate.error, self._mu, largest(trial.state.x - state.x) if trial else -1, newton.convexified, largest(iterate.duals)))
            if trial is None:
                return
            self._monitor.count(trial.state.x)
            idle = idle + 1 if largest((trial.state.x - state.x) / (1e-8 + np.abs(state.x))) < 1e-13 else 0
            self._current = trial
            if idle > 6 or largest(trial.state.x) > horizon or trial.f < -1e100:
                return

    def _first_trial(self, start: Point) -> Trial:
        program, sides = self._program, self._sides
        v = self._with_rows_inside(start.x, min(0.01, self._mu))
        s = sides.slacks(v)
        if not np.isnan(start.duals).any():
            z = np.maximum(-sides.sign * start.duals[sides.at], self._mu / np.maximum(s, np.sqrt(self._mu)))
            return self._evaluate(State(v, start.duals[program.n :] * sides.equalities, s, z))
        state = State(v, np.zeros(program.m), s, np.minimum(1.0, 1e3 / s))
        state.y = self._estimate_y(state)
        return self._evaluate(state)

    def _with_rows_inside(self, x: Floats, margin: float) -> Floats:
        """x, and values for the rows that are inside their limits by a relative margin."""
        return np.append(x, self._program.limits.pushed_inside(np.append(x, self._program.values(x)[1]), margin)[len(x) :])

    def _estimate_y(self, state: State) -> Floats:
        """The least-squares multipliers of the equalities, or 0 if those are implausibly large."""
        program, sides, newton, zeros = self._program, self._sides, self._newton, np.zeros(self._program.m)
        if (program.linear_rows | ~sides.equalities).all():  # then y plays no part in the step
            return zeros
        (gradient, J), duals = program.derivatives(state.x), sides.duals(state)
        newton.load(program.hessian(state.x, zeros, 0.0), J)
        if not newton.kkt.factor(np.ones(program.n), 1.0 * ~sides.equalities, 0.0, 1e-8):
            return zeros
        y = newton.kkt.solve(np.append(-gradient - duals[: program.n] - J.T @ duals[program.n :], zeros), 1e-8)[program.n :]
        return y * sides.equalities if largest(y) <= 1e3 else zeros

    def _evaluate(self, state: State) -> Trial:
        f, rows = self._program.values(state.x)
        n, sides = self._program.n, self._sides
        if self._curved.any() or self._rigid.any():
            # A row takes its true value if that is further inside, and a row of the domain always does.
            true = np.append(state.x, rows)
            slacks = sides.slacks(true)
            follows = self._rigid | (self._curved & (sides.total(np.log(slacks / state.s))[n:] > 0))
            state.w[follows] = rows[follows]
            state.s = np.where(np.append(np.zeros(n, bool), follows)[sides.at], slacks, state.s)
        primal = rows - state.w
        primal[np.abs(primal) <= ROUNDING * np.abs(rows)] = 0.0
        return Trial(state, f, primal, float(np.abs(primal).sum()))

    def _linearise(self) -> tuple[Floats, Residuals, Iterate]:
        program, current, state, n = self._program, self._current, self._current.state, self._program.n
        (gradient, J), duals = program.derivatives(state.x), self._sides.duals(state)
        self._newton.load(program.hessian(state.x, duals[n:]), J)
        residuals = Residuals(gradient + duals[:n] + J.T @ duals[n:], current.primal)
        self._dual_scale = max(1.0, float(np.abs(duals).sum()) / (100 * len(duals)))
        dual = largest(residuals.dual) / self._dual_scale
        error = max(dual, largest(current.primal))
        f, gap = current.f + program.offset, dot(state.s, state.z)
        bound = f - gap + dot(duals[n:], current.primal) if dual <= 1e-9 else -np.inf
        return gradient, residuals, Iterate(self._newton, state, duals, f, gap, error, bound)

    def _is_centred(self, iterate: Iterate) -> bool:
        off_centre = largest(iterate.state.s * iterate.state.z - self._mu) / self._dual_scale
        return max(iterate.error, off_centre) <= 10 * self._mu + 1e-11

    def _lower_mu(self, iterate: Iterate) -> None:
        for _ in range(4):
            if self._mu < 1e-25 or not self._is_centred(iterate):
                return
            self._mu = max(min(0.2 * self._mu, self._mu**1.5), 1e-3 * self._mu)
            self._filter.entries.clear()
            if self._mu < 1e-9:
                return

    def _try(self, step: State, length: float) -> Trial:
        """Move y with x, and z as far as it can go."""
        state, mu = self._current.state, self._mu
        dual = min(1.0, self._fraction * longest_step(state.z, step.z))
        trial = self._evaluate(self._sides.moved(state, State(step.v, step.y * length / dual, step.s, step.z), length, dual))
        trial.state.z = np.minimum(np.maximum(trial.state.z, 1e-10 * mu / trial.state.s), 1e10 * mu / trial.state.s)
        return trial

    @property
    def _fraction(self) -> float:
        """How much of the way to the boundary a step may go."""
        return min(max(0.99, 1 - self._mu), 1 - 1e-8)

    def _reachable(self, trial: Trial) -> bool:
        program, x = self._program, trial.state.x
        same_side = self._cross_poles or (program.denominators(x) * program.denominators(self._current.state.x) > 0).all()
        return bool(same_side and np.isfinite(trial.f + trial.violation) and (trial.state.s > 0).all())

    def _search(self, step: State, residuals: Residuals, slope: float) -> Trial | None:
        """Backtrack until the filter accepts, and correct the first trial for the curvature of the rows."""
        current, mu = self._current, self._mu
        length = first = min(1.0, self._fraction * longest_step(current.state.s, step.s))
        size = largest(step.x / (1e-8 + np.abs(current.state.x)))
        negligible = size < 1e-12 or (abs(slope) < 1e-13 * abs(current.f) and current.violation < 1e-9)
        shortest = 0.05 * min(1e-5, 1e-8 * current.violation / -slope) if slope < 0 else 5e-7
        while length == first or (length > shortest / max(1.0, largest(step.x)) and length * size > 1e-15):
            trial = self._try(step, length)
            if self._reachable(trial):
                if (negligible or self._filter.accepts(current, trial, mu, length, slope)) and is_smooth(self._program, trial.state.x):
                    return trial
                if length == first and trial.violation >= current.violation and trial.violation > 0 and (corrected := self._correct(trial, residuals, length, slope)):
                    return corrected
            length /= 2
            if not length > 0:
                break
        return None

    def _correct(self, trial: Trial, residuals: Residuals, first: float, slope: float) -> Trial | None:
        """Second-order corrections: solve again with the violation that the trial met added in."""
        state, length = self._current.state, first
        for _ in range(MOST_CORRECTIONS):
            residuals = Residuals(residuals.dual, length * residuals.primal + trial.primal)
            step = self._newton.direction(residuals, self._mu - state.s * state.z, 1e-6 * self._mu)
            length = min(1.0, self._fraction * longest_step(state.s, step.s))
            previous, trial = trial, self._try(step, length)
            if not self._reachable(trial):
                return None
            if self._filter.accepts(self._current, trial, self._mu, first, slope) and is_smooth(self._program, trial.state.x):
                return trial
            if not trial.violation < 0.99 * previous.violation:
                return None
        return None

    def _leave_saddle(self) -> Trial | None:
        """A point along a direction of negative curvature at which the Lagrangian is lower."""
        escape = self._newton.negative_curvature()
        if escape is None:
            return None
        (step, curvature), current, state = escape, self._current, self._current.state

        def lagrangian(trial: Trial) -> float:
            return trial.barrier(self._mu) + dot(self._sides.duals(state)[self._program.n :], trial.primal)

        for length in 0.25 ** np.arange(1, 8):
            trials = [self._try(step, signed) for signed in (length, -length)]
            gain = -0.1 * curvature * length**2 + 100 * ROUNDING * abs(current.f)
            lower = [t for t in trials if self._reachable(t) and lagrangian(t) < lagrangian(current) - gain]
            if lower and is_smooth(self._program, (best := min(lower, key=lagrangian)).state.x):
                self._filter.entries.clear()
                return best
        return None

    def _restore(self) -> Trial | None:
        """Minimise the violation alone, until the filter allows a point again."""
        program, current, sides = self._program, self._current, self._sides
        if self._damping is not None or current.violation < 1e-12:
            return None
        self._filter.add(current, self._mu)
        elastic, x = Elastic(program, 0.0, 1e3, domain_rows(program)), current.state.x
        mu = max(self._mu, largest(current.primal))
        damping = np.append(1 / np.maximum(1.0, np.abs(x)) ** 2, np.zeros(elastic.n - program.n))
        duals = np.zeros(elastic.n + elastic.m)
        duals[program.n : elastic.n] = -1e3
        for iterate in FilterMethod(elastic, Point(elastic.lift(x, mu / 1e3), duals), self._monitor, mu, damping):
            x = iterate.state.x[: program.n]
            v = self._with_rows_inside(x, min(0.01, self._mu, 0.01 * current.violation / program.m))
            s = sides.slacks(v)
            trial = self._evaluate(State(v, np.zeros(program.m), s, np.minimum(self._mu / s, 1e3)))
            if trial.violation <= 0.9 * current.violation and self._filter.allows(trial, self._mu) and is_smooth(program, x):
                return trial
            if max(iterate.error, iterate.gap) < 1e-8:
                break
        return None
