"""Plots in the space of the variables."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation

from ...errors import ModelError
from ...numerics import Floats
from ...program import Status
from ...results import Result, Step, is_solved, workings
from .. import path
from ..plane import Grid, Plane, ray_across
from .style import BLUE, GREY, INK, ORANGE, REGION, axes, finish, line_style, literal, variable_names


def central_path(result: Result, ax: Axes | None = None) -> Axes:
    """The feasible region, contours of the objective, the central path and the solve's Newton steps.

    For one variable it draws the centre against t.
    """
    _require_few_variables(result, "central_path")
    curve = path.central_path(result, ratio=1.3, tol=1e-5)
    if workings(result).model.n == 1:
        return _path_against_t(result, _required(curve, result), ax)
    plane, centres, steps = Plane(result), path.own_centres(result), _newton_points(result)
    in_view = [step.x for step in curve] if curve else plane.landmarks()
    # An infeasible iterate can be anywhere, and would leave the rest of the picture tiny.
    window = plane.window(in_view)
    near = [x for x in steps if (np.abs(x - window.mean(axis=0)) <= np.ptp(window, axis=0)).all()]
    if any(((x < window[0]) | (x > window[1])).any() for x in near):
        window = plane.window(in_view + near)
    ax = axes(ax)
    grid = plane.grid(window)
    _draw_region(ax, grid, [result.x, *(in_view if curve else [])])
    if steps:
        name = "Newton steps" if centres else "iterates"
        ax.plot(*np.transpose(steps), ":x", color=ORANGE, markersize=5, linewidth=1.2, label=name)
    if curve:
        ax.plot(*np.transpose([step.x for step in curve]), color=BLUE, linewidth=2, label="central path")
    if curve and centres:
        points = np.transpose([step.x for step in centres])
        ax.plot(*points, "o", color=BLUE, markerfacecolor="white", markersize=5, label="centres")
    _draw_end(ax, result, window)
    ax.set(xlim=window[:, 0], ylim=window[:, 1])
    title = "The central path" if curve else f"No central path: {result.status}".replace("_", " ")
    return finish(ax, title, *variable_names(result), loc=_emptiest_corner(ax, grid))


def barrier(result: Result | None = None, ax: Axes | None = None) -> Axes:
    """The objective plus the barrier: curves for several t in one variable, and a surface in two.

    On flat axes the surface is drawn as contours. Without a result it draws −log(−u)/t itself.
    """
    if result is None:
        return _indicator(axes(ax))
    _require_few_variables(result, "barrier")
    centres = _required(path.central_path(result, ratio=3.0, tol=1e-5), result)
    if workings(result).model.n == 1:
        return _penalised_curves(result, centres, axes(ax))
    return _surface(result, centres, axes(ax, projection="3d", computed_zorder=False))


def _require_few_variables(result: Result, name: str) -> None:
    if (n := workings(path.checked(result, f"plot.{name}")).model.n) not in (1, 2):
        raise ModelError(
            f"plot.{name} draws one or two variables, and this problem has {n}; use plot.bounds or plot.gap"
        )


def _required(centres: list[Step], result: Result) -> list[Step]:
    if not centres:
        why = "no central path leads to its answer" if is_solved(result) else f"its status is {result.status}"
        raise ModelError(f"this result has no centres to draw, since {why}; see result.message")
    return centres


def _newton_points(result: Result) -> list[Floats]:
    steps = [] if result.status in path.NO_OPTIMUM else path.own_centres(result) or result.trace
    return [x for step in steps for x in step.iterates or []]


def _draw_region(ax: Any, grid: Grid, taken: list[Any]) -> None:
    if grid.inside.any():
        ax.contourf(*grid.axes, grid.depth, [0, np.inf], colors=[REGION])
        has_equality = any(side.is_equality for side in grid.sides)
        ax.fill([], [], color=REGION, label="inequalities hold" if has_equality else "feasible region")
    for k, depth in enumerate(grid.in_conflict()):
        ax.contourf(*grid.axes, depth, [0, np.inf], colors=[BLUE], alpha=0.12)
        ax.fill([], [], color=BLUE, alpha=0.12, linewidth=0, label=None if k else "where each holds alone")
    if len(levels := grid.objective_levels()):
        contours = ax.contour(*grid.axes, grid.objective, levels, colors=GREY, linewidths=0.6, linestyles="-")
        ax.clabel(contours, fontsize=7, fmt="%g")
    for side, slack in zip(grid.sides, grid.slacks):
        if (slack > 0).any() and (slack < 0).any():
            width, dashes = 1.6 if side.binds else 0.8, "--" if side.is_equality else "-"
            ax.contour(*grid.axes, slack, [0], colors=INK, linewidths=width, linestyles=dashes)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}
    for name, place in grid.labels(taken):
        ax.text(*place, literal(name), fontsize=8, ha="center", va="center", bbox=box, clip_on=True)


def _draw_end(ax: Any, result: Result, window: Floats) -> None:
    if (ray := ray_across(result, window)) is not None:
        tip = result.x + 0.4 * ray
        ax.annotate("", tip, result.x, arrowprops={"arrowstyle": "-|>", "color": ORANGE, "linewidth": 2})
        ax.plot(*result.x, "o-", color=ORANGE, linewidth=2, label="improving ray")
    elif result.status not in path.NO_OPTIMUM:
        names = {Status.OPTIMAL: "optimum", Status.LOCALLY_OPTIMAL: "local optimum"}
        ax.plot(*result.x, "*", color=INK, markersize=12, label=names.get(result.status, "best point"))


def _emptiest_corner(ax: Any, grid: Grid) -> str:
    """matplotlib's own choice for a legend does not see the region or the names of its sides."""
    busy = grid.inside / grid.inside.size
    marks = [text.get_position() for text in ax.texts] + [x for line in ax.lines for x in line.get_xydata()]
    for x, y in marks:
        busy[np.abs(grid.axes[1] - y).argmin(), np.abs(grid.axes[0] - x).argmin()] = 0.05
    reach = 2 * len(busy) // 5
    rows = {"upper": slice(-reach, None), "lower": slice(reach)}
    columns = {"right": rows["upper"], "left": rows["lower"]}
    corners = {
        f"{row} {column}": busy[rows[row], columns[column]].sum() for row in rows for column in columns
    }
    return min(corners, key=lambda corner: corners[corner])


def _path_against_t(result: Result, centres: list[Step], ax: Any) -> Any:
    ax = axes(ax)
    ax.semilogx([step.t for step in centres], [step.x for step in centres], color=BLUE, label="central path")
    ax.axhline(result.x[0], color=INK, linestyle=":", label="answer")
    return finish(ax, "The central path", "t", variable_names(result)[0])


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
    heights = plane.penalised_at(shown)
    for k, (step, height) in enumerate(zip(shown, heights)):
        ax.plot(x, grid.sign * grid.penalised(step.t), label=f"t = {step.t:.3g}", **line_style(k))
        ax.plot(step.x, height, "o", color=line_style(k)["color"], markerfacecolor="white")
    low, high = np.nanquantile([*heights, result.objective], [0, 1])
    span = max(high - low, 1 / centres[0].t)
    below, above = (2.0, 0.3) if workings(result).model.maximize else (0.3, 2.0)
    ax.set(xlim=x[[0, -1]], ylim=(low - below * span, high + above * span))
    return finish(
        ax, "Each centre is the optimum of one curve", variable_names(result)[0], _penalised_name(result)
    )


def _surface(result: Result, centres: list[Step], ax: Any) -> Any:
    plane, t, points = Plane(result), centres[0].t, np.array([step.x for step in centres])
    grid = plane.grid(plane.window(list(points)))
    if grid.inside.mean() < 0.01:
        raise ModelError("the feasible region is too thin to draw the barrier over; use plot.central_path")
    # The walls are infinitely high, and the grid would sample them as spikes.
    height = grid.sign * np.minimum(grid.penalised(t), np.nanquantile(grid.penalised(t), 0.85))
    marker = {"color": ORANGE, "markeredgecolor": INK, "label": "centre", "zorder": 10}
    if ax.name == "3d":
        x, y, z = (values[::2, ::2].ravel() for values in (*np.meshgrid(*grid.axes), height))
        rows, columns = np.indices(height[::2, ::2].shape).reshape(2, -1)
        triangles = Triangulation(columns, rows).triangles
        triangles = triangles[np.isfinite(z[triangles]).all(axis=1)]
        z = np.nan_to_num(z, nan=np.nanmedian(height))  # no triangle is left on these points
        ax.plot_trisurf(x, y, z, triangles=triangles, cmap="viridis", antialiased=False, rasterized=True)
        ax.plot(*points[:1].T, plane.penalised_at(centres[:1]), "o", **marker)
        ax.view_init(elev=50, azim=-120)
    else:
        ax.contourf(*grid.axes, height, 12, cmap="viridis")
        ax.plot(*points[0], "o", **marker)
    return finish(ax, f"{_penalised_name(result).capitalize()} at t = {t:.3g}", *variable_names(result))
