# cython: infer_types=True
"""The filter line search of Wächter and Biegler (2006), with second-order corrections.

A step is accepted if it lowers either the violation ‖g(x) − w‖₁ or the barrier f − μ·Σ log s.
"""

from __future__ import annotations

from dataclasses import dataclass

import cython
import numpy as np
from cython.cimports.libc.math import isfinite, log

from ...numerics import Floats, dot, largest
from ...program import ROUNDING
from ..newton import Newton
from ..state import Residuals, State, relative_size

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()

MOST_CORRECTIONS = 4


@dataclass(slots=True)
class Trial:
    """A state, with the objective and the primal residual there."""

    state: State
    f: float
    primal: Floats
    violation: float
    logs: float

    def barrier(self, mu: float) -> float:
        return self.f - mu * self.logs


class Filter:
    """The pairs (violation, barrier) that a new point must improve on in one way or the other."""

    def __init__(self, first_violation: float) -> None:
        self._small, self._large = 1e-4 * max(1.0, first_violation), 100 * max(1.0, first_violation)
        self.entries: list[tuple[float, float]] = []

    def allows(self, trial: Trial, mu: float) -> bool:
        violation, barrier = trial.violation, trial.barrier(mu)
        return violation < self._large and all(violation < v or barrier < b for v, b in self.entries)

    def add(self, current: Trial, mu: float) -> None:
        self.entries.append(((1 - 1e-5) * current.violation, current.barrier(mu) - 1e-8 * current.violation))

    def accepts(self, current: Trial, trial: Trial, mu: float, length: float, slope: float) -> bool:
        """Test a trial point, and remember the current one unless the step was plain descent."""
        before, violation = current.barrier(mu), current.violation
        change = trial.barrier(mu) - before - 10 * ROUNDING * abs(before)
        if not self.allows(trial, mu):
            return False
        descends = slope < 0 and (not violation or log(length) + 2.3 * log(-slope) > 1.1 * log(violation))
        armijo = descends and change <= 1e-8 * length * slope
        if descends and violation <= self._small:
            return bool(armijo)
        if trial.violation >= (1 - 1e-5) * violation and change > -1e-8 * violation:
            return False
        if not armijo:
            self.add(current, mu)
        return True


class LineSearch:
    """Finds the point after `current`. Steps keep the sign of each denominator unless they `cross_poles`."""

    def __init__(self, newton: Newton, start: State, mu: float, cross_poles: bool) -> None:
        program = self._program = newton.program
        self._newton, self._sides, self._rigid = newton, newton.sides, program.domain_rows()
        self._curved = ~program.linear_rows & ~newton.sides.equalities
        self._may_follow = bool(self._curved.any() or self._rigid.any())
        self._poles = np.zeros(0) if cross_poles else np.sign(program.denominators(start.x))
        self.mu, self.current = mu, self.evaluate(start)
        self.filter = Filter(self.current.violation)

    def aim_at(self, mu: float, aim: Floats) -> None:
        """The filter's entries hold for one barrier function only."""
        if mu != self.mu:
            self.filter.entries.clear()
        self.mu, self._aim = mu, aim

    def evaluate(self, state: State) -> Trial:
        f, rows = self._program.values(state.x)
        if self._may_follow:
            # A curved row takes its true value if that is further inside. The domain's rows always do.
            self._sides.follow_rows(state, rows, self._rigid, self._curved)
        return _trial(state, f, rows, -self._sides.barrier(state.s))

    def along(self, step: State, residuals: Residuals, gradient: Floats) -> tuple[Trial, float] | None:
        """Backtrack until the filter accepts. Also return the share of the first length that is left."""
        current, state = self.current, self.current.state
        slope = dot(gradient, step.x) - self.mu * dot(step.s, self._sides.central_duals(state.s, 1.0))
        size = relative_size(step.x, state.x)
        # Rounding hides whatever so small a step changes.
        negligible = size < 1e-12 or (abs(slope) < 1e-13 * abs(current.f) and current.violation < 1e-9)
        shortest = 0.05 * min(1e-5, 1e-8 * current.violation / -slope) if slope < 0 else 5e-7
        shortest = max(shortest / max(1.0, largest(step.x)), 1e-15 / size if size else 1.0)
        length = first = self._to_boundary(self._sides.longest_step(state.s, step.s))
        while length > 0 and (length == first or length > shortest):
            if (trial := self._try(step, length)) and self._is_foreseen(trial, step, length, slope):
                if self._is_accepted(trial, length, slope) or (negligible and self._is_smooth(trial)):
                    return trial, length / first
                curved = length == first and trial.violation >= current.violation and trial.violation > 0
                if curved and (corrected := self._correct(trial, residuals, length, slope)):
                    return corrected, 1.0
            length /= 2
        return None

    def off_saddle(self, step: State, curvature: float) -> Trial | None:
        """A point along a direction of negative curvature at which the Lagrangian is lower."""
        y = self._sides.duals(self.current.state)[self._program.n :]

        def lagrangian(trial: Trial) -> float:
            return trial.barrier(self.mu) + dot(y, trial.primal)

        for length in 0.25 ** np.arange(1, 8):
            goal = (
                lagrangian(self.current) + 0.1 * curvature * length**2 - 100 * ROUNDING * abs(self.current.f)
            )
            trials = filter(None, (self._try(step, length), self._try(step, -length)))
            best = min(trials, key=lagrangian, default=None)
            if best and lagrangian(best) < goal and self._is_smooth(best):
                self.filter.entries.clear()
                return best
        return None

    def _correct(self, trial: Trial, residuals: Residuals, first: float, slope: float) -> Trial | None:
        """Solve again with the violation that the trial met added in, which bends the step with the rows."""
        state, length = self.current.state, first
        for _ in range(MOST_CORRECTIONS):
            residuals = Residuals(residuals.dual, length * residuals.primal + trial.primal)
            step = self._newton.direction(residuals, self._aim, 1e-6 * self.mu)
            length = self._to_boundary(self._sides.longest_step(state.s, step.s))
            corrected = self._try(step, length)
            if corrected is None or self._is_accepted(corrected, first, slope):
                return corrected
            if not corrected.violation < 0.99 * trial.violation:
                break
            trial = corrected
        return None

    def _try(self, step: State, length: float) -> Trial | None:
        """Move y with x, and z as far as it can go. Outside the domain there is no trial."""
        state = self.current.state
        dual = self._to_boundary(self._sides.longest_dual_step(state.z, step.z))
        if self._sides.blocks:  # a cone's slack and multiplier must turn together
            dual = min(dual, length)
        step = State(step.v, step.y * (length / dual), step.s, step.z)
        trial = self.evaluate(self._sides.moved(state, step, length, dual))
        if not isfinite(trial.f + trial.violation + trial.logs):
            return None
        if len(self._poles) and (np.sign(self._program.denominators(trial.state.x)) != self._poles).any():
            return None
        _keep_near_centre(trial.state, self._sides.count, self.mu)
        return trial

    def _to_boundary(self, longest: float) -> float:
        return min(1.0, (0.99 if self._sides.blocks else min(max(0.99, 1 - self.mu), 1 - 1e-8)) * longest)

    def _is_foreseen(self, trial: Trial, step: State, length: float, slope: float) -> bool:
        """However much a step lowers the violation, it may not raise the barrier far beyond the model."""
        before = self.current.barrier(self.mu)
        rise = trial.barrier(self.mu) - before - max(1.0, abs(before))
        return rise <= 0 or rise <= 10 * length * (
            max(slope, 0) + length * abs(self._newton.curvature(step.x))
        )

    def _is_accepted(self, trial: Trial, length: float, slope: float) -> bool:
        return self.filter.accepts(self.current, trial, self.mu, length, slope) and self._is_smooth(trial)

    def _is_smooth(self, trial: Trial) -> bool:
        return self._program.is_smooth(trial.state.x)


@cython.cfunc
def _trial(state: State, f: float, rows: Floats, logs: float) -> Trial:
    primal, violation = rows - state.w, 0.0
    residual, row = c.doubles(primal), c.doubles(rows)
    rounding: float = ROUNDING
    for i in range(len(rows)):
        if abs(residual[i]) <= rounding * abs(row[i]):
            residual[i] = 0.0
        violation += abs(residual[i])
    return Trial(state, f, primal, violation, logs)


@cython.cfunc
def _keep_near_centre(state: State, count: cython.Py_ssize_t, mu: float) -> cython.void:
    """z/s must stay near μ/s², the barrier's own curvature."""
    s, z = c.doubles(state.s), c.doubles(state.z)
    for k in range(count):
        z[k] = min(max(z[k], 1e-10 * mu / s[k]), 1e10 * mu / s[k])
