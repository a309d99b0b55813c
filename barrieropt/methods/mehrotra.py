"""Mehrotra's predictor-corrector method with Gondzio's corrections, for LPs and convex QPs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..kkt.matrices import Floats, dot, largest
from ..program.base import Point
from ..program.quadratic import QuadraticProgram
from .monitor import Iterate, Monitor
from .newton import Newton
from .state import Residuals, State, longest_step
import os
E = lambda k, d: float(os.environ.get(k, d))
MOST_STEPS = 200
CORRECTIONS = int(E("COR", 2))
RHO, DELTA, FRAC, TOLF, SAME, PAT = E("RHO", 1e-11), E("DELTA", 1e-11), E("FRAC", .9995), E("TOLF", 1e-3), E("SAME", 0), E("PAT", 10)
DEBUG = E("DEBUG", 0)


def predictor_corrector(program: QuadraticProgram, monitor: Monitor, warm: Point | None = None, patience: int = int(PAT)) -> Iterator[Iterate]:
    """Yield an iterate after each step, until `patience` steps in a row have brought no progress."""
    newton = Newton(program, np.zeros(program.n), monitor.choice)
    measure = _Measure(program, newton)
    state = _cold_start(newton, measure) if warm is None else _warm_start(newton, measure, warm)
    residuals, iterate = measure(state)
    best, idle = np.full(3, np.inf), 0
    for _ in range(MOST_STEPS):
        if not newton.factor(state.s, state.z):
            return
        step, primal, dual = _step(newton, state, residuals, measure.tolerance)
        state = newton.sides.moved(state, step, primal, dual)
        residuals, iterate = measure(state)
        if DEBUG: print("%3d f %.9e gap %.1e p %.1e d %.1e a %.2f %.2f |x| %.0e |y| %.0e" % (_, iterate.objective, iterate.gap, *measure.errors[:2], primal, dual, largest(state.x), largest(iterate.duals)), newton.convexified)
        if not np.isfinite(iterate.error + iterate.gap):
            return
        monitor.count(state.x)
        yield iterate
        errors = np.maximum(measure.errors, 1e-3 * max(measure.errors))
        idle = 0 if (errors < 0.8 * best)[np.argmax(errors)] or (errors < 0.5 * best).any() else idle + 1
        best = np.minimum(best, errors) if idle == 0 else best
        if idle >= patience or max(measure.errors) < 1e-17 or largest(state.x) + largest(state.z) > 1e25:
            return


def _step(newton: Newton, state: State, residuals: Residuals, tolerance: float) -> tuple[State, float, float]:
    """A direction, and how far to go along its primal and its dual part."""
    s, z = state.s, state.z
    if not len(s):
        return newton.direction(residuals, s, 0.0), 1.0, 1.0
    products = s * z
    mean = products.sum() / len(s)

    # The predictor aims straight at the optimum. How far it gets sets the target for s·z.
    affine = newton.direction(residuals, -products, 1e4 * tolerance)
    primal, dual = _lengths(state, affine)
    reached = dot(s + primal * affine.s, z + dual * affine.z) / len(s)
    target = mean * min(reached / mean, 1.0) ** 3
    change = target - products - affine.s * affine.z
    step = newton.direction(residuals, change, tolerance)
    primal, dual = _lengths(state, step)

    # Each correction looks a little further ahead, and pulls the outlying products there towards the target.
    for _ in range(CORRECTIONS):
        if min(primal, dual) > 0.9:
            break
        ahead = (s + min(1.0, 1.5 * primal + 0.2) * step.s) * (z + min(1.0, 1.5 * dual + 0.2) * step.z)
        pull = np.maximum(np.minimum(np.maximum(ahead, 0.1 * target), 10 * target) - ahead, -10 * target)
        corrected = newton.direction(residuals, change + pull, tolerance)
        lengths = _lengths(state, corrected)
        if sum(lengths) < 1.01 * (primal + dual):
            break
        step, change, (primal, dual) = corrected, change + pull, lengths
    if SAME and len(newton.H.upper.values):
        primal = dual = min(primal, dual)
    fraction = min(FRAC, max(0.9, 1 - .1*(1-min(primal, dual)) - 1e-9)) if E("ADAPT",1) else FRAC
    return step, fraction * primal, fraction * dual


def _lengths(state: State, step: State) -> tuple[float, float]:
    return min(1.0, longest_step(state.s, step.s)), min(1.0, longest_step(state.z, step.z))


class _Measure:
    """Residuals and objectives, with the matrices in a form that is quick to multiply."""

    def __init__(self, program: QuadraticProgram, newton: Newton) -> None:
        self._program, self._newton = program, newton
        self.A = program.A.tocsr()
        self._At, self._P = self.A.T, program.P.tocsr() if len(program.P.values) else None

    def __call__(self, state: State) -> tuple[Residuals, Iterate]:
        program, sides, x = self._program, self._newton.sides, state.x
        gradient = program.c if self._P is None else program.c + self._P @ x
        rows, duals = self.A @ x, sides.duals(state)
        residuals = Residuals(
            gradient + duals[: program.n] + self._At @ duals[program.n :],
            rows - state.w,
        )
        objective, gap = dot(gradient + program.c, x) / 2 + program.offset, dot(state.s, state.z)
        primal, dual = largest(residuals.primal), largest(residuals.dual)
        self.errors = primal, dual, gap
        self.tolerance = max(TOLF * min(max(primal, dual), 1e-3 * gap), 1e-15)
        bound = -np.inf
        if dual <= 1e-9 * (1 + largest(gradient)):
            bound = objective - gap + dot(duals[program.n :], residuals.primal) - dot(x, residuals.dual)
        error = max(primal / (1 + largest(x)), dual / (1 + largest(gradient)))
        return residuals, Iterate(self._newton, state, duals, objective, gap, error, bound)


def _cold_start(newton: Newton, measure: _Measure) -> State:
    """Mehrotra's start: least-squares estimates, shifted to be positive and then to be balanced."""
    program, sides = newton.program, newton.sides
    n, m, ones, zeros = program.n, program.m, np.ones(sides.count), np.zeros(sides.count)
    v = np.clip(0.0, *program.limits)
    weights = 1 / (1 + sides.slacks(v) ** 2)  # a side that is far away should not pull
    if not sides.count or not newton.factor(ones, weights, E("DAMP", 1e-4)):
        return State(v, np.zeros(m), ones, ones)
    v = v + newton.direction(Residuals(np.zeros(n), measure.A @ v[:n] - v[n:]), zeros, 1e-3).v
    dual = newton.direction(Residuals(program.derivatives(v[:n])[0], np.zeros(m)), zeros, 1e-3)
    s, z = sides.slacks(v), dual.z
    primal_shift, dual_shift = max(-1.5 * s.min(), 1e-2), max(-1.5 * z.min(), 1e-2)
    s, z = s + primal_shift, z + dual_shift
    gap = dot(s * weights, z)
    primal_shift += gap / (2 * dot(z, weights))
    z += gap / (2 * dot(s, weights))
    lower, upper = program.limits
    if E("ADD", 1):
        v = v + primal_shift * sides.total(sides.sign)
        v = inside(program.limits, v, np.minimum(np.where(np.isfinite(upper - lower), primal_shift, 0), E("BOX", .3) * (upper - lower)))
    else:
        v = inside(program.limits, v, np.minimum(primal_shift, E("BOX", .3) * (upper - lower)))
    s = sides.slacks(v)
    mean = dot(s * weights, z) / weights.sum()
    return State(v, dual.y, s, np.clip(z, E("LOW", 0) * mean / s, 100 * mean / s))


def inside(limits, v, margin):
    return np.minimum(np.maximum(v, limits.lower + margin), limits.upper - margin)


def _warm_start(newton: Newton, measure: _Measure, warm: Point) -> State:
    """An earlier answer, moved inside by about as much as the new data have moved it off its conditions."""
    program, sides = newton.program, newton.sides
    lower, upper = program.limits
    v = np.clip(np.append(warm.x, measure.A @ warm.x), lower, upper)
    s, z = sides.slacks(v), np.maximum(-sides.sign * warm.duals[sides.at], 0.0)
    y = warm.duals[program.n :] * sides.equalities
    measure(State(v, y, s, z))
    shift = max(E("WARM", 1) * max(*measure.errors[:2], largest(np.minimum(s, z))), 1e-6)
    margin = shift**2 / np.maximum(np.abs(warm.duals), shift)
    v = inside(program.limits, v, np.minimum(margin, 0.3 * (upper - lower)))
    s = sides.slacks(v)
    return State(v, y, s, np.maximum(z, shift**2 / np.maximum(s, shift)))
