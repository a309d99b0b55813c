"""What users hold after solving."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ..display.console import number, summary
from ..errors import ModelError
from ..numerics import Floats, Ints
from ..program import ROUNDING, Model, Outcome, Point, Ray, Slot, Status
from .messages import conflict_members, message
from .trace import Step, plain


class Result:
    """The answer of `Problem.solve`. `status` says what is claimed, and `message` says it in words.

    `x` is always the best point found. `objective` is its value, or the infinite optimal value of a problem
    that is infeasible or unbounded. `dual_bound` and `gap` are None unless the status is optimal.
    """

    def __init__(self, model: Model, outcome: Outcome, iterations: int, trace: list[Step]) -> None:
        self._model, self._outcome = model, outcome
        x, duals = outcome.point
        sign = -1.0 if model.maximize else 1.0
        infinite = {Status.INFEASIBLE: sign * np.inf, Status.UNBOUNDED: -sign * np.inf, Status.ERROR: np.nan}
        self.status: Status = outcome.status
        self.iterations: int = iterations
        self.trace: list[Step] = trace
        self.x: Floats = x[: model.n] + 0.0
        self.objective: float = plain(
            infinite[self.status] if self.status in infinite else model.objective(x)
        )
        self.gap: float | None = outcome.gap
        self.dual_bound: float | None = None if self.gap is None else self.objective - sign * self.gap
        self.bound_duals: Floats = duals[: model.n] + 0.0
        self.row_duals: Floats = duals[model.program.n :][: model.m] + 0.0

    @classmethod
    def _failed(cls, model: Model, message: str) -> Result:
        n, m = model.program.n, model.program.m
        return cls(
            model, Outcome(Status.ERROR, Point(np.full(n, np.nan), np.full(n + m, np.nan)), message), 0, []
        )

    def __getitem__(self, key: Any) -> Any:
        """The value of a variable, a name, an indexed base or an expression."""
        return plain(self._model.evaluate(key, self.x))

    def dual(self, constraint: Any) -> Any:
        """λ >= 0 for one side, ν of lhs − rhs for an equality, and λ(upper) − λ(lower) for a range."""
        slot = self._slot(constraint)
        return plain(slot.dual_sign * self.row_duals[slot.rows])

    def shadow_price(self, constraint: Any) -> Any:
        """The change in the objective per unit added to the constraint's constant side."""
        slot = self._slot(constraint)
        return plain((1 if self._model.maximize else -1) * slot.price_sign * self.row_duals[slot.rows])

    def slack(self, constraint: Any) -> Any:
        """The distance to the constraint's nearest side, which is negative if it is violated."""
        return plain(self._slacks[self._slot(constraint).rows])

    @property
    def certificate(self) -> Floats | Ray | None:
        """If infeasible, a multiplier for each row, signed like `row_duals`; if unbounded, (point, ray)."""
        if self._outcome.ray is not None:
            return Ray(self.x, self._outcome.ray[: self._model.n])
        return self.row_duals if self.status == Status.INFEASIBLE else None

    @cached_property
    def conflict(self) -> list[Hashable]:
        """Constraints and bounds that cannot hold together. It is empty unless the problem is infeasible."""
        rows, bounds = conflict_members(self._model, self._outcome)
        return (
            [slot.key for slot in self._model.slots if rows[slot.rows].any()] + bounds
            if rows.any()
            else bounds
        )

    @cached_property
    def message(self) -> str:
        with np.errstate(all="ignore"):
            return message(self._model, self._outcome, self.objective)

    def _slot(self, constraint: Any) -> Slot:
        try:
            return self._model.slot(constraint)
        except ModelError as error:
            named = _variables_in(constraint, self._model)
            if len(named) != 1:
                raise
            ((name, columns),) = named.items()
            at = "" if columns.ndim else f"[{columns}]"
            raise ModelError(
                f"{error}. For the bounds on {name}, read result.bound_duals{at}, "
                "which is negative at a lower bound and positive at an upper one"
            ) from None

    @property
    def _solved(self) -> bool:
        return self._outcome.is_solved

    @cached_property
    def _slacks(self) -> Floats:
        model, program, x = self._model, self._model.program, self._outcome.point.x
        rows, own = model.row_values(x), slice(program.n, program.n + model.m)
        slacks = np.minimum(rows - model.limits.lower[own], model.limits.upper[own] - rows)
        slacks[np.abs(slacks) <= 10 * ROUNDING * (program.row_terms(x) + program.row_floors)[: model.m]] = 0.0
        return slacks

    def __str__(self) -> str:
        return summary(self)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {number(self.objective)}>"

    def _repr_html_(self) -> str:
        from ..display.notebook import result_html

        return result_html(self)


def _variables_in(key: Any, model: Model) -> dict[str, Ints]:
    """The columns of each variable that a key mentions, whether it is a name, a formula or text."""
    found, text = {}, str(key)
    for name in (text, *re.findall(r"[^\W\d]\w*(?:\[[\d, ]+\])?", text)):
        with suppress(ModelError):
            found[name] = model.columns(name)
    return found
