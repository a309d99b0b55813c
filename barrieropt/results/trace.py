"""One outer step of a solve, in the user's terms."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from ..driver import Record
from ..duality import as_dict
from ..numerics import Floats
from ..program import Model


class Step:
    """A record of `Result.trace`. The vectors are None on a large problem, the bounds on a nonconvex one."""

    def __init__(self, model: Model, record: Record) -> None:
        self._model, self._record = model, record
        sign, convex = model.sign, model.program.convex
        self.t: float = record.t
        self.dual_bound: float | None = sign * record.dual_bound if convex else None
        self.gap: float | None = record.gap if convex else None
        self.newton_steps: int = record.newton_steps
        if not record.path and record.passing and model.has_hidden_variables:
            self.objective = self._objective_at(record.passing.x)

    @cached_property
    def objective(self) -> float:
        """The user's own objective at x. The method's may be that of a hidden variable instead."""
        path = self._record.path
        return self._objective_at(path.x) if path else self._model.sign * self._record.objective

    def _objective_at(self, x: Floats) -> float:
        with np.errstate(all="ignore"):
            return float(self._model.objective(x))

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
        path, t = self._record.path, self.t if self._record.is_centre else None
        return as_dict(self._model, path.point, t) if path else None

    def __repr__(self) -> str:
        fields = ("t", "objective", "dual_bound", "gap", "newton_steps")
        return "Step(" + ", ".join(f"{name}={getattr(self, name)}" for name in fields) + ")"


def record_of(step: Step) -> Record:
    """The method's own record of a step, for the rooms that display it."""
    return step._record
