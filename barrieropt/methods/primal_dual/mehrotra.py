# cython: infer_types=True
"""Mehrotra's predictor-corrector method with Gondzio's corrections, for LPs and convex QPs."""

from __future__ import annotations

from collections.abc import Iterator

import cython
import numpy as np

from ...numerics import Floats, dot, largest
from ...program import ROUNDING, Limits, Point, QuadraticProgram
from ..iterate import Iterate, Supervisor
from ..newton import Newton
from ..state import Residuals, State, along, longest_step
from .mehrotra_start import cold_start, warm_start

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()

MOST_STEPS, MOST_CORRECTIONS = 300, 2
#: A gap this many times the first one will not close again.
RUNAWAY = 1e15
#: A second attempt starts this many times further from the limits.
BOLDNESS = 1e3


def predictor_corrector(
    program: QuadraticProgram, supervisor: Supervisor, warm: Point | None = None, damping: float = 0.0
) -> Iterator[Iterate]:
    """Yield an iterate after each step, for as long as steps can be taken."""
    newton = Newton(program, supervisor.choice)
    newton.H, newton.J = program.H, program.A
    boldness = BOLDNESS if supervisor.choice.careful else 1.0
    state = cold_start(newton, boldness) if warm is None else warm_start(newton, warm)
    residuals, iterate = _measure(newton, program, state)
    first_gap = iterate.gap
    for _ in range(MOST_STEPS):
        if not newton.factor(state.s, state.z, damping):
            return
        state = newton.sides.moved(state, *_step(newton, iterate, residuals))
        residuals, iterate = _measure(newton, program, state)
        if not iterate.gap + iterate.error + abs(iterate.objective) < 1e100:
            return
        supervisor.count(state.x)
        yield iterate
        if 0 < iterate.gap < 1e-22 or iterate.gap > RUNAWAY * first_gap:
            return


def _step(
    newton: Newton, iterate: Iterate, residuals: Residuals, trust: bool = True
) -> tuple[State, float, float]:
    """A direction, and how far to go along its primal and its dual part."""
    state = iterate.state
    s, z = state.s, state.z
    if not len(s):
        return newton.direction(residuals, s, 0.0), 1.0, 1.0
    products, mean = s * z, iterate.gap / len(s)
    # Errors of the linear solve reach the gap multiplied by x and the multipliers.
    tolerance = max(0.01 * iterate.gap / (_total_size(state.x) + _total_size(iterate.duals) + 1), 1e-15)

    # While the factorisations are accurate, checking the corrector's solution is enough.
    trust = trust and newton.kkt.raw_error <= 100 * tolerance

    # The predictor aims straight at the optimum. How far it gets sets the target for s·z.
    affine = newton.direction(residuals, -products, np.inf if trust else 1e3 * tolerance)
    primal, dual = _lengths(state, affine)
    reached = dot(along(s, affine.s, primal), along(z, affine.z, dual)) / len(s)
    target = mean * (reached / mean) ** 3 if reached < mean else mean
    change = target - products - affine.s * affine.z
    step = newton.direction(residuals, change, tolerance)
    if trust and not newton.kkt.raw_error <= 1e4 * tolerance:
        return _step(newton, iterate, residuals, trust=False)
    primal, dual = _lengths(state, step)

    # Each correction looks further ahead, and pulls the outlying products there towards the target.
    for _ in range(MOST_CORRECTIONS + newton.kkt.is_costly):
        if min(primal, dual) > 0.9:
            break
        change = change + _pulls(
            state, step, min(1.0, 1.5 * primal + 0.2), min(1.0, 1.5 * dual + 0.2), target
        )
        corrected = newton.direction(
            residuals, change, np.inf if newton.kkt.raw_error <= tolerance else tolerance
        )
        lengths = _lengths(state, corrected)
        if not sum(lengths) > 1.01 * (primal + dual):
            break
        step, (primal, dual) = corrected, lengths
    fraction = min(0.9995, 0.9 + 0.1 * min(primal, dual))  # a short step stays further from the boundary
    return step, fraction * primal, fraction * dual


def _lengths(state: State, step: State) -> tuple[float, float]:
    return min(1.0, longest_step(state.s, step.s)), min(1.0, longest_step(state.z, step.z))


@cython.cfunc
def _pulls(state: State, step: State, primal: float, dual: float, target: float) -> Floats:
    """What would bring each product s·z, after a step of these lengths, within a factor 10 of the target."""
    result = c.new_doubles(len(state.s))
    s, z, ds, dz, pull = (
        c.doubles(state.s),
        c.doubles(state.z),
        c.doubles(step.s),
        c.doubles(step.z),
        c.doubles(result),
    )
    for k in range(len(result)):
        product = (s[k] + primal * ds[k]) * (z[k] + dual * dz[k])
        pull[k] = max(min(max(product, 0.1 * target), 10 * target) - product, -10 * target)
    return result


@cython.cfunc
def _total_size(values: Floats) -> float:
    value, total = c.doubles(values), 0.0
    for k in range(len(values)):
        total += abs(value[k])
    return total


def _measure(newton: Newton, program: QuadraticProgram, state: State) -> tuple[Residuals, Iterate]:
    x, duals = state.x, newton.sides.duals(state)
    gradient, y = program.c + program.P @ x if len(program.P.values) else program.c, duals[program.n :]
    pulls = program.A.T @ y
    dual, primal = gradient + duals[: program.n] + pulls, program.A @ x - state.w
    f, gap = (dot(gradient, x) + dot(program.c, x)) / 2 + program.offset, dot(state.s, state.z)
    dual_error = largest(dual) / (1 + largest(program.c))
    bound = f - gap + dot(y, primal) - dot(x, dual) if dual_error <= 1e-9 else -np.inf
    error = max(largest(primal) - 10 * ROUNDING * largest(x), dual_error)
    iterate = Iterate(newton, state, duals, f, gap, error, bound)
    iterate.looks_infeasible = _nearly_prove_infeasible(program.limits, x, y, pulls)
    return Residuals(dual, primal), iterate


@cython.cfunc
def _nearly_prove_infeasible(
    limits: Limits, point: Floats, multipliers: Floats, pulls: Floats
) -> cython.bint:
    """On an infeasible problem y diverges along a Farkas certificate.

    It proves that Σ y·(row − limit) > 0 within the bounds, but for the part of Aᵀy that no bound takes up.
    """
    sides, n = (c.as_doubles(limits.lower), c.as_doubles(limits.upper)), len(point)
    lower, upper = c.doubles(sides[0]), c.doubles(sides[1])
    x, y, pull = c.doubles(point), c.doubles(multipliers), c.doubles(pulls)
    margin = terms = unpaid = 0.0
    for k in range(n + len(multipliers)):
        dual = -pull[k] if k < n else y[k - n]
        limit = upper[k] if dual > 0 else lower[k]
        if limit - limit == 0:
            margin, terms = margin - dual * limit, terms + abs(dual * limit)
        elif k < n:
            unpaid += abs(dual) * (1 + abs(x[k]))
    return margin > 1e3 * unpaid + 1e-9 * terms
