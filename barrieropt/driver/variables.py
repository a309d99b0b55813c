"""Solve in the user's variables or in better ones, and bring the claim back to the user's."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..numerics import Floats, dot, largest
from ..program import (
    ROUNDING,
    SLIGHT,
    ExactProgram,
    Outcome,
    Point,
    QuadraticProgram,
    Status,
    check,
    finite_sizes,
)
from ..program.variables import Substitution, evident_change, thorough_change
from .attempts import Attempts
from .monitor import Monitor

DEPENDENT = (
    "Doubles cannot resolve this problem: {variables} act so nearly alike that rounding decides the answer. "
    "Centre and scale the data that they multiply, as by counting time from the first reading."
)
DISTANT = (
    "Doubles cannot resolve this problem: rounding {variables} spoils the answer. "
    "Measure from an origin that is nearer to the data."
)

Solver = Callable[[ExactProgram, Point, Monitor], tuple[Attempts, Outcome]]
#: Has the last word on an outcome that has come back to the user's variables.
Settle = Callable[[Outcome], Outcome]


class Answer(NamedTuple):
    outcome: Outcome
    #: Whether better variables could not improve on it; and else, whether its point is near the answer.
    is_final: bool
    is_near: bool = False


def in_good_variables(
    program: ExactProgram,
    start: Point,
    monitor: Monitor,
    solver: Solver,
    settle: Settle = lambda outcome: outcome,
) -> Outcome:
    """Change the variables at once if the data call for it, and after a stall or a blurred answer."""
    change = evident_change(program, may_move=not program.is_quadratic and bool(np.isnan(start.x).all()))
    answer = _answer(program, change, start, monitor, solver, settle)
    outcome = answer.outcome
    for balanced in (True, False):
        if answer.is_final or (change and len(change.unresolved) and (change.is_lost or not balanced)):
            break
        x = answer.outcome.point.x if answer.is_near else None
        if (better := thorough_change(program, x, balanced)) is None and change is None:
            break
        if program.convex:  # any start will do, and the new origin is the best
            start = Point.cold(np.full(program.n, np.nan), program.m)
        elif x is not None:
            start = Point.cold(x, program.m)
        answer = _answer(program, change := better, start, monitor, solver, settle)
        if _supersedes(program, answer.outcome, outcome, change):
            outcome = answer.outcome
    return outcome


def _supersedes(program: ExactProgram, new: Outcome, old: Outcome, change: Substitution | None) -> bool:
    if old.gap is not None and new.gap is not None:
        doubt, former = ((each.gap or 0.0) + check.rounding_cost(program, each.point) for each in (new, old))
        return doubt <= 2 * former
    if old.is_solved:  # it stands, unless the data have turned out to be lost in their rounding
        return new.is_solved or bool(new.culprits is not None and change and len(change.unresolved))
    return new.status != Status.STALLED or new.culprits is not None


def _answer(
    program: ExactProgram,
    change: Substitution | None,
    start: Point,
    monitor: Monitor,
    solver: Solver,
    settle: Settle,
) -> Answer:
    if change is None:
        return _judged(*solver(program, start, monitor))
    if (changed := _substituted(program, change)) is None:
        origin = Point(change.origin, np.zeros(program.n + program.m))
        return Answer(_unresolved(change, origin), is_final=False)
    monitor.announce("Changing the variables, to part nearly dependent columns and bring the origin near.")
    with monitor.substituted(changed, change):
        found, is_final, is_near = _judged(*solver(changed, change.reduce(start), monitor))
    outcome = settle(_restored(program, changed, change, found, monitor.tol))
    is_blurred = outcome.is_solved and check.rests_on_rounding(program, outcome, monitor.tol)
    return Answer(outcome, is_final and outcome.status == found.status and not is_blurred, is_near)


def _judged(attempts: Attempts, outcome: Outcome) -> Answer:
    """An optimum is blurred if its terms are so large that their rounding is beyond the tolerance."""
    program, x, tol = attempts.program, outcome.point.x, attempts.monitor.tol
    if not outcome.is_solved:
        is_near = attempts.best is not None and attempts.best[0] < 1 and attempts.runaway is None
        return Answer(outcome, outcome.status != Status.STALLED, is_near)
    cost = check.rounding_cost(program, outcome.point) - ROUNDING * program.moved_cost(x)
    size = check.objective_size(program, x, program.objective(x))
    if abs(program.offset) > size:  # then a large size may only be that of the origin
        size, cost = min(size, 1.0), max(cost, (outcome.gap or 0.0) / 100)
    elif not attempts.is_settled:
        size = min(size, 1.0)
    return Answer(outcome, cost <= tol * size, is_near=True)


def _substituted(program: ExactProgram, change: Substitution) -> ExactProgram | None:
    """The program in the new variables. What rounds in the user's is still in doubt there."""
    changed, origin = program.substituted(change), change.origin
    if changed is not None:
        terms = np.nan_to_num(np.where(program.linear_rows, program.row_terms(origin), 0.0), posinf=0.0)
        changed.least_objective, changed.blocks = program.least_objective, program.blocks
        changed.stated_constant = program.stated_constant or program.offset
        changed.reach = program.reach and min(1.0, max(program.reach, largest(origin)))
        changed.moved_cost = partial(_moved_cost, program, change)
        changed.moved_terms = change.moved_terms(terms)
    return changed


def _moved_cost(program: ExactProgram, change: Substitution, x: Floats) -> float:
    """By the slopes at x, which is in the new variables. Those at the origin may be near a pole."""
    gradient = program.derivatives(change.restore_x(x[: program.n]))[0]
    return dot(finite_sizes(gradient), np.abs(change.origin))


def _restored(
    program: ExactProgram, changed: ExactProgram, change: Substitution, found: Outcome, tol: float
) -> Outcome:
    """The two programs are one problem, so a proof for one holds for the other. But x has to be rounded."""
    x, duals = change.restore(found.point)
    point = Point(x := program.all_limits.clipped(x), duals)
    outcome = replace(found, point=point, ray=None if found.ray is None else change.T @ found.ray)
    if found.is_solved:
        objective = program.exact_objective(x)
        loss = objective - changed.exact_objective(found.point.x)
        outcome = outcome if found.gap is None else replace(outcome, gap=found.gap + max(loss, 0.0))
        size = check.objective_size(changed, found.point.x, objective)
        size = max(size, check.objective_size(program, x, objective))
        is_slight = abs(loss) <= max(tol, SLIGHT) * size + ROUNDING * abs(objective)
        # Where rounding outweighs the objective, the last digits of the data decide.
        is_drowned = check.rounding_cost(program, point) > max(size, 1.0)
        holds = is_slight and not (change.is_lost or is_drowned) and check.violation(program, x) <= tol
    elif found.status == Status.UNBOUNDED:
        holds = check.violation(program, x) <= tol and not len(change.unresolved)
        if isinstance(program, QuadraticProgram) and not len(program.P.values) and outcome.ray is not None:
            # What is left of costs that cancel may be only their rounding, which the new costs cannot show.
            holds = holds and program.falls_without_limit(x, outcome.ray)
    else:
        holds = found.status != Status.STALLED or not len(change.unresolved)
    return outcome if holds else _unresolved(change, point)


def _unresolved(change: Substitution, point: Point) -> Outcome:
    alike = change.unresolved if len(change.unresolved) else np.flatnonzero(change.combinations.any(axis=0))
    if len(alike):
        return Outcome(Status.STALLED, point, DEPENDENT, culprits=alike)
    distant = np.flatnonzero(np.abs(point.x) >= SLIGHT * largest(point.x))
    return Outcome(Status.STALLED, point, DISTANT, culprits=distant)
