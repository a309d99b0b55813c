"""What the MPS and LP readers collect, and its assembly into a model."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from itertools import compress
from math import inf, isfinite

import numpy as np

from ..numerics import Floats, Ints, Triplets
from ..program import INFINITE, Limits, MatrixModel, Model, QuadraticProgram, objective_sign
from ..text import plain_signs, quoted
from .files import Unreadable
from .notes import Notes, restored

#: The row that stands for the objective among the entries.
OBJECTIVE = -1

Coordinates = tuple[Ints, Ints, Floats]


@dataclass
class Entries:
    """Matrix entries in the order of the file."""

    rows: list[int] = field(default_factory=list)
    cols: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def add(self, row: int, col: int, value: float) -> None:
        self.rows.append(row)
        self.cols.append(col)
        self.values.append(value)

    def arrays(self) -> Coordinates:
        return np.array(self.rows, np.intp), np.array(self.cols, np.intp), np.array(self.values, float)


@dataclass
class MatrixBuilder:
    """A problem in the file's own sense, with the objective cᵀx + xᵀPx/2 + offset."""

    relax: bool
    name: str = ""
    objective_name: str = ""
    maximize: bool = False
    offset: float = 0.0
    columns: dict[str, int] = field(default_factory=dict)
    #: The bounds that the file states, by column. The others are 0 and infinity.
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    row_names: list[str] = field(default_factory=list)
    row_lower: Sequence[float] | Floats = ()
    row_upper: Sequence[float] | Floats = ()
    #: For the objective and each quadratic row, one triangle of the P in its term xᵀPx/2.
    quadratic: Entries = field(default_factory=Entries)
    quadratic_rows: dict[int, Entries] = field(default_factory=dict)

    def products_in(self, row: int) -> Entries:
        return self.quadratic if row == OBJECTIVE else self.quadratic_rows.setdefault(row, Entries())

    def allow_integers(self, what: str) -> None:
        allow_integers(self.relax, what)

    def without_unit(self, linear: Coordinates, noted: Container[str]) -> Coordinates:
        """Turn the last column into the objective's constant, if it is noted as that and is still no more."""
        (rows, cols, values), last = linear, len(self.columns) - 1
        if last < 1 or next(reversed(self.columns)) not in noted:
            return linear
        own, products = cols == last, [self.quadratic, *self.quadratic_rows.values()]
        is_used = (rows[own] != OBJECTIVE).any() or any(last in P.rows + P.cols for P in products)
        if is_used or not self.lower.get(last) == self.upper.get(last) == 1:
            return linear
        self.columns.popitem()
        del self.lower[last], self.upper[last]
        self.offset += sum(values[own].tolist())
        return rows[~own], cols[~own], values[~own]

    def model(self, linear: Coordinates, notes: Notes) -> Model:
        """`linear` holds c and A. An entry of `quadratic` counts for both triangles of P. Repeats add up."""
        n, m = len(self.columns), len(self.row_names)
        if not n:
            raise Unreadable("the problem has no variables")
        sign = objective_sign(self.maximize)
        entries = merged_entries(*linear, (m, n))
        c = np.zeros(n)
        costs = entries.select(entries.rows == OBJECTIVE)
        c[costs.cols] = sign * costs.values
        i, j, values = self.quadratic.arrays()
        off = i != j
        P = merged_entries(
            np.append(i, j[off]), np.append(j, i[off]), sign * np.append(values, values[off]), (n, n)
        )
        if not (np.isfinite(entries.values).all() and np.isfinite(P.values).all() and isfinite(self.offset)):
            raise Unreadable("coefficients add up to more than 1.8e308; scale the problem down")
        lower, upper = np.append(np.zeros(n), self.row_lower), np.append(np.full(n, inf), self.row_upper)
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())
        lower[lower <= -INFINITE], upper[upper >= INFINITE] = -inf, inf
        A, limits, rows = entries.select(entries.rows >= 0), Limits(lower, upper), self.row_names
        if notes.range and not self.quadratic_rows:
            A, limits, rows = _ranges_joined(A, limits, rows, notes.range)
        program = QuadraticProgram(c, P, A, limits, sign * self.offset + 0.0)
        columns, rows = restored(self.columns, notes.column), restored(rows, notes.row)
        model = MatrixModel(program, self.maximize, columns, rows, self.name, self.objective_name)
        if self.quadratic_rows:
            from .quadratic_rows import with_quadratic_rows

            return with_quadratic_rows(model, {row: P.arrays() for row, P in self.quadratic_rows.items()})
        return model


def allow_integers(relax: bool, what: str) -> None:
    if not relax:
        raise Unreadable(
            f"{what}, and only continuous problems are solved; "
            "pass --relax (relax=True in Python) to drop the integrality"
        )


def _ranges_joined(
    A: Triplets, limits: Limits, names: list[str], pairs: dict[str, str]
) -> tuple[Triplets, Limits, list[str]]:
    """Make one row of each noted pair, if the two still have the same terms."""
    (m, n), positions = A.shape, {name: row for row, name in enumerate(names)}
    starts, kept = np.searchsorted(A.rows, np.arange(m + 1)), np.ones(m, bool)
    for first, second in pairs.items():
        i, k = positions.get(first), positions.get(second)
        if i is None or k != i + 1 or not kept[i]:
            continue
        one, other = slice(starts[i], starts[k]), slice(starts[k], starts[k + 1])
        same = np.array_equal(A.cols[one], A.cols[other]) and np.array_equal(A.values[one], A.values[other])
        if same and limits.upper[n + i] == inf and limits.lower[n + k] == -inf and second not in pairs:
            limits.upper[n + i], kept[k] = limits.upper[n + k], False
    columns = np.ones(n, bool)
    lower, upper = (side[np.append(columns, kept)] for side in limits)
    return A.restricted(kept, columns), Limits(lower, upper), list(compress(names, kept))


def merged_entries(rows: Ints, cols: Ints, values: Floats, shape: tuple[int, int]) -> Triplets:
    """Ordered by row and column, with no entry repeated or zero."""
    keys = rows * shape[1] + cols
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=keys.min(initial=0) - 1))
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.add.reduceat(values[order], firsts)
    kept = order[firsts[sums != 0]]
    return Triplets(rows[kept], cols[kept], sums[sums != 0], shape)


def number(text: str, *, finite: bool = True) -> float:
    """A number as files spell it, Fortran's 1.0D3 included."""
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(plain_signs(text).lower().replace("d", "e"))
        except ValueError:
            cure = "; write it with a decimal point and no comma" if re.search(r"\d,\d", text) else ""
            raise Unreadable(f"{quoted(text)} is not a number{cure}") from None
    if not isfinite(value) and (finite or value != value):
        raise Unreadable(f"{quoted(text)} is not a finite number")
    return value


def check_limits(owner: str, lower: float, upper: float) -> None:
    if not (lower < inf and upper > -inf):
        raise Unreadable(f"{owner} has an infinite limit on the wrong side, which nothing satisfies")
