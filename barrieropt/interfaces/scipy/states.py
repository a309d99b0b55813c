"""A point and its multipliers in the fields of trust-constr's state."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from ...numerics import Floats
from ...program import Model, Point
from .constraints import Rows, by_constraint

#: The state of a trust region and of its conjugate gradients, for a method that has neither.
NO_TRUST_REGION = {"tr_radius": np.inf, "constr_penalty": 0.0, "cg_niter": 0, "cg_stop_cond": 0}


@dataclass
class States:
    """Each list in a state has an entry for each constraint, and then one for the bounds if there are any."""

    rows: Sequence[Rows]
    bounds: Rows | None
    began: float = field(default_factory=time.perf_counter)

    def at(self, model: Model, point: Point, iterations: int, calls: int) -> dict[str, Any]:
        x, limited = point.x[: model.n].copy(), [*self.rows, *filter(None, [self.bounds])]
        with np.errstate(all="ignore"):
            values = [np.array(model.evaluate(one.body, x)) for one in limited]
            excesses = [np.maximum(one.lower - g, g - one.upper) for one, g in zip(limited, values)]
            fields = {"fun": float(model.objective(point.x)), **self._derivatives(model, point)}
        multipliers = by_constraint(self.rows, point.duals[model.program.n :].copy())
        has_sides = any((one.lower != one.upper).any() for one in limited)
        return fields | {
            "x": x,
            "constr": values,
            "constr_violation": float(np.concatenate([[0.0], *excesses]).max()),
            "v": multipliers + [point.duals[: model.n].copy()] * (self.bounds is not None),
            "nit": iterations,
            "niter": iterations,
            "nfev": calls,
            "njev": 0,
            "nhev": 0,
            "constr_nfev": [one.function.calls if one.function else 0 for one in limited],
            "constr_njev": [0] * len(limited),
            "constr_nhev": [0] * len(limited),
            "method": "tr_interior_point" if has_sides else "equality_constrained_sqp",
            "execution_time": time.perf_counter() - self.began,
            **NO_TRUST_REGION,
        }

    def _derivatives(self, model: Model, point: Point) -> dict[str, Any]:
        """With hidden variables, the program's functions are not the user's, but its Lagrangian serves."""
        n, (gradient, triplets) = model.program.n, model.program.derivatives(point.x)
        J = sparse.csr_array(triplets.tocsr())
        slope: Floats = gradient + J.T @ point.duals[n:] + point.duals[:n]
        fields = {"lagrangian_grad": slope[: model.n], "optimality": float(abs(slope).max())}
        if model.has_hidden_variables:
            return fields | {"grad": None, "jac": None}
        of_bounds = [] if self.bounds is None else [sparse.eye_array(n, format="csr")]
        return fields | {"grad": gradient.copy(), "jac": by_constraint(self.rows, J) + of_bounds}
