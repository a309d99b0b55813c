"""Phase I: minimise the sum of the violations, to find a feasible point or to prove that there is none."""

from collections.abc import Iterator

import numpy as np

from ..methods import OWN_ERROR, Iterate, anchored_path, interior_point, polish, predictor_corrector
from ..numerics import Floats, Mask, largest, sum_at
from ..program import (
    INFINITE,
    Elastic,
    ExactProgram,
    Outcome,
    Point,
    QuadraticProgram,
    Reduction,
    Status,
    check,
)
from .attempts import Attempts
from .monitor import Monitor, while_improving
from .start import smooth_start, strictly_inside

#: An interior method leaves small numbers where a proof needs zeros. These shares of the largest are tried.
CUTOFFS = (1e-3, 1e-6, 1e-9, 0.0)
#: The variables cost nothing here, and without this much curvature they drift until rounding spoils a proof.
DAMPING = 1e-10


def evident(attempts: Attempts) -> Outcome | None:
    """The outcome if a pair of limits is crossed, or a row that no variable can move does not hold."""
    program, limits = attempts.program, attempts.program.all_limits
    (lower, upper), duals = limits, np.zeros(program.n + program.m)
    if len(crossed := (lower > upper).nonzero()[0]):
        return Outcome(Status.INFEASIBLE, Point(attempts.x, duals), crossed=crossed[:1])
    J = program.A if isinstance(program, QuadraticProgram) else program.derivatives(attempts.x)[1]
    constant = sum_at(J.rows, (lower < upper)[J.cols].astype(float), program.m) == 0
    if program.blocks:
        constant[program.blocks.rows] = False
    if not np.count_nonzero(constant):
        return None
    x = limits.clipped(np.zeros(program.n)) if program.is_quadratic else attempts.x
    values = np.append(x, program.values(x)[1])
    if not np.count_nonzero(excess := constant * limits.excess(values)[program.n :]):
        return None
    worst = program.n + np.argmax(np.nan_to_num(excess / (program.row_terms(x) + 1e-300)))
    duals[worst] = np.sign(values[worst] - np.clip(values[worst], lower[worst], upper[worst]))
    return proof(program, Point(x, duals))


def proof(program: ExactProgram, point: Point) -> Outcome | None:
    """The outcome that these multipliers prove, if they do."""
    found = check.farkas_proof(program, point)
    return found and Outcome(Status.INFEASIBLE, found)


def infeasible(attempts: Attempts) -> Outcome | None:
    """The outcome if there is provably no feasible point. Otherwise `attempts` learns of one, if it can."""
    if attempts.has_run_phase_one or _note(attempts, attempts.x, 0.0):
        return None
    attempts.has_run_phase_one, convex = True, attempts.program.convex_rows
    outcome = proof_among(attempts, np.ones(len(convex), bool))
    if outcome is None and attempts.feasible is None and not convex.all():
        return proof_among(attempts, convex)  # these rows can prove it, whatever the others are like
    return outcome


def interior_or_proof(attempts: Attempts) -> Floats | Outcome | None:
    """A point strictly inside the inequalities, from which a Newton step reaches the equalities."""
    return _minimise_violation(attempts, np.ones(attempts.program.m, bool), wants_interior=True)


def finds_interior(program: ExactProgram, near: Floats, rows: Mask, monitor: Monitor) -> bool:
    """Whether it comes from this point to a feasible one that is clearly inside these rows."""
    monitor.announce("Phase I: looking for a point strictly inside the curved constraints.")
    with monitor.aside(program) as silent:
        attempts = Attempts(program, Point.cold(near, program.m), silent)
        if (x := smooth_start(program, attempts.x, silent)) is None:
            return False
        reduced = Reduction.of(program, program.all_limits.within(INFINITE), x)
        iterates = _iterates(attempts, Elastic(reduced.program, reduced.reduce_x(x), 0.0, 1.0))
        points = (reduced.restore_x(iterate.state.x) for iterate in while_improving(iterates, 15))
        return any(check.is_interior(program, point, rows, silent.tol) for point in points)
    return False


def proof_among(attempts: Attempts, rows: Mask) -> Outcome | None:
    found = _minimise_violation(attempts, rows, wants_interior=False)
    return found if isinstance(found, Outcome) else None


def locally_infeasible(attempts: Attempts) -> Outcome | None:
    if (
        attempts.feasible is not None
        or attempts.least_violation is None
        or attempts.program.convex_rows.all()
    ):
        return None
    return Outcome(Status.LOCALLY_INFEASIBLE, attempts.least_violation)


def _minimise_violation(attempts: Attempts, rows: Mask, wants_interior: bool) -> Floats | Outcome | None:
    program, monitor, tol = attempts.program, attempts.monitor, attempts.monitor.tol
    limits = program.all_limits.only(np.append(np.ones(program.n, bool), rows))
    reduced = Reduction.of(program, limits, attempts.x)
    if not reduced.program.m:
        _note(attempts, attempts.x, tol)
        return None
    monitor.announce("Phase I: minimising the violation of the constraints.")
    monitor.begin(reduced)
    iterate, least = None, 1e-14 if rows.all() and not wants_interior else 1e-7
    for iterate in _iterates(attempts, Elastic(reduced.program, attempts.start_in(reduced), 0.0, 1.0)):
        x = iterate.state.x[: reduced.program.n]
        # The final check has floors in the user's units, so tiny variables must pass in the scaled ones too.
        near = check.violation(reduced.program, x) <= OWN_ERROR * tol
        if near and _note(attempts, reduced.restore_x(x), tol) and not wants_interior:
            return None
        # With an interior the multipliers of the equalities fall like 1/t. Without one they stay near 1.
        if wants_interior and largest(iterate.state.y) < 0.01 and strictly_inside(reduced.program, x):
            return reduced.restore_x(x)
        if iterate.gap < 0.1 * iterate.objective and iterate.error < 1e-6:  # the least violation is not 0
            if outcome := _proof_from(program, reduced, iterate.point):
                return outcome
            is_minimum = iterate.gap < 1e-7 * iterate.objective and iterate.error < 1e-8
            is_local = is_minimum and not program.convex_rows[rows].all()
            if is_local and check.violation(program, reduced.restore_x(x)) > 100 * tol:
                attempts.least_violation = reduced.restore(_without_small(iterate.point, 1e-6))
                return None
        elif max(iterate.gap, iterate.objective) < least:
            break
    if iterate is None or (polished := polish(iterate)) is None:
        return None
    _note(attempts, reduced.restore_x(polished.x), tol)
    return _proof_from(program, reduced, polished)


def _iterates(attempts: Attempts, elastic: Elastic) -> Iterator[Iterate]:
    """Phase I runs on the user's method."""
    monitor = attempts.monitor
    if attempts.is_barrier:
        return anchored_path(elastic, 10.0, monitor)
    if isinstance(program := elastic.simplified(), QuadraticProgram):
        return while_improving(predictor_corrector(program, monitor, damping=DAMPING), 15)
    return interior_point(program, Point.cold(elastic.start(0.1), program.m), monitor, cross_poles=True)


def _note(attempts: Attempts, x: Floats, tol: float) -> bool:
    """Keep x if it is feasible, and say whether any such point is known."""
    x = attempts.program.all_limits.clipped(x)
    if attempts.feasible is None and check.violation(attempts.program, x) <= tol:
        attempts.feasible = x
    return attempts.feasible is not None


def _proof_from(program: ExactProgram, reduced: Reduction, point: Point) -> Outcome | None:
    trimmed = (_without_small(point, cutoff) for cutoff in CUTOFFS)
    distinct = {np.count_nonzero(each.duals[len(point.x) :]): each for each in trimmed}
    return next(filter(None, (proof(program, reduced.restore(each)) for each in distinct.values())), None)


def _without_small(point: Point, cutoff: float) -> Point:
    y = point.duals[len(point.x) :]
    return Point(point.x, np.where(np.abs(point.duals) > cutoff * largest(y), point.duals, 0.0))
