"""What the plots share. Every line differs by its dashes or markers too, so that greyscale loses nothing."""

from typing import Any

from ...results import Result, workings
from ...text import shortened

BLUE, ORANGE, GREY, INK, REGION = "#14508c", "#d9730d", "#8a8f98", "#1d2129", "#e3edf7"
GREEN, PURPLE = "#2a7f62", "#8c3a78"
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, INK)
_DASHES = ("-", "--", "-.", ":")


def line_style(k: int) -> dict[str, Any]:
    return {"color": _COLOURS[k % len(_COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}


def axes(ax: Any, **options: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(6.4, 4.6), layout="constrained").add_subplot(**options)


def literal(name: object) -> str:
    """A user's name as text that matplotlib will neither read as mathematics nor leave out of a legend."""
    text = shortened(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def variable_names(result: Result) -> list[str]:
    return [literal(workings(result).model.column_name(column)) for column in range(workings(result).model.n)]


def draw_optimum(ax: Any, result: Result) -> None:
    name = "local optimum" if result.gap is None else "optimum"
    ax.axhline(result.objective, color=INK, linestyle=":", linewidth=1, label=name)


def finish(ax: Any, title: str, x: str, y: str, **legend: Any) -> Any:
    ax.set(title=title, xlabel=x, ylabel=y)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"fontsize": "small", "framealpha": 0.9} | legend)
    return ax
