"""A point to start from: inside the bounds, and where every function is smooth."""

from __future__ import annotations

import numpy as np

from ..kkt.matrices import Floats
from ..program.base import Limits, Program
from ..program.elastic import Elastic
from ..program.view import View
from .barrier import anchored_path
from .monitor import Monitor
from .newton import Sides

#: Domains nest no deeper than this in practice: log(log(x)) has two levels.
DEEPEST_DOMAIN = 8


def inside_bounds(limits: Limits, x: Floats, margin: float, keep_inside: bool = False) -> Floats:
    """x, at least `margin` from each bound, relative to that bound or to the box. NaN becomes about 1."""
    lower, upper = limits.lower[: len(x)], limits.upper[: len(x)]
    moved = limits.pushed_inside(np.where(np.isnan(x), 1.0, x), np.where(np.isnan(x), 0.1, margin))
    return np.where((lower < x) & (x < upper), x, moved) if keep_inside else moved


def strictly_inside(program: Program, x: Floats) -> bool:
    return bool((Sides(program).slacks(np.append(x, program.values(x)[1])) > 0).all())


def smooth_start(program: Program, guess: Floats, monitor: Monitor, keep_inside: bool) -> tuple[Floats, bool]:
    """A point near the guess, and whether all values and derivatives are finite there."""
    limits, random = program.limits.intersect(program.domain), np.random.default_rng(0)
    x = first = inside_bounds(limits, guess, 0.01, keep_inside)
    # A small nudge leaves a kink or a pole, and shrinking cures an overflow.
    for shrink, nudge in ((1, 0), (1, 0.01), (0.1, 0.01), (0.01, 0.01), (1e-4, 1e-4), (0, 1e-6), (0, 1), (0, 10)):
        if nudge:
            x = inside_bounds(limits, shrink * first + nudge * random.uniform(0.5, 1.5, len(x)) * np.where(random.random(len(x)) < 0.5, -1, 1), 0.01 + 0.2 * random.random())
        x = _into_domain(program, x, monitor)
        if _is_smooth(program, limits, x):
            return x, True
    return first, False


def _is_smooth(program: Program, limits: Limits, x: Floats) -> bool:
    (f, rows), (gradient, J) = program.values(x), program.derivatives(x)
    free = limits.lower[: program.n] < limits.upper[: program.n]
    S = program.hessian(x, np.ones(program.m)).upper
    parts = [f], rows, gradient[free], J.values[free[J.cols]], S.values[free[S.rows] & free[S.cols]]
    return all((np.abs(part) < 1e100).all() for part in parts)


def _into_domain(program: Program, x: Floats, monitor: Monitor) -> Floats:
    """Phase I on the conditions of the domain that can be evaluated, which lets the next ones be evaluated."""
    if program.domain is None:
        return x
    n, bounds = program.n, program.limits.intersect(program.domain)
    for _ in range(DEEPEST_DOMAIN):
        values = np.append(x, program.values(x)[1])
        if not ((values <= program.domain.lower) | (values >= program.domain.upper))[n:].any():
            break
        known = np.isfinite(values)
        lower, upper = np.where(known, program.domain.lower, -np.inf), np.where(known, program.domain.upper, np.inf)
        lower[:n], upper[:n] = bounds.lower[:n], bounds.upper[:n]
        view = View.of(program, Limits(lower, upper), x)
        found = _interior_point(view, x, monitor) if view.program.n else None
        if found is None:
            break
        x = found
    return x


def _interior_point(view: View, x: Floats, monitor: Monitor) -> Floats | None:
    program = view.program
    monitor.begin(view)
    for iterate in anchored_path(Elastic(program, 0.0, 1.0), view.reduce_x(x), monitor, reach=1.0):
        if strictly_inside(program, iterate.state.x[: program.n]):
            return view.restore_x(iterate.state.x)
    return None
