"""Follow a method's iterates until one passes the final check, and keep the best in case none does."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..kkt.matrices import Floats, largest
from ..program.base import Point, Program
from ..program.check import check, gap_scale, measure
from ..program.outcome import Outcome, Status
from ..program.view import View
from .monitor import Iterate, Monitor
from .polish import polish

#: The final check is relative to the terms of each sum, which a runaway iterate inflates. So the method's
#: own residuals, in its scaled units, must be within this multiple of the tolerance as well.
OWN_ERROR = 100.0


class Search:
    def __init__(self, program: Program, start: Point, monitor: Monitor) -> None:
        self.program, self.start, self.monitor = program, start, monitor
        self.is_warm = not np.isnan(start.duals).any()
        #: Where the methods begin.
        self.x: Floats = np.nan_to_num(start.x)
        self.best: tuple[float, View, Point] | None = None
        #: The last point of the last attempt.
        self.last: Floats | None = None

    def follow(self, view: View, iterates: Iterable[Iterate]) -> Outcome | None:
        tol, closest = self.monitor.options.tol, None
        if not view.program.n:
            return self._optimum(view, Point(np.zeros(0), np.zeros(view.program.m)))
        self.monitor.begin(view)
        for iterate in iterates:
            distance = self._distance(view, iterate)
            if closest is None or distance < closest[0]:
                closest = distance, iterate
            if self.best is None or distance < self.best[0]:
                self.best = distance, view, iterate.point
            self.monitor.record(iterate)
            if distance <= tol:
                # Polishing changes the factorisation, so it comes last.
                outcome = self._optimum(view, iterate.point)
                if outcome is not None:
                    return self._optimum(view, polish(iterate)) or outcome
                closest = distance, iterate
        if self.monitor.latest is not None:
            self.last = self.monitor.latest[0].restore_x(self.monitor.latest[1])
        if closest is not None and closest[0] <= max(1e-4, tol):
            return self._optimum(view, polish(closest[1])) or self._optimum(view, closest[1].point)
        return None

    def stopped(self, status: Status, reason: str) -> Outcome:
        """The best point so far, with no claim about it."""
        if self.best is not None:
            point = self.best[1].restore(self.best[2])
        else:
            latest = self.monitor.latest
            x = self.x if latest is None else latest[0].restore_x(latest[1])[: self.program.n]
            point = Point(x, np.zeros(self.program.n + self.program.m))
        x = np.clip(point.x, *np.array(self.program.limits)[:, : self.program.n])
        return Outcome(status, Point(x, point.duals), f"{reason}; this is the best point so far.")

    def stalled(self) -> Outcome:
        tol = self.monitor.options.tol
        point = self.stopped(Status.STALLED, "").point
        if self.last is not None and largest(self.last) > 1e9 * (1 + largest(self.x)):
            reason = "The iterates ran away, so the problem may be unbounded or never reach its infimum, but no ray proves it"
        elif (term := self.program.undefined_term(point.x)) is not None:
            reason = f"No step leads on from a point at which {term} is not smooth"
        else:
            error = measure(self.program, point, tol).error
            reason = f"No step makes progress, and the relative error is {error:.1e} where tol asks for {tol:g}"
        return self.stopped(Status.STALLED, reason)

    def undefined(self) -> Outcome:
        term = self.program.undefined_term(self.x) or "a function"
        reason = f"No point was found at which {term} is defined and smooth; give a start at which it is."
        return Outcome(Status.STALLED, Point(self.x, np.zeros(self.program.n + self.program.m)), reason)

    def _distance(self, view: View, iterate: Iterate) -> float:
        """An estimate of the final check's error, which costs nothing."""
        unit = view.units.objective
        scale = min(gap_scale(self.program, iterate.objective * unit) / unit, abs(iterate.objective) + 1)
        return max(iterate.gap / scale, iterate.error / OWN_ERROR)

    def _optimum(self, view: View, point: Point | None) -> Outcome | None:
        if point is None:
            return None
        return check(self.program, view.restore(point), self.monitor.options.tol, Status.OPTIMAL)
