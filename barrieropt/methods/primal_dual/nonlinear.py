"""The primal-dual method on a nonlinear program, after Wächter and Biegler (2006)."""

from collections.abc import Iterator

import numpy as np

from ...numerics import Floats, Mask, dot, largest
from ...program import Elastic, Point, Program
from ..iterate import OWN_ERROR, Iterate, Supervisor
from ..newton import Newton
from ..state import Residuals, State, relative_size
from .filter import LineSearch, Trial
from .loop import Target, primal_dual
from .nonlinear_start import first_state, with_rows_inside
from .targets import Mehrotra, Monotone

MOST_IDLE_STEPS = 6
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
    """Restoration holds the `dragged` variables back."""
    newton = Newton(program, supervisor.choice)
    state, mu = first_state(newton, start, mu)
    # Cones need to stay nearer to the central path than a μ that falls in leaps leaves them.
    target = Mehrotra(newton) if program.convex and program.blocks else Monotone(newton, mu)
    search = Filtered(newton, LineSearch(newton, state, mu, cross_poles), supervisor, dragged)
    return primal_dual(newton, target, search, supervisor)


class Filtered:
    """A filter line search, which restores feasibility when it finds no point."""

    def __init__(
        self, newton: Newton, line: LineSearch, supervisor: Supervisor, dragged: Mask | None
    ) -> None:
        self._newton, self._line, self._supervisor, self._dragged = newton, line, supervisor, dragged
        self._horizon = RUNAWAY * (1 + largest(self.state.x))
        #: The curvature that is added after short steps; and the steps in a row that were idle, or crawled.
        self._caution, self._idle, self._crawling = 0.0, 0, 0

    @property
    def state(self) -> State:
        return self._line.current.state

    def measure(self) -> tuple[Iterate, Residuals]:
        self._gradient, self._residuals, iterate = _measure(self._newton, self._line.current)
        iterate.looks_stuck = self._crawling >= MOST_CRAWLING // 4
        return iterate, self._residuals

    def leaves_saddle(self, iterate: Iterate) -> bool:
        newton, state = self._newton, self.state
        if newton.program.convex or not iterate.error <= OWN_ERROR * self._supervisor.tol:
            return False
        escape = newton.negative_curvature() if newton.factor(state.s, state.z) else None
        return self._moves_to(self._line.off_saddle(*escape) if escape else None)

    def sees_hope(self, iterate: Iterate) -> bool:
        has_run_away = largest(self.state.x) > self._horizon or self._line.current.f < -1e100
        return self._idle <= MOST_IDLE_STEPS and not has_run_away

    def damping(self, mu: float) -> float | Floats:
        drag = (
            0.0 if self._dragged is None else self._dragged * np.sqrt(mu) / np.maximum(1.0, self.state.x**2)
        )
        return self._newton.damping(self._caution) + drag

    def advances(self, step: State, target: Target) -> bool:
        line = self._line
        line.aim_at(target.mu, target.aim)
        if self._crawling < MOST_CRAWLING and (found := line.along(step, self._residuals, self._gradient)):
            self._caution = _next_caution(self._newton, step.x, found[1], self._caution)
            return self._moves_to(found[0])
        return self._dragged is None and self._moves_to(_restore(self._newton, line, self._supervisor))

    def _moves_to(self, trial: Trial | None) -> bool:
        if trial is None:
            return False
        x, violation = self.state.x, self._line.current.violation
        self._crawling = self._crawling + 1 if 1e-6 < 0.99 * violation < trial.violation <= violation else 0
        self._idle = self._idle + 1 if relative_size(trial.state.x - x, x) < 1e-13 else 0
        self._line.current = trial
        return True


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
        v = with_rows_inside(newton, x, min(0.01, mu, 0.01 * current.violation / program.m))
        s = newton.sides.slacks(v)
        z = newton.sides.into_dual_cones(np.minimum(mu / s, 1e3), newton.sides.central_duals(s, 1 / mu), 0.0)
        trial = search.evaluate(State(v, np.zeros(program.m), s, z))
        is_better = trial.violation <= 0.9 * current.violation and search.filter.allows(trial, mu)
        if is_better and program.is_smooth(x):
            return trial
        if max(iterate.error, iterate.gap) < 1e-8:  # the violation is at a local minimum
            break
    return None
