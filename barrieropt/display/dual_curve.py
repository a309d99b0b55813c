"""The dual function along one constraint's multiplier."""

from collections.abc import Callable

import numpy as np

from ..duality import as_dict, dual_value, proved_bound
from ..errors import ModelError
from ..numerics import Floats
from ..program import Point
from ..results import workings
from .constraint import Constraint
from .value_curve import ValueCurve

#: How many multipliers are tried. Each costs a minimisation of the Lagrangian.
TRIED = 41
#: How far, relative to its size, an answer's objective may be from the optimum.
LEEWAY = 1e-7


class DualCurve:
    """The other constraints keep their multipliers, and those of the bounds are the best for each value.

    Held fixed too, they would leave an LP's dual function infinite at every point but one. The bounds are in
    the user's sense, and NaN where the Lagrangian's least value cannot be proved.
    """

    def __init__(self, constraint: Constraint) -> None:
        self.constraint, self._model, self._found = constraint, constraint.model, workings(constraint.result)
        #: Where no multiplier need exist, the result's is huge and the bound creeps up to the optimum.
        self.is_logarithmic = constraint.lacks_interior and constraint.multiplier > 0
        self.multipliers = self._around(constraint.multiplier)
        g = self._within_bounds
        self.bounds = self._outwards(g)
        if np.isnan(self.bounds).any() and not np.isfinite(self.bounds).any():
            self.bounds = self._outwards(g := self._with_priced_bounds)
        if 1 < len(finite := np.flatnonzero(np.isfinite(self.bounds))) < TRIED / 4:
            first, last = self.multipliers.take([finite[0] - 1, finite[-1] + 1], mode="clip")
            self.multipliers = np.union1d(self.multipliers, np.linspace(first, last, TRIED // 2 * 2)[1:-1])
            self.bounds = self._outwards(g)

    @property
    def middle(self) -> int:
        """Where the result's own multiplier is."""
        return int(self.multipliers.searchsorted(self.constraint.multiplier))

    @property
    def is_spike(self) -> bool:
        """Whether the result's multiplier alone proves a finite bound, as where a variable is linear."""
        return self._model.program.convex and bool(np.isinf(np.delete(self.bounds, self.middle)).all())

    @property
    def infinity(self) -> str:
        return "+∞" if self._model.maximize else "−∞"

    @property
    def verdict(self) -> str:
        if self.is_spike:
            return f"g is {self.infinity} at every multiplier but one"
        if np.isinf(self.bounds).all():
            return f"These multipliers prove only the bound {self.infinity}"
        if not np.isfinite(self.bounds).any():
            return "The Lagrangian is not known to be convex, so g is not known"
        return (
            "The bound only approaches the optimum"
            if self.is_logarithmic
            else "Every multiplier proves a bound"
        )

    def relaxed_alone(self, curve: ValueCurve) -> Floats:
        """The bounds if the other constraints stay in force, and this one is missed by at most the reach."""
        sign, known = self._model.sign, np.isfinite(curve.values)
        duals = self.constraint.dual_sign * self.multipliers[:, None]
        misses = self.constraint.constant_sign * curve.moves[known]
        return sign * (sign * curve.values[known] + duals * misses).min(axis=1)

    def heights(self, bounds: Floats) -> tuple[float, float]:
        """The range of values to keep in view. Near the end of its domain g can plunge."""
        optimum = self.constraint.result.objective
        gaps = np.abs(bounds[np.isfinite(bounds)] - optimum)
        depth = min(gaps.max(), 4 * np.quantile(gaps, 0.6) or np.inf) if gaps.size else 0.0
        depth = gaps.max() if self.is_logarithmic and gaps.size else depth
        depth = depth if depth > 1e-7 * (1 + abs(optimum)) else 1 + abs(optimum)
        low, high = sorted(optimum + self._model.sign * depth * np.array([-1.08, 0.15]))
        return low, high

    def _around(self, best: float) -> Floats:
        if self.is_logarithmic:
            return np.geomspace(min(best / 1e4, 1.0), best, TRIED)
        largest = np.abs(self._found.row_duals).max()
        reach = abs(best) if abs(best) > 1e-6 * largest else largest if largest > 1e-6 else 1.0
        tried = np.linspace(best - reach if self.constraint.is_two_sided else 0, best + 1.5 * reach, TRIED)
        return np.union1d(tried[np.abs(tried - best) > 1e-6 * reach], best)

    def _outwards(self, g: Callable[[Floats], float]) -> Floats:
        duals, sign = self._found.outcome.point.duals.copy(), self._model.sign
        bounds = np.full(len(self.multipliers), -sign * np.inf)
        for outwards in (range(self.middle, len(bounds)), range(self.middle - 1, -1, -1)):
            for k in outwards:
                duals[self.constraint.at] = self.constraint.dual_sign * self.multipliers[k]
                try:
                    bounds[k] = g(duals)
                except ModelError:
                    bounds[k] = np.nan
                if np.isinf(bounds[k]) and np.isfinite(bounds[self.middle]):  # g is finite on an interval
                    break
        # An answer can miss a constraint within its tolerance, and so lie just beyond the best bound.
        objective = self.constraint.result.objective
        leeway = np.inf if self.constraint.lacks_interior else LEEWAY * (1 + abs(objective))
        excess = sign * (bounds - objective)
        return np.where((excess > 0) & (excess <= leeway), objective, bounds)

    def _within_bounds(self, duals: Floats) -> float:
        return proved_bound(self._model, duals)

    def _with_priced_bounds(self, duals: Floats) -> float:
        """With no bounds to hold it, a quadratic Lagrangian always has a known infimum."""
        return dual_value(self._model, as_dict(self._model, Point(self._found.outcome.point.x, duals), None))
