"""Follow a method's iterates until one passes the final check, and keep the best in case none does."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..kkt.matrices import Floats, largest
from ..program.base import Point, Program
from ..program.check import allowed_gap, check, measure, violation
from ..program.outcome import Outcome, Status
from ..program.quadratic import QuadraticProgram
from ..program.view import View
from .monitor import OWN_ERROR, Iterate, Monitor
from .polish import polish
from .start import better_start, inside_bounds


class Search:
    def __init__(self, program: Program, start: Point, monitor: Monitor) -> None:
        self.program, self.start, self.monitor = program, start, monitor
        #: Where the methods begin. The barrier method takes a start that is inside its bounds as it is.
        limits, barrier = program.limits.intersect(program.domain), monitor.options.method == "barrier"
        self.x = inside_bounds(limits, start.x, keep_inside=barrier)
        if program.convex and not isinstance(program, QuadraticProgram):
            self.x = better_start(program, self.x, inside_bounds(limits, start.x, barrier, default=0.0))
        #: The estimated error of the best iterate, with its view and its point.
        self.best: tuple[float, View, Point] | None = None
        #: Where the last attempt ended, if that was far away.
        self.runaway: Floats | None = None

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
        far = largest(x) > 1e6 * (1 + largest(self.x)) or self.program.values(x)[0] < -1e50
        self.runaway = x if far else None
        if closest is None:
            return None
        # Near a point where derivatives or multipliers are infinite, the method's own error never settles.
        candidates: list[Point | None] = [] if self.program.convex or far else [iterate.point]
        if least <= 0.01:
            candidates = [polish(closest), closest.point, *candidates]
        return next(filter(None, (self._optimum(view, point) for point in candidates)), None)

    def descent_from(self, x: Floats) -> Floats | None:
        """A lower feasible point just beyond x. At an inflection, as of x³, no derivative shows that."""
        program, heading = self.program, self.monitor.heading(len(x))
        limits, f = program.limits.intersect(program.domain), program.values(x)[0]
        heading = (1 + np.abs(x)) * (heading / largest(heading) if heading.any() else 1.0)
        for direction in (heading, -heading):
            for length in (1e-3, 1e-2, 1e-1):
                probe = np.clip(x + length * direction, limits.lower[: len(x)], limits.upper[: len(x)])
                lower = program.values(probe)[0] < f - (length > 0.01) * allowed_gap(program, f, 1e-6)
                if not (lower and violation(program, probe) <= 1e-12):
                    break
            else:
                return probe
        return None

    def best_point(self) -> Point:
        n, m, (lower, upper) = self.program.n, self.program.m, self.program.limits
        latest = Point(self.monitor.latest_x(self.x), np.zeros(n + m))
        x, duals = self.best[1].restore(self.best[2]) if self.best else latest
        return Point(np.clip(x, lower[:n], upper[:n]), duals)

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
                f"No step makes progress, and the relative error is {error:.1e} where tol asks for {tol:g}"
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
