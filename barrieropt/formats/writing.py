"""Write a linear or quadratic problem as MPS, LP or .model text."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from math import inf

import numpy as np

from ..errors import ModelError
from ..kkt.matrices import Triplets
from ..program.matrix_model import MatrixModel
from ..program.model import Model
from ..program.quadratic import QuadraticProgram
from ..spelling import quoted
from .draft import INFINITY
from .lp import HEADING
from .mps_layout import BARE, TITLED
from .notes import Notes, unused, writable

#: Sums are broken into lines of about this width; some readers of LP files stop at 255.
WIDTH = 100
NO_LIMIT = "1e+30"

Term = tuple[float, str]


class Table:
    """A quadratic model in the user's sense, as plain lists, under names that the format allows."""

    def __init__(self, model: Model, is_valid: Callable[[str], object]) -> None:
        program = model.program
        if not isinstance(program, QuadraticProgram):
            raise ModelError(
                "MPS and LP files hold linear constraints with a linear or quadratic objective; "
                "write this problem to a .model file"
            )
        n, sign = program.n, -1.0 if model.maximize else 1.0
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
            if -inf < lower <= -INFINITY or INFINITY <= upper < inf:
                raise ModelError(
                    f"{quoted(name)} has a finite limit of {INFINITY:g} or more in size, which MPS and LP "
                    "files take for no limit; make it infinite, or write a .model file"
                )

    def row_terms(self) -> Iterator[list[Term]]:
        for entries in _by_row(self.A):
            yield [(value, self.columns[j]) for j, value in entries] or [(0.0, self.columns[0])]


def row_names(model: Model) -> list[str]:
    """A constraint that is known only by its formula gets a number."""
    names = [model.row_name(row) for row in range(model.m)]
    if isinstance(model, MatrixModel):
        return names
    taken = set(names)
    return [unused(f"c{k}", taken) if re.search("[<>=]", name) else name for k, name in enumerate(names, 1)]


def mps_lines(model: Model) -> Iterator[str]:
    table = Table(model, _is_mps_name)
    table.refuse_huge_limits()
    sides = [_mps_row(name, *limits) for name, limits in zip(table.rows, table.row_limits)]
    # A set that is named like a row or a column would leave readers of the free form guessing.
    taken = {*table.rows, *table.columns, table.objective}
    rhs_set, range_set, bound_set = (unused(name, taken) for name in ("RHS", "RNG", "BND"))
    yield f"NAME          {table.title}".rstrip()
    yield from table.notes.lines("*")
    yield from ["OBJSENSE", "    MAX"] if table.maximize else []
    yield from ["ROWS", f" N  {table.objective}"]
    yield from (f" {kind}  {name}" for name, (kind, _, _) in zip(table.rows, sides))
    yield "COLUMNS"
    for name, cost, entries in zip(table.columns, table.c, _by_row(table.A.T)):
        if cost or not entries:
            yield _card("", name, table.objective, cost)
        yield from (_card("", name, table.rows[i], value) for i, value in entries)
    yield "RHS"
    if table.offset:
        yield _card("", rhs_set, table.objective, -table.offset)
    yield from (_card("", rhs_set, name, rhs) for name, (_, rhs, _) in zip(table.rows, sides) if rhs)
    sections = {
        "RANGES": [
            _card("", range_set, name, width) for name, (*_, width) in zip(table.rows, sides) if width
        ],
        "BOUNDS": [
            _card(kind, bound_set, name, value)
            for name, bounds in zip(table.columns, table.bounds)
            for kind, value in _mps_bounds(*bounds)
        ],
        "QUADOBJ": [_card("", table.columns[i], table.columns[j], value) for i, j, value in table.P],
    }
    for heading, cards in sections.items():
        yield from [heading, *cards] if cards else []
    yield "ENDATA"


def _is_mps_name(name: str) -> bool:
    plain = re.fullmatch(r"(?![$*])\S{1,255}", name) and name.isprintable()
    return bool(plain) and name.upper() not in (*BARE, *TITLED, "'MARKER'")


def _card(kind: str, first: str, second: str, value: float | None) -> str:
    """Short names and numbers land in the columns of the fixed form."""
    return f" {kind:<2} {first:<8}  {second:<8}  {'' if value is None else digits(value)}".rstrip()


def _mps_row(name: str, lower: float, upper: float) -> tuple[str, float, float]:
    """The row's type, right side and range."""
    if lower == upper:
        return "E", lower, 0.0
    if lower == -inf:
        return "L", min(upper, float(NO_LIMIT)), 0.0
    if upper == inf:
        return "G", lower, 0.0
    if lower > upper:
        raise ModelError(f"the limits of {quoted(name)} cross, which MPS cannot say; write an LP file")
    # The other side is found by a sum, whose rounding should fall on the larger of the two.
    return ("G", lower, upper - lower) if abs(lower) <= abs(upper) else ("L", upper, upper - lower)


def _mps_bounds(lower: float, upper: float) -> Iterator[tuple[str, float | None]]:
    if lower == upper:
        yield "FX", lower
    elif (lower, upper) == (-inf, inf):
        yield "FR", None
    else:
        if lower == -inf:
            yield "MI", None
        elif lower or upper < 0:
            yield "LO", lower
        if upper < inf:
            yield "UP", upper


def lp_lines(model: Model) -> Iterator[str]:
    table = Table(model, _is_lp_name)
    table.refuse_huge_limits()
    rows, taken = [], {*table.rows, table.objective}
    for name, terms, (lower, upper) in zip(table.rows, table.row_terms(), table.row_limits):
        sides = [(name, "=" if lower == upper else ">=", digits(lower))] if lower > -inf else []
        if lower != upper and (upper < inf or not sides):
            if sides:  # few programs read a range, so it takes two rows
                table.notes.range[name] = name = unused(f"{name}_upper", taken)
                taken.add(name)
            sides.append((name, "<=", digits(upper) if upper < inf else NO_LIMIT))
        rows += [
            wrapped([f" {label}:", *signed(terms, " "), f"{sign} {limit}"]) for label, sign, limit in sides
        ]
    # Every variable is listed, with a cost of 0 if need be, because that fixes their order.
    objective = [f" {table.objective}:", *signed(zip(table.c, table.columns), " ")]
    if table.offset:
        objective += signed([(table.offset, "")], " ", leading=False)
    if table.P:
        objective += ["+ [", *signed(_products(table, 2.0, " * "), " "), "] / 2"]
    yield from table.notes.lines("\\")
    yield from [
        "Maximize" if table.maximize else "Minimize",
        wrapped(objective),
        "Subject To",
        *rows,
        "Bounds",
    ]
    for name, (lower, upper) in zip(table.columns, table.bounds):
        if (lower, upper) == (-inf, inf):
            yield f" {name} free"
        elif (lower, upper) != (0, inf):
            yield " " + limited(name, lower, upper) if lower > -inf else f" -inf <= {name} <= {digits(upper)}"
    yield "End"


def _is_lp_name(name: str) -> bool:
    """Some readers take a name that starts like inf or nan for a number."""
    plain = re.fullmatch(r"(?ai)(?!inf|nan|free$|subject$|such$|s\.t\.?$)[a-z_][\w.!#$%&?@{}~]{0,199}", name)
    return bool(plain) and not HEADING.fullmatch(name)


def objective_terms(table: Table) -> list[Term]:
    """The objective as it is written in plain arithmetic."""
    terms = [*zip(table.c, table.columns), *_products(table, 1.0, "*"), (table.offset, "")]
    return [term for term in terms if term[0]] or [(0.0, "")]


def _products(table: Table, scale: float, times: str) -> Iterator[Term]:
    """The terms of scale·xᵀPx/2."""
    for i, j, value in table.P:
        first, second = table.columns[i], table.columns[j]
        yield (value * (scale / 2), f"{first}^2") if i == j else (value * scale, first + times + second)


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


def wrapped(pieces: Iterable[str]) -> str:
    lines = [""]
    for piece in pieces:
        if lines[-1] and len(lines[-1]) + len(piece) > WIDTH:
            lines.append("   ")
        lines[-1] += " " + piece if lines[-1] else piece
    return "\n".join(lines)


def _by_row(matrix: Triplets) -> Iterator[list[tuple[int, float]]]:
    ordered = matrix.select(np.lexsort((matrix.cols, matrix.rows)))
    starts = np.searchsorted(ordered.rows, np.arange(matrix.shape[0] + 1)).tolist()
    for start, end in zip(starts, starts[1:]):
        yield list(zip(ordered.cols[start:end].tolist(), ordered.values[start:end].tolist()))
