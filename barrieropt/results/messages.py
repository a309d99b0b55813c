"""An outcome in words, with the user's names."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np

from ..display.console import most_telling, number
from ..numerics import Floats, Ints, Mask
from ..program import Model, Outcome, Status, touching_rows

#: A message names at most this many members of a conflict.
MOST_NAMED = 10
#: It names at most this many entries of a ray, and none below this share of the largest.
NAMED_ON_RAY, STILL = 4, 1e-9


def message(model: Model, outcome: Outcome, objective: float) -> str:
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
        case Status.UNBOUNDED if outcome.ray is not None:
            moves = _moves(model, outcome.ray[: model.n])
            return f"The objective improves without limit along the ray in the certificate{moves}."
        case Status.INFEASIBLE:
            count, listed = _clash(model, outcome)
            return f"No point satisfies {'this' if count == 1 else 'all of these'}: {listed}."
        case Status.LOCALLY_INFEASIBLE:
            listed = _clash(model, outcome)[1]
            return f"No point near this one satisfies all of these, but another start may: {listed}."
        case Status.STALLED if outcome.culprits is not None:
            own = outcome.culprits[outcome.culprits < model.n]
            return outcome.reason.replace("{variables}", _listed(model.column_name, own))
        case Status.STALLED:
            return outcome.reason + _on_prices(model, outcome)
    return outcome.reason


def conflict_members(model: Model, outcome: Outcome) -> tuple[Mask, list[Hashable]]:
    """Which of the user's rows are in the conflict, and its bounds as text."""
    program, duals, crossed = model.program, outcome.point.duals, outcome.crossed
    infeasible = outcome.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE)
    at_lower, at_upper = infeasible & (duals < 0), infeasible & (duals > 0)
    if crossed is not None:
        at_lower[crossed] = at_upper[crossed] = True
    lower, upper = program.all_limits
    bounds: list[Hashable] = [
        f"{model.column_name(j)} {relation} {number(side[j])}"
        for j in np.flatnonzero((at_lower | at_upper)[: model.n]).tolist()
        for relation, pressed, side in ((">=", at_lower, lower), ("<=", at_upper, upper))
        if pressed[j]
    ]
    return (at_lower | at_upper)[program.n :][: model.m], bounds


def _clash(model: Model, outcome: Outcome) -> tuple[int, str]:
    """How many things are in the conflict, and their names."""
    rows, bounds = conflict_members(model, outcome)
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
