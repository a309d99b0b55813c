"""Look for a proof that there is no optimum, by solving an auxiliary problem with the user's method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..kkt.matrices import Floats, Triplets, largest
from ..program.base import Limits, Point, Program
from ..program.check import check, violation
from ..program.conflict import irreducible
from ..program.elastic import Elastic
from ..program.outcome import Outcome, Status
from ..program.quadratic import QuadraticProgram
from ..program.view import View
from .barrier import anchored_path, domain_rows, elastic_path
from .filter import FilterMethod
from .mehrotra import predictor_corrector
from .monitor import Iterate
from .polish import polish
from .search import Search
from .start import inside_bounds, strictly_inside

#: An interior method leaves small numbers where a proof needs zeros. These shares of the largest are tried.
CUTOFFS = (1e-3, 1e-6, 1e-9, 1e-12, 0.0)


class Prover:
    def __init__(self, search: Search) -> None:
        self._search, self._program, self._monitor = search, search.program, search.monitor
        self._tol, self._barrier = search.monitor.options.tol, search.monitor.options.method == "barrier"
        self._limits = self._program.limits.intersect(self._program.domain)
        self._feasible: Floats | None = None
        self._least_violation: Point | None = None
        self._searched = False

    def crossed_limits(self) -> Outcome | None:
        """A lower limit above its upper one, or a row without variables that does not hold."""
        program, (lower, upper) = self._program, self._limits
        crossed = np.flatnonzero(lower > upper)[:1]
        if not len(crossed):
            return None
        return Outcome(Status.INFEASIBLE, Point(self._search.x, np.zeros(program.n + program.m)), crossed=crossed)

    def checked_infeasible(self, point: Point) -> Outcome | None:
        outcome = check(self._program, point, self._tol, Status.INFEASIBLE)
        return outcome and Outcome(Status.INFEASIBLE, irreducible(self._program, outcome.point))

    def infeasible(self) -> Outcome | None:
        if self._searched or self._feasible is not None:
            return None
        self._searched = True
        outcome = self._minimise_violation(self._limits, interior=False)[0]
        if outcome is None and self._feasible is None and not self._program.convex_rows.all():
            return self.infeasible_where_convex(self._program.convex_rows)
        return outcome

    def infeasible_where_linear(self) -> Outcome | None:
        return self.infeasible_where_convex(self._program.linear_rows)

    def infeasible_where_convex(self, rows: np.ndarray) -> Outcome | None:
        """A conflict among these rows alone is a proof, whatever the others are like."""
        used = np.append(np.ones(self._program.n, bool), rows)
        lower, upper = self._limits
        least = self._least_violation
        outcome = self._minimise_violation(Limits(np.where(used, lower, -np.inf), np.where(used, upper, np.inf)), False)[0]
        self._least_violation = least
        return outcome

    def phase_one(self) -> tuple[Outcome | None, Floats | None]:
        """A proof of infeasibility, or a point strictly inside the inequalities, or neither."""
        self._searched = True
        return self._minimise_violation(self._limits, interior=True)

    def locally_infeasible(self) -> Outcome | None:
        if self._feasible is not None or self._least_violation is None or self._program.convex_rows.all():
            return None
        return Outcome(Status.LOCALLY_INFEASIBLE, self._least_violation)

    def _minimise_violation(self, limits: Limits, interior: bool) -> tuple[Outcome | None, Floats | None]:
        program, x = self._program, self._search.x
        view = View.of(program, limits, x)
        values = np.append(x, program.values(x)[1])
        broken = np.flatnonzero(~view.kept & (limits.excess(values) > 0))  # rows that no variable can move
        for at in broken[:20]:
            duals = np.zeros(len(values))
            duals[at] = 1.0 if values[at] > limits.upper[at] else -1.0
            if outcome := self.checked_infeasible(Point(x, duals)):
                return outcome, None
        if not view.program.m:
            self._note_if_feasible(x)
            return None, x
        self._monitor.announce("Phase I: minimising the violation of the constraints.")
        self._monitor.begin(view)
        rigid = domain_rows(view.program)
        if rigid is not None and not np.isfinite(program.values(x)[0]):
            rigid = None
        elastic, iterate = Elastic(view.program, 0.0, 1.0, rigid), None
        for iterate in self._solve_elastic(elastic, view):
            point = elastic.project(iterate.point)
            x = view.restore_x(point.x)
            if interior and strictly_inside(view.program, point.x):
                # With an interior the equalities' multipliers fall like 1/t. Without one they stay near 1.
                if largest(iterate.state.y) < 0.01:
                    return None, x
            elif not interior and self._note_if_feasible(x):
                return None, None
            if iterate.gap < 0.1 * iterate.objective and iterate.error < 1e-6:
                if outcome := self._proof_from(view, point):
                    return outcome, None
                if iterate.gap < 1e-9 * iterate.objective and iterate.error < 1e-8 and violation(program, x) > 100 * self._tol:
                    self._least_violation = view.restore(_without_small(point, 1e-6))
                    if not program.convex_rows.all():
                        break
            elif iterate.gap < 1e-9 and iterate.objective < 1e-9 and interior:
                self._searched = self._note_if_feasible(x)
                return None, None
        if iterate is not None and (polished := polish(iterate)) is not None:
            point = elastic.project(polished)
            self._note_if_feasible(view.restore_x(point.x))
            return self._proof_from(view, point), None
        return None, None

    def _solve_elastic(self, elastic: Elastic, view: View) -> Iterator[Iterate]:
        program, x = elastic.simplified(), view.reduce_x(self._search.x)
        if self._barrier:
            if isinstance(program, QuadraticProgram) and np.isnan(self._search.start.x).all():
                x = inside_bounds(view.program.limits, np.full(len(x), np.nan), 0.0)
            return anchored_path(elastic, x, self._monitor, reach=10.0)
        if isinstance(program, QuadraticProgram):
            return predictor_corrector(program, self._monitor)
        return iter(FilterMethod(program, Point(elastic.lift(x, 0.1), np.full(program.n + program.m, np.nan)), self._monitor))

    def _note_if_feasible(self, x: Floats) -> bool:
        x = np.clip(x, self._limits.lower[: len(x)], self._limits.upper[: len(x)])
        if violation(self._program, x) <= self._tol:
            self._feasible = x
        return self._feasible is not None

    def _proof_from(self, view: View, point: Point) -> Outcome | None:
        proofs = (self.checked_infeasible(view.restore(_without_small(point, cutoff))) for cutoff in CUTOFFS)
        return next(filter(None, proofs), None)

    def runaway(self) -> Outcome | None:
        """Try the direction in which the last attempt left as a ray."""
        last, start = self._search.last, self._search.x
        if last is None or largest(last) < 1e4 * (1 + largest(start)) and self._program.values(last)[0] > -1e50:
            return None
        self._note_if_feasible(start)
        return self._ray_from(last - start)

    def unbounded(self) -> Outcome | None:
        program = self._program
        if outcome := self.runaway():
            return outcome
        if not isinstance(program, QuadraticProgram) or not program.c.any():
            return None
        self._monitor.announce("Looking for a ray along which the objective improves without limit.")
        units = View.of(program, program.limits, self._search.x)
        scale = np.ones(program.n)
        scale[units.kept[: program.n]] = units.units.stacked[: units.program.n]
        rays = _recession_program(program, scale)
        view = View.of(rays, rays.limits, np.zeros(rays.n))
        if not view.program.n:
            return None
        latest = self._monitor.latest
        self._monitor.begin(view)
        assert isinstance(view.program, QuadraticProgram)
        x = inside_bounds(view.program.limits, np.full(view.program.n, np.nan), 0.0)
        iterates = elastic_path(view.program, x, self._monitor, 1e4) if self._barrier else predictor_corrector(view.program, self._monitor)
        iterate = None
        for iterate in iterates:
            if max(iterate.gap, iterate.error) < 1e-11:
                break
        self._monitor.latest = latest
        if iterate is None or iterate.objective > -1e-9:
            return None
        for point in filter(None, (polish(iterate), iterate.point)):
            if outcome := self._ray_from(view.restore_x(point.x), scale):
                return outcome
        return None

    def _ray_from(self, direction: Floats, scale: Floats | float = 1.0) -> Outcome | None:
        if outcome := self.infeasible():
            return outcome
        if self._feasible is None or not direction.any():
            return None
        point = Point(self._feasible, np.zeros(self._program.n + self._program.m))
        sizes, direction = np.abs(direction / scale), direction / largest(direction)
        rays = [np.where(sizes > cutoff * largest(sizes), direction, 0.0) for cutoff in CUTOFFS]
        outcomes = (check(self._program, point, self._tol, Status.UNBOUNDED, ray) for ray in (np.round(direction, 3), *rays))
        return next(filter(None, outcomes), None)


def _without_small(point: Point, cutoff: float) -> Point:
    y = point.duals[len(point.x) :]
    return Point(point.x, np.where(np.abs(point.duals) > cutoff * largest(y), point.duals, 0.0))


def _recession_program(program: QuadraticProgram, reach: Floats) -> QuadraticProgram:
    """Minimise cᵀd over the directions |d| <= reach that no limit blocks and in which P is flat."""
    n, m, A, P = program.n, program.m, program.A, program.P
    rows = Triplets(np.append(A.rows, m + P.rows), np.append(A.cols, P.cols), np.append(A.values, P.values), (m + n, n))
    open_ = np.append(reach, np.full(m, np.inf))
    lower = np.append(np.where(np.isfinite(program.limits.lower), 0.0, -open_), np.zeros(n))
    upper = np.append(np.where(np.isfinite(program.limits.upper), 0.0, open_), np.zeros(n))
    return QuadraticProgram(program.c, Triplets.empty((n, n)), rows, Limits(lower, upper))
