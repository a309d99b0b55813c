"""What users hold after solving."""

import re
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from ..duality import plain
from ..errors import ModelError
from ..labels import labelled
from ..numerics import Floats, Ints
from ..program import Model, Outcome, Point, Ray, Slot, Status
from ..text import number
from .hand_over import Workings
from .messages import message
from .tables import tables, write_tables
from .trace import Step


class Result:
    """The answer of `Problem.solve`. `status` says what is claimed, and `message` says it in words.

    `x` is always the best point found. `objective` is its value, or the infinite optimal value of a problem
    that is infeasible or unbounded. `dual_bound` and `gap` are None unless the status is optimal.
    """

    def __init__(self, model: Model, outcome: Outcome, iterations: int, trace: list[Step]) -> None:
        self._workings = Workings(model, outcome)
        x, sign = outcome.point.x, model.sign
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

    @cached_property
    def bound_duals(self) -> Floats:
        return self._workings.outcome.point.duals[: len(self.x)] + 0.0

    @cached_property
    def row_duals(self) -> Floats:
        return self._workings.row_duals + 0.0

    def __getitem__(self, key: object) -> Any:
        """The value of a variable, a name, an Array or an expression. Labels come back as pandas's."""
        model = self._workings.model
        return labelled(plain(model.evaluate(key, self.x)), model.axes(key))

    def dual(self, constraint: object) -> Any:
        """λ >= 0 for one side, ν of lhs − rhs for an equality, and λ(upper) − λ(lower) for a range."""
        return self._of_rows(self._workings.duals, constraint)

    def shadow_price(self, constraint: object) -> Any:
        """The change in the objective per unit added to the constraint's constant side."""
        return self._of_rows(self._workings.prices, constraint)

    def slack(self, constraint: object) -> Any:
        """The distance to the constraint's nearest side, which is negative if it is violated."""
        return self._of_rows(self._workings.slacks, constraint)

    def frames(self) -> tuple[Any, Any]:
        """Two pandas DataFrames, with a row for each variable and for each constraint."""
        variables, constraints = tables(self._workings)
        return variables.frame(), constraints.frame()

    @property
    def certificate(self) -> Floats | Ray | None:
        """If infeasible, a multiplier for each row, signed like `row_duals`; if unbounded, (point, ray)."""
        if (ray := self._workings.ray) is not None:
            return Ray(self.x, ray)
        return self.row_duals if self.status == Status.INFEASIBLE else None

    @cached_property
    def conflict(self) -> list[Hashable]:
        """Constraints and bounds that cannot hold together. It is empty unless the problem is infeasible.

        The constraints' keys come first. Then, as text, come their entries that have labels, and bounds.
        """
        rows, bounds = self._workings.conflict
        slots = self._workings.model.slots if rows.any() else []
        slots = [slot for slot in slots if rows[slot.rows].any()]
        entries = [
            row for slot in slots if any(slot.axes or ()) for row in slot.rows[rows[slot.rows]].tolist()
        ]
        return [*(slot.key for slot in slots), *map(self._workings.model.row_name, entries), *bounds]

    @cached_property
    def message(self) -> str:
        with np.errstate(all="ignore"):
            return message(self._workings, self.objective)

    def _of_rows(self, values: Floats, constraint: object) -> Any:
        slot = self._slot(constraint)
        return labelled(plain(values[slot.rows]), slot.axes)

    def _slot(self, constraint: object) -> Slot:
        try:
            return self._workings.model.slot(constraint)
        except ModelError as error:
            named = _variables_in(constraint, self._workings.model)
            if len(named) != 1:
                raise
            ((name, columns),) = named.items()
            at = "" if columns.ndim else f"[{columns}]"
            raise ModelError(
                f"{error}. For the bounds on {name}, read result.bound_duals{at}, "
                "which is negative at a lower bound and positive at an upper one"
            ) from None

    def __str__(self) -> str:
        from ..display import summary

        return summary(self)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {number(self.objective)}>"

    def _repr_html_(self) -> str:
        from ..display import result_html

        return result_html(self)


def workings(result: Result) -> Workings:
    """The one way for other rooms to see behind a result. It is no part of the public interface."""
    return result._workings


def write_csv(result: Result, directory: str | PathLike[str]) -> None:
    """Write the two tables of `frames` as variables.csv and constraints.csv."""
    write_tables(workings(result), directory)


def is_solved(result: Result) -> bool:
    return workings(result).found.is_solved


def failure(model: Model, cause: str) -> Result:
    nowhere = Point.cold(np.full(model.program.n, np.nan), model.program.m)
    return Result(model, Outcome(Status.ERROR, nowhere, cause), 0, [])


def _variables_in(key: object, model: Model) -> dict[str, Ints]:
    """The columns of each variable that a key mentions, whether it is a name, a formula or text."""
    found, text = {}, str(key)
    for name in (text, *re.findall(r"[^\W\d]\w*(?:\[[\d, ]+\])?", text)):
        with suppress(ModelError):
            found[name] = model.columns(name)
    return found
