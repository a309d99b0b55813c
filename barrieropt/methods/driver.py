"""Run the attempts of a method in order, until one ends in a claim that passes the final check."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..program.base import Limits, Point, Program
from ..program.outcome import Outcome, Status
from ..program.presolve import Presolve
from ..program.quadratic import QuadraticProgram
from ..program.scaling import FAR
from ..program.view import View
from .barrier import central_path, elastic_path, first_t
from .filter import FilterMethod
from .mehrotra import predictor_corrector
from .monitor import Monitor, Record, Stop
from .options import Options
from .proofs import Prover
from .search import Search
from .start import inside_bounds, smooth_start, strictly_inside

Attempts = Iterator[Outcome | None]

#: A limit this large is absent for the central path: it does not count in m.
INFINITE = 1e20


def solve(
    program: Program, options: Options, start: Point, observer: Callable[[Record], None],
    announce: Callable[[str], None] | None = None,
) -> tuple[Outcome, int]:  # fmt: skip
    """The outcome, and the number of Newton steps. The start has NaN wherever the user gave nothing."""
    monitor = Monitor(program, options, observer, announce)
    search = Search(program, start, monitor)
    with np.errstate(all="ignore"):
        try:
            outcome = next(filter(None, _attempts(search)), None) or search.stalled()
        except Stop as stop:
            outcome = search.stopped(stop.status, stop.reason)
        except KeyboardInterrupt:
            outcome = search.stopped(Status.INTERRUPTED, "Interrupted from the keyboard")
    return outcome, monitor.iterations


def _attempts(search: Search) -> Attempts:
    program, barrier = search.program, search.monitor.options.method == "barrier"
    prover = Prover(search)
    yield prover.crossed_limits()
    if isinstance(program, QuadraticProgram):
        search.x = inside_bounds(program.limits, search.start.x, 0.01, keep_inside=barrier)
    else:
        search.x, smooth = smooth_start(program, search.start.x, search.monitor, keep_inside=barrier)
        if not smooth:
            yield prover.infeasible_where_linear() or search.undefined()
    if barrier:
        yield from _barrier(search, prover)
    elif isinstance(program, QuadraticProgram) and program.convex:
        yield from _quadratic(search, prover)
    else:
        yield from _nonlinear(search, prover)


def _quadratic(search: Search, prover: Prover) -> Attempts:
    program, monitor = search.program, search.monitor
    assert isinstance(program, QuadraticProgram)
    presolve = Presolve(program, _within(program.limits, FAR))
    if presolve.proof is not None:
        yield prover.checked_infeasible(presolve.proof)
    else:
        view = View.after(presolve)
        if search.is_warm:
            yield search.follow(view, predictor_corrector(view.program, monitor, view.reduce(search.start), patience=4))
        yield search.follow(view, predictor_corrector(view.program, monitor))
    yield prover.infeasible()
    yield prover.unbounded()
    monitor.announce("Starting again, without presolve and with every limit.")
    view = View.of(program, program.limits, search.x)
    yield search.follow(view, predictor_corrector(view.program, monitor, patience=30))


def _nonlinear(search: Search, prover: Prover) -> Attempts:
    program, monitor = search.program, search.monitor
    limits = program.limits.intersect(program.domain)
    if search.is_warm:
        x, smooth = inside_bounds(limits, search.start.x, 1e-4), True
        view = View.of(program, _within(limits, INFINITE), search.x)
        yield search.follow(view, _filter(view, Point(x, search.start.duals), monitor, mu=1e-4))
    view = View.of(program, _within(limits, INFINITE), search.x)
    cold = np.full_like(search.start.duals, np.nan)
    yield search.follow(view, _filter(view, Point(search.x, cold), monitor))
    yield prover.unbounded()
    yield prover.infeasible()
    yield from _smoothed(search)
    if program.convex:
        yield from _elastic(search, view)
    random = np.random.default_rng(0)
    for spread in (0.1, 1.0, 3.0):
        monitor.announce("Starting again from another point.")
        guess = search.x + spread * (1 + np.abs(search.x)) * random.standard_normal(program.n)
        x, smooth = smooth_start(program, guess, monitor, keep_inside=False)
        if smooth:
            view = View.of(program, limits, x)
            yield search.follow(view, _filter(view, Point(x, cold), monitor, mu=1.0, cross_poles=True))
    yield prover.locally_infeasible()


def _filter(view: View, start: Point, monitor: Monitor, **settings) -> Iterator:
    yield from FilterMethod(view.program, view.reduce(start), monitor, **settings)


def _barrier(search: Search, prover: Prover) -> Attempts:
    program, monitor, options = search.program, search.monitor, search.monitor.options
    view = View.of(program, _within(program.limits, INFINITE), search.x)
    x = view.reduce_x(search.x)

    def path(x):
        unit = view.units.objective
        t0 = options.t0 or 10 ** np.floor(np.log10(first_t(view.program, x) / unit))
        return search.follow(view, central_path(view.program, x, monitor, t0 * unit, options.mu))

    if strictly_inside(view.program, x):
        yield path(x)
        yield prover.runaway()
    if search.best is None:  # no centre yet, so perhaps Ax = b cannot be met inside the inequalities
        outcome, interior = prover.phase_one()
        yield outcome
        if interior is not None:
            yield path(view.reduce_x(interior))
            yield prover.runaway()
    limits = program.limits.intersect(program.domain)
    if isinstance(program, QuadraticProgram) and (presolve := Presolve(program, _within(limits, FAR))).proof is None:
        view = View.after(presolve)
    elif isinstance(program, QuadraticProgram):
        yield prover.checked_infeasible(presolve.proof)
    else:
        view = View.of(program, _within(limits, INFINITE), search.x)
    attempts = _elastic(search, view)
    yield next(attempts)
    yield prover.unbounded()
    yield prover.infeasible()
    yield from _smoothed(search)
    yield from attempts
    if (np.isfinite(limits) & (np.abs(limits) >= FAR)).any():
        yield from _elastic(search, View.of(program, limits, search.x))
    yield prover.locally_infeasible()


def _elastic(search: Search, view: View) -> Attempts:
    x = view.reduce_x(search.x)
    if isinstance(search.program, QuadraticProgram):
        x = inside_bounds(view.program.limits, np.full(len(x), np.nan), 0.0)
    for price in (1e4, 1e7):
        search.monitor.announce("Following the path of an elastic problem, since this one's has not led to an optimum.")
        yield search.follow(view, elastic_path(view.program, x, search.monitor, price))


def _smoothed(search: Search) -> Attempts:
    """The optimum may lie on the kink of a norm, where there is no gradient to check."""
    smoothed = search.program.smoothed()
    if smoothed is None:
        return
    search.monitor.announce("Starting again, with a variable in place of each norm.")
    n, m = search.program.n, search.program.m
    start = Point(np.append(search.x, np.full(smoothed.n - n, np.nan)), np.full(smoothed.n + smoothed.m, np.nan))
    outcome = next(filter(None, _attempts(Search(smoothed, start, search.monitor))), None)
    if outcome is not None and outcome.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL):
        x, duals = outcome.point
        yield Outcome(outcome.status, Point(x[:n], np.append(duals[:n], duals[smoothed.n :][:m])), gap=outcome.gap)


def _within(limits: Limits, far: float) -> Limits:
    """The limits without those that are far out. The final check still holds the answer to them."""
    ranged = limits.lower < limits.upper
    return Limits(
        np.where(ranged & (limits.lower <= -far), -np.inf, limits.lower),
        np.where(ranged & (limits.upper >= far), np.inf, limits.upper),
    )
