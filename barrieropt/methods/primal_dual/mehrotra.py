"""Mehrotra's predictor-corrector method with Gondzio's corrections, for LPs and convex QPs."""

from collections.abc import Iterator

import numpy as np

from ...numerics import dot, largest
from ...program import ROUNDING, Point, QuadraticProgram
from ..monitor import Iterate, Monitor
from ..newton import Newton
from ..state import Residuals, State, longest_step
from .mehrotra_start import cold_start, warm_start

MOST_STEPS, MOST_CORRECTIONS = 300, 2
#: A gap this many times the first one will not close again.
RUNAWAY = 1e15
#: A second attempt starts this many times further from the limits.
BOLDNESS = 1e3


def predictor_corrector(
    program: QuadraticProgram, monitor: Monitor, warm: Point | None = None, damping: float = 0.0
) -> Iterator[Iterate]:
    """Yield an iterate after each step, for as long as steps can be taken."""
    newton = Newton(program, monitor.choice)
    newton.H, newton.J = program.H, program.A
    measure = _Measure(program, newton)
    boldness = BOLDNESS if monitor.choice.careful else 1.0
    state = cold_start(newton, boldness) if warm is None else warm_start(newton, warm)
    residuals, iterate = measure(state)
    first_gap = iterate.gap
    for _ in range(MOST_STEPS):
        if not newton.factor(state.s, state.z, damping):
            return
        state = newton.sides.moved(state, *_step(newton, iterate, residuals))
        residuals, iterate = measure(state)
        if not iterate.gap + iterate.error + abs(iterate.objective) < 1e100:
            return
        monitor.count(state.x)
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
    tolerance = max(0.01 * iterate.gap / (np.abs(state.x).sum() + np.abs(iterate.duals).sum() + 1), 1e-15)

    # While the factorisations are accurate, checking the corrector's solution is enough.
    trust = trust and newton.kkt.raw_error <= 100 * tolerance

    # The predictor aims straight at the optimum. How far it gets sets the target for s·z.
    affine = newton.direction(residuals, -products, np.inf if trust else 1e3 * tolerance)
    primal, dual = _lengths(state, affine)
    reached = dot(s + primal * affine.s, z + dual * affine.z) / len(s)
    target = mean * min(reached / mean, 1.0) ** 3
    change = target - products - affine.s * affine.z
    step = newton.direction(residuals, change, tolerance)
    if trust and not newton.kkt.raw_error <= 1e4 * tolerance:
        return _step(newton, iterate, residuals, trust=False)
    primal, dual = _lengths(state, step)

    # Each correction looks further ahead, and pulls the outlying products there towards the target.
    for _ in range(MOST_CORRECTIONS + newton.kkt.is_costly):
        if min(primal, dual) > 0.9:
            break
        ahead = (s + min(1.0, 1.5 * primal + 0.2) * step.s) * (z + min(1.0, 1.5 * dual + 0.2) * step.z)
        change = change + np.maximum(
            np.minimum(np.maximum(ahead, 0.1 * target), 10 * target) - ahead, -10 * target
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


class _Measure:
    """The residuals and the report of a state, with the matrices in a form that is quick to multiply."""

    def __init__(self, program: QuadraticProgram, newton: Newton) -> None:
        self._program, self._newton, self._A = program, newton, program.quick_A
        self._At, self._P = self._A.T, program.P.for_products() if len(program.P.values) else None
        self._cost_size = 1 + largest(program.c)

    def __call__(self, state: State) -> tuple[Residuals, Iterate]:
        program, x, duals = self._program, state.x, self._newton.sides.duals(state)
        gradient = program.c if self._P is None else program.c + self._P @ x
        y = duals[program.n :]
        dual, primal = gradient + duals[: program.n] + self._At @ y, self._A @ x - state.w
        f, gap = dot(gradient + program.c, x) / 2 + program.offset, dot(state.s, state.z)
        dual_error = largest(dual) / self._cost_size
        bound = f - gap + dot(y, primal) - dot(x, dual) if dual_error <= 1e-9 else -np.inf
        error = max(largest(primal) - 10 * ROUNDING * largest(x), dual_error)
        return Residuals(dual, primal), Iterate(self._newton, state, duals, f, gap, error, bound)
