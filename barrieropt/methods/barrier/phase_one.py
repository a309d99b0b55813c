"""Phase I: minimise the sum of the violations, to find a feasible point or to prove that there is none."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...numerics import Floats, Mask, largest
from ...program import (
    Elastic,
    Outcome,
    Point,
    QuadraticProgram,
    Status,
    View,
    farkas_proof,
    irreducible,
    violation,
)
from ..attempts import Search
from ..monitor import OWN_ERROR, Iterate, Stop, while_improving
from ..polish import polish
from ..primal_dual.mehrotra import predictor_corrector
from ..primal_dual.nonlinear import interior_point
from .path import anchored_path
from .start import strictly_inside

#: An interior method leaves small numbers where a proof needs zeros. These shares of the largest are tried.
CUTOFFS = (1e-3, 1e-6, 1e-9, 0.0)
#: A nonlinear conflict of up to this many rows is solved again without each of them.
MOST_DELETIONS = 10
#: The variables cost nothing here, and without this much curvature they drift until rounding spoils a proof.
DAMPING = 1e-10


class PhaseOne:
    """It runs on the user's method, and remembers what it has found."""

    def __init__(self, search: Search) -> None:
        self._search, self._program, self._monitor = search, search.program, search.monitor
        self._tol = search.monitor.options.tol
        self._limits = search.program.all_limits
        self._least_violation: Point | None = None
        self._done = False
        self.feasible: Floats | None = None
        #: A point strictly inside the inequalities, from which a Newton step reaches the equalities.
        self.interior: Floats | None = None

    def evident(self) -> Outcome | None:
        """The outcome if a pair of limits is crossed, or a row that no variable can move does not hold."""
        program, x, (lower, upper) = self._program, self._search.x, self._limits
        duals = np.zeros(len(lower))
        if (lower > upper).any():
            return Outcome(Status.INFEASIBLE, Point(x, duals), crossed=np.flatnonzero(lower > upper)[:1])
        J = program.derivatives(x)[1]
        constant = np.bincount(J.rows[(lower < upper)[J.cols]], minlength=program.m) == 0
        if not constant.any():
            return None
        values = np.append(x, program.values(x)[1])
        excess = np.nan_to_num(self._limits.excess(values)[program.n :] / (program.row_terms(x) + 1e-300))
        worst = program.n + np.argmax(constant * excess)
        duals[worst] = np.sign(values[worst] - np.clip(values[worst], lower[worst], upper[worst]))
        return self.proof(Point(x, duals)) if (constant * excess).any() else None

    def proof(self, point: Point) -> Outcome | None:
        """The outcome that these multipliers prove, if they do."""
        proof = farkas_proof(self._program, point)
        return proof and Outcome(Status.INFEASIBLE, irreducible(self._program, proof))

    def infeasible(self, wants_interior: bool = False) -> Outcome | None:
        """The outcome if there is provably no feasible point."""
        if not wants_interior and (self._done or self._note(self._search.x, 0.0)):
            return None
        self._done, convex = not wants_interior, self._program.convex_rows
        outcome = self.infeasible_among(np.ones(self._program.m, bool), wants_interior)
        if outcome is None and self._done and self.feasible is None and not convex.all():
            return self.infeasible_among(convex)  # these rows can prove it, whatever the others are like
        return outcome and self._fewer_curved_rows(outcome)

    def _fewer_curved_rows(self, outcome: Outcome) -> Outcome:
        """A conflict among tangents may need a row that the curved rows do not, so try it without each."""
        n, linear = self._program.n, self._program.linear_rows
        rows = np.flatnonzero(outcome.point.duals[n:])
        if linear[rows].all() or not 1 < len(rows) <= MOST_DELETIONS or n > 1000:
            return outcome
        with suppress(Stop):  # the proof at hand stands, whatever limit is reached
            for row in rows:
                rest = outcome.point.duals[n:] != 0
                if rest[row]:
                    rest[row] = False
                    outcome = self.infeasible_among(rest) or outcome
        return outcome

    def locally_infeasible(self) -> Outcome | None:
        if self.feasible is not None or self._least_violation is None or self._program.convex_rows.all():
            return None
        return Outcome(Status.LOCALLY_INFEASIBLE, self._least_violation)

    def _note(self, x: Floats, tol: float) -> bool:
        """Keep x if it is feasible, and say whether any such point is known."""
        x = np.clip(x, self._limits.lower[: len(x)], self._limits.upper[: len(x)])
        if self.feasible is None and violation(self._program, x) <= tol:
            self.feasible = x
        return self.feasible is not None

    def infeasible_among(self, rows: Mask, wants_interior: bool = False) -> Outcome | None:
        limits = self._limits.only(np.append(np.ones(self._program.n, bool), rows))
        view = View.of(self._program, limits, self._search.x)
        if not view.program.m:
            self._note(self._search.x, self._tol)
            return None
        self._monitor.announce("Phase I: minimising the violation of the constraints.")
        self._monitor.begin(view)
        iterate, whole = None, rows.all()
        for iterate in self._iterates(Elastic(view.program, self._search.start_in(view), 0.0, 1.0)):
            x = iterate.state.x[: view.program.n]
            # The final check has floors in the user's units, so tiny variables must pass in the view's too.
            near = violation(view.program, x) <= OWN_ERROR * self._tol
            if near and self._note(view.restore_x(x), self._tol) and not wants_interior:
                return None
            # With an interior the multipliers of the equalities fall like 1/t. Without one they stay near 1.
            if wants_interior and largest(iterate.state.y) < 0.01 and strictly_inside(view.program, x):
                self.interior = view.restore_x(x)
                return None
            if iterate.gap < 0.1 * iterate.objective and iterate.error < 1e-6:  # the least violation is not 0
                if outcome := self._proof_from(view, iterate.point):
                    return outcome
                if self._is_local_minimum(view, iterate) and not self._program.convex_rows[rows].all():
                    self._least_violation = view.restore(_without_small(iterate.point, 1e-6))
                    return None
            elif max(iterate.gap, iterate.objective) < (1e-14 if whole and not wants_interior else 1e-7):
                break
        if iterate is None or (polished := polish(iterate)) is None:
            return None
        self._note(view.restore_x(polished.x), self._tol)
        return self._proof_from(view, polished)

    def _iterates(self, elastic: Elastic) -> Iterator[Iterate]:
        if self._monitor.options.method == "barrier":
            return anchored_path(elastic, 10.0, self._monitor)
        if isinstance(program := elastic.simplified(), QuadraticProgram):
            return while_improving(predictor_corrector(program, self._monitor, damping=DAMPING), 15)
        return interior_point(
            program, Point.cold(elastic.start(0.1), program.m), self._monitor, cross_poles=True
        )

    def _is_local_minimum(self, view: View, iterate: Iterate) -> bool:
        converged = iterate.gap < 1e-7 * iterate.objective and iterate.error < 1e-8
        return converged and violation(self._program, view.restore_x(iterate.state.x)) > 100 * self._tol

    def _proof_from(self, view: View, point: Point) -> Outcome | None:
        trimmed = (_without_small(point, cutoff) for cutoff in CUTOFFS)
        distinct = {np.count_nonzero(each.duals[len(point.x) :]): each for each in trimmed}
        return next(filter(None, (self.proof(view.restore(each)) for each in distinct.values())), None)


def _without_small(point: Point, cutoff: float) -> Point:
    y = point.duals[len(point.x) :]
    return Point(point.x, np.where(np.abs(point.duals) > cutoff * largest(y), point.duals, 0.0))
