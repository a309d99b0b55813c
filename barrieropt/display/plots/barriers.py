"""Plots of the objective with its barrier."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...errors import ModelError
from ...numerics import Floats
from ...results import Result, Step, workings
from .. import path
from ..plane import Plane, to_scale
from .regions import keep_to_scale, require_centres, with_few_variables
from .style import GREY, INK, ORANGE, REGION, axes, finish, line_style, variable_names

#: The barrier's walls are infinitely high. They are drawn up to the height that this share of the region has.
SHOWN = 0.93


def barrier(result: Result | None = None, ax: Axes | None = None) -> Axes:
    """The objective plus the barrier: curves for several t in one variable, and a surface in two.

    On flat axes the surface is drawn as contours. Without a result it draws −log(−u)/t itself.
    """
    if result is None:
        return _indicator(axes(ax))
    result = with_few_variables(result, "barrier", 2)
    centres = require_centres(path.central_path(result, ratio=3.0, tol=1e-5), result)
    if workings(result).model.n == 1:
        return _penalised_curves(result, centres, axes(ax))
    return _surface(result, centres, axes(ax, projection="3d", computed_zorder=False))


def _indicator(ax: Any) -> Any:
    u = -np.geomspace(3, 1e-12, 400)
    for k, t in enumerate((0.5, 1, 2, 8)):
        ax.plot(u, -np.log(-u) / t, label=f"t = {t}", **line_style(k))
    ax.plot([-3, 0, 0], [0, 0, 10], color=GREY, linewidth=4, alpha=0.5, zorder=1, label="indicator of u ≤ 0")
    ax.set(xlim=(-3, 0.5), ylim=(-2.5, 8))
    return finish(ax, "The barrier approaches the indicator", "u", "−log(−u)/t")


def _penalised_name(result: Result) -> str:
    return "objective − barrier/t" if workings(result).model.maximize else "objective + barrier/t"


def _penalised_curves(result: Result, centres: list[Step], ax: Any) -> Any:
    plane = Plane(result)
    grid = plane.grid(plane.window([step.x for step in centres]), 4001)
    x = grid.axes[0]
    for start, end in np.flatnonzero(np.diff(grid.inside, prepend=False, append=False)).reshape(-1, 2):
        ax.axvspan(x[start], x[end - 1], color=REGION, linewidth=0)
    ax.plot(x, grid.objective, color=GREY, linewidth=4, alpha=0.5, label="objective")
    # The ratio of t from curve to curve is about 3, whatever the μ of the solve.
    stride = max(round(np.log(3) / np.log(centres[1].t / centres[0].t)), 1) if len(centres) > 1 else 1
    shown = centres[::stride][:4]
    points = [plane.lowest(grid, step) for step in shown]
    heights = plane.penalised_at(points, [step.t for step in shown])
    for k, (step, point, height) in enumerate(zip(shown, points, heights)):
        ax.plot(x, grid.sign * grid.penalised(step.t), label=f"t = {step.t:.3g}", **line_style(k))
        ax.plot(point, height, "o", color=line_style(k)["color"], markerfacecolor="white")
    low, high = np.nanquantile([*heights, result.objective], [0, 1])
    span = max(high - low, 1 / centres[0].t)
    below, above = (2.0, 0.3) if workings(result).model.maximize else (0.3, 2.0)
    ax.set(xlim=x[[0, -1]], ylim=(low - below * span, high + above * span))
    return finish(
        ax, "Each centre is the optimum of one curve", variable_names(result)[0], _penalised_name(result)
    )


def _surface(result: Result, centres: list[Step], ax: Any) -> Any:
    plane, t = Plane(result), centres[0].t
    window = plane.window([step.x for step in centres])
    grid = plane.grid(window if ax.name == "3d" else to_scale(window, (1, 1)))
    if grid.inside.mean() < 0.01:
        raise ModelError("the feasible region is too thin to draw the barrier over; use plot.central_path")
    heights, centre = grid.penalised(t), plane.lowest(grid, centres[0])
    least, at_centre = np.nanmin(heights), grid.sign * plane.penalised_at([centre], t)[0]
    top = max(np.nanquantile(heights, SHOWN), least + 1.3 * (at_centre - least))
    equalities = [
        line
        for side, slack in zip(grid.sides, grid.slacks)
        if side.is_equality
        for line in grid.contours(slack).lines(0.0)
    ]
    marker = {"color": ORANGE, "markeredgecolor": INK, "label": "centre", "zorder": 10}
    if ax.name != "3d":
        filled = ax.contourf(*grid.axes, grid.sign * np.minimum(heights, top), 12, cmap="viridis")
        ax.figure.colorbar(filled, cax=ax.inset_axes((1.02, 0, 0.03, 1)))
        for k, line in enumerate(equalities):
            ax.plot(*line.T, "--", color=INK, label=None if k else "equality")
        ax.plot(*centre, "o", **marker)
        keep_to_scale(ax, np.array([axis[[0, -1]] for axis in grid.axes]).T, (1, 1))
    else:
        row, column = np.unravel_index(np.nanargmin(heights), heights.shape)
        mesh = _bowl(plane, np.array([grid.axes[0][column], grid.axes[1][row]]), window, t, grid.sign * top)
        look = {"cmap": "viridis", "alpha": 0.85, "linewidth": 0, "rasterized": True}
        ax.plot_surface(*mesh.T, plane.penalised_at(mesh, t), rstride=1, cstride=1, **look)
        for k, line in enumerate(equalities):
            along = plane.penalised_at(line, t)
            along[~(grid.sign * along <= top)] = np.nan
            ax.plot(*line.T, along, "--", color=INK, zorder=9, label=None if k else "along the equality")
        ax.plot(*centre[:, None], grid.sign * at_centre, "o", **marker)
        ax.view_init(elev=35, azim=-120)
    return finish(ax, f"{_penalised_name(result).capitalize()} at t = {t:.3g}", *variable_names(result))


def _bowl(plane: Plane, bottom: Floats, window: Floats, t: float, top: float) -> Floats:
    """A mesh of spokes from the bottom to where the surface reaches the top, which gives it a smooth rim."""
    turns = np.linspace(0, 2 * np.pi, 181)
    spokes = np.column_stack([np.cos(turns), np.sin(turns)]) * np.ptp(window, axis=0)
    lowest = plane.penalised_at([bottom], t)[0]
    reached, shares = np.zeros(len(spokes)), np.arange(1, 61)[:, None] / 60
    for stretch in (1.5, 1.5 / 60, 1.5 / 3600):
        points = bottom + (reached + stretch * shares)[..., None] * spokes
        is_below = (plane.penalised_at(points, t).T - lowest) / (top - lowest) <= 1
        is_below &= ((window[0] <= points) & (points <= window[1])).all(axis=-1)
        reached += stretch * is_below.cumprod(axis=0).sum(axis=0) / 60
    radii = np.sin(np.linspace(0, np.pi / 2, 30))[:, None] * reached  # closer together on the steep wall
    return bottom + radii[..., None] * spokes
