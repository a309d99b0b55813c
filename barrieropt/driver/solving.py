"""One solve: in good variables, by the user's method and the remedies, and on past false local optima."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..numerics import one_thread
from ..program import ExactProgram, Outcome, Point, Status, check
from . import drift, phase_one
from .attempts import Attempts
from .descent import lower_point, underflows
from .monitor import Monitor, Record, Stop
from .options import Options
from .remedies import first_claim
from .stalls import stalled, stopped, upgraded
from .variables import in_good_variables

#: How often a solve may take a point for a local optimum, and find a lower one next to it.
MOST_DESCENTS = 4
UNDERFLOW = "The objective underflows to 0 wherever it was tried, so optimise its logarithm"
ADDED_UP = "Each norm is within the tolerance, but their sum in a constraint is not. Try a smaller tol."
NO_INTERIOR = (
    "The constraints hold only within their rounding, far out, and no point was found strictly inside them. "
    "The true answer may be quite different: loosen the curved constraints a little, or state what they imply"
)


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
        if not (conic := program.conic):
            monitor = Monitor(program, options, observer, announce)
            return _solved(program, start, monitor), monitor.iterations
        lifted = conic.program
        if len(start.duals) != lifted.n + lifted.m:
            start = Point.cold(np.append(start.x, np.full(lifted.n - program.n, np.nan)), lifted.m)
        monitor = Monitor(lifted, options, observer, announce)
        with monitor.substituted(lifted, conic):
            found = _solved(lifted, start, monitor)
        return _as_written(program, found, options.tol), monitor.iterations


def _solved(program: ExactProgram, start: Point, monitor: Monitor) -> Outcome:
    outcome = in_good_variables(program, start, monitor, _descended, partial(_brought_back, program, monitor))
    return upgraded(program, outcome) if outcome.is_plain_stall else outcome


def _as_written(program: ExactProgram, found: Outcome, tol: float) -> Outcome:
    """The outcome of the conic form. A variable may lie below its norm by the tolerance, and such add up."""
    assert program.conic
    outcome = program.conic.restored(found)
    if not outcome.is_solved:
        return outcome
    if not check.violation(program, outcome.point.x) <= tol:
        return Outcome(Status.STALLED, outcome.point, ADDED_UP)
    proved = program.conic.program.exact_objective(found.point.x)
    outcome = outcome.with_objective(proved, program.exact_objective(outcome.point.x))
    # Each row of a cone is charged for its rounding. Away from the kinks, that cancels in the norm itself.
    if not program.is_quadratic and check.rests_on_rounding(program, outcome, tol):
        smooth = check.optimum(program, outcome.point, tol)
        if smooth and (smooth.gap or 0.0) < (outcome.gap or 0.0):
            return replace(smooth, conic=found)
    return outcome


def _descended(program: ExactProgram, start: Point, monitor: Monitor) -> tuple[Attempts, Outcome]:
    """Solve, and go on from any lower point beside a local optimum."""
    options, attempts = monitor.options, Attempts(program, start, monitor)
    try:
        for _ in range(MOST_DESCENTS):
            outcome = _confirmed(attempts, first_claim(attempts) or stalled(attempts))
            if outcome.status != Status.LOCALLY_OPTIMAL:
                return attempts, outcome
            if (x := lower_point(program, outcome.point.x, monitor.heading(program.n))) is None:
                is_lost = underflows(program, outcome.point.x) and underflows(program, attempts.x)
                return attempts, stopped(attempts, Status.STALLED, UNDERFLOW) if is_lost else outcome
            # The gap of a new central path must be too small to lead back up.
            gain = program.values(outcome.point.x)[0] - program.values(x)[0]
            monitor.options = replace(options, t0=10 * max(program.degree, 1) / gain)
            attempts = Attempts(program, Point.cold(x, program.m), monitor)
        return attempts, stopped(attempts, Status.STALLED, "Each stationary point has a lower one nearby")
    except Stop as stop:
        return attempts, _unless_far(attempts) or stopped(attempts, stop.status, stop.reason)
    except KeyboardInterrupt:
        return attempts, stopped(attempts, Status.INTERRUPTED, "Interrupted from the keyboard")
    finally:
        monitor.options = options


def _confirmed(attempts: Attempts, outcome: Outcome) -> Outcome:
    """A far point is brought back if it has merely drifted, and counts only if there is an interior."""
    program = attempts.program
    outcome = drift.brought_back(program, outcome, attempts.monitor)
    claims_a_point = outcome.is_solved or outcome.status == Status.UNBOUNDED
    rows = check.needs_interior(program, outcome.point.x) if claims_a_point else None
    if rows is not None and not phase_one.finds_interior(program, outcome.point.x, rows, attempts.monitor):
        return stopped(attempts, Status.STALLED, NO_INTERIOR)
    return outcome


def _brought_back(program: ExactProgram, monitor: Monitor, outcome: Outcome) -> Outcome:
    """What is modest in other variables may be far out in the user's."""
    try:
        return drift.brought_back(program, outcome, monitor)
    except Stop as stop:
        return Outcome(stop.status, outcome.point, f"{stop.reason}; this is the best point so far.")


def _unless_far(attempts: Attempts) -> Outcome | None:
    """The last optimum, if it stands without the steps that `_confirmed` would take."""
    program, optimum = attempts.program, attempts.optimum
    if optimum is None or drift.may_have_drifted(program, optimum, attempts.monitor.tol):
        return None
    return optimum if check.needs_interior(program, optimum.point.x) is None else None
