"""What the writers share: a quadratic model as plain lists, and the text of numbers, sums and limits."""

import re
from collections.abc import Callable, Iterable, Iterator
from math import inf

import numpy as np

from ..errors import ModelError
from ..numerics import Triplets
from ..program import INFINITE, Model, QuadraticProgram
from ..text import quoted
from .notes import Notes, unused, writable

#: Sums are broken into lines of about this width; some readers of LP files stop at 255.
WIDTH = 100
NO_LIMIT = 1e30

Term = tuple[float, str]


class Listing:
    """A quadratic model in the user's sense, as plain lists, under names that the format allows."""

    def __init__(self, model: Model, is_valid: Callable[[str], object]) -> None:
        program = model.program
        if not isinstance(program, QuadraticProgram):
            raise ModelError(
                "MPS and LP files hold linear constraints with a linear or quadratic objective; "
                "write this problem to a .model file"
            )
        n, sign = program.n, model.sign
        columns = [model.column_name(j) for j in range(model.n)] + [f"_aux{j}" for j in range(n - model.n)]
        rows = row_names(model) + [f"_link{i}" for i in range(program.m - model.m)]
        self.notes, self.maximize, self.A = Notes(), model.maximize, program.A
        self.columns = writable(columns, is_valid, self.notes.column)
        self.rows = writable(rows, is_valid, self.notes.row)
        self.title = " ".join(getattr(model, "name", "").split())
        objective = getattr(model, "objective_name", "")
        self.objective = unused(objective if is_valid(objective) else "obj", set(self.rows))
        self.c: list[float] = (sign * program.c).tolist()
        self.offset = sign * float(program.offset)
        upper = program.P.select(program.P.rows <= program.P.cols)
        #: The upper triangle of P.
        self.P: list[tuple[int, int, float]] = sorted(
            zip(upper.rows.tolist(), upper.cols.tolist(), (sign * upper.values).tolist())
        )
        limits: list[tuple[float, float]] = list(zip(*(side.tolist() for side in program.limits)))
        self.bounds, self.row_limits = limits[:n], limits[n:]

    def refuse_huge_limits(self) -> None:
        for name, (lower, upper) in zip(self.columns + self.rows, self.bounds + self.row_limits):
            if -inf < lower <= -INFINITE or INFINITE <= upper < inf:
                raise ModelError(
                    f"{quoted(name)} has a finite limit of {INFINITE:g} or more in size, which MPS and LP "
                    "files take for no limit; make it infinite, or write a .model file"
                )

    def row_terms(self) -> Iterator[list[Term]]:
        for entries in by_row(self.A):
            yield [(value, self.columns[j]) for j, value in entries] or [(0.0, self.columns[0])]

    def products(self, scale: float, times: str) -> Iterator[Term]:
        """The terms of scale·xᵀPx/2."""
        for i, j, value in self.P:
            first, second = self.columns[i], self.columns[j]
            yield (value * (scale / 2), f"{first}^2") if i == j else (value * scale, first + times + second)


def row_names(model: Model) -> list[str]:
    """A constraint that is known only by its formula gets a number."""
    names = [model.row_name(row) for row in range(model.m)]
    unnamed = {row for slot in model.slots if not slot.is_named for row in slot.rows.ravel().tolist()}
    taken = set(names)
    return [
        unused(f"c{row + 1}", taken) if row in unnamed and re.search("[<>=]", name) else name
        for row, name in enumerate(names)
    ]


def digits(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def signed(terms: Iterable[Term], times: str, leading: bool = True) -> Iterator[str]:
    for value, name in terms:
        size = name if abs(value) == 1 and name else digits(abs(value)) + (name and times + name)
        yield ("- " if value < 0 else "" if leading else "+ ") + size
        leading = False


def limited(body: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{body} = {digits(lower)}"
    if lower > -inf and upper == inf:
        return f"{body} >= {digits(lower)}"
    return (f"{digits(lower)} <= " if lower > -inf else "") + f"{body} <= {digits(upper)}"


def by_row(matrix: Triplets) -> Iterator[list[tuple[int, float]]]:
    ordered = matrix.select(np.lexsort((matrix.cols, matrix.rows)))
    starts = np.searchsorted(ordered.rows, np.arange(matrix.shape[0] + 1)).tolist()
    for start, end in zip(starts, starts[1:]):
        yield list(zip(ordered.cols[start:end].tolist(), ordered.values[start:end].tolist()))
