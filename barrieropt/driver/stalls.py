"""How a solve ends when it has no claim to make: with its best point, and the likely cause."""

from dataclasses import replace

import numpy as np

from ..numerics import Floats, largest
from ..program import SLIGHT, ExactProgram, Outcome, Point, Status, check, violation
from .attempts import Attempts


def stopped(attempts: Attempts, status: Status, reason: str) -> Outcome:
    return Outcome(status, attempts.best_point(), f"{reason}; this is the best point so far.")


def stalled(attempts: Attempts) -> Outcome:
    program, x = attempts.program, attempts.best_point().x
    if attempts.runaway is not None and _is_unconfined(program, attempts.x, attempts.runaway, x):
        reason = "The iterates ran away: the problem may be unbounded, but no ray was found that proves it"
    elif (term := program.undefined_term(x)) is not None:
        reason = f"No step leads on from a point at which {term} is not smooth"
    else:
        worst, fault = violation(program, x), "the gap is not closed"
        if worst > attempts.monitor.tol:
            fault = f"a constraint is violated by {worst:.1e}"
        cure = "A start, or data that are centred and nearer to 1 in size, may help"
        reason = f"No step makes progress, and {fault}. {cure}"
        return replace(stopped(attempts, Status.STALLED, reason), is_plain_stall=True)
    return stopped(attempts, Status.STALLED, reason)


def upgraded(program: ExactProgram, stall: Outcome) -> Outcome:
    """The stall, or else the claim that its point is nearly optimal."""
    point = stall.point
    if (errors := check.near_miss(program, point)) is None or check.needs_interior(
        program, point.x
    ) is not None:
        return stall
    figures = ", ".join(f"{name} {error:.1e}" for name, error in errors._asdict().items())
    if (looser := check.optimum(program, point, check.NEARLY)) is not None:
        cause = f"A duality gap of {looser.gap:.2g} was proved, but rounding keeps the steps from closing it"
    else:
        cause = "No bound could be proved, as happens when the problem or its dual has no interior"
    return Outcome(
        Status.NEARLY_OPTIMAL, point, f"The optimality conditions nearly hold ({figures}). {cause}."
    )


def undefined(attempts: Attempts) -> Outcome:
    program, term = attempts.program, attempts.program.undefined_term(attempts.x) or "every function"
    reason = f"No point was found at which {term} is defined and smooth; give a start at which it is."
    return Outcome(Status.STALLED, Point(attempts.x, np.zeros(program.n + program.m)), reason)


def _is_unconfined(program: ExactProgram, start: Floats, x: Floats, best: Floats) -> bool:
    """Whether x has left the limits of the curved rows behind, on a course that no affine one blocks."""
    limits, way = program.all_limits, x - start
    J, straight = program.derivatives(x)[1], np.append(np.ones(program.n, bool), program.linear_rows)
    way[np.abs(way) < SLIGHT * largest(way)] = 0.0
    rates, terms = np.append(way, J @ way), np.append(np.zeros(program.n), abs(J) @ np.abs(way))
    blocked = straight & (np.abs(rates) > SLIGHT * terms) & np.isfinite(limits.pressed_by(rates))
    curved = np.abs(limits.only(~straight))
    is_lowest = program.least_objective == -np.inf and not program.values(best)[0] < program.values(x)[0]
    return is_lowest and not blocked.any() and largest(x) > largest(curved[curved < np.inf])
