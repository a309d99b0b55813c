"""One outer step of a solve, in the user's terms."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from ..methods import Record
from ..numerics import Floats, Ints
from ..program import Model


class Step:
    """A record of `Result.trace`. The vectors are None on a large problem, the bounds on a nonconvex one."""

    def __init__(self, model: Model, record: Record) -> None:
        self._model, self._record = model, record
        sign, convex = -1.0 if model.maximize else 1.0, model.program.convex
        self.t: float = record.t
        self.objective: float = sign * record.objective
        self.dual_bound: float | None = sign * record.dual_bound if convex else None
        self.gap: float | None = record.gap if convex else None
        self.newton_steps: int = record.newton_steps

    @cached_property
    def x(self) -> Floats | None:
        path = self._record.path
        return path.point.x[: self._model.n] if path else None

    @cached_property
    def iterates(self) -> list[Floats] | None:
        """The point after each Newton step; the last is x."""
        path = self._record.path
        return [x[: self._model.n] for x in path.iterates] if path else None

    @cached_property
    def multipliers(self) -> dict[Hashable, Any] | None:
        """As `Problem.dual_value` takes them. Bounds and ranges have a (lower, upper) pair."""
        if self._record.path is None:
            return None
        model, duals = self._model, self._record.path.point.duals
        lower, upper = model.program.limits
        duals = model.program.limits.admissible(duals)
        both = (lower < upper) & np.isfinite(upper - lower)
        shared = np.zeros(len(duals))
        if self._record.is_centre:
            # Both sides of a range have λ = 1/(t·slack). The far side gives the accurate one.
            x = self._record.path.point.x
            values = np.append(x, model.program.values(x)[1])
            shared[both] = 1 / (self.t * np.maximum(values - lower, upper - values)[both])

        def pair(at: Ints) -> tuple[Any, Any]:
            return plain(np.maximum(-duals[at], 0) + shared[at]), plain(np.maximum(duals[at], 0) + shared[at])

        multipliers: dict[Hashable, Any] = {}
        for position, slot in enumerate(model.slots):
            at = model.program.n + slot.rows
            key = position if slot.key in multipliers else slot.key  # the same constraint, written twice
            multipliers[key] = pair(at) if both[at].any() else plain(slot.dual_sign * duals[at])
        for variable in model.variables:
            at = model.columns(variable)
            if np.isfinite(lower[at]).any() or np.isfinite(upper[at]).any():
                # A file may give a row and a column the same name.
                multipliers[("bounds", variable) if variable in multipliers else variable] = pair(at)
        return multipliers

    def __repr__(self) -> str:
        fields = ("t", "objective", "dual_bound", "gap", "newton_steps")
        return "Step(" + ", ".join(f"{name}={getattr(self, name)}" for name in fields) + ")"


def plain(values: Any) -> Any:
    """A float for a single value and an array for a family, without negative zeros."""
    return float(values) + 0.0 if np.ndim(values) == 0 else values + 0.0
