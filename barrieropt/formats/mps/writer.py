"""Write MPS and QPS files."""

import re
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from ...errors import ModelError
from ...program import Model
from ...text import quoted
from ..notes import unused
from ..writing import NO_LIMIT, Listing, by_row, digits
from .layout import BARE, TITLED


class _Row(NamedTuple):
    name: str
    kind: str
    rhs: float
    width: float = 0.0


def lines(model: Model) -> Iterator[str]:
    listing = Listing(model, _is_name)
    listing.refuse_huge_limits()
    rows = [_row(name, *limits) for name, limits in zip(listing.rows, listing.row_limits)]
    # A set that is named like a row or a column would leave readers of the free form guessing.
    taken = {*listing.rows, *listing.columns, listing.objective}
    rhs_set, range_set, bound_set = (unused(name, taken) for name in ("RHS", "RNG", "BND"))
    yield f"NAME          {listing.title}".rstrip()
    yield from listing.notes.lines("*")
    yield from _section("OBJSENSE", ["    MAX"] if listing.maximize else [])
    yield from ["ROWS", f" N  {listing.objective}"]
    yield from (f" {row.kind}  {row.name}" for row in rows)
    yield "COLUMNS"
    for name, cost, entries in zip(listing.columns, listing.c, by_row(listing.A.T)):
        if cost or not entries:
            yield _card("", name, listing.objective, cost)
        yield from (_card("", name, listing.rows[i], value) for i, value in entries)
    yield "RHS"
    if listing.offset:
        yield _card("", rhs_set, listing.objective, -listing.offset)
    yield from (_card("", rhs_set, row.name, row.rhs) for row in rows if row.rhs)
    yield from _section("RANGES", [_card("", range_set, row.name, row.width) for row in rows if row.width])
    bounds = [
        _card(kind, bound_set, name, value)
        for name, limits in zip(listing.columns, listing.bounds)
        for kind, value in _bounds(*limits)
    ]
    yield from _section("BOUNDS", bounds)
    products = [_card("", listing.columns[i], listing.columns[j], value) for i, j, value in listing.P]
    yield from _section("QUADOBJ", products)
    yield "ENDATA"


def _section(heading: str, cards: list[str]) -> list[str]:
    return [heading, *cards] if cards else []


def _is_name(name: str) -> bool:
    plain = re.fullmatch(r"(?![$*])\S{1,255}", name) and name.isprintable()
    return bool(plain) and name.upper() not in (*BARE, *TITLED, "'MARKER'")


def _card(kind: str, first: str, second: str, value: float | None) -> str:
    """Short names and numbers land in the columns of the fixed form."""
    return f" {kind:<2} {first:<8}  {second:<8}  {'' if value is None else digits(value)}".rstrip()


def _row(name: str, lower: float, upper: float) -> _Row:
    if lower == upper:
        return _Row(name, "E", lower)
    if lower == -inf:
        return _Row(name, "L", min(upper, NO_LIMIT))
    if upper == inf:
        return _Row(name, "G", lower)
    if lower > upper:
        raise ModelError(f"the limits of {quoted(name)} cross, which MPS cannot say; write an LP file")
    # The other side is found by a sum, whose rounding should fall on the larger of the two.
    kind, rhs = ("G", lower) if abs(lower) <= abs(upper) else ("L", upper)
    return _Row(name, kind, rhs, upper - lower)


def _bounds(lower: float, upper: float) -> Iterator[tuple[str, float | None]]:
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
