"""The report's pictures in the space of one, two or three variables."""

from typing import Any

import numpy as np

from ...numerics import Floats
from ...results import Result, is_solved, workings
from ..balance import CONSTRAINTS, Balance, framed
from ..path import NO_OPTIMUM
from ..plane import Grid, Plane, ray_across
from ..space import PAGE, Space
from .journey import Journey
from .svg import SHAPE, Chart, Legend


def curve(result: Result, plane: Plane, journey: Journey) -> str:
    """For one variable: the objective where it is feasible, and with the barrier if there is a path."""
    model, steps = workings(result).model, journey.steps if journey.centred else []
    window = plane.window([step.x for step in steps] or plane.landmarks())
    grid = plane.grid(window, 2001)
    x = grid.axes[0]
    if steps:
        span = max(abs(steps[0].objective - result.objective), 1 / steps[0].t)
        low, high = sorted(result.objective + grid.sign * span * np.array([-1.5, 4.0]))
    else:
        known = grid.objective[np.isfinite(grid.objective)]
        low, high = np.quantile(known, [0.02, 0.98]) if known.size else (0.0, 1.0)
        low, high = np.array([low, high]) + (high - low or 1) * np.array([-0.1, 0.1])
    chart = Chart("curve", np.column_stack([window, (low, high)]), (model.column_name(0), "value"))
    heights = np.where(grid.inside, high, low)
    chart.draw("region", chart.outline([np.column_stack([[x[0], *x, x[-1]], [low, *heights, low]])]))
    chart.draw("path", chart.outline([np.column_stack([x, grid.objective])]))
    legend = ({"region": "inequalities hold"} if grid.inside.any() else {}) | {"path": "objective"}
    if is_solved(result):
        chart.draw("optimum", chart.dots([(plane.x[0], result.objective)]))
        legend["optimum"] = "answer"
    if steps:
        tops = np.array([step.objective for step in steps])
        if not model.has_hidden_variables:
            curves = (np.column_stack([x, grid.sign * grid.penalised(step.t)]) for step in steps)
            journey.slider.draw(chart, "barrier", "contours", [chart.outline([one]) for one in curves])
            tops = plane.penalised_at(journey.points, [step.t for step in steps])
            legend["barrier"] = "with the barrier"
        journey.slider.draw(chart, "centre", "centre", map(chart.dots, np.c_[journey.points, tops][:, None]))
        legend["centre"] = "centre"
    return chart.html("The objective and the feasible set", legend)


def region(result: Result, plane: Plane, journey: Journey) -> str:
    """For two variables: the feasible region, contours, and the way through them."""
    model = workings(result).model
    window, arrows = framed(result, _window(plane, journey), SHAPE)
    grid, chart = plane.grid(window), Chart("region", window, (model.column_name(0), model.column_name(1)))
    legend = draw_ground(chart, grid)
    # With hidden variables the solve's barrier guards their rows too, and these contours are not its own.
    if journey.centred and not model.has_hidden_variables:
        contours = [_barrier_contours(chart, grid, step.t) for step in journey.steps]
        journey.slider.draw(chart, "barrier", "contours", contours)
        legend["barrier"] = "with the barrier"
    for text, place in grid.labels(plane.x, [*journey.points, *(arrows.covered if arrows else [])]):
        chart.label(place, text)
    legend |= _draw_way(chart, result, window, journey, arrows, np.asarray)
    return chart.html("The feasible region", legend)


def solid(result: Result, plane: Plane, journey: Journey) -> str:
    """For three variables: the region as a glass body, and the way through it."""
    window, arrows = framed(result, _window(plane, journey), (1, 1, 1))
    space, chart = Space(result, plane, window), Chart("solid", PAGE, None)
    for side, lines in space.outlines():
        style = (
            "slice"
            if side is None
            else ("binding" if side.binds else "side") + " equality" * side.is_equality
        )
        chart.draw(f"face {style}", chart.outline(lines))
    lines, texts = space.axes()
    chart.draw("frame", chart.outline(lines))
    for text, place in texts:
        chart.label(place, text)
    legend = {"region": "inequalities hold", "binding": "a face that binds"}
    legend |= _draw_way(chart, result, window, journey, arrows, space.project)
    return chart.html("The feasible region in three dimensions", legend)


def draw_ground(chart: Chart, grid: Grid) -> Legend:
    """The region, the objective's contours and the edge of each side."""
    chart.draw("region", filled(chart, grid, grid.depth))
    for slack in grid.in_conflict():
        chart.draw("allowed", filled(chart, grid, slack))
    chart.draw("level", contours(chart, grid, grid.objective, grid.objective_levels()))
    for side, slack in zip(grid.sides, grid.slacks):
        style = ("binding" if side.binds else "side") + " equality" * side.is_equality
        chart.draw(style, contours(chart, grid, slack, [0.0]))
    legend = {"region": "inequalities hold"} if grid.inside.any() else {}
    return (
        legend
        | ({"allowed": "where each holds alone"} if grid.in_conflict() else {})
        | {"level": "objective"}
    )


def filled(chart: Chart, grid: Grid, heights: Floats) -> str:
    """Where the heights are positive."""
    parts = zip(*grid.contours(heights).filled(0.0, np.inf))
    return chart.outline(ring for points, starts in parts for ring in np.split(points, starts[1:-1]))


def contours(chart: Chart, grid: Grid, heights: Floats, levels: Any) -> str:
    generator = grid.contours(heights)
    return chart.outline(line for level in levels for line in generator.lines(level))


def _window(plane: Plane, journey: Journey) -> Floats:
    return plane.window([*journey.points, *([] if journey.centred else plane.landmarks())])


def _draw_way(
    chart: Chart, result: Result, window: Floats, journey: Journey, arrows: Balance | None, project: Any
) -> Legend:
    """`project` takes points to the chart's plane."""
    x, legend = result.x, {}
    if (ray := ray_across(result, window)) is not None:
        chart.draw("path", chart.arrows(project(x), project([x + 0.4 * ray])))
        chart.draw("optimum", chart.dots(project([x])))
        return {"path": "improving ray"}
    if result.status in NO_OPTIMUM:
        return {"binding": "in conflict"}
    if journey.steps:
        chart.draw("path", chart.outline([project(journey.points)]))
        legend = {"path": "central path", "centre": "centre"} if journey.centred else {"path": "iterates"}
    if arrows:
        chart.draw("chain", chart.outline([project(arrows.chain)]))
        chart.draw("pull", chart.arrows(project(x), project(arrows.tips[:1])))
        chart.draw("push", chart.arrows(project(x), project(arrows.tips[1:])))
        legend |= {"pull": arrows.name, "push": CONSTRAINTS}
    chart.draw("optimum", chart.dots(project([x])))
    if journey.steps:
        journey.slider.draw(chart, "centre", "centre", map(chart.dots, project(journey.points)[:, None]))
    return legend | {"optimum": "answer" if is_solved(result) else "best point"}


def _barrier_contours(chart: Chart, grid: Grid, t: float) -> str:
    """Where t·f0 + φ is ¼, ¾, 9/4, ... above its least value. Those too small to see are left out."""
    heights = t * grid.penalised(t)
    if not grid.inside.any():
        return ""
    heights -= np.nanmin(heights)
    levels = 3.0 ** np.arange(40) / 4
    return contours(chart, grid, heights, levels[levels < np.nanmax(heights)][-6:])
