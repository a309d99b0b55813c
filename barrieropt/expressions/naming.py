"""Names of symbols, and short text for formulas in messages."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import sympy as sp

_LONGEST = 90


def identity(symbol: Any) -> Hashable:
    """What a symbol, indexed base or name is known by: its name, unless it is a Dummy."""
    return symbol if isinstance(symbol, sp.Dummy | str) else symbol.name


def natural_order(symbol: Any) -> tuple[list[Any], int]:
    """A sort key that puts x2 before x10."""
    pieces = re.split(r"([0-9]+)", symbol.name)
    return [int(p) if k % 2 else p for k, p in enumerate(pieces)], getattr(symbol, "dummy_index", 0)


def brief(formula: Any) -> str:
    """The formula as text, cut short if it is long."""
    text = _printed(formula, 4)
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."


def listed(things: Sequence[Any]) -> str:
    names = ", ".join(brief(thing) for thing in things[:8]) or "none"
    return names + (f" and {len(things) - 8} more" if len(things) > 8 else "")


def _printed(formula: Any, depth: int) -> str:
    """sympy's printer takes seconds on a long sum, and recurses without limit on a deep one."""
    if not isinstance(formula, sp.Basic) or _is_small(formula):
        return str(formula)
    if not depth:
        return "..."
    pieces = [_printed(part, depth - 1) for part in formula.args[:3]] + ["..."] * (len(formula.args) > 3)
    if formula.is_Relational:
        return f" {formula.rel_op} ".join(pieces)
    if formula.is_Add:
        return " + ".join(pieces).replace("+ -", "- ")
    if formula.is_Mul or formula.is_Pow:
        pieces = [f"({piece})" if " " in piece or "/" in piece else piece for piece in pieces]
        return ("*" if formula.is_Mul else "**").join(pieces)
    return f"{type(formula).__name__}({', '.join(pieces)})"


def _is_small(formula: sp.Basic) -> bool:
    nodes = [formula]
    for node in nodes:
        if node.is_Rational and max(abs(node.p), node.q).bit_length() > 4000:  # too long for str()
            return False
        nodes.extend(() if node.is_Atom else node.args)
        if len(nodes) > 60:
            return False
    return True
