"""Look for a feasible point and a ray along which the objective improves without limit."""

from __future__ import annotations

from itertools import chain

import numpy as np

from ..numerics import Floats, Triplets, largest
from ..program import Limits, Outcome, QuadraticProgram, Reduction, unbounded_along
from .attempts import Attempts
from .barrier import elastic_path
from .monitor import while_improving
from .phase_one import CUTOFFS, infeasible
from .polish import polish
from .primal_dual import predictor_corrector
from .repair import repaired


def runaway_ray(attempts: Attempts) -> Outcome | None:
    """Try the direction in which the last attempt ran away, if it did."""
    if attempts.runaway is None or attempts.has_tried_ray:
        return None
    attempts.has_tried_ray = True
    return infeasible(attempts) or _checked(attempts, attempts.runaway - attempts.x, 1.0)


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
        iterates = elastic_path(
            reduced.program,
            reduced.program.limits.pushed_inside(np.zeros(reduced.program.n), 0.5),
            1e4,
            monitor,
        )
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
    program, tol = attempts.program, attempts.monitor.options.tol
    if attempts.feasible is None or not direction.any():
        return None
    sizes, direction = np.abs(direction / units), direction / largest(direction)
    rays = [
        direction.round(3),
        *(np.where(sizes > cutoff * sizes.max(), direction, 0.0) for cutoff in CUTOFFS),
    ]
    candidates = chain(rays, (repaired(program, ray) for ray in rays[1:]))
    return next(
        filter(None, (unbounded_along(program, attempts.feasible, ray, tol) for ray in candidates)), None
    )


def _recession_program(program: QuadraticProgram, reach: Floats) -> QuadraticProgram:
    """Minimise cᵀd over the directions |d| <= reach that no limit blocks, and that have Pd = 0."""
    n, m, A, P = program.n, program.m, program.A, program.P
    entries = np.append(A.rows, m + P.rows), np.append(A.cols, P.cols), np.append(A.values, P.values)
    unblocked = np.append(reach, np.full(m, np.inf))
    lower = np.append(np.where(np.isfinite(program.limits.lower), 0.0, -unblocked), np.zeros(n))
    upper = np.append(np.where(np.isfinite(program.limits.upper), 0.0, unblocked), np.zeros(n))
    return QuadraticProgram(
        program.c, Triplets.empty((n, n)), Triplets(*entries, (m + n, n)), Limits(lower, upper)
    )
