"""What to try when a method ends without a claim: one list, from diagnosis to remedy, for all methods."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..methods import elastic_path, interior_point
from ..program import INFINITE, Outcome, Point, Reduction
from . import phase_one, runs
from .attempts import Attempts
from .descent import slid
from .dualising import through_the_dual
from .rays import runaway_ray, steepest_ray
from .stalls import undefined
from .start import inside_bounds, smooth_start

#: Doubles span some 40 changes of the objective's unit.
MOST_REFITS = 40


def first_claim(attempts: Attempts) -> Outcome | None:
    """Run the method, and then each remedy whose diagnosis holds, until a claim passes the final check."""
    if outcome := phase_one.evident(attempts) or _find_smooth_start(attempts) or runs.run(attempts):
        return outcome
    for diagnosis, remedy in REMEDIES:
        if attempts.is_settled or (attempts.optimum and remedy is not new_units):
            break
        if outcome := runaway_ray(attempts) or (remedy(attempts) if diagnosis(attempts) else None):
            return outcome
    return attempts.optimum or runaway_ray(attempts) or phase_one.locally_infeasible(attempts)


def _find_smooth_start(attempts: Attempts) -> Outcome | None:
    if attempts.program.is_quadratic:
        return None
    if (x := smooth_start(attempts.program, attempts.x, attempts.monitor)) is None:
        return phase_one.proof_among(attempts, attempts.program.linear_rows) or undefined(attempts)
    attempts.x = x
    return None


def new_units(attempts: Attempts) -> Outcome | None:
    program, monitor = attempts.program, attempts.monitor
    for _ in range(MOST_REFITS):
        x = inside_bounds(program.all_limits.within(INFINITE), attempts.latest_x(), keep_inside=True)
        x = slid(program, x, monitor.heading(program.n))
        if not program.is_smooth(x) or attempts.first_optimum([Point(x, np.zeros(program.n + program.m))]):
            break
        monitor.announce("Starting again from there, in units that fit the objective.")
        before = monitor.iterations
        runs.run_on(attempts, x)
        if monitor.iterations == before or attempts.is_settled or not attempts.has_outgrown_units():
            break
    return attempts.optimum


def without_kinks(attempts: Attempts) -> Outcome | None:
    program, smoothed = attempts.program, attempts.program.smoothed()
    if smoothed is None:
        return None
    attempts.monitor.announce("Starting again, with a variable in place of each norm.")
    x = np.append(attempts.best_point().x, np.full(smoothed.n - program.n, np.nan))
    outcome = first_claim(Attempts(smoothed, Point.cold(x, smoothed.m), attempts.monitor))
    if outcome is None or not outcome.is_solved:
        return None
    return replace(outcome, point=outcome.point.head(program.n, program.m))


def elastic(attempts: Attempts) -> Outcome | None:
    reduced, outcome = runs.presolved(attempts)
    return outcome or _follow_elastic_path(attempts, reduced, 1e4)


def other_prices(attempts: Attempts) -> Outcome | None:
    """A price must exceed every multiplier, but one far higher drowns the objective. Every limit counts."""
    whole = Reduction.of(attempts.program, attempts.program.all_limits, attempts.x)
    outcomes = (_follow_elastic_path(attempts, whole, price) for price in (1e6, 1e2, 1e8))
    return next(filter(None, outcomes), None)


def _follow_elastic_path(attempts: Attempts, reduced: Reduction, price: float) -> Outcome | None:
    monitor = attempts.monitor
    monitor.announce("Following the central path of the problem with its constraints made elastic.")
    return attempts.follow(reduced, elastic_path(reduced.program, attempts.start_in(reduced), price, monitor))


def careful_run(attempts: Attempts) -> Outcome | None:
    program, monitor = attempts.program, attempts.monitor
    monitor.announce("Starting again, without presolve and with every limit.")
    monitor.choice = replace(monitor.choice, careful=True)
    whole = Reduction.of(program, program.limits, attempts.x)
    return attempts.follow(whole, runs.quadratic_steps(attempts, whole)) or attempts.disproof


def other_starts(attempts: Attempts) -> Outcome | None:
    program, monitor, random = attempts.program, attempts.monitor, np.random.default_rng(0)
    # These runs may cross poles, so if there are any, the same start is worth another try.
    for spread in (0.0, 0.1, 1.0, 3.0)[not len(program.denominators(attempts.x)) :]:
        monitor.announce("Starting again from another point.")
        guess = attempts.x + spread * (1 + np.abs(attempts.x)) * random.standard_normal(program.n)
        if (x := smooth_start(program, inside_bounds(program.all_limits, guess), monitor)) is not None:
            reduced = Reduction.of(program, program.all_limits, x)
            start = reduced.reduce(Point.cold(x, program.m))
            steps = interior_point(reduced.program, start, monitor, 1.0, cross_poles=True)
            if outcome := attempts.follow(reduced, steps) or runaway_ray(attempts):
                return outcome
    return None


#: Cheapest first. Before each, the direction of any attempt that ran away is tried as a ray.
REMEDIES: list[tuple[Callable[[Attempts], bool], Callable[[Attempts], Outcome | None]]] = [
    # The objective has shrunk or grown by many orders of magnitude.
    (lambda a: a.has_outgrown_units(), new_units),
    # The optimum may lie on the kink of a norm, where there is no gradient to check.
    (lambda a: not a.program.is_quadratic, without_kinks),
    # There is no central path, or rounding has lost it.
    (lambda a: a.is_barrier, elastic),
    # No feasible point has been seen.
    (lambda a: a.feasible is None, phase_one.infeasible),
    # There is one, so an LP or a QP may be unbounded.
    (lambda a: a.program.is_quadratic, steepest_ray),
    # It is not, so presolve, a limit that was left out, or rounding has misled the method.
    (lambda a: a.is_convex_quadratic and not a.is_barrier, careful_run),
    # Its free variables may have spoilt the steps.
    (lambda a: a.is_convex_quadratic and not (a.is_barrier or a.program.blocks), through_the_dual),
    # The multipliers may be huge, or not exist.
    (lambda a: a.program.convex or a.is_barrier, other_prices),
    # The start may have led to a dead end.
    (lambda a: not (a.is_barrier or a.is_convex_quadratic), other_starts),
]
