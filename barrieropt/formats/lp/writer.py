"""Write CPLEX LP files."""

import re
from collections.abc import Iterable, Iterator
from math import inf

from ...program import Model
from ..notes import unused
from ..writing import NO_LIMIT, WIDTH, Listing, Term, digits, limited, signed
from .reader import HEADING


def lines(model: Model) -> Iterator[str]:
    listing = Listing(model, _is_name)
    listing.refuse_huge_limits()
    if listing.offset:
        _carry_constant(listing)
    constraints = list(_constraints(listing))  # first, because it adds to the notes
    yield from listing.notes.lines("\\")
    yield "Maximize" if listing.maximize else "Minimize"
    yield from [_objective(listing), "Subject To", *constraints]
    yield "Bounds"
    for name, (lower, upper) in zip(listing.columns, listing.bounds):
        if (lower, upper) == (-inf, inf):
            yield f" {name} free"
        elif (lower, upper) != (0, inf):
            yield " " + limited(name, lower, upper) if lower > -inf else f" -inf <= {name} <= {digits(upper)}"
    yield "End"


def _carry_constant(listing: Listing) -> None:
    """Most programs refuse or misread a constant in the objective, and all read a variable fixed at 1."""
    name = unused("_one", set(listing.columns))
    listing.notes.constant[name] = listing.objective
    listing.columns.append(name)
    listing.c.append(listing.offset)
    listing.bounds.append((1.0, 1.0))


def _objective(listing: Listing) -> str:
    # Every variable is listed, with a cost of 0 if need be, because that fixes their order.
    pieces = [f" {listing.objective}:", *signed(zip(listing.c, listing.columns), " ")]
    if listing.P:
        pieces += ["+ [", *signed(listing.products(2.0, " * "), " "), "] / 2"]
    return _wrapped(pieces)


def _constraints(listing: Listing) -> Iterator[str]:
    taken = {*listing.rows, listing.objective}
    for name, terms, (lower, upper) in zip(listing.rows, listing.row_terms(), listing.row_limits):
        if lower == -inf:
            yield _constraint(name, terms, "<=", upper if upper < inf else NO_LIMIT)
            continue
        yield _constraint(name, terms, "=" if lower == upper else ">=", lower)
        if upper not in (lower, inf):  # few programs read a range, so it takes two rows
            second = listing.notes.range[name] = unused(f"{name}_upper", taken)
            taken.add(second)
            yield _constraint(second, terms, "<=", upper)


def _constraint(name: str, terms: list[Term], relation: str, limit: float) -> str:
    return _wrapped([f" {name}:", *signed(terms, " "), f"{relation} {digits(limit)}"])


def _is_name(name: str) -> bool:
    """Some readers take a name that starts like inf or nan for a number."""
    plain = re.fullmatch(r"(?ai)(?!inf|nan|free$|subject$|such$|s\.t\.?$)[a-z_][\w.!#$%&?@{}~]{0,199}", name)
    return bool(plain) and not HEADING.fullmatch(name)


def _wrapped(pieces: Iterable[str]) -> str:
    lines = [""]
    for piece in pieces:
        if lines[-1] and len(lines[-1]) + len(piece) > WIDTH:
            lines.append("   ")
        lines[-1] += " " + piece if lines[-1] else piece
    return "\n".join(lines)
