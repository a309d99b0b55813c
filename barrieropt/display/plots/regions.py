"""The feasible region, and the way through it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...errors import ModelError
from ...numerics import Floats
from ...program import Status
from ...results import Result, Step, is_solved, workings
from .. import path
from ..balance import CONSTRAINTS, Balance, framed
from ..plane import Grid, Plane, ray_across
from ..space import PAGE, Space
from .style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, REGION, axes, finish, literal, variable_names

#: The picture's width and height, in proportion.
SHAPE = (1.25, 1.0)


def central_path(result: Result, ax: Axes | None = None) -> Axes:
    """The feasible region, the central path, the solve's Newton steps, and the gradients that balance.

    For one variable it draws the centre against t, and for three a view of the solid region.
    """
    result = with_few_variables(result, "central_path", 3)
    curve, n = path.central_path(result, ratio=1.3, tol=1e-5), workings(result).model.n
    if n == 1:
        return _path_against_t(result, require_centres(curve, result), ax)
    plane, steps = Plane(result), _newton_points(result)
    in_view = [step.x for step in curve] if curve else plane.landmarks()
    # An infeasible iterate can be anywhere, and would leave the rest of the picture tiny.
    window = plane.window(in_view)
    near = [x for x in steps if (np.abs(x - window.mean(axis=0)) <= np.ptp(window, axis=0)).all()]
    if any(((x < window[0]) | (x > window[1])).any() for x in near):
        window = plane.window(in_view + near)
    title = "The central path" if curve else f"No central path: {result.status}".replace("_", " ")
    window, arrows = framed(result, window, SHAPE if n == 2 else (1, 1, 1))
    if n == 3:
        space, ax = Space(result, plane, window), axes(ax)
        _draw_solid(ax, space)
        _draw_way(ax, result, curve, window, arrows, space.project)
        return _finish_map(ax, title, "", "")
    grid, ax = plane.grid(window), axes(ax)
    _draw_region(ax, grid, plane.x, [*(in_view if curve else []), *(arrows.covered if arrows else [])])
    _draw_way(ax, result, curve, window, arrows, np.asarray)
    keep_to_scale(ax, window, SHAPE)
    return _finish_map(ax, title, *variable_names(result))


def keep_to_scale(ax: Any, window: Floats, shape: tuple[float, float]) -> None:
    width, height = np.ptp(window, axis=0) / shape
    ax.set(xlim=window[:, 0], ylim=window[:, 1], aspect="equal" if np.isclose(width / height, 1) else "auto")


def with_few_variables(result: Result, name: str, most: int) -> Result:
    result = path.checked(result, f"plot.{name}")
    if not 1 <= (n := workings(result).model.n) <= most:
        raise ModelError(
            f"plot.{name} draws up to {most} variables, and this problem has {n}; use plot.bounds or plot.gap"
        )
    return result


def require_centres(centres: list[Step], result: Result) -> list[Step]:
    if not centres:
        why = "no central path leads to its answer" if is_solved(result) else f"its status is {result.status}"
        raise ModelError(f"this result has no centres to draw, since {why}; see result.message")
    return centres


def _newton_points(result: Result) -> list[Floats]:
    steps = [] if result.status in path.NO_OPTIMUM else path.own_centres(result) or result.trace
    return [x for step in steps for x in step.iterates or []]


def _draw_region(ax: Any, grid: Grid, answer: Floats, taken: list[Any]) -> None:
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
    for name, place in grid.labels(answer, taken):
        ax.text(*place, literal(name), fontsize=8, ha="center", va="center", bbox=box, clip_on=True)


def _draw_solid(ax: Any, space: Space) -> None:
    for side, lines in space.outlines():
        for line in lines:
            ax.fill(*line.T, color=BLUE, alpha=0.05 if side is None else 0.18 if side.binds else 0.07, lw=0)
            width, dashes = 1.4 if side and side.binds else 0.6, "--" if side and side.is_equality else "-"
            ax.plot(*line.T, dashes, color=INK if side else GREY, linewidth=width)
    lines, texts = space.axes()
    for line in lines:
        ax.plot(*line.T, color=GREY, linewidth=0.8)
    for text, place in texts:
        ax.text(*place, literal(text), fontsize=8, ha="center", va="center")
    ax.set(xlim=PAGE[:, 0], ylim=PAGE[:, 1], aspect="equal")
    ax.set_axis_off()


def _draw_way(
    ax: Any, result: Result, curve: list[Step], window: Floats, arrows: Balance | None, project: Any
) -> None:
    """`project` takes points to the page."""
    centres, x = path.own_centres(result), result.x

    def draw(points: Any, style: str, name: str | None, **look: Any) -> None:
        ax.plot(*project(points).T, style, label=name, **look)

    def arrow(tip: Floats, colour: str, name: str | None) -> None:
        look = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.8, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", project(tip), project(x), arrowprops=look, annotation_clip=False)
        draw([x, tip], "-", name, color=colour, linewidth=1.8)

    if steps := _newton_points(result):
        draw(
            steps, ":x", "Newton steps" if centres else "iterates", color=ORANGE, markersize=5, linewidth=1.2
        )
    if curve:
        draw([step.x for step in curve], "-", "central path", color=BLUE, linewidth=2)
    if curve and centres:
        draw([step.x for step in centres], "o", "centres", color=BLUE, markerfacecolor="white", markersize=5)
    if arrows:
        draw(arrows.chain, ":", None, color=GREEN, linewidth=1)
        arrow(arrows.tips[0], PURPLE, arrows.name)
        for k, tip in enumerate(arrows.tips[1:]):
            arrow(tip, GREEN, None if k else CONSTRAINTS)
    if (ray := ray_across(result, window)) is not None:
        arrow(x + 0.4 * ray, ORANGE, "improving ray")
        draw([x], "o", None, color=ORANGE)
    elif result.status not in path.NO_OPTIMUM:
        names = {Status.OPTIMAL: "optimum", Status.LOCALLY_OPTIMAL: "local optimum"}
        draw([x], "*", names.get(result.status, "best point"), color=INK, markersize=12, zorder=6)


def _finish_map(ax: Any, title: str, x: str, y: str) -> Any:
    """The legend goes underneath if the figure will make room for it, since inside it hides the region."""
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14 if x else 0), "ncols": 3, "frameon": False}
    return finish(ax, title, x, y, fontsize="x-small", **(below if ax.figure.get_layout_engine() else {}))


def _path_against_t(result: Result, centres: list[Step], ax: Any) -> Any:
    ax = axes(ax)
    ax.semilogx([step.t for step in centres], [step.x for step in centres], color=BLUE, label="central path")
    ax.axhline(result.x[0], color=INK, linestyle=":", label="answer")
    return finish(ax, "The central path", "t", variable_names(result)[0])
