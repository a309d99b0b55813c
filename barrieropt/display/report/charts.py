"""The report's four charts, each as HTML with parts that follow the slider."""

from typing import Any

import numpy as np

from ...numerics import Floats
from ...program import Model
from ...results import Result, record_of, workings
from ..path import NO_OPTIMUM
from ..plane import Grid, Plane, ray_across
from .slider import Slider
from .svg import Chart

#: From a class of the style sheet to its meaning.
Legend = dict[str, str]


def bounds(model: Model, slider: Slider) -> str:
    values = np.array([(step.objective, step.dual_bound) for step in slider.steps], float)
    values[~np.isfinite(values)] = np.nan
    chart = _against_progress(slider, "bounds", "value", values)
    primal, dual = (np.column_stack([slider.places, column]) for column in values.T)
    chart.draw("path", chart.outline([primal]))
    chart.draw("bound", chart.outline([dual]))
    slider.draw(chart, "centre", "bounds-dots", map(chart.dots, zip(primal, dual)))
    legend = {"path": "objective"} | ({"bound": "dual bound"} if model.program.convex else {})
    return chart.html("The objective and the dual bound along the solve", legend)


def gaps(model: Model, slider: Slider) -> str:
    exponents = np.log10([one.gap if one.gap > 0 else np.nan for one in map(record_of, slider.steps)])
    chart = _against_progress(slider, "gaps", gap_name(model), exponents, logarithmic=True)
    points = np.column_stack([slider.places, exponents])
    chart.draw("path", chart.outline([points]))
    slider.draw(chart, "centre", "gaps-dot", map(chart.dots, points[:, None]))
    return chart.html("The gap along the solve", {"path": gap_name(model)})


def gap_name(model: Model) -> str:
    return "gap m/t" if model.program.convex else "m/t"


def _against_progress(
    slider: Slider, key: str, label: str, values: Floats, logarithmic: bool = False
) -> Chart:
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    window = np.array([[slider.places[0], known.min()], [slider.places[-1], known.max()]])
    window += np.outer([-0.04, 0.04], np.ptp(window, axis=0))
    chart = Chart(key, window, (slider.label, label), (slider.centred, logarithmic))
    slider.draw(chart, "cursor", f"{key}-cursor", map(chart.cursor, slider.places))
    return chart


def curve(result: Result, plane: Plane, slider: Slider) -> str:
    """For one variable: the objective, with and without the barrier."""
    steps, points = slider.steps, slider.points
    window = plane.window(list(points))
    grid = plane.grid(window, 2001)
    x = grid.axes[0]
    span = max(abs(steps[0].objective - result.objective), 1 / steps[0].t)
    low, high = sorted(result.objective + grid.sign * span * np.array([-1.5, 4.0]))
    chart = Chart(
        "curve", np.column_stack([window, (low, high)]), (workings(result).model.column_name(0), "value")
    )
    heights = np.where(grid.inside, high, low)
    chart.draw("region", chart.outline([np.column_stack([[x[0], *x, x[-1]], [low, *heights, low]])]))
    chart.draw("path", chart.outline([np.column_stack([x, grid.objective])]))
    curves = (np.column_stack([x, grid.sign * grid.penalised(step.t)]) for step in steps)
    slider.draw(chart, "barrier", "contours", [chart.outline([one]) for one in curves])
    tops = plane.penalised_at(steps)
    slider.draw(chart, "centre", "centre", [chart.dots([centre]) for centre in zip(points[:, 0], tops)])
    legend = {"region": "feasible", "path": "objective", "barrier": "with the barrier", "centre": "centre"}
    return chart.html("The objective with and without the barrier", legend)


def region(result: Result, plane: Plane, slider: Slider) -> str:
    """For two variables: the feasible region, contours, and the way through them."""
    points = slider.points
    window = plane.window(list(points) if slider.centred else [*points, *plane.landmarks()])
    grid = plane.grid(window)
    chart = Chart(
        "region", window, (workings(result).model.column_name(0), workings(result).model.column_name(1))
    )
    legend = _draw_ground(chart, grid, slider) | _draw_way(chart, result, window, slider)
    for text, place in grid.labels([result.x, *points]):
        chart.label(place, text)
    return chart.html("The feasible region", legend)


def _draw_ground(chart: Chart, grid: Grid, slider: Slider) -> Legend:
    legend = {"region": "inequalities hold"} if grid.inside.any() else {}
    chart.draw("region", _filled(chart, grid, grid.depth))
    for slack in grid.in_conflict():
        chart.draw("allowed", _filled(chart, grid, slack))
    chart.draw("level", _contours(chart, grid, grid.objective, grid.objective_levels()))
    legend["level"] = "objective"
    if slider.centred:
        slider.draw(chart, "barrier", "contours", [_barrier_contours(chart, grid, s.t) for s in slider.steps])
        legend["barrier"] = "with the barrier"
    for side, slack in zip(grid.sides, grid.slacks):
        style = ("binding" if side.binds else "side") + " equality" * side.is_equality
        chart.draw(style, _contours(chart, grid, slack, [0.0]))
    return legend


def _draw_way(chart: Chart, result: Result, window: Floats, slider: Slider) -> Legend:
    if slider.steps:
        chart.draw("path", chart.outline([slider.points]))
        chart.draw("optimum", chart.dots([result.x]))
        slider.draw(chart, "centre", "centre", map(chart.dots, slider.points[:, None]))
        return {"path": "central path", "centre": "centre"} if slider.centred else {"path": "iterates"}
    if (ray := ray_across(result, window)) is not None:
        chart.draw("path", chart.outline([[result.x, result.x + ray]]))
        chart.draw("optimum", chart.dots([result.x]))
        return {"path": "improving ray"}
    return {"binding": "in conflict"} if result.status in NO_OPTIMUM else {}


def _filled(chart: Chart, grid: Grid, heights: Floats) -> str:
    """Where the heights are positive."""
    parts = zip(*grid.contours(heights).filled(0.0, np.inf))
    return chart.outline(ring for points, starts in parts for ring in np.split(points, starts[1:-1]))


def _contours(chart: Chart, grid: Grid, heights: Floats, levels: Any) -> str:
    generator = grid.contours(heights)
    return chart.outline(line for level in levels for line in generator.lines(level))


def _barrier_contours(chart: Chart, grid: Grid, t: float) -> str:
    """Where t·f0 + φ is ¼, ¾, 9/4, ... above its least value. Those too small to see are left out."""
    heights = t * grid.penalised(t)
    if not grid.inside.any():
        return ""
    heights -= np.nanmin(heights)
    levels = 3.0 ** np.arange(40) / 4
    return _contours(chart, grid, heights, levels[levels < np.nanmax(heights)][-6:])
