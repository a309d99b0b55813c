"""One solve: in good variables, by the user's method and the remedies, and on past false local optima."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..numerics import one_thread
from ..program import ExactProgram, Outcome, Point, Status
from .attempts import Attempts
from .descent import lower_point, underflows
from .monitor import Monitor, Record, Stop
from .options import Options
from .remedies import first_claim
from .stalls import stalled, stopped
from .variables import in_good_variables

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


def _descended(program: ExactProgram, start: Point, monitor: Monitor) -> tuple[Attempts, Outcome]:
    """Solve, and go on from any lower point beside a local optimum."""
    options, attempts = monitor.options, Attempts(program, start, monitor)
    try:
        for _ in range(MOST_DESCENTS):
            outcome = first_claim(attempts) or stalled(attempts)
            if outcome.status != Status.LOCALLY_OPTIMAL:
                return attempts, outcome
            if (x := lower_point(program, outcome.point.x, monitor.heading(program.n))) is None:
                is_lost = underflows(program, outcome.point.x) and underflows(program, attempts.x)
                return attempts, stopped(attempts, Status.STALLED, UNDERFLOW) if is_lost else outcome
            # The gap of a new central path must be too small to lead back up.
            gain = program.values(outcome.point.x)[0] - program.values(x)[0]
            monitor.options = replace(options, t0=10 * max(program.limits.count_sides(), 1) / gain)
            attempts = Attempts(program, Point.cold(x, program.m), monitor)
        return attempts, stopped(attempts, Status.STALLED, "Each stationary point has a lower one nearby")
    except Stop as stop:
        return attempts, attempts.optimum or stopped(attempts, stop.status, stop.reason)
    except KeyboardInterrupt:
        return attempts, stopped(attempts, Status.INTERRUPTED, "Interrupted from the keyboard")
    finally:
        monitor.options = options
