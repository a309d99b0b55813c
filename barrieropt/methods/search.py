"""Follow a method's iterates until one passes the final check, and keep the best in case none does."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ..kkt.matrices import Floats, largest
from ..program.base import Point, Program
from ..program.check import allowed_gap, check, measure, violation
from ..program.outcome import Outcome, Status
from ..program.quadratic import QuadraticProgram
from ..program.scaling import objective_size, small_by_nature
from ..program.view import View
from .monitor import OWN_ERROR, Iterate, Monitor
from .polish import polish
from .start import better_start, inside_bounds

#: A limit beyond this stands for none, unless the final check finds it broken.
INFINITE = 1e20
MOST_REFITS = 6


class Search:
    def __init__(self, program: Program, start: Point, monitor: Monitor) -> None:
        self.program, self.start, self.monitor = program, start, monitor
        limits, barrier = program.limits.intersect(program.domain), monitor.options.method == "barrier"
        given = inside_bounds(limits, start.x, keep_inside=True)
        #: Where the methods begin. The barrier method takes a start that is inside its bounds as it is.
        self.x = given if barrier else inside_bounds(limits, start.x)
        if not isinstance(program, QuadraticProgram) and not start.has_duals:
            self.x = np.where(small_by_nature(program, given), given, self.x)
        if program.convex and not isinstance(program, QuadraticProgram):
            self.x = better_start(program, self.x, inside_bounds(limits, start.x, barrier, default=0.0))
        #: The estimated error of the best iterate, with its view and its point.
        self.best: tuple[float, View, Point] | None = None
        #: Where the last attempt ended, if that was far away.
        self.runaway: Floats | None = None
        self._ends: list[Floats] = []

    def start_in(self, view: View) -> Floats:
        """The start in a view's units. Where any point will do, those units know best what is typical."""
        x = view.reduce_x(self.x)
        if isinstance(self.program, QuadraticProgram):
            return inside_bounds(view.program.limits, x + 0 * view.reduce_x(self.start.x), keep_inside=True)
        return x

    def follow(self, view: View, iterates: Iterable[Iterate]) -> Outcome | None:
        """The optimum, if these iterates of the view's program reach one."""
        if not view.program.n:
            return self._optimum(view, Point(np.zeros(0), np.zeros(view.program.m)))
        monitor, tol = self.monitor, self.monitor.options.tol
        monitor.begin(view)
        closest, least, before = None, np.inf, monitor.iterations
        for iterate in iterates:
            error = self._estimated_error(view, iterate)
            if error < least:
                closest, least = iterate, error
            if self.best is None or error < self.best[0]:
                self.best = error, view, iterate.point
            monitor.record(iterate)
            if error <= tol and (outcome := self._optimum(view, iterate.point)):
                return self._optimum(view, polish(iterate)) or outcome
        if monitor.iterations == before:
            return None
        x = monitor.latest_x(self.x)
        self._ends.append(x)
        far = largest(x) > 1e6 * (1 + largest(self.x)) or self.program.values(x)[0] < -1e50
        self.runaway = x if far else None
        if closest is None:
            return None
        # Near a point where derivatives or multipliers are infinite, the method's own error never settles.
        candidates: list[Point | None] = [] if self.program.convex or far else [iterate.point]
        if least <= 0.01:
            candidates = [polish(closest), closest.point, *candidates]
        return next(filter(None, (self._optimum(view, point) for point in candidates)), None)

    def refitted(
        self, view: View, outcome: Outcome | None, attempt: Callable[[View, Floats], Outcome | None]
    ) -> Outcome | None:
        """Go on in new units from where an attempt ended, for as long as the old ones have ceased to fit."""
        program, limits = self.program, self.program.limits.intersect(self.program.domain).within(INFINITE)
        for _ in range(0 if isinstance(program, QuadraticProgram) else MOST_REFITS):
            x = outcome.point.x if outcome else self.monitor.latest_x(self.x)
            if not self._has_faded(view, x, outcome):
                break
            if not program.is_smooth(x := inside_bounds(limits, x, keep_inside=True)):
                break
            self.monitor.announce("Starting again from there, in units that fit the objective.")
            found = attempt(view := View.of(program, limits, x), x)
            if outcome and not (
                found and program.values(found.point.x)[0] < program.values(outcome.point.x)[0]
            ):
                break
            outcome = found
        return outcome

    def _has_faded(self, view: View, x: Floats, outcome: Outcome | None) -> bool:
        """Whether f has become so slight that an attempt failed, or passed only by the tolerance's floor."""
        steps, tol = np.abs(x), self.monitor.options.tol
        kept = view.kept[: len(x)]
        steps[kept] = np.maximum(steps[kept], view.units.stacked[: view.program.n])
        size = objective_size(self.program, x, steps)
        if outcome is None:
            return 1e-100 < size < 1e-4 * view.units.objective
        return 1e-100 < size < 1e-4 and measure(self.program, outcome.point, tol).gap > 10 * tol * size

    def best_point(self) -> Point:
        """The iterate nearest to optimal, unless an attempt ended at a feasible one that is clearly lower."""
        program, latest = self.program, self.monitor.latest_x(self.x)
        n, none = program.n, np.zeros(program.n + program.m)
        x, duals = self.best[1].restore(self.best[2]) if self.best else (latest, none)
        for end in (*self._ends, latest):
            f = program.values(x)[0]
            if program.values(end)[0] < f - allowed_gap(program, f, 1e-4) and violation(program, end) <= 1e-9:
                x, duals = end, none
        return Point(np.clip(x, program.limits.lower[:n], program.limits.upper[:n]), duals)

    def stopped(self, status: Status, reason: str) -> Outcome:
        """The best point so far, with no claim about it."""
        return Outcome(status, self.best_point(), f"{reason}; this is the best point so far.")

    def stalled(self) -> Outcome:
        tol, point = self.monitor.options.tol, self.best_point()
        if self.runaway is not None:
            reason = (
                "The iterates ran away: the problem may be unbounded, but no ray was found that proves it"
            )
        elif (term := self.program.undefined_term(point.x)) is not None:
            reason = f"No step leads on from a point at which {term} is not smooth"
        else:
            error = measure(self.program, point, tol).error
            reason = (
                f"No step makes progress, and the relative error is {error:.1e} where tol asks for {tol:g}. "
                "A start, or data that are centred and nearer to 1 in size, may help"
            )
        return self.stopped(Status.STALLED, reason)

    def undefined(self) -> Outcome:
        term = self.program.undefined_term(self.x) or "every function"
        reason = f"No point was found at which {term} is defined and smooth; give a start at which it is."
        return Outcome(Status.STALLED, Point(self.x, np.zeros(self.program.n + self.program.m)), reason)

    def _estimated_error(self, view: View, iterate: Iterate) -> float:
        """What the final check would find, for free, and no less than the error in the view's own units."""
        unit, tol = view.units.objective, self.monitor.options.tol
        size = min(
            allowed_gap(self.program, iterate.objective * unit, tol) / (tol * unit),
            abs(iterate.objective) + 1,
        )
        return max(iterate.gap / size, iterate.error / OWN_ERROR)

    def _optimum(self, view: View, point: Point | None) -> Outcome | None:
        return point and check(self.program, view.restore(point), self.monitor.options.tol, Status.OPTIMAL)
