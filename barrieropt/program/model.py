"""A program together with the user's names for its variables and rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ..labels import Axes
from ..numerics import Floats, Ints, Mask
from .base import ExactProgram
from .limits import Limits
from .quadratic import QuadraticProgram

#: A limit of this size or more stands for none.
INFINITE = 1e20


def objective_sign(maximize: bool) -> int:
    """The factor between the user's objective and the one that a program minimises, in either direction."""
    return -1 if maximize else 1


def moved(limits: Limits, at: int, amount: float) -> Limits:
    """The limits with an amount added to both sides at one stacked index."""
    lower, upper = limits.lower.copy(), limits.upper.copy()
    lower[at] += amount
    upper[at] += amount
    return Limits(lower, upper)


@dataclass(frozen=True)
class Convexity:
    """Whether a problem is convex, and why. A refutation may carry a point of wrong curvature."""

    verdict: Literal["proved", "refuted", "unknown"]
    reason: str
    witness: Floats | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"

    @staticmethod
    def of_quadratic(
        program: QuadraticProgram, maximize: bool, is_rewritten: bool = False, witness: Floats | None = None
    ) -> Convexity:
        linear = "linear, after a rewriting with hidden variables" if is_rewritten else "linear"
        if not len(program.P.values):
            return Convexity("proved", f"the objective and the constraints are {linear}")
        shape = "concave" if maximize else "convex"
        if program.convex:
            return Convexity(
                "proved", f"the objective is a {shape} quadratic and the constraints are {linear}"
            )
        return Convexity("refuted", f"the objective is a quadratic that is not {shape}", witness)


@dataclass(frozen=True)
class Slot:
    """Where one of the user's constraints lives in the program."""

    #: Its name if it has one, and otherwise the constraint as the user passed it.
    key: Hashable
    #: Its rows: 0-dimensional for a single constraint, and shaped like the family for a family.
    rows: Ints
    #: The labels of those axes, for a constraint on Arrays.
    axes: Axes | None = None
    is_named: bool = True


class Model(ABC):
    """The program minimises `sign` times the objective. Hidden variables and rows come last."""

    program: ExactProgram
    maximize: bool
    #: How many of the program's variables and rows are the user's own.
    n: int
    m: int
    #: Which of the user's rows were stated with a lower limit alone.
    lone_lower: Mask
    #: How far each row's limits move when 1 is added to its constraint's constant side: 1 or −1.
    constant_signs: Floats
    #: The start that came with the model, as `solve` takes it.
    start: Any = None

    @property
    def sign(self) -> int:
        return objective_sign(self.maximize)

    @property
    def has_hidden_variables(self) -> bool:
        return self.program.n > self.n

    @property
    @abstractmethod
    def convexity(self) -> Convexity: ...

    @property
    @abstractmethod
    def variables(self) -> Sequence[Any]:
        """The variables in the order of their columns: symbols and indexed bases, or names."""

    @property
    @abstractmethod
    def slots(self) -> Sequence[Slot]:
        """The constraints in the order of their rows."""

    @abstractmethod
    def slot(self, constraint: Any) -> Slot:
        """The slot for a name, a position or the constraint itself. Anything else is a ModelError."""

    @abstractmethod
    def columns(self, variable: Any) -> Ints:
        """The columns of a variable, indexed base, element or name, in its shape; or a ModelError."""

    @abstractmethod
    def column_name(self, column: int) -> str:
        """Words for one of the user's columns, such as x[3]."""

    @abstractmethod
    def row_name(self, row: int) -> str:
        """Words for one of the user's rows: its name, with the index in a family, or else its formula."""

    @abstractmethod
    def evaluate(self, expression: Any, x: Floats) -> float | Floats:
        """The value of a variable, name, indexed base or expression, for the user's columns x."""

    @abstractmethod
    def with_parameters(self, values: Mapping[Any, Any]) -> Model:
        """The same model with some parameters changed, and convexity judged for the new values."""

    @abstractmethod
    def with_limits_moved(self, row: int, amount: float) -> Model:
        """The same model with an amount added to both limits of a row, and convexity judged afresh."""

    def require_values(self) -> None:  # noqa: B027
        """Raise a ModelError if a parameter has no value, so that the program's numbers mean nothing."""

    def axes(self, variable: Any) -> Axes | None:
        """The labels of a variable or an Array, if it has any."""
        return None

    @property
    def limits(self) -> Limits:
        """The program's limits, with the sides of rows that it leaves out because they always hold."""
        return self.program.limits

    def row_values(self, x: Floats) -> Floats:
        """The user's rows as written, for the program's columns x."""
        return self.program.exact_rows(x)[: self.m]

    def objective(self, x: Floats) -> float:
        """The objective in the user's sense, with its constant, for the program's columns x."""
        return self.sign * self.program.exact_objective(x)
