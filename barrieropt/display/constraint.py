"""One constraint of a solved problem, as the pictures of duality see it."""

from functools import cached_property

import numpy as np

from ..duality import dual_signs
from ..errors import ModelError
from ..numerics import Mask
from ..program import touching_rows
from ..results import Result, is_solved, workings
from .path import checked


class Constraint:
    """A single row. Its multiplier is signed like `Result.dual`, and its price like `Result.shadow_price`."""

    def __init__(self, result: Result, row: int) -> None:
        self.result, self.row, self._found = result, row, workings(result)
        self.model = model = self._found.model
        self.name, self.at = model.row_name(row), model.program.n + row
        self.multiplier, self.price = float(self._found.duals[row]), float(self._found.prices[row])
        #: The factors from the user's multiplier to the program's, and from the constant to the limits.
        self.dual_sign, self.constant_sign = dual_signs(model)[row], model.constant_signs[row]
        limits = np.array(model.limits)[:, self.at]
        self.is_two_sided = bool(np.isfinite(limits).all())
        nearest = limits[np.argmin(np.abs(limits - model.row_values(self._found.outcome.point.x)[row]))]
        self.constant = float(self.constant_sign * nearest) + 0.0

    @staticmethod
    def named(result: Result, key: object, asked: str) -> "Constraint":
        """The key is a constraint, its name or position, or the name of one entry of a family."""
        result = checked(result, asked)
        model = workings(result).model
        try:
            rows = model.slot(key).rows
        except ModelError:
            rows = np.array([row for row in range(model.m) if model.row_name(row) == str(key)])
            if not rows.size:
                raise
        if rows.size != 1:
            such_as = f", such as {model.row_name(int(rows.flat[0]))!r}" if rows.size else ""
            raise ModelError(f"{key} is a family of {rows.size} constraints; name a single one{such_as}")
        if not is_solved(result):
            raise ModelError(f"{asked} needs optimal multipliers, and the status is {result.status}")
        constraint = Constraint(result, int(rows.flat[0]))
        if not np.isfinite(constraint.constant):
            raise ModelError(f"{constraint.name} always holds, so it has neither a limit nor a multiplier")
        return constraint

    @cached_property
    def lacks_interior(self) -> bool:
        return bool(rows_without_interior(self.result)[self.row])


def rows_without_interior(result: Result) -> Mask:
    """Where Slater's condition fails. The result's multiplier is then only as large as its tolerance asks."""
    model, outcome = workings(result).model, workings(result).outcome
    if model.program.linear_rows.all():
        return np.zeros(model.m, bool)
    with np.errstate(all="ignore"):
        return touching_rows(model.program, outcome.point, outcome.gap)[: model.m]
