"""The move of an optimum, per unit of each entry of some open parameters."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array

from ...expressions import Evaluator, Graph, Neighbourhood
from ...numerics import Floats, Hessian, Mask, Triplets, largest, sum_at
from ...program import Model
from .held_system import STILL, HeldSystem, generic
from .holding import Holding, is_held_by_stated_limits, kink, on_kinks
from .kinks import settled

NOT_SMOOTH = "its data do not change smoothly"


class Motion:
    """The graph's outputs are the objective, the rows, and the stacked lower and then upper limits.

    The solver's hidden variables and rows have no counterpart in that graph. So where they have a part in the
    optimum, its `holding` and `system` give way to those of the graph, with the kinks that it lies on.
    """

    def __init__(
        self, model: Model, holding: Holding, system: HeldSystem, near: Neighbourhood, graph: Graph
    ) -> None:
        n, m, is_plain = model.n, model.m, is_held_by_stated_limits(model, holding.active)
        self._model, self._parameters = model, near.point[n:]
        kinks = settled(graph, near, keeps_kinks=not is_plain)
        evaluator, point = Evaluator(kinks.graph), np.append(near.point, kinks.values)
        is_variable = np.repeat([True, False, True], [n, len(self._parameters), len(kinks.values)])
        is_row = np.repeat([True, False, True], [m, 2 * (n + m), len(kinks.variables)])

        gradient, J = evaluator.derivatives(point)
        if not is_plain:
            own = J.restricted(is_row, is_variable)
            holding = on_kinks(model, holding.active, kinks, gradient[is_variable], own)
        active, weights = holding.active, np.zeros(len(is_row))
        weights[is_row] = (active.duals * active.dual_units)[active.n :][: is_row.sum()]
        H = evaluator.hessian(point, np.append(1.0, weights))
        if not is_plain:
            curvature = active.scaled(_restricted(H, is_variable))
            system = HeldSystem(active.J, holding.held, curvature, model.program.convex)

        self._holding, self._system = holding, system
        self._is_steep = np.isinf((gradient + J.T @ weights)[is_variable])
        self._mixed = _MixedBlock(H, is_variable)
        self._gap_rates = self._rates_of_gaps(J.restricted(np.ones(len(is_row), bool), ~is_variable))
        self.is_one_sided = kinks.is_one_sided or holding.is_one_sided

    def _rates_of_gaps(self, J: Triplets) -> list[csc_array]:
        """How fast each binding lower and upper limit leaves its variable or row, at the fixed point."""
        n, m, holding, active = self._model.n, self._model.m, self._holding, self._holding.active
        stated = np.append(np.arange(n), active.n + np.arange(m))
        hidden = active.n + m + np.arange(J.shape[0] - m - 2 * len(stated))
        entries = np.concatenate([stated[n:], stated, stated, hidden])[J.rows]
        counts, shape = [m, n + m, n + m, len(hidden)], (len(active.units), J.shape[1])
        found = []
        for binds, signs in ((holding.at_lower, [-1, 1, 0, -1]), (holding.at_upper, [-1, 0, 1, -1])):
            factors = np.repeat(signs, counts)[J.rows] * binds[entries] / active.units[entries]
            at = factors != 0
            found.append(csc_array((factors[at] * J.values[at], (entries[at], J.cols[at])), shape))
        return found

    def rate(self, entry: int, effect: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """The move of the user's variables, and its doubt. `effect` gives what is asked about such a move."""
        active, at_lower, at_upper, held, weak, _ = self._holding
        slope = self._mixed.column(entry) / active.dual_units[: active.n]
        # A limit holds against any finite change of slope, and against all if the slope is infinite already.
        slope[held[: active.n] & (np.isfinite(slope) | self._is_steep)] = 0.0
        lower, upper = (_column(rates, entry) for rates in self._gap_rates)
        if not np.isfinite(slope.sum() + lower.sum() + upper.sum()):
            raise kink(NOT_SMOOTH)
        move = np.where(at_lower, lower, upper)
        dx = self._system.solve(slope, move)[0]
        moved = np.append(dx, active.J @ dx)
        terms = largest(np.append(active.duals, active.values / active.units))
        size = max(abs(self._parameters[entry]), 1.0)
        doubt = STILL * max(largest(moved), largest(move)) + 1e-9 * terms / size
        misses = np.maximum(np.abs(moved - lower) * at_lower, np.abs(moved - upper) * at_upper)
        if largest(misses[held]) > doubt:
            raise kink("more limits meet than it takes to fix the point, and the parameter parts them")
        switching = np.flatnonzero(weak & (misses > doubt))
        if len(switching) and self._feels_weak_limits(effect):
            raise kink(f"{self._name(switching[0])} is just starting or ceasing to bind")
        units = active.units[: self._model.n]
        return dx[: self._model.n] * units, doubt * units

    def _feels_weak_limits(self, effect: Callable[[Floats], Floats]) -> bool:
        """Whether the answer changes if the limits that bind without a price should get one."""
        active, held, weak = self._holding.active, self._holding.held, self._holding.weak
        n, prices = active.n, np.where(weak, generic(len(weak)), 0.0)
        dx = self._system.solve(prices[:n] + active.J.T @ prices[n:], 0 * prices)[0]
        own, typical = (
            largest(effect((one * active.units[:n])[: self._model.n]))
            for one in (dx / (largest(dx) or 1.0), np.where(held[:n], 0.0, generic(n)))
        )
        return not own <= STILL * typical + 1e-9 < np.inf

    def _name(self, entry: int) -> str:
        model, row = self._model, entry - self._holding.active.n
        if entry < model.n:
            return f"the bound on {model.column_name(entry)}"
        return model.row_name(row) if 0 <= row < model.m else "a piece of an Abs, Max or Min"


class _MixedBlock:
    """The block of a Hessian with a row for each variable and a column for each parameter."""

    def __init__(self, H: Hessian, is_variable: Mask) -> None:
        S, U, every = H.upper, H.factors, np.ones(len(H.weights), bool)
        above, below = (one.restricted(is_variable, ~is_variable).tocsr() for one in (S, S.T))
        weighted = U.with_values(U.values * H.weights[U.rows]).restricted(every, ~is_variable)
        self._sparse, self._weighted = (above + below).tocsc(), weighted.tocsr().tocsc()
        self._factors = U.restricted(every, is_variable).T

    def column(self, entry: int) -> Floats:
        return _column(self._sparse, entry) + self._factors @ _column(self._weighted, entry)


def _restricted(H: Hessian, kept: Mask) -> Hessian:
    factors = H.factors.restricted(np.ones(len(H.weights), bool), kept)
    return Hessian(H.upper.restricted(kept, kept), factors, H.weights)


def _column(matrix: csc_array, column: int) -> Floats:
    at = slice(*matrix.indptr[column : column + 2])
    return sum_at(matrix.indices[at].astype(np.intp), matrix.data[at], matrix.shape[0])
