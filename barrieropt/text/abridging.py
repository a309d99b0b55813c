"""Numbers, names and lists, cut to what a reader can take in."""

import numpy as np


def number(value: float | None) -> str:
    return "-" if value is None else f"{value + 0.0:.10g}"


def shortened(name: object, most: int = 32) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= most else text[: most - 1] + "…"


def quoted(text: str) -> str:
    """A user's text for a message, shortened if it is long."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def most_telling(values: np.ndarray, count: int | None) -> list[int]:
    """The positions of the values that are largest in size, in their own order."""
    return sorted(np.argsort(-np.abs(values), kind="stable")[:count].tolist())
