"""Solving a program in other variables, and bringing the claim back to the user's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..kkt.matrices import Floats, Ints, largest
from ..program import check
from ..program.base import ExactProgram, Point
from ..program.outcome import Outcome, Status
from ..program.precision import ROUNDING, SLIGHT
from ..program.substitution import Substitution
from .monitor import Monitor

DEPENDENT = (
    "Doubles cannot resolve this problem: {variables} act so nearly alike that rounding decides the answer. "
    "Centre and scale the data that they multiply, as by counting time from the first reading."
)
DISTANT = (
    "Doubles cannot resolve this problem: rounding {variables} spoils the answer. "
    "Measure from an origin that is nearer to the data."
)


def solve_substituted(
    program: ExactProgram,
    change: Substitution,
    start: Point,
    monitor: Monitor,
    solve: Callable[[ExactProgram, Point], Outcome],
) -> Outcome:
    """The two programs are the same problem, so a proof for one holds for the other. Only x is rounded."""
    changed = program.substituted(change)
    if changed is None:
        return _unresolved(program, change, Point(change.origin, np.zeros(program.n + program.m)))
    at_origin = Point(change.origin, np.zeros(program.n + program.m))
    changed.least_objective = program.least_objective
    changed.moved_cost = check.rounding_cost(program, at_origin) / ROUNDING
    changed.moved_terms = change.moved_terms(_linear_terms(program, change.origin))
    with monitor.substituted(changed, change):
        found = solve(changed, change.reduce(start))

    (x, duals), tol, (lower, upper) = change.restore(found.point), monitor.options.tol, program.all_limits
    point = Point(x := np.clip(x, lower[: program.n], upper[: program.n]), duals)
    outcome = replace(found, point=point, ray=None if found.ray is None else change.T @ found.ray)
    if found.status == Status.UNBOUNDED:
        holds = check.violation(program, x) <= tol and not len(change.unresolved)
    elif found.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL):
        objective = program.exact_objective(x)
        loss = objective - changed.exact_objective(found.point.x)
        outcome = outcome if found.gap is None else replace(outcome, gap=found.gap + max(loss, 0.0))
        is_slight = abs(loss) <= max(tol, SLIGHT) * check.objective_size(program, x, objective)
        holds = is_slight and check.violation(program, x) <= tol
    else:
        holds = found.status != Status.STALLED or not len(change.unresolved)
    return outcome if holds else _unresolved(program, change, point)


def _linear_terms(program: ExactProgram, x: Floats) -> Floats:
    """The terms of the rows at an origin, which may lie outside the domain of a curved one."""
    return np.nan_to_num(np.where(program.linear_rows, program.row_terms(x), 0.0), posinf=0.0)


def _unresolved(program: ExactProgram, change: Substitution, point: Point) -> Outcome:
    culprits: Ints = np.flatnonzero(change.combinations.any(axis=0))
    if len(culprits):
        culprits = change.unresolved if len(change.unresolved) else culprits
        return Outcome(Status.STALLED, point, DEPENDENT, culprits=culprits)
    return Outcome(
        Status.STALLED, point, DISTANT, culprits=np.flatnonzero(np.abs(point.x) >= SLIGHT * largest(point.x))
    )
