"""Numbers, names and lists, cut to what a reader can take in."""

from decimal import Decimal
from typing import Any

import numpy as np


def number(value: float | None) -> str:
    return "-" if value is None else f"{value + 0.0:.10g}"


def fraction(value: Any, most: float = 60) -> str:
    """A sympy rational; or its size, if it has more digits than this."""
    if not value.is_finite:
        return number(float(value))
    top, bottom = str(Decimal(value.p)), str(Decimal(value.q))  # str(int) refuses a long one
    if len(top + bottom) > most:
        return f"about {number(value.p / value.q)} ({len(top.lstrip('-') + bottom)} digits)"
    return top if bottom == "1" else f"{top}/{bottom}"


def shortened(name: object, most: int = 32) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= most else text[: most - 1] + "…"


def quoted(text: str) -> str:
    """A user's text for a message, shortened if it is long."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def most_telling(values: np.ndarray, count: int | None) -> list[int]:
    """The positions of the values that are largest in size, in their own order."""
    return sorted(np.argsort(-np.abs(values), kind="stable")[:count].tolist())
