"""Look for a feasible point and a ray along which the objective improves without limit."""

from itertools import chain

import numpy as np

from ..kkt import Choice, KKTSystem
from ..methods import elastic_path, polish, predictor_corrector
from ..numerics import Floats, Hessian, Triplets, largest, stacked
from ..program import ExactProgram, Limits, Outcome, QuadraticProgram, Reduction, rates_along, unbounded_along
from .attempts import Attempts
from .monitor import while_improving
from .phase_one import CUTOFFS, infeasible

MOST_REPAIRS = 8


def runaway_ray(attempts: Attempts) -> Outcome | None:
    """Try the direction in which the last attempt ran away, if it did."""
    if attempts.runaway is None or attempts.has_tried_ray:
        return None
    attempts.has_tried_ray = True
    return ray_towards(attempts, attempts.runaway)


def ray_towards(attempts: Attempts, far: Floats) -> Outcome | None:
    return infeasible(attempts) or _checked(attempts, far - attempts.x, 1.0)


def steepest_ray(attempts: Attempts) -> Outcome | None:
    """Solve an LP for the best ray on which a quadratic program is linear."""
    program, monitor = attempts.program, attempts.monitor
    if not isinstance(program, QuadraticProgram) or not program.c.any():
        return None
    scaled = Reduction.of(program, program.limits, attempts.x)
    units = np.ones(program.n)
    units[scaled.kept[: program.n]] = scaled.units.stacked[: scaled.program.n]
    rays = _recession_program(program, units)
    reduced = Reduction.of(rays, rays.limits, np.zeros(rays.n))
    if not reduced.program.n:
        return None
    monitor.announce("Looking for a ray along which the objective improves without limit.")
    monitor.begin(reduced, reaches_points=False)
    assert isinstance(reduced.program, QuadraticProgram)
    if attempts.is_barrier:
        start = reduced.program.limits.pushed_inside(np.zeros(reduced.program.n), 0.5)
        iterates = elastic_path(reduced.program, start, 1e4, monitor)
    else:
        iterates = while_improving(predictor_corrector(reduced.program, monitor), 15)
    last = None
    for last in iterates:
        if max(last.gap, last.error) < 1e-11:
            break
    if last is None or last.objective > -1e-9:
        return None
    directions = [reduced.restore_x(point.x) for point in (polish(last), last.point) if point]
    outcomes = (_checked(attempts, direction, units) for direction in directions)
    return infeasible(attempts) or next(filter(None, outcomes), None)


def _checked(attempts: Attempts, direction: Floats, units: Floats | float) -> Outcome | None:
    """Check the direction with its noise removed in several ways, tidiest first."""
    program, tol = attempts.program, attempts.monitor.tol
    if attempts.feasible is None or not direction.any():
        return None
    sizes, direction = np.abs(direction / units), direction / largest(direction)
    rays = [np.where(sizes > cutoff * sizes.max(), direction, 0.0) for cutoff in CUTOFFS]
    candidates = chain([direction.round(3)], rays, (_repaired(program, ray) for ray in rays))
    outcomes = (unbounded_along(program, attempts.feasible, ray, tol) for ray in candidates)
    return next(filter(None, outcomes), None)


def _recession_program(program: QuadraticProgram, reach: Floats) -> QuadraticProgram:
    """Minimise cᵀd over the directions |d| <= reach that no limit blocks, and that have Pd = 0."""
    n, m, A, P = program.n, program.m, program.A, program.P
    unblocked = np.append(reach, np.full(m, np.inf))
    lower = np.append(np.where(np.isfinite(program.limits.lower), 0.0, -unblocked), np.zeros(n))
    upper = np.append(np.where(np.isfinite(program.limits.upper), 0.0, unblocked), np.zeros(n))
    return QuadraticProgram(
        program.c, Triplets.empty((n, n)), stacked(A, P), Limits(lower, upper), blocks=program.blocks
    )


def _repaired(program: ExactProgram, ray: Floats) -> Floats:
    """The ray with the least relative changes that stop it from leaving a limit, or from nearly not moving
    the argument of a function. An entry that was only noise loses all of its size, and is then exactly 0."""
    (M, aims, arguments, _), n = program.forms(), program.n
    blocked = np.isfinite(program.all_limits.pressed_by(np.append(ray, np.zeros(program.m))))
    u = np.where(blocked[:n], 0.0, ray)
    in_cones = np.zeros(M.shape[0], bool)
    in_cones[M.shape[0] - program.m :] = program.in_blocks()
    aims = aims.only(~in_cones)
    held, is_row = np.zeros(M.shape[0], bool), np.arange(M.shape[0]) >= arguments
    for _ in range(MOST_REPAIRS):
        sums, terms = rates_along(M, u), abs(M) @ np.abs(u)
        faint = np.abs(sums) <= 1e-6 * terms
        wrong = (sums != 0) & np.where(is_row, np.isfinite(aims.pressed_by(sums)), faint)
        if not wrong.any():
            break
        held = (held | wrong | (faint & (aims.limited() | ~is_row))) & (terms > 0)
        J = M.with_values(M.values * u[M.cols] / terms[M.rows]).restricted(held, u != 0)
        m, n = J.shape
        kkt = KKTSystem(Hessian.sparse(Triplets.empty((n, n))), J, np.ones(m, bool), True, Choice())
        if not kkt.factor(np.ones(n), np.zeros(m), 0.0):
            break
        misses, changes = (sums / terms)[held], np.zeros(len(u))
        size = largest(misses)
        changes[u != 0] = size * kkt.solve(np.append(np.zeros(n), -misses / size), 0.0)[:n]
        u = np.where(changes > 1e-4 - 1, u + u * changes, 0.0)
    return u
