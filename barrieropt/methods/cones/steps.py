"""Newton steps along the central path of a conic program, where the gap is the barriers' degree over t."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...numerics import Floats, dot, largest
from ...program import ROUNDING, Point
from ..iterate import Supervisor
from .algebra import Scaling
from .system import ConeSystem, Residuals, State

MOST_STEPS, MOST_CENTERING_STEPS, MOST_HALVINGS = 100, 50, 30
#: A step goes this share of the way to the boundary.
FRACTION = 0.99
#: A step may miss the quadratic model of the Lagrangian by this share of the gap.
STRAY = 0.1
#: A centre has residuals below this, and each s∘z within its square root of the aim.
CENTRED = 1e-8


@dataclass
class ConeIterate:
    """As a method's `Iterate`, in the units of the system's program."""

    state: State
    point: Point
    objective: float
    gap: float
    error: float
    dual_bound: float
    #: The t at which the central path has this gap, and whether this is the point there.
    t: float
    is_centre: bool


def predictor_corrector(system: ConeSystem, x: Floats, supervisor: Supervisor) -> Iterator[ConeIterate]:
    """Mehrotra's method. It yields an iterate after each step, for as long as steps can be taken."""
    cones, state = system.cones, _start(system, x)
    residuals = system.residuals(state)
    for _ in range(MOST_STEPS):
        scaling, gap = Scaling(cones, state.s, state.z), dot(state.s, state.z)
        if not system.factor(state, scaling):
            return
        tolerance = _tolerance(state, gap)
        affine = system.direction(residuals, -scaling.point, 1e3 * tolerance)
        ds, dz = scaling.times(affine.s, -1), scaling.times(affine.z)
        reach = min(1.0, scaling.longest_step(ds), scaling.longest_step(dz))
        target = (1 - reach) ** 3 * gap / cones.degree * cones.degrees
        aim = scaling.divided(target - cones.product(ds, dz)) - scaling.point
        if (moved := _advance(system, state, residuals, scaling, aim, tolerance)) is None:
            return
        state, residuals = moved
        supervisor.count(state.x)
        yield _report(system, state, residuals)


def central_path(
    system: ConeSystem, x: Floats, t: float | None, mu: float, supervisor: Supervisor
) -> Iterator[ConeIterate]:
    """The barrier method. It yields the centre for t, t·μ, t·μ², and so on."""
    state = _start(system, x)
    t = t or system.cones.degree / dot(state.s, state.z)
    for _ in range(MOST_STEPS):
        centre = centred(system, state, t, supervisor, MOST_CENTERING_STEPS)
        if not centre.is_centre:
            return
        yield centre
        state, t = centre.state, t * mu


def centred(
    system: ConeSystem, state: State, t: float, supervisor: Supervisor, most_steps: int
) -> ConeIterate:
    """Newton's method for s∘z = degree/t, where the barriers' gradients are −t·z. It may stop short."""
    cones, residuals = system.cones, system.residuals(state)
    for steps in range(most_steps + 1):
        scaling, iterate = Scaling(cones, state.s, state.z), _report(system, state, residuals)
        aim = scaling.divided(cones.degrees / t) - scaling.point
        # Near the boundary, the slacks have few digits left.
        noise = ROUNDING * t * largest(state.s) * largest(state.z)
        if steps and iterate.error <= CENTRED and largest(aim) * np.sqrt(t) <= np.sqrt(CENTRED) + noise:
            return replace(iterate, gap=cones.degree / t, t=t, is_centre=True)
        if steps == most_steps or not system.factor(state, scaling):
            break
        if (moved := _advance(system, state, residuals, scaling, aim, 0.0)) is None:
            break
        state, residuals = moved
        supervisor.count(state.x)
    return iterate


def _tolerance(state: State, gap: float) -> float:
    """Errors of the linear solve reach the gap multiplied by x and the multipliers."""
    return max(
        0.01 * gap / (np.abs(state.x).sum() + np.abs(state.z).sum() + np.abs(state.y).sum() + 1), 1e-15
    )


def _advance(
    system: ConeSystem, state: State, residuals: Residuals, scaling: Scaling, aim: Floats, tolerance: float
) -> tuple[State, Residuals] | None:
    """Go towards the boundary, but no further than the functions stay near their models."""
    step = system.direction(residuals, aim, tolerance)
    longest = min(
        scaling.longest_step(scaling.times(step.s, -1)), scaling.longest_step(scaling.times(step.z))
    )
    length, bend = min(1.0, FRACTION * longest), system.curvature(step.x)
    for _ in range(MOST_HALVINGS):
        moved = state.moved(step, length)
        after = system.residuals(moved)
        # How far the Lagrangian has risen above its tangent, which the model puts at half of length²·bend.
        rise = after.objective - residuals.objective - length * dot(residuals.gradient, step.x)
        rise -= dot(moved.z, after.primal - (1 - length) * residuals.primal)
        allowed = length**2 * bend + STRAY * dot(state.s, state.z) + 10 * ROUNDING * abs(after.objective)
        is_inside = min(system.cones.margins(moved.s).min(), system.cones.margins(moved.z).min()) > 0
        if is_inside and (system.program.is_quadratic or rise + 0 * largest(after.dual) <= allowed):
            return moved, after
        length /= 2
    return None


def _start(system: ConeSystem, x: Floats) -> State:
    """Slacks and multipliers well inside the cones. Only a quadratic program may leave its bounds."""
    cones, program = system.cones, system.program
    slacks, equality = system.slacks(x, program.values(x)[1])
    state = State(x, 0 * equality, cones.identity, cones.identity)
    scaling = Scaling(cones, state.s, state.z)
    if not (program.is_quadratic and system.factor(state, scaling)):
        raised = np.where(system.of_variables, 0.0, np.maximum(1 - cones.margins(slacks), 0.0))
        return state._replace(s=slacks + np.append(raised, np.zeros(len(cones.owners))))
    # Least squares, as in Mehrotra's start.
    state = state.moved(system.direction(system.residuals(state), -2 * cones.identity, 1e-8), 1.0)
    s, z = (v + max(-1.5 * cones.margins(v).min(), 0.0) * cones.identity for v in (state.s, state.z))
    gap = dot(s, z)
    s_rise, z_rise = (max(gap / (2 * dot(v, cones.identity) + 1e-300), 1e-2) for v in (z, s))
    return state._replace(s=s + s_rise * cones.identity, z=z + z_rise * cones.identity)


def _report(system: ConeSystem, state: State, residuals: Residuals) -> ConeIterate:
    f, gap = residuals.objective + system.offset, dot(state.s, state.z)
    dual_error = largest(residuals.dual) / (1 + largest(residuals.gradient))
    error = max(largest(residuals.primal), largest(residuals.equality)) - 10 * ROUNDING * largest(state.x)
    bound = (
        f - gap - dot(state.z, residuals.primal) + dot(state.y, residuals.equality)
        if dual_error <= 1e-9
        else -np.inf
    )
    point = Point(state.x, system.duals(state))
    t = system.cones.degree / gap if gap else np.inf
    return ConeIterate(state, point, f, gap, max(error, dual_error), bound, t, False)
