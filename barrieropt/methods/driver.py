"""Run the attempts of a method in order, until one ends in a claim that passes the final check.

Each plan below is a generator of attempts: it yields an outcome, or None to go on to the next.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..numerics import Floats, one_thread
from ..program import ExactProgram, Outcome, Point, Presolve, QuadraticProgram, Status, View
from .attempts import INFINITE, Search
from .barrier.line_search import Barrier
from .barrier.path import DEFAULT_MU, central_path, elastic_path, first_t
from .barrier.phase_one import PhaseOne
from .barrier.start import inside_bounds, smooth_start, strictly_inside
from .descent import lower_point, underflows
from .monitor import Iterate, Monitor, Record, Stop, while_improving
from .options import Options
from .primal_dual.mehrotra import predictor_corrector
from .primal_dual.nonlinear import interior_point
from .rays import runaway_ray, steepest_ray
from .variables import in_good_variables

Attempts = Iterator[Outcome | None]

#: A limit beyond FAR usually stands for none, so the first attempt leaves it to the final check. The central
#: path and nonlinear programs do so only beyond INFINITE.
FAR = 1e10
#: With no more variables and rows than this, presolve saves nothing and would only hide the path.
TEXTBOOK_SIZE = 40
#: How often a solve may take a point for a local optimum, and find a lower one next to it.
MOST_DESCENTS = 4
UNDERFLOW = "The objective underflows to 0 wherever it was tried, so optimise its logarithm"


def solve(
    program: ExactProgram,
    options: Options,
    start: Point,
    observer: Callable[[Record], None],
    announce: Callable[[str], None] | None = None,
) -> tuple[Outcome, int]:
    """The outcome, and the number of Newton steps. The start has NaN wherever the user gave nothing."""
    # Values that are not finite are part of the work, and are tested for.
    with np.errstate(all="ignore"), one_thread():
        monitor = Monitor(program, options, observer, announce)
        return in_good_variables(program, start, monitor, _descended), monitor.iterations


def _descended(program: ExactProgram, start: Point, monitor: Monitor) -> tuple[Search, Outcome]:
    """Solve, and go on from any lower point beside a local optimum."""
    options, search = monitor.options, Search(program, start, monitor)
    try:
        for _ in range(MOST_DESCENTS):
            outcome = _first_outcome(search) or search.stalled()
            if outcome.status != Status.LOCALLY_OPTIMAL:
                return search, outcome
            if (x := lower_point(program, outcome.point.x, monitor.heading(program.n))) is None:
                return search, search.stopped(Status.STALLED, UNDERFLOW) if underflows(
                    program, outcome.point.x
                ) else outcome
            # The gap of a new central path must be too small to lead back up.
            gain = program.values(outcome.point.x)[0] - program.values(x)[0]
            monitor.options = replace(options, t0=10 * max(program.limits.count_sides(), 1) / gain)
            search = Search(program, Point.cold(x, program.m), monitor)
        return search, search.stopped(Status.STALLED, "Each stationary point has a lower one nearby")
    except Stop as stop:
        return search, search.optimum or search.stopped(stop.status, stop.reason)
    except KeyboardInterrupt:
        return search, search.stopped(Status.INTERRUPTED, "Interrupted from the keyboard")
    finally:
        monitor.options = options


def _first_outcome(search: Search) -> Outcome | None:
    program, phase_one = search.program, PhaseOne(search)
    if outcome := phase_one.evident():
        return outcome
    if not isinstance(program, QuadraticProgram):
        if (x := smooth_start(program, search.x, search.monitor)) is None:
            return phase_one.infeasible_among(program.linear_rows) or search.undefined()
        search.x = x
    if search.monitor.options.method == "barrier":
        plan = _barrier
    else:
        plan = _convex_quadratic if isinstance(program, QuadraticProgram) and program.convex else _nonlinear
    return next(filter(None, plan(search, phase_one)), None)


def _convex_quadratic(search: Search, phase_one: PhaseOne) -> Attempts:
    program, monitor = search.program, search.monitor

    def steps(view: View, warm: Point | None = None) -> Iterator[Iterate]:
        assert isinstance(view.program, QuadraticProgram)
        return predictor_corrector(view.program, monitor, warm)

    view, outcome = _reduced(search, phase_one)
    yield outcome
    if search.start.has_duals:
        yield search.follow(view, while_improving(steps(view, view.reduce(search.start)), 3))
    iterates = steps(view)
    yield search.follow(view, while_improving(iterates, 6))
    yield phase_one.infeasible()
    yield steepest_ray(search, phase_one)
    yield search.follow(view, while_improving(iterates, 30))  # there is an optimum, so it was only slow
    monitor.announce("Starting again, without presolve and with every limit.")
    monitor.choice = replace(monitor.choice, careful=True)
    whole = View.of(program, program.limits, search.x)
    yield search.follow(whole, while_improving(steps(whole), 30))
    yield from _elastic(search, view)


def _nonlinear(search: Search, phase_one: PhaseOne) -> Attempts:
    program, monitor, start = search.program, search.monitor, search.start
    limits = program.all_limits

    def steps(view: View, start: Point, mu: float, cross_poles: bool = False) -> Iterator[Iterate]:
        return interior_point(view.program, view.reduce(start), monitor, mu, cross_poles)

    def attempt(view: View, x: Floats) -> Outcome | None:
        return search.follow(view, while_improving(steps(view, Point.cold(x, program.m), 0.01), 50))

    view = View.of(program, limits.within(INFINITE), search.x)
    if start.has_duals and program.is_smooth(x := limits.pushed_inside(start.x, 1e-4)):
        yield search.follow(view, while_improving(steps(view, Point(x, start.duals), 1e-4), 10))
    iterates = steps(view, Point.cold(search.x, program.m), 0.1)
    outcome = search.follow(view, while_improving(iterates, 50))
    yield None if outcome else runaway_ray(search, phase_one)
    yield search.refitted(view, attempt)
    yield phase_one.infeasible()
    yield steepest_ray(search, phase_one)
    yield _without_kinks(search)
    yield search.follow(view, iterates)  # perhaps it was only slow
    yield runaway_ray(search, phase_one)
    if program.convex:
        yield from _elastic(search, view)
    random = np.random.default_rng(0)
    for spread in (0.1, 1.0, 3.0):
        monitor.announce("Starting again from another point.")
        guess = search.x + spread * (1 + np.abs(search.x)) * random.standard_normal(program.n)
        if (other := smooth_start(program, inside_bounds(limits, guess), monitor)) is not None:
            view = View.of(program, limits, other)
            yield search.follow(view, steps(view, Point.cold(other, program.m), 1.0, cross_poles=True))
            yield runaway_ray(search, phase_one)
    yield phase_one.locally_infeasible()


def _barrier(search: Search, phase_one: PhaseOne) -> Attempts:
    program, monitor, options = search.program, search.monitor, search.monitor.options
    own = View.of(program, program.limits.within(INFINITE), search.x)

    def attempt(view: View, x: Floats, t0: float | None = None) -> Outcome | None:
        unit, mu = view.units.objective, options.mu or DEFAULT_MU
        t0 = t0 or 10 ** np.floor(np.log10(first_t(view.program, x) / unit))
        return search.follow(view, central_path(view.program, Barrier(t0 * unit, x), mu, monitor))

    def resume(view: View, x: Floats) -> Outcome | None:
        """The gap must be too small beside f to lead back to where the path has been."""
        size = max(min(abs(program.values(x)[0]), view.units.objective), 1e-6 * view.units.objective)
        return attempt(view, view.reduce_x(x), 100 * max(program.limits.count_sides(), 1) / size)

    def follow_path(x: Floats) -> Attempts:
        yield None if attempt(own, x, options.t0) else runaway_ray(search, phase_one)
        yield search.refitted(own, resume)

    if strictly_inside(own.program, x := search.start_in(own)):
        yield from follow_path(x)
    if search.best is None and search.runaway is None:  # perhaps Ax = b cannot be met from there
        yield phase_one.infeasible(wants_interior=True)
        if phase_one.interior is not None:
            yield from follow_path(own.reduce_x(phase_one.interior))

    # There is no central path, or rounding has lost it.
    view, outcome = _reduced(search, phase_one)
    yield outcome
    yield _without_kinks(search)
    elastic = _elastic(search, view)
    yield next(elastic)
    yield phase_one.infeasible()
    yield steepest_ray(search, phase_one)
    yield from elastic
    if (np.isfinite(program.limits) & (np.abs(program.limits) >= FAR)).any():
        yield from _elastic(search, View.of(program, program.all_limits, search.x))
    yield phase_one.locally_infeasible()


def _reduced(search: Search, phase_one: PhaseOne) -> tuple[View, Outcome | None]:
    """The smallest view of the program, and the outcome if presolve has proved it infeasible."""
    program, outcome = search.program, None
    limits = program.all_limits.within(FAR)
    if isinstance(program, QuadraticProgram) and program.n + program.m > TEXTBOOK_SIZE:
        presolve = Presolve(program, limits)
        if presolve.proof is None:
            return View.after(presolve), None
        outcome = phase_one.proof(presolve.proof)
    return View.of(program, limits, search.x), outcome


def _elastic(search: Search, view: View) -> Attempts:
    for price in (1e4, 1e6, 1e2, 1e8):
        search.monitor.announce(
            "Following the central path of the problem with its constraints made elastic."
        )
        yield search.follow(view, elastic_path(view.program, search.start_in(view), price, search.monitor))


def _without_kinks(search: Search) -> Outcome | None:
    """The optimum may lie on the kink of a norm, where there is no gradient to check."""
    program, smoothed = search.program, search.program.smoothed()
    if smoothed is None:
        return None
    search.monitor.announce("Starting again, with a variable in place of each norm.")
    start = Point.cold(np.append(search.best_point().x, np.full(smoothed.n - program.n, np.nan)), smoothed.m)
    outcome = _first_outcome(Search(smoothed, start, search.monitor))
    if outcome is None or not outcome.is_solved:
        return None
    return replace(outcome, point=outcome.point.head(program.n, program.m))
