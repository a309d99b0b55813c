"""Follow a method's iterates until one passes the final check, and keep the best in case none does."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from ..numerics import Floats, largest
from ..program import (
    ROUNDING,
    SLIGHT,
    ExactProgram,
    Outcome,
    Point,
    QuadraticProgram,
    Status,
    View,
    check,
    small_by_nature,
)
from .barrier.start import better_start, inside_bounds
from .descent import slid
from .monitor import OWN_ERROR, Iterate, Monitor
from .polish import polish

#: A limit beyond this stands for none, unless the final check finds it broken.
INFINITE = 1e20
#: An objective that is this far from its unit needs new units. Doubles span some 40 such moves.
MISFIT, MOST_REFITS = 1e-8, 40
#: A point and its prices that have not settled after this many candidates are taken as they are.
MOST_UNSETTLED = 30


class Search:
    def __init__(self, program: ExactProgram, start: Point, monitor: Monitor) -> None:
        self.program, self.start, self.monitor = program, start, monitor
        limits, barrier = program.all_limits, monitor.options.method == "barrier"
        given = inside_bounds(limits, start.x, keep_inside=True)
        #: Where the methods begin. The barrier method takes a start that is inside its bounds as it is.
        self.x = given if barrier else inside_bounds(limits, start.x)
        if not isinstance(program, QuadraticProgram) and not start.has_duals:
            self.x = np.where(small_by_nature(program, given), given, self.x)
        if program.convex and not isinstance(program, QuadraticProgram):
            self.x = better_start(program, self.x, inside_bounds(limits, start.x, barrier, default=0.0))
        #: The estimated error of the best iterate, with its view and its point.
        self.best: tuple[float, View, Point] | None = None
        #: The last optimum that passed the check, and whether its point and prices have settled too.
        self.optimum: Outcome | None = None
        self.is_settled = False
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
        """The optimum, if these iterates of the view's program reach one. They go on until it has settled."""
        if not view.program.n:
            return self._first_optimum([view.restore(Point(np.zeros(0), np.zeros(view.program.m)))])
        monitor, tol = self.monitor, self.monitor.options.tol
        monitor.begin(view)
        closest, least, before = None, np.inf, monitor.iterations
        unsettled: list[Point] = []
        for iterate in iterates:
            error = self._estimated_error(view, iterate)
            is_closer = error <= least / 2
            if error < least:
                closest, least = iterate, error
            if self.best is None or error < self.best[0]:
                self.best = error, view, iterate.point
            monitor.record(iterate)
            if error > tol or not (is_closer or least > tol / 2):
                continue
            for point in _candidates(view, iterate):
                if not check.is_settled(self.program, point, tol):
                    unsettled.insert(0, point)
                elif self._first_optimum([point]):
                    self.is_settled = True
                    return self.optimum
            if len(unsettled) > MOST_UNSETTLED or not self._fits(view, point.x):
                break
        if monitor.iterations == before or self._first_optimum(unsettled):
            return self.optimum
        x = monitor.latest_x(self.x)
        self._ends.append(x)
        far = largest(x) > 1e6 * (1 + largest(self.x)) or self.program.values(x)[0] < -1e50
        self.runaway = x if far else None
        if closest is None:
            return self.optimum
        # Near a point where derivatives or multipliers are infinite, the method's own error never settles.
        last = [] if self.program.convex or far else [view.restore(iterate.point)]
        return (
            self._first_optimum(chain(_candidates(view, closest) if tol < least <= 0.01 else [], last))
            or self.optimum
        )

    def refitted(self, view: View, attempt: Callable[[View, Floats], object]) -> Outcome | None:
        """Go on in new units from where an attempt ended, for as long as the old ones have ceased to fit."""
        program, limits = self.program, self.program.all_limits.within(INFINITE)
        for _ in range(MOST_REFITS):
            x = self.monitor.latest_x(self.x)
            if self.is_settled or self._fits(view, x):
                break
            x = slid(program, inside_bounds(limits, x, keep_inside=True), self.monitor.heading(program.n))
            if not program.is_smooth(x) or self._first_optimum([Point(x, np.zeros(program.n + program.m))]):
                break
            self.monitor.announce("Starting again from there, in units that fit the objective.")
            before = self.monitor.iterations
            attempt(view := View.of(program, limits, x), x)
            if self.monitor.iterations == before:
                break
        return self.optimum

    def _fits(self, view: View, x: Floats) -> bool:
        """Whether f is still of about the size that the view's units were chosen for."""
        if isinstance(self.program, QuadraticProgram):
            return True
        steps, kept = np.abs(x), view.kept[: len(x)]
        steps[kept] = np.maximum(steps[kept], view.units.stacked[: view.program.n])
        size, unit = self.program.objective_change(x, steps), view.units.objective
        return not (0 < size < MISFIT * unit or unit < MISFIT * min(size, 1.0))

    def best_point(self) -> Point:
        """The iterate nearest to optimal, unless an attempt ended at a feasible one that is clearly lower."""
        program, latest = self.program, self.monitor.latest_x(self.x)
        n, none = program.n, np.zeros(program.n + program.m)
        x, duals = self.best[1].restore(self.best[2]) if self.best else (latest, none)
        for end in (*self._ends, latest, self.x):
            f = program.objective(x)
            is_lower = program.objective(end) < f - SLIGHT * check.objective_size(program, x, f)
            if is_lower and check.violation(program, end) <= 1e-9:
                x, duals = end, none
        return Point(np.clip(x, program.limits.lower[:n], program.limits.upper[:n]), duals)

    def stopped(self, status: Status, reason: str) -> Outcome:
        """The best point so far, with no claim about it."""
        return Outcome(status, self.best_point(), f"{reason}; this is the best point so far.")

    def stalled(self) -> Outcome:
        point = self.best_point()
        if self.runaway is not None and self._is_unconfined(self.runaway, point.x):
            reason = (
                "The iterates ran away: the problem may be unbounded, but no ray was found that proves it"
            )
        elif (term := self.program.undefined_term(point.x)) is not None:
            reason = f"No step leads on from a point at which {term} is not smooth"
        else:
            violation, fault = check.violation(self.program, point.x), "the gap is not closed"
            if violation > self.monitor.options.tol:
                fault = f"a constraint is violated by {violation:.1e}"
            reason = (
                f"No step makes progress, and {fault}. "
                "A start, or data that are centred and nearer to 1 in size, may help"
            )
        return self.stopped(Status.STALLED, reason)

    def _is_unconfined(self, x: Floats, best: Floats) -> bool:
        """Whether x has left the limits of the curved rows behind, on a course that no affine one blocks."""
        program, limits, way = self.program, self.program.all_limits, x - self.x
        J, straight = program.derivatives(x)[1], np.append(np.ones(program.n, bool), program.linear_rows)
        way[np.abs(way) < SLIGHT * largest(way)] = 0.0
        rates, terms = np.append(way, J @ way), np.append(np.zeros(program.n), abs(J) @ np.abs(way))
        blocked = straight & (np.abs(rates) > SLIGHT * terms) & np.isfinite(limits.pressed_by(rates))
        curved = np.abs(limits.only(~straight))
        is_lowest = program.least_objective == -np.inf and not program.values(best)[0] < program.values(x)[0]
        return is_lowest and not blocked.any() and largest(x) > largest(curved[curved < np.inf])

    def undefined(self) -> Outcome:
        term = self.program.undefined_term(self.x) or "every function"
        reason = f"No point was found at which {term} is defined and smooth; give a start at which it is."
        return Outcome(Status.STALLED, Point(self.x, np.zeros(self.program.n + self.program.m)), reason)

    def _estimated_error(self, view: View, iterate: Iterate) -> float:
        """A hopeful guess at what the final check would find, and no less than the view's own error."""
        program, f = self.program, iterate.objective * view.units.objective
        size = max(min(abs(f), abs(f + program.offset)), min(1.0, program.objective_scale) or 1.0)
        size += ROUNDING * abs(f) / self.monitor.options.tol
        return max(
            iterate.gap / min(size / view.units.objective, abs(iterate.objective) + 1),
            iterate.error / OWN_ERROR,
        )

    def _first_optimum(self, points: Iterable[Point]) -> Outcome | None:
        outcomes = (check.optimum(self.program, point, self.monitor.options.tol) for point in points)
        found = next(filter(None, outcomes), None)
        self.optimum = found or self.optimum
        return found


def _candidates(view: View, iterate: Iterate) -> Iterator[Point]:
    """The iterate finished on its active set, and then as it is."""
    if polished := polish(iterate):
        yield view.restore(polished)
    yield view.restore(iterate.point)
