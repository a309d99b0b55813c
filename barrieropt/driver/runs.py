"""Each method's own run: what it works on, and where it starts."""

from collections.abc import Iterator

import numpy as np

from ..methods import (
    DEFAULT_MU,
    BarrierFunction,
    Iterate,
    central_path,
    first_t,
    interior_point,
    predictor_corrector,
)
from ..numerics import Floats
from ..program import INFINITE, Outcome, Point, Presolve, QuadraticProgram, Reduction
from . import phase_one
from .attempts import Attempts
from .monitor import while_improving
from .rays import ray_towards
from .start import strictly_inside

#: A limit beyond this usually stands for none, so a presolved program leaves it to the final check. The
#: central path and nonlinear programs do so only beyond INFINITE.
FAR = 1e10
#: With no more variables and rows than this, presolve saves nothing and would only hide the path.
TEXTBOOK_SIZE = 40
#: Postsolve keeps a copy of the matrix, which is not worth it for less than a line in so many entries.
ENTRIES_FOR_A_LINE = 2000


def run(attempts: Attempts) -> Outcome | None:
    """Run the user's method. This returns a proof of infeasibility; an optimum is kept in `attempts`."""
    if attempts.is_barrier:
        return _barrier(attempts)
    return _predictor_corrector(attempts) if attempts.is_convex_quadratic else _interior_point(attempts)


def run_on(attempts: Attempts, x: Floats) -> None:
    """Go on from a point that the method has reached, in units that suit that point."""
    program, reduced = attempts.program, _scaled(attempts, x)
    if attempts.is_barrier:
        # The gap must be too small beside f to lead back to where the path has been.
        unit = reduced.units.objective
        size = max(min(abs(program.values(x)[0]), unit), 1e-6 * unit)
        t0 = 100 * max(program.degree, 1) / size
        _follow_path(attempts, reduced, reduced.reduce_x(x), t0)
    else:
        attempts.follow(reduced, _nonlinear_steps(attempts, reduced, Point.cold(x, program.m), 0.01))


def _scaled(attempts: Attempts, x: Floats) -> Reduction:
    return Reduction.of(attempts.program, attempts.program.all_limits.within(INFINITE), x)


def presolved(attempts: Attempts) -> tuple[Reduction, Outcome | None]:
    """The smallest form of the program, and the outcome if presolve has proved it infeasible."""
    program, outcome = attempts.program, None
    limits = program.all_limits.within(FAR)
    if isinstance(program, QuadraticProgram) and program.n + program.m > TEXTBOOK_SIZE and not program.blocks:
        presolve = Presolve(program, limits)
        rest = presolve.program
        if presolve.proof is not None:
            outcome = phase_one.proof(program, presolve.proof)
        elif rest.n + rest.m < program.n + program.m - len(program.A.values) // ENTRIES_FOR_A_LINE:
            return Reduction.after(presolve), None
        del presolve, rest
    return Reduction.of(program, limits, np.zeros(program.n) if program.is_quadratic else attempts.x), outcome


def quadratic_steps(attempts: Attempts, reduced: Reduction, warm: Point | None = None) -> Iterator[Iterate]:
    assert isinstance(reduced.program, QuadraticProgram)
    steps = predictor_corrector(reduced.program, attempts.monitor, warm and reduced.reduce(warm))
    return until_disproved(attempts, reduced, while_improving(steps, 3 if warm else 30))


def until_disproved(attempts: Attempts, reduced: Reduction, iterates: Iterator[Iterate]) -> Iterator[Iterate]:
    """The iterates, until one diverges so plainly that it proves that there is no optimum."""
    hints = 0
    for iterate in iterates:
        yield iterate
        is_stuck = iterate.looks_stuck and attempts.program.convex
        is_hint = iterate.looks_infeasible or iterate.looks_unbounded or is_stuck
        hints += is_hint
        if not is_hint or hints & (hints - 1):  # ever more rarely, since they may be false
            continue
        if iterate.looks_infeasible:
            attempts.disproof = phase_one.proof(attempts.program, reduced.restore_proof(iterate.point))
        else:
            far = reduced.restore_x(iterate.state.x)
            attempts.disproof = phase_one.infeasible(attempts) if is_stuck else ray_towards(attempts, far)
            attempts.monitor.begin(reduced)
        if attempts.disproof:
            return


def _nonlinear_steps(attempts: Attempts, reduced: Reduction, start: Point, mu: float) -> Iterator[Iterate]:
    steps = interior_point(reduced.program, reduced.reduce(start), attempts.monitor, mu)
    return until_disproved(attempts, reduced, while_improving(steps, 10 if start.has_duals else 50))


def _predictor_corrector(attempts: Attempts) -> Outcome | None:
    reduced, outcome = presolved(attempts)
    if outcome is None and attempts.start.has_duals:
        attempts.follow(reduced, quadratic_steps(attempts, reduced, attempts.start))
    if not (outcome or attempts.optimum or attempts.disproof):
        attempts.follow(reduced, quadratic_steps(attempts, reduced))
    return outcome or attempts.disproof


def _interior_point(attempts: Attempts) -> Outcome | None:
    program, start, reduced = attempts.program, attempts.start, _scaled(attempts, attempts.x)
    if start.has_duals and program.is_smooth(x := program.all_limits.pushed_inside(start.x, 1e-4)):
        attempts.follow(reduced, _nonlinear_steps(attempts, reduced, Point(x, start.duals), 1e-4))
    if not (attempts.optimum or attempts.disproof):
        attempts.follow(reduced, _nonlinear_steps(attempts, reduced, Point.cold(attempts.x, program.m), 0.1))
    return attempts.disproof


def _barrier(attempts: Attempts) -> Outcome | None:
    """Follow the central path from the start; or else from the point that phase I finds."""
    program, t0 = attempts.program, attempts.monitor.options.t0
    reduced = Reduction.of(program, program.limits.within(INFINITE), attempts.x)
    if strictly_inside(reduced.program, x := attempts.start_in(reduced)):
        _follow_path(attempts, reduced, x, t0)
    if attempts.optimum or attempts.best or attempts.runaway is not None:
        return None
    found = phase_one.interior_or_proof(attempts)  # perhaps Ax = b could not be met from the start
    if found is None or isinstance(found, Outcome):
        return found
    _follow_path(attempts, reduced, reduced.reduce_x(found), t0)
    return None


def _follow_path(attempts: Attempts, reduced: Reduction, x: Floats, t0: float | None) -> None:
    unit, options = reduced.units.objective, attempts.monitor.options
    barrier = BarrierFunction(unit * (t0 or 10 ** np.floor(np.log10(first_t(reduced.program, x) / unit))), x)

    def epsilon(f: float) -> float:
        return options.tol * attempts.objective_size(reduced, f)

    mu = options.mu or DEFAULT_MU
    attempts.follow(reduced, central_path(reduced.program, barrier, mu, epsilon, attempts.monitor))
