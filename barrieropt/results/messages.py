"""An outcome in words, with the user's names."""

from collections.abc import Callable

import numpy as np

from ..numerics import Floats, Ints
from ..program import Model, Outcome, Status, touching_rows
from ..text import most_telling, number
from .hand_over import Workings

#: A message names at most this many members of a conflict.
MOST_NAMED = 10
#: It names at most this many entries of a ray, and none below this share of the largest.
NAMED_ON_RAY, STILL = 4, 1e-9


def message(workings: Workings, objective: float) -> str:
    model, outcome = workings.model, workings.outcome
    match outcome.status:
        case Status.OPTIMAL:
            claim = f"The optimum is {number(objective)}, with a duality gap of {outcome.gap:.2g}."
            return claim + _on_prices(model, outcome)
        case Status.LOCALLY_OPTIMAL:
            verdict = "a better one may exist"
            if model.program.has_convex_lagrangian(outcome.point.duals[model.program.n :]):
                verdict = "no better point exists, since the Lagrangian is convex at its multipliers"
            claim = f"This is a local optimum, and {verdict}. Convexity is {model.convexity}."
            return claim + _on_prices(model, outcome)
        case Status.UNBOUNDED if workings.ray is not None:
            moves = _moves(model, workings.ray)
            return f"The objective improves without limit along the ray in the certificate{moves}."
        case Status.INFEASIBLE:
            count, listed = _clash(workings)
            return f"No point satisfies {'this' if count == 1 else 'all of these'}: {listed}."
        case Status.LOCALLY_INFEASIBLE:
            listed = _clash(workings)[1]
            return f"No point near this one satisfies all of these, but another start may: {listed}."
        case Status.STALLED if outcome.culprits is not None:
            own = outcome.culprits[outcome.culprits < model.n]
            return outcome.reason.replace("{variables}", _listed(model.column_name, own))
        case Status.STALLED | Status.NEARLY_OPTIMAL:
            return outcome.reason + _on_prices(model, outcome)
    return outcome.reason


def _clash(workings: Workings) -> tuple[int, str]:
    """How many things are in the conflict, and their names."""
    model, outcome, (rows, bounds) = workings.model, workings.outcome, workings.conflict
    names = [model.row_name(row) for row in np.flatnonzero(rows)[:MOST_NAMED]] + bounds
    if outcome.point.duals[model.program.n :][model.program.domain_rows()].any() or not names:
        names.insert(0, "the domains of the functions")
    listed, more = "; ".join(map(str, names[:MOST_NAMED])), rows.sum() + len(bounds) - MOST_NAMED
    return len(names), f"{listed}; and {more} more" if more > 0 else listed


def _moves(model: Model, ray: Floats) -> str:
    """The ray's largest entries in words, which betray a missing bound or a mistyped name."""
    moving = np.flatnonzero(np.abs(ray) > STILL * np.abs(ray).max(initial=0))
    moves = [
        f"{model.column_name(j)} {'rises' if ray[j] > 0 else 'falls'}"
        for j in moving[most_telling(ray[moving], NAMED_ON_RAY)].tolist()
    ]
    more = f", and so on for {len(moving) - len(moves)} more" if len(moving) > len(moves) else ""
    return f", where {', '.join(moves)}{more}" if moves else ""


def _on_prices(model: Model, outcome: Outcome) -> str:
    if model.program.linear_rows.all():
        return ""
    rows = np.flatnonzero(touching_rows(model.program, outcome.point, outcome.gap)[: model.m])
    if not len(rows):
        return ""
    return (
        f" No point lies strictly inside {_listed(model.row_name, rows)}, so Slater's condition fails: "
        "no multiplier need exist, and the prices mean nothing."
    )


def _listed(name: Callable[[int], str], members: Ints) -> str:
    more = f" and {len(members) - MOST_NAMED} more" if len(members) > MOST_NAMED else ""
    return ", ".join(map(name, members[:MOST_NAMED].tolist())) + more
