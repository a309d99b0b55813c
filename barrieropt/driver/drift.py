"""Come back along an optimal face, where the iterates have drifted far beyond the size that the data force.

A barrier pushes away from every limit, so on an endless face nothing stops it. Out there the rounding of a
row can hide a real violation. The multipliers hold all over the face, so only x needs to move.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..numerics import Floats, Triplets, compensated, largest, max_at, stacked
from ..program import (
    DOUBT,
    SLIGHT,
    ExactProgram,
    Forms,
    Limits,
    Outcome,
    Point,
    QuadraticProgram,
    Status,
    check,
)
from .attempts import Attempts
from .monitor import GivenUp, Monitor
from .remedies import first_claim
from .stalls import stalled
from .variables import in_good_variables

#: A value has drifted if it is this many times larger than it need be.
FAR_BEYOND = 100.0
#: A point this many times smaller is worth solving for.
NOTABLY = 2.0
DRIFTED = (
    "The iterates drifted along an endless optimal face, until rounding hid the constraints. "
    "Give the variables bounds of a realistic size."
)


class _Face(QuadraticProgram):
    """Its objective reads each variable on its own, which must not hide nearly dependent columns."""

    def forms(self) -> Forms:
        return Forms(self.A, Limits(*(side[self.n :] for side in self.limits)))


def brought_back(program: ExactProgram, optimum: Outcome, monitor: Monitor) -> Outcome:
    """The optimum at the least point of its face; or a stall, if drift may have let it pass the check."""
    (x, duals), tol = optimum.point, monitor.tol
    if not may_have_drifted(program, optimum, tol):
        return optimum
    face = _face(program, optimum.point)
    if (least := _least_point(face, monitor)) is None:
        # Nothing is known of the size, so only an excuse that is slight can stand.
        is_doubtful = check.rests_on_rounding(program, optimum, FAR_BEYOND * tol)
        return Outcome(Status.STALLED, optimum.point, DRIFTED) if is_doubtful else optimum
    sizes, least_sizes = (np.append(np.abs(one), face.row_terms(one)) for one in (x, least))
    if (excess := largest(sizes / (1 + least_sizes))) <= NOTABLY:
        return optimum  # the data force its size
    if modest := check.optimum(program, Point(least, duals), tol):
        # The first bound still holds, and may be the better one.
        first = optimum.with_objective(program.exact_objective(x), program.exact_objective(modest.point.x))
        return modest if modest.gap is None else replace(modest, gap=min(modest.gap, first.gap or 0.0))
    is_doubtful = check.rests_on_rounding(program, optimum, tol)
    if not (is_doubtful or excess > FAR_BEYOND):
        return optimum
    # Rounding out there has spoilt the face or its multipliers.
    if program.convex and (modest := _solved_from(program, Point(least, duals), monitor)):
        return modest
    is_refuted = is_doubtful and excess > FAR_BEYOND
    return Outcome(Status.STALLED, Point(least, duals), DRIFTED) if is_refuted else optimum


def may_have_drifted(program: ExactProgram, optimum: Outcome, tol: float) -> bool:
    if not (optimum.is_solved and program.all_limits.limited().any()):
        return False
    return _is_far(program, optimum.point.x) or check.rests_on_rounding(program, optimum, tol)


def _is_far(program: ExactProgram, x: Floats) -> bool:
    """Whether a variable or a row has left both 0 and its limits far behind."""
    values, (lower, upper) = np.append(x, program.values(x)[1]), program.all_limits
    sizes, slacks = np.abs(values), np.minimum(values - lower, upper - values)
    sizes[program.n :][program.in_blocks()] = 0.0
    limits = np.abs([lower, upper])
    # A limit so large that its doubt exceeds a tolerance counts only where it binds.
    data = max(largest(limits[DOUBT * limits < SLIGHT**2]), largest(sizes[slacks <= SLIGHT * sizes]))
    return largest(np.minimum(sizes, slacks)[slacks < np.inf]) > FAR_BEYOND * (1 + data)


def _least_point(face: QuadraticProgram, monitor: Monitor) -> Floats | None:
    """It need not be proved the least, nor be exactly on the face."""
    monitor.announce("Coming back along the optimal face.")
    with monitor.aside(face) as silent:
        x = in_good_variables(face, Point.cold(np.full(face.n, np.nan), face.m), silent, _solver).point.x
    return x if check.violation(face, x) <= SLIGHT else None


def _solved_from(program: ExactProgram, start: Point, monitor: Monitor) -> Outcome | None:
    """An optimum, unless the steps drift away again."""
    with monitor.aside(program) as silent:
        outcome = _solver(program, start, silent)[1]
    has_stayed = largest(outcome.point.x) <= NOTABLY * largest(start.x)
    is_sound = has_stayed or not check.rests_on_rounding(program, outcome, monitor.tol)
    return outcome if outcome.is_solved and is_sound else None


def _solver(program: ExactProgram, start: Point, monitor: Monitor) -> tuple[Attempts, Outcome]:
    attempts = Attempts(program, start, monitor)
    with suppress(GivenUp):
        return attempts, first_claim(attempts) or stalled(attempts)
    return attempts, attempts.optimum or stalled(attempts)


def _face(program: ExactProgram, point: Point) -> QuadraticProgram:
    """Minimise the size of x, where no priced slack grows and every function keeps its arguments.

    There the rows are linear, and the objective is no higher.
    """
    (x, duals), n, (lower, upper) = point, program.n, program.all_limits
    J = program.derivatives(x)[1]
    J = J.select(np.isfinite(J.values) & (J.values != 0))
    values = np.append(x, program.exact_rows(x))
    is_held = np.append(np.zeros(n, bool), program.in_blocks())
    lower, upper = np.where(is_held, values, lower), np.where(is_held, values, upper)
    now, constants = np.clip(values, lower, upper), values - np.append(x, compensated(J, x).rounded)
    lower, upper = np.where(duals > 0, now, lower) - constants, np.where(duals < 0, now, upper) - constants

    M = _arguments(program)
    arguments, A, each = compensated(M, x).rounded, stacked(J, M), np.arange(n)
    sizes = max_at(A.cols, np.abs(A.values), n)
    P = Triplets(each, each, np.where(sizes > 0, sizes, 1.0) ** 2, (n, n))
    return _Face(np.zeros(n), P, A, Limits(np.append(lower, arguments), np.append(upper, arguments)))


def _arguments(program: ExactProgram) -> Triplets:
    """The linear forms that the nonlinear terms read."""
    forms = program.forms()
    if forms.quadratic is not None:
        return forms.quadratic
    return forms.M.restricted(np.arange(forms.M.shape[0]) < forms.arguments, np.ones(program.n, bool))
