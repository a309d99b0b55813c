"""A sensitivity report and an exact result, as text and for a notebook."""

from collections.abc import Callable, Iterator, Sequence
from html import escape
from typing import Any

from ..results import Table
from ..text import fraction, number
from .console import aligned
from .tables import name, table


def text_of(tables: Sequence[Table], notes: Sequence[str]) -> str:
    lines = list(notes)
    for one in tables:
        lines += ["", *aligned([_header(one), *_rows(one, str)])] if one.names else []
    return "\n".join(lines)


def html_of(tables: Sequence[Table], notes: Sequence[str]) -> str:
    parts = [f"<p>{escape(' '.join(notes))}</p>"]
    parts += [table(f"{one.heading.capitalize()}s", _header(one), _rows(one, name)) for one in tables]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _filled(one: Table) -> dict[str, Any]:
    return {key: column for key, column in one.columns.items() if len(column) and column[0] is not None}


def _header(one: Table) -> list[str]:
    return [one.heading, *(key.replace("_", " ") for key in _filled(one))]


def _rows(one: Table, heading: Callable[[str], str]) -> Iterator[list[str]]:
    for label, *cells in zip(one.names, *_filled(one).values()):
        yield [
            heading(label),
            *(number(cell) if isinstance(cell, float) else fraction(cell) for cell in cells),
        ]
