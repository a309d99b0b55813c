"""From any optimum of an LP to a vertex: a generic cost has one minimum on the optimal face, at a corner."""

from dataclasses import replace

import numpy as np

from ...numerics import Floats, largest, one_thread
from ...program import ExactProgram, Limits, Outcome, Point, Status, check
from .active_set import ActiveSet, sharpened
from .held_system import STILL, HeldSystem, generic
from .region import Region

#: Each round ends on a smaller face. Only a near tie in the generic cost calls for a second.
MOST_ROUNDS = 6
#: The tolerance of the solve over the face; and that of a second try, for corners that lie very close.
USUAL, UTMOST = 1e-8, 1e-13
NO_VERTEX = "This point is optimal, but doubles could not resolve a vertex; solve without `vertex`"


def at_vertex(program: ExactProgram, outcome: Outcome, tol: float) -> Outcome:
    """The optimal outcome moved to a vertex, and checked again. Any other is left as it is."""
    if outcome.status != Status.OPTIMAL:
        return outcome
    with np.errstate(all="ignore"), one_thread():
        given = ActiveSet(program, outcome.point)
        found = _checked_corner(given, USUAL, tol) or _checked_corner(sharpened(given), UTMOST, tol)
    return found or replace(outcome, status=Status.STALLED, reason=NO_VERTEX, gap=None)


def _checked_corner(active: ActiveSet, accuracy: float, tol: float) -> Outcome | None:
    x = _corner(active, accuracy)
    return None if x is None else check.optimum(active.program, Point(x, active.point.duals.copy()), tol)


def _corner(active: ActiveSet, accuracy: float) -> Floats | None:
    """A vertex of the smallest face that holds the point; if it has lines, a point of a least face."""
    program, n, units, (lower, upper) = active.program, active.n, active.units, active.limits
    x, at_lower, at_upper = active.point.x, active.at_lower, active.at_upper
    for attempt in range(MOST_ROUNDS):
        held, targets = at_lower | at_upper, np.where(at_lower, lower, upper)
        system = HeldSystem(active.J, held)
        misses = np.where(held, targets - np.append(x, program.exact_rows(x)), 0.0)
        x = np.where(held[:n], targets[:n], x + units[:n] * system.solve(0 * x, misses / units)[0])
        values = np.append(x, program.exact_rows(x))
        room = Limits(np.minimum(lower - values, 0.0) / units, np.maximum(upper - values, 0.0) / units)
        direction = system.flat_direction()
        rates = np.abs(np.append(direction, active.J @ direction))
        if largest(rates[room.limited()]) <= STILL:
            return x
        moving = rates[:n] > (0 if attempt else STILL / 1000)
        touched = np.bincount(active.J.rows[moving[active.J.cols]], minlength=program.m) > 0
        kept = np.append(moving, touched)
        face = Region(active.J.restricted(touched, moving), Limits(*np.where(held, 0.0, room)[:, kept]))
        # Each entry is drawn to its nearer limit, so that the cost is bounded below.
        pulls = np.where(-room.lower <= room.upper, 1.0, -1.0) * (room.limited() & ~held)
        corner = face.lowest(pulls[kept] * np.roll(generic(kept.sum()), attempt), accuracy).point
        step, pressure = np.zeros(n), np.zeros(len(kept))
        step[moving], pressure[kept] = corner.x, corner.duals / active.no_price
        x, move = x + units[:n] * step, np.append(step, active.J @ step)
        # A limit binds if its multiplier outweighs its slack, and the solve's error can explain that slack.
        near = np.maximum(
            np.minimum(active.no_slack * np.array([-pressure, pressure]), 1e3 * accuracy), active.no_slack
        )
        at_lower = at_lower | (~held & (move - room.lower <= near[0]))
        at_upper = at_upper | (~held & (room.upper - move <= near[1]))
    return None
