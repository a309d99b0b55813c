"""What users hold after solving."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from ..duality import plain
from ..errors import ModelError
from ..labels import is_pandas, labelled
from ..numerics import Floats, Ints, one_thread
from ..program import Model, Outcome, Point, Ray, Slot, Status
from ..text import fraction, most_telling, number
from .hand_over import Workings
from .messages import message
from .tables import Table, tables, write_tables
from .trace import Step

if TYPE_CHECKING:
    from .exact import ExactAnswer
    from .sensitivity import Sensitivity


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
        if is_pandas(key, "Series", "DataFrame"):
            return key.map(self.__getitem__).astype(float)  # type: ignore[attr-defined]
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

    def sensitivity(self) -> Sensitivity:
        """What a unit more or less of each limit is worth, and how far an LP's limits and costs can move."""
        from .sensitivity import Sensitivity

        return Sensitivity(self._optimum("sensitivity"))

    def derivative(self, of: object, wrt: object) -> Any:
        """How a variable, an Array or an expression changes at the optimum, per unit of a parameter."""
        from ..duality.faces import derivative

        found = self._optimum("derivative")
        with np.errstate(all="ignore"), one_thread():
            rates = derivative(found.model, found.outcome.point, of, wrt)
        first, last = found.model.axes(of) or (), found.model.axes(wrt) or ()
        return labelled(plain(rates), (*first, *[None] * (rates.ndim - len(first) - len(last)), *last))

    def exact(self) -> Result:
        """The optimum of an LP or a convex QP in sympy rationals, checked in exact arithmetic."""
        from .exact import ExactAnswer

        return ExactResult(self, ExactAnswer(self._optimum("exact")))

    def _optimum(self, asked: str) -> Workings:
        if not is_solved(self):
            raise ModelError(f"{asked}() needs an optimum, and the status is {self.status}: {self.message}")
        if (program := self._workings.model.program).conic and program.is_quadratic:
            raise ModelError(f"{asked}() does not know CVXPY's cones: state the problem with Arrays instead")
        return self._workings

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


class ExactResult(Result):
    """Its numbers are sympy rationals. Its workings hold the same in doubles."""

    def __init__(self, found: Result, answer: ExactAnswer) -> None:
        super().__init__(workings(found).model, answer.rounded, found.iterations, found.trace)
        self._answer, self.status, self.x = answer, Status.OPTIMAL, answer.x
        self.objective = self.dual_bound = answer.objective
        self.gap, self.bound_duals, self.row_duals = (
            0 * answer.objective,
            answer.bound_duals,
            answer.row_duals,
        )
        self.message = f"The optimum is {fraction(self.objective, 1000)}, with a duality gap of exactly 0."

    def __getitem__(self, key: object) -> Any:
        return labelled(self._answer.value_of(key), self._workings.model.axes(key))

    def dual(self, constraint: object) -> Any:
        return self._of_rows(self._answer.duals, constraint)

    def shadow_price(self, constraint: object) -> Any:
        return self._of_rows(self._answer.prices, constraint)

    def slack(self, constraint: object) -> Any:
        return self._of_rows(self._answer.slacks, constraint)

    def frames(self) -> tuple[Any, Any]:
        (variables, constraints), answer = super().frames(), self._answer
        return (
            variables.assign(value=answer.x, bound_dual=answer.bound_duals),
            constraints.assign(slack=answer.slacks, dual=answer.duals, shadow_price=answer.prices),
        )

    def exact(self) -> Result:
        return self

    def __str__(self) -> str:
        from ..display import SHOWN, text_of

        return text_of(*exact_tables(self, SHOWN))

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {fraction(self.objective)}>"

    def _repr_html_(self) -> str:
        from ..display import SHOWN, html_of

        return html_of(*exact_tables(self, SHOWN))


def exact_tables(result: Result, most: int | None) -> tuple[list[Table], list[str]]:
    """The largest values and duals of an exact result, and the words that go with them."""
    assert isinstance(result, ExactResult)
    answer, model, notes = result._answer, result._workings.model, [f"{result.status}: {result.message}"]
    columns, rows = (most_telling(one.astype(float), most) for one in (answer.x, answer.duals))
    if len(columns) + len(rows) < model.n + model.m:
        notes.append("These are the largest values and duals.")
    variables = {"value": answer.x[columns], "bound_dual": answer.bound_duals[columns]}
    constraints = {"slack": answer.slacks[rows], "dual": answer.duals[rows]}
    return [
        Table("variable", [*map(model.column_name, columns)], variables),
        Table("constraint", [*map(model.row_name, rows)], constraints),
    ], notes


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
