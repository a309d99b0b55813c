"""Follow a method's iterates until one passes the final check, and remember what the attempts have shown."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from ..methods import OWN_ERROR, Iterate, polish
from ..numerics import Floats, largest
from ..program import ROUNDING, SLIGHT, ExactProgram, Outcome, Point, Reduction, check
from .monitor import Monitor
from .start import first_point, inside_bounds

#: An objective that is this far from its unit needs new units.
MISFIT = 1e-8
#: A point and its prices that have not settled after this many candidates are taken as they are.
MOST_UNSETTLED = 30


class Attempts:
    """The attempts on one program so far. Diagnoses are made from this."""

    def __init__(self, program: ExactProgram, start: Point, monitor: Monitor) -> None:
        self.program, self.start, self.monitor = program, start, monitor
        self.is_barrier = monitor.options.method == "barrier"
        self.is_convex_quadratic = program.is_quadratic and program.convex
        #: The estimated error of the best iterate, with its reduction and its point.
        self.best: tuple[float, Reduction, Point] | None = None
        #: The last optimum that passed the check, and whether its point and prices have settled too.
        self.optimum: Outcome | None = None
        self.is_settled = False
        #: A proof of infeasibility that came out of the iterates.
        self.disproof: Outcome | None = None
        #: Where the last attempt ended, if that was far away; and whether its direction has been tried.
        self.runaway: Floats | None = None
        self.has_tried_ray = False
        #: Whether phase I has run; and a feasible point, or else a local minimum of the violation.
        self.has_run_phase_one = False
        self.feasible: Floats | None = None
        self.least_violation: Point | None = None
        self._reduced: Reduction | None = None
        self._ends: list[Floats] = []

    @cached_property
    def x(self) -> Floats:
        """Where a method that needs a start begins."""
        return first_point(self.program, self.start, self.is_barrier)

    def start_in(self, reduced: Reduction) -> Floats:
        """The start in a reduction's units. Where any point will do, those know best what is typical."""
        x = reduced.reduce_x(self.x)
        if not self.program.is_quadratic:
            return x
        return inside_bounds(reduced.program.limits, x + 0 * reduced.reduce_x(self.start.x), keep_inside=True)

    def latest_x(self) -> Floats:
        return self.monitor.latest_x(self.x)

    def follow(self, reduced: Reduction, iterates: Iterable[Iterate]) -> Outcome | None:
        """The optimum, if these iterates of a reduced program reach one. They go on until it has settled."""
        self._reduced, monitor, tol = reduced, self.monitor, self.monitor.tol
        if not reduced.program.n:
            return self.first_optimum([reduced.restore(Point(np.zeros(0), np.zeros(reduced.program.m)))])
        monitor.begin(reduced)
        closest, least, before = None, np.inf, monitor.iterations
        unsettled: list[Point] = []
        for iterate in iterates:
            # A hopeful guess at what the final check would find.
            size = self.objective_size(reduced, iterate.objective)
            error = max(iterate.gap / size, iterate.error / OWN_ERROR)
            is_closer = error <= least / 2
            if error < least:
                closest, least = iterate, error
            if self.best is None or error < self.best[0]:
                self.best = error, reduced, iterate.point
            monitor.record(iterate)
            if error > tol or not (is_closer or least > tol / 2):
                continue
            for point in _candidates(reduced, iterate):
                if not check.is_settled(self.program, point, tol):
                    unsettled.insert(0, point)
                elif self.first_optimum([point]):
                    self.is_settled = True
                    return self.optimum
            if len(unsettled) > MOST_UNSETTLED or self.has_outgrown_units(point.x):
                break
        if self.disproof or monitor.iterations == before or self.first_optimum(unsettled):
            return self.optimum
        self._note_end()
        if closest is None:
            return self.optimum
        # Near a point where derivatives or multipliers are infinite, the method's own error never settles.
        last = [] if self.program.convex or self.runaway is not None else [reduced.restore(iterate.point)]
        near = _candidates(reduced, closest) if tol < least <= 0.01 else []
        return self.first_optimum(chain(near, last)) or self.optimum

    def first_optimum(self, points: Iterable[Point]) -> Outcome | None:
        outcomes = (check.optimum(self.program, point, self.monitor.tol) for point in points)
        found = next(filter(None, outcomes), None)
        self.optimum = found or self.optimum
        return found

    def objective_size(self, reduced: Reduction, objective: float) -> float:
        """What a gap is measured against, in a reduction's units."""
        program, f = self.program, objective * reduced.units.objective
        size = max(min(abs(f), abs(f + program.offset)), min(1.0, program.objective_scale) or 1.0)
        size += ROUNDING * abs(f) / self.monitor.tol
        return min(size / reduced.units.objective, abs(objective) + 1)

    def has_outgrown_units(self, x: Floats | None = None) -> bool:
        """Whether f is no longer of about the size that the last attempt's units were chosen for."""
        if self.program.is_quadratic or self._reduced is None:
            return False
        x, units = self.latest_x() if x is None else x, self._reduced.units
        steps, kept = np.abs(x), self._reduced.kept[: len(x)]
        steps[kept] = np.maximum(steps[kept], units.stacked[: self._reduced.program.n])
        size = self.program.objective_change(x, steps)
        return 0 < size < MISFIT * units.objective or units.objective < MISFIT * min(size, 1.0)

    def best_point(self) -> Point:
        """The iterate nearest to optimal, unless an attempt ended at a feasible one that is clearly lower."""
        program, latest = self.program, self.latest_x()
        none = np.zeros(program.n + program.m)
        x, duals = self.best[1].restore(self.best[2]) if self.best else (latest, none)
        for end in (*self._ends, latest, self.x):
            f = program.exact_objective(x)
            is_lower = program.exact_objective(end) < f - SLIGHT * check.objective_size(program, x, f)
            if is_lower and check.violation(program, end) <= 1e-9:
                x, duals = end, none
        return Point(program.limits.clipped(x), duals)

    def _note_end(self) -> None:
        self._ends.append(x := self.latest_x())
        is_far = largest(x) > 1e6 * (1 + largest(self.x)) or self.program.values(x)[0] < -1e50
        self.runaway, self.has_tried_ray = x if is_far else None, False


def _candidates(reduced: Reduction, iterate: Iterate) -> Iterator[Point]:
    """The iterate finished on its active set, and then as it is."""
    if polished := polish(iterate):
        yield reduced.restore(polished)
    yield reduced.restore(iterate.point)
