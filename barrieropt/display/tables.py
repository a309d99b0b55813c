"""A result as HTML tables, for the report and the notebook. Every user's name is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from ..numerics import Floats
from ..program import Status
from ..results import Result, workings
from ..text import most_telling, shortened

#: Beside its own terms, a slack below this is that of a binding constraint.
TIGHT = 1e-6


def figure(value: float | None, digits: int = 7) -> str:
    if value is None or np.isnan(value):
        return "none"
    return f"{value + 0.0:.{digits}g}".replace("inf", "∞")


def name(text: object) -> str:
    return escape(shortened(text, 80))


def table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]], note: str = "") -> str:
    """The cells are HTML, and the first of each row is its heading."""
    head = "".join(f'<th scope="col">{cell}</th>' for cell in header)
    # A narrow page sets each number under its column's name.
    opening = [f'<td data-label="{cell}">' for cell in header[1:]]
    body = "\n".join(
        f'<tr><th scope="row">{first}</th>' + "".join(map("{}{}</td>".format, opening, rest)) + "</tr>"
        for first, *rest in rows
    )
    if not body:
        return ""
    foot = f'<tfoot><tr><td colspan="{len(header)}">{note}</td></tr></tfoot>' if note else ""
    parts = f"<caption>{caption}</caption><thead><tr>{head}</tr></thead><tbody>{body}</tbody>{foot}"
    return f"<table>{parts}</table>"


def answer_tables(result: Result, most: int) -> list[str]:
    """The conflict if there is one, the ray if there is one, and otherwise the constraints and variables."""
    if result.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
        return [_conflict(result, most)]
    if (ray := workings(result).ray) is not None:
        columns = {"feasible point": result.x, "direction": ray}
        return [_by_variable(result, "The ray", columns, most_telling(ray, most), ", which move less")]
    if result.status == Status.ERROR:
        return []
    columns, shown = {"value": result.x, "bound dual": result.bound_duals}, most_telling(result.x, most)
    variables = _by_variable(result, "Variables", columns, shown, ", with smaller values")
    return [part for part in (_constraints(result, most), variables) if part]


def more(total: int, most: int, why: str = "") -> str:
    """The note under a table that shows only the `most` of its rows."""
    return f"and {total - most:,} more{why}" if total > most else ""


def _constraints(result: Result, most: int) -> str:
    found, rows = workings(result), []
    for i in most_telling(result.row_duals, most):
        state = _binds(found.slacks[i], TIGHT * found.row_sizes[i])
        numbers = map(figure, (found.slacks[i], found.duals[i], found.prices[i]))
        rows.append((name(found.model.row_name(i)), state, *numbers))
    header = "constraint", "binds", "slack", "dual", "shadow price"
    return table("Constraints", header, rows, more(found.model.m, most, ", with smaller prices"))


def _binds(slack: float, tolerance: float) -> str:
    if slack > tolerance:
        return "no"
    return "<b>yes</b>" if slack >= -tolerance else "<b>violated</b>"


def _by_variable(result: Result, caption: str, columns: dict[str, Floats], shown: list[int], why: str) -> str:
    model = workings(result).model
    rows = [(name(model.column_name(j)), *(figure(each[j]) for each in columns.values())) for j in shown]
    return table(caption, ("variable", *columns), rows, more(model.n, len(shown), why))


def _conflict(result: Result, most: int) -> str:
    model, (members, bounds) = workings(result).model, workings(result).conflict
    rows = [
        (name(model.row_name(i)), figure(workings(result).duals[i])) for i in np.flatnonzero(members)[:most]
    ]
    rows += [(name(bound), "bound") for bound in bounds[: most - len(rows)]]
    note = more(int(members.sum()) + len(bounds), most)
    return table("The conflict", ("constraint", "multiplier in the proof"), rows, note)
