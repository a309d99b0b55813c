"""The numbers of an answer as the report shows them: in fractions, if they are exact and short."""

import contextlib
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...results import Result, Table, workings
from ...text import most_telling
from .. import path
from ..tables import figure, more, name, table

#: A short fraction has a denominator up to this.
SHORT = 9999
#: A number this small beside the largest of its kind is what the method left of a zero.
RESIDUE = 1e-7


class Answer:
    """`x` and the program's stacked `duals`, as sympy numbers."""

    def __init__(self, result: Result) -> None:
        self.result, self.is_exact = result, False
        model, (x, duals) = workings(result).model, workings(result).outcome.point
        self.x, self.duals = _cleaned(x[: model.n]), _cleaned(duals)
        self.objective: Any = sp.Float(result.objective)
        if path.is_quick(result) and model.program.is_quadratic:
            with contextlib.suppress(ModelError):
                exact = result.exact()
                numbers: list[Any] = [exact.objective, *exact.x, *exact.bound_duals, *exact.row_duals]
                if all(one.q <= SHORT for one in numbers):
                    self.is_exact, self.objective, self.x = True, exact.objective, list(exact.x)
                    self.duals[: model.n] = exact.bound_duals
                    self.duals[model.program.n : model.program.n + model.m] = exact.row_duals

    def sensitivity(self, most: int) -> str:
        if not path.is_quick(self.result):
            return ""
        found = workings(self.result)
        try:
            report = self.result.sensitivity()
            tables = [
                self._table(records.table(np.array(most_telling(sizes, most), np.intp)), len(sizes))
                for records, sizes in (
                    (report.constraints, found.duals),
                    (report.variables, found.outcome.point.x[: found.model.n]),
                )
            ]
            notes = [
                "The prices are the slopes of the optimal value as a constraint's constant rises and falls.",
                "They are unique." if report.unique_prices else "They are not unique.",
                "The solution is unique." if report.unique_solution else "Other solutions are as good.",
            ]
        except ModelError:
            return ""
        if not found.model.program.convex:
            notes.append("All of this holds near a local optimum.")
        return f"<section><h2>Sensitivity</h2><p>{' '.join(notes)}</p>{''.join(tables)}</section>"

    def _table(self, one: Table, total: int) -> str:
        columns = {key: cells for key, cells in one.columns.items() if len(cells) and cells[0] is not None}
        header = [one.heading, *(key.replace("_", " ") for key in columns)]
        rows = (
            [name(label), *map(self._figure, cells)] for label, *cells in zip(one.names, *columns.values())
        )
        html = table(f"By {one.heading}", header, rows, more(total, len(one.names)))
        return f'<div class="scrolls">{html}</div>'

    def _figure(self, value: float) -> str:
        """The ranges of an exact answer are rational too, and a short fraction shows in a double's digits."""
        if self.is_exact and np.isfinite(value):
            near = Fraction(value).limit_denominator(SHORT)
            if abs(near - value) <= 1e-12 * max(min(abs(value), 10.0), 1.0 if near else 0.1):
                return str(near)
        return figure(value)


def _cleaned(values: np.ndarray) -> list[Any]:
    least = RESIDUE * min(np.abs(values).max(initial=0), 1.0)
    return [sp.Float(value) if abs(value) > least else sp.S.Zero for value in values]
