"""What each limit is worth, and for how long. Importing this loads SciPy."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from ..duality import plain
from ..duality.faces import Ranging
from ..errors import ModelError
from ..labels import Axes, labelled
from ..numerics import Floats, Ints, one_thread
from ..program import touching_rows
from ..text import most_telling
from .hand_over import Workings
from .tables import Table

#: Work that has lasted this many seconds shows its progress, as often.
PATIENCE = 2.0
#: Entries are worked out in batches, which grow while one takes less than this many seconds.
FIRST_BATCH, QUICK = 32, 0.05


@dataclass(frozen=True)
class ConstraintRecord:
    """The slopes of the optimal value as the constant rises and falls, and how far each holds."""

    value: Any
    slack: Any
    price_up: Any
    price_down: Any
    allowable_increase: Any = None
    allowable_decrease: Any = None


@dataclass(frozen=True)
class VariableRecord:
    """The slope of the optimal value as it is forced off its bound, and how far its cost can move."""

    value: Any
    reduced_cost: Any
    allowable_increase: Any = None
    allowable_decrease: Any = None


Record = TypeVar("Record", ConstraintRecord, VariableRecord)


class Sensitivity:
    """The answer of `Result.sensitivity`. Each entry is worked out when it is first asked for."""

    def __init__(self, found: Workings) -> None:
        self._found, self._model = found, found.model
        with np.errstate(all="ignore"), one_thread():
            self._ranging = Ranging(self._model.program, found.outcome.point)
        self.constraints: Records[ConstraintRecord] = _Constraints(found, self._ranging)
        self.variables: Records[VariableRecord] = _Variables(found, self._ranging)

    def __reduce__(self) -> tuple[Any, ...]:
        return Sensitivity, (self._found,)  # a factorisation does not pickle

    @cached_property
    def unique_solution(self) -> bool:
        with np.errstate(all="ignore"), one_thread():
            return self._ranging.has_one_solution(self._model.n)

    @cached_property
    def unique_prices(self) -> bool:
        with np.errstate(all="ignore"), one_thread():
            return not _without_interior(self._found).any() and self._ranging.has_one_price(self._model.m)

    def frames(self) -> tuple[Any, Any]:
        """Two pandas DataFrames, with a row for each variable and for each constraint."""
        return self.variables.table().frame(), self.constraints.table().frame()

    def __str__(self) -> str:
        from ..display import text_of

        return text_of(*_shown(self, None))

    def __repr__(self) -> str:
        from ..display import SHOWN, text_of

        return text_of(*_shown(self, 2 * SHOWN))

    def _repr_html_(self) -> str:
        from ..display import SHOWN, html_of

        return html_of(*_shown(self, 2 * SHOWN))


class Records(Mapping[Hashable, Record], Generic[Record]):
    """Keyed like a result, and by the name of a single entry too."""

    record: type[Record]
    heading: str

    def __init__(self, found: Workings, ranging: Ranging, count: int, name: Callable[[int], str]) -> None:
        self._found, self._model, self._ranging, self._name = found, found.model, ranging, name
        self._fields = [one.name for one in fields(self.record)][: None if ranging.is_linear else -2]
        self._known, self._numbers = np.zeros(count, bool), np.zeros((len(self._fields), count))

    def _locate(self, key: Any) -> tuple[Ints, Axes | None]:
        raise NotImplementedError

    def _worked_out(self, at: Ints) -> list[Floats]:
        raise NotImplementedError

    def __getitem__(self, key: Any) -> Record:
        at, axes = self._locate(key)
        numbers = self._numbers_at(at.ravel())
        return self.record(*(labelled(plain(one.reshape(at.shape)), axes) for one in numbers))

    def __contains__(self, key: Any) -> bool:
        try:
            return bool(self._locate(key))
        except ModelError:
            return False

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def __repr__(self) -> str:
        return f"<the records of {len(self)} {self.heading}s>"

    def table(self, chosen: Ints | None = None) -> Table:
        """For the rooms that display it: some entries by their positions, or all."""
        at: Ints = np.arange(len(self._known)) if chosen is None else chosen
        columns = dict(zip(self._fields, self._numbers_at(at) + 0.0))
        absent = {one.name: np.full(len(at), None) for one in fields(self.record) if one.name not in columns}
        return Table(self.heading, [*map(self._name, at.tolist())], columns | absent)

    def _numbers_at(self, at: Ints) -> Floats:
        waiting, done, size = np.unique(at[~self._known[at]]), 0, FIRST_BATCH
        shown = time.monotonic()
        while done < len(waiting):
            batch, start = waiting[done : done + size], time.monotonic()
            with np.errstate(all="ignore"), one_thread():
                self._numbers[:, batch], self._known[batch] = self._worked_out(batch), True
            done, now = done + len(batch), time.monotonic()
            size = 16 * size if now - start < QUICK else size if now - start < PATIENCE else max(size // 4, 1)
            if now - shown > PATIENCE:
                shown = now
                print(
                    f"sensitivity: {done:,} of {len(waiting):,} {self.heading}s", file=sys.stderr, flush=True
                )
        return self._numbers[:, at]


class _Constraints(Records[ConstraintRecord]):
    record, heading = ConstraintRecord, "constraint"

    def __init__(self, found: Workings, ranging: Ranging) -> None:
        super().__init__(found, ranging, found.model.m, found.model.row_name)

    def __iter__(self) -> Iterator[Hashable]:
        return (slot.key for slot in self._model.slots)

    def __len__(self) -> int:
        return len(self._model.slots)

    def _locate(self, key: Any) -> tuple[Ints, Axes | None]:
        try:
            slot = self._model.slot(key)
        except ModelError:
            if isinstance(key, str) and key in self._row_of:
                return np.array(self._row_of[key]), None
            raise
        return slot.rows, slot.axes

    @cached_property
    def _row_of(self) -> dict[str, int]:
        return {self._name(row): row for row in range(self._model.m)}

    def _worked_out(self, at: Ints) -> list[Floats]:
        model, found = self._model, self._found
        signs, entries = model.constant_signs[at], model.program.n + at
        if self._ranging.is_linear:
            slopes, allowances = self._ranging.limit_ranges(entries)
        else:
            slopes, allowances = self._ranging.slopes(entries), np.zeros((0, len(at)))
            slopes[:, _without_interior(found)[at]] = np.nan
        up_first = [
            np.where(signs > 0, pair[::-1], pair) for pair in (model.sign * signs * slopes, allowances)
        ]
        values, limits = model.row_values(found.outcome.point.x)[at], np.array(model.limits)[:, entries]
        nearest = np.where(values - limits[0] <= limits[1] - values, *limits)
        return [
            signs * np.where(found.slacks[at] == 0, nearest, values),
            found.slacks[at],
            *up_first[0],
            *up_first[1],
        ]


class _Variables(Records[VariableRecord]):
    record, heading = VariableRecord, "variable"

    def __init__(self, found: Workings, ranging: Ranging) -> None:
        super().__init__(found, ranging, found.model.n, found.model.column_name)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._model.variables)

    def __len__(self) -> int:
        return len(self._model.variables)

    def _locate(self, key: Any) -> tuple[Ints, Axes | None]:
        return self._model.columns(key), self._model.axes(key)

    def _worked_out(self, at: Ints) -> list[Floats]:
        sign, ranging = self._model.sign, self._ranging
        allowances = ranging.cost_ranges(at)[::-sign] if ranging.is_linear else np.zeros(0)
        return [self._found.outcome.point.x[at], sign * ranging.reduced_costs(at), *allowances]


def _without_interior(found: Workings) -> np.ndarray:
    """The rows at which Slater's condition fails, so that no multiplier need exist."""
    program, outcome = found.model.program, found.outcome
    if program.linear_rows.all():
        return np.zeros(found.model.m, bool)
    return touching_rows(program, outcome.point, outcome.gap)[: found.model.m]


def _shown(report: Sensitivity, most: int | None) -> tuple[list[Table], list[str]]:
    """The tables, for the largest values and prices, and what there is to say about them."""
    found, model = report._found, report._model
    columns, rows = (
        np.array(most_telling(one, most), np.intp)
        for one in (found.outcome.point.x[: model.n], found.row_duals)
    )
    notes = [
        "The solution is unique." if report.unique_solution else "Other solutions are as good as this one.",
        "The prices are unique."
        if report.unique_prices
        else "The prices are not unique: a unit more of a limit and a unit less can differ in worth.",
    ]
    if not model.program.convex:
        notes.insert(0, "All of this holds near a local optimum, and a better one may exist.")
    if _without_interior(found).any():
        notes.append(
            "No point lies strictly inside the constraints whose price is nan, so they need not have one."
        )
    if len(columns) + len(rows) < model.n + model.m:
        notes.append("These are the largest values and prices; print() or frames() gives them all.")
    return [report.variables.table(columns), report.constraints.table(rows)], notes
