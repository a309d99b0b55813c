"""The primal-dual method for nonlinear programs, after Wächter and Biegler (2006).

Here μ = 1/t is the target for each product s·z, as in that paper.
"""

from collections.abc import Iterator

import numpy as np

from ...numerics import Floats, Mask, dot, largest
from ...program import Elastic, Point, Program
from ..iterate import OWN_ERROR, Iterate, Supervisor
from ..newton import Newton
from ..state import Residuals, State, relative_size
from .filter import LineSearch, Trial
from .nonlinear_start import first_state, with_rows_inside

MOST_STEPS, MOST_IDLE_STEPS = 1000, 6
#: So many steps in a row that each lower the violation by under 1% call for restoration.
MOST_CRAWLING = 10
#: Iterates this many times their first size have run away.
RUNAWAY = 1e13
#: The price of a violation while feasibility is being restored.
RESTORATION_PRICE = 1e3


def interior_point(
    program: Program,
    start: Point,
    supervisor: Supervisor,
    mu: float = 0.1,
    cross_poles: bool = False,
    dragged: Mask | None = None,
) -> Iterator[Iterate]:
    """Yield an iterate after each step, while there is one. Restoration holds the `dragged` back."""
    newton = Newton(program, supervisor.choice)
    search = LineSearch(newton, *first_state(newton, start, mu), cross_poles)
    horizon, caution, idle, crawling = RUNAWAY * (1 + largest(start.x)), 0.0, 0, 0
    for count in range(MOST_STEPS):
        state = search.current.state
        gradient, residuals, iterate = _measure(newton, search.current)
        stationary = not program.convex and iterate.error <= OWN_ERROR * supervisor.tol
        escape = newton.negative_curvature() if stationary and newton.factor(state.s, state.z) else None
        trial = search.off_saddle(*escape) if escape else None
        if trial is None:
            if count:
                yield iterate
            _lower_mu(search, iterate)
            drag = 0.0 if dragged is None else dragged * np.sqrt(search.mu) / np.maximum(1.0, state.x**2)
            if not newton.factor(state.s, state.z, newton.damping(caution) + drag):
                return
            change, tolerance = search.mu - state.s * state.z, 1e-6 * min(search.mu, iterate.error)
            step = newton.direction(residuals, change, tolerance)
            if crawling < MOST_CRAWLING and (found := search.along(step, residuals, gradient)):
                trial, caution = found[0], _next_caution(newton, step.x, found[1], caution)
            elif dragged is None:
                trial = _restore(newton, search, supervisor)
        if trial is None:
            return
        supervisor.count(trial.state.x)
        is_slow = 1e-6 < 0.99 * search.current.violation < trial.violation <= search.current.violation
        crawling = crawling + 1 if is_slow else 0
        search.current = trial

        idle = idle + 1 if relative_size(trial.state.x - state.x, state.x) < 1e-13 else 0
        if idle > MOST_IDLE_STEPS or largest(trial.state.x) > horizon or trial.f < -1e100:
            return


def _measure(newton: Newton, current: Trial) -> tuple[Floats, Residuals, Iterate]:
    """Load the derivatives, and return the gradient, the residuals and the report."""
    state, duals = current.state, newton.sides.duals(current.state)
    gradient, dual = newton.linearise(state)
    dual_error = largest(dual)
    if largest(duals) > 100:  # large multipliers leave large errors, in the sums that they are part of
        terms = np.abs(duals[: len(dual)]) + abs(newton.J).T @ np.abs(duals[len(dual) :])
        dual_error = largest(dual / np.maximum(1.0, terms / 100))
    f, gap = current.f + newton.program.offset, dot(state.s, state.z)
    bound = f - gap + dot(duals[len(dual) :], current.primal) if dual_error <= 1e-9 else -np.inf
    iterate = Iterate(newton, state, duals, f, gap, max(dual_error, largest(current.primal)), bound)
    return gradient, Residuals(dual, current.primal), iterate


def _lower_mu(search: LineSearch, iterate: Iterate) -> None:
    """Lower μ while the point is near enough to its centre: superlinearly, but once a step near the end."""
    products = iterate.state.s * iterate.state.z
    while search.mu > 1e-25 and max(iterate.error - 1e-11, largest(products - search.mu)) <= 10 * search.mu:
        search.mu = max(min(0.2 * search.mu, search.mu**1.5), 1e-3 * search.mu)
        search.filter.entries.clear()
        if search.mu < 1e-9:
            return


def _next_caution(newton: Newton, dx: Floats, share: float, caution: float) -> float:
    """A step that had to be cut short met more curvature than the Hessian showed, so add some to the next."""
    if share < 0.1 and dx.any():
        bend = abs(newton.curvature(dx)) / dot(dx, newton.damping(1.0) * dx)
        return max(caution, 0.1 / share * (bend + caution + 1e-12))
    if share == 1:
        return caution / 10 if caution > 1e-10 else 0.0
    return caution


def _restore(newton: Newton, search: LineSearch, supervisor: Supervisor) -> Trial | None:
    """Minimise the violation alone, until the filter allows a point again."""
    program, current, mu = newton.program, search.current, search.mu
    if current.violation < 1e-12:
        return None
    search.filter.add(current, mu)
    elastic = Elastic(program, current.state.x, 0.0, RESTORATION_PRICE)
    inner_mu, own = max(mu, largest(current.primal)), np.arange(elastic.n) < program.n
    x = elastic.start(inner_mu / RESTORATION_PRICE)
    start = Point(x, np.append(-RESTORATION_PRICE * ~own, np.zeros(program.m)))
    for iterate in interior_point(elastic, start, supervisor, inner_mu, dragged=own):
        x = iterate.state.x[: program.n]
        v = with_rows_inside(program, x, min(0.01, mu, 0.01 * current.violation / program.m))
        s = newton.sides.slacks(v)
        trial = search.evaluate(State(v, np.zeros(program.m), s, np.minimum(mu / s, 1e3)))
        is_better = trial.violation <= 0.9 * current.violation and search.filter.allows(trial, mu)
        if is_better and program.is_smooth(x):
            return trial
        if max(iterate.error, iterate.gap) < 1e-8:  # the violation is at a local minimum
            break
    return None
