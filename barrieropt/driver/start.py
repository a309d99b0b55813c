"""A point to start from: inside the bounds, and where every function is smooth."""

import numpy as np

from ..methods import Sides, anchored_path
from ..numerics import Floats
from ..program import Elastic, ExactProgram, Limits, Point, Program, Reduction, small_by_nature
from .monitor import Monitor

#: Domains nest no deeper than this in practice: log(log(x)) has two levels.
DEEPEST_DOMAIN = 8
#: (shrink, nudge) for each retry: a nudge leaves a kink or a pole, and shrinking cures an overflow.
RETRIES = ((1, 0.01), (0.1, 0.01), (0.01, 0.01), (1e-4, 1e-4), (0, 1e-6), (0, 1), (0, 10))


def inside_bounds(limits: Limits, x: Floats, keep_inside: bool = False, default: float = 1.0) -> Floats:
    """x, pushed away from its bounds unless it is inside and should be kept. NaN becomes the default."""
    unset, n = np.isnan(x), len(x)
    pushed = limits.pushed_inside(np.where(unset, default, x), np.where(unset, 0.1, 0.01))
    return np.where((limits.lower[:n] < x) & (x < limits.upper[:n]), x, pushed) if keep_inside else pushed


def first_point(program: ExactProgram, start: Point, is_barrier: bool) -> Floats:
    """Where a method begins. The barrier method takes a start that is inside its bounds as it is."""
    limits = program.all_limits
    x = inside_bounds(limits, start.x, is_barrier)
    if program.is_quadratic:
        return x
    if not (is_barrier or start.has_duals):
        given = inside_bounds(limits, start.x, keep_inside=True)
        x = np.where(small_by_nature(program, given), given, x)
    near_zero = inside_bounds(limits, start.x, is_barrier, default=0.0)
    return _better(program, x, near_zero) if program.convex else x


def _better(program: Program, usual: Floats, other: Floats) -> Floats:
    """The other point if it is smooth and no worse in objective and violation, and else the usual one."""
    if (usual == other).all():
        return usual

    def merits(x: Floats) -> Floats:
        f, rows = program.values(x)
        return np.array([f, program.limits.excess(x).sum() + program.excess(rows, program.limits).sum()])

    return other if (merits(other) <= merits(usual)).all() and program.is_smooth(other) else usual


def strictly_inside(program: Program, x: Floats) -> bool:
    sides = Sides.of(program)
    return bool((sides.depths(sides.slacks(np.append(x, program.values(x)[1]))) > 0).all())


def smooth_start(program: ExactProgram, x: Floats, monitor: Monitor) -> Floats | None:
    """A point at which all values and derivatives are finite: x, which is inside its bounds, if possible."""
    limits = program.all_limits
    if _is_usable(program, limits, found := _into_domain(program, x, monitor)):
        return found
    random = np.random.default_rng(0)
    for shrink, nudge in RETRIES:
        noise = random.uniform(0.5, 1.5, len(x)) * random.choice([-1, 1], len(x))
        guess = limits.pushed_inside(shrink * x + nudge * noise, min(nudge, 0.2) * np.abs(noise))
        if _is_usable(program, limits, found := _into_domain(program, guess, monitor)):
            return found
    return None


def _is_usable(program: Program, limits: Limits, x: Floats) -> bool:
    (f, rows), (gradient, J) = program.values(x), program.derivatives(x)
    free = limits.lower[: program.n] < limits.upper[: program.n]
    S = program.hessian(x, np.ones(program.m)).upper
    numbers = [f], rows, gradient[free], J.values[free[J.cols]], S.values[free[S.rows] & free[S.cols]]
    return bool((np.abs(np.concatenate(numbers)) < 1e100).all())


def _into_domain(program: ExactProgram, x: Floats, monitor: Monitor) -> Floats:
    """Phase I on the conditions of the domain that can be evaluated, after which the next ones can be."""
    if program.domain is None:
        return x
    n, (lower, upper), bounds = program.n, program.domain, program.all_limits
    for _ in range(DEEPEST_DOMAIN):
        values = np.append(x, program.values(x)[1])
        known = np.isfinite(values)
        if not (known & ((values <= lower) | (values >= upper)))[n:].any():
            break
        limits = program.domain.only(known)
        limits.lower[:n], limits.upper[:n] = bounds.lower[:n], bounds.upper[:n]
        reduced = Reduction.of(program, limits, x)
        monitor.begin(reduced)
        elastic = Elastic(reduced.program, reduced.reduce_x(x), 0.0, 1.0)
        centres = (iterate.state.x[: reduced.program.n] for iterate in anchored_path(elastic, 1.0, monitor))
        inside = (centre for centre in centres if strictly_inside(reduced.program, centre))
        if not reduced.program.m or (found := next(inside, None)) is None:
            break
        x = reduced.restore_x(found)
    return x
