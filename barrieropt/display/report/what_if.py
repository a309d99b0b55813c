"""The section of the report in which sliders move a constraint's constant and its multiplier."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...numerics import Floats, Mask
from ...results import Result, is_solved, workings
from ...text import most_telling
from .. import path
from ..constraint import Constraint
from ..dual_curve import DualCurve
from ..plane import Plane, around, to_scale
from ..tables import name
from ..value_curve import ValueCurve
from . import maps
from .slider import Slider
from .svg import SHAPE, Chart, Legend

#: Each constraint costs a hundred solves or more. A convex problem up to this size has sliders for several.
SMALL, SEVERAL = 30, 3
#: Beyond this many variables and rows, only linear and quadratic programs are solved again so often.
MOST_NONLINEAR = 100


def what_if(result: Result, plane: Plane | None) -> str:
    found, model = workings(result), workings(result).model
    size, is_convex = model.program.n + model.program.m, model.program.convex
    is_quick = path.is_quick(result) if model.program.is_quadratic and is_convex else size <= MOST_NONLINEAR
    if not (is_solved(result) and is_quick):
        return ""
    rows = [
        Constraint(result, row)
        for row in most_telling(found.duals, SEVERAL if is_convex and size <= SMALL else 1)
    ]
    rows = sorted((row for row in rows if np.isfinite(row.constant)), key=lambda row: -abs(row.multiplier))
    panels = [
        f"<details{' open' * (k == 0)}><summary>{name(row.name)}</summary>{_panel(row, plane)}</details>"
        for k, row in enumerate(rows)
    ]
    return f"<section><h2>What if</h2>{''.join(panels)}</section>" if panels else ""


def _panel(row: Constraint, plane: Plane | None) -> str:
    values, duals = ValueCurve(row), DualCurve(row)
    bounds = duals.relaxed_alone(values) if duals.is_spike else duals.bounds
    low, high = values.heights
    constants, stops = _slider(
        f"constant{row.row}-", (low <= values.values) & (values.values <= high), values.middle
    )
    constants.read_out("constant", "at", values.constants[stops], 5)
    constants.read_out(values.name, "optimum", values.values[stops])
    figures = _value_chart(values, constants, stops)
    for j in range(row.model.n) if row.model.n <= 3 else ():
        constants.read_out(name(row.model.column_name(j)), f"x-{j}", values.points[stops, j], 5)
    if plane and row.model.n == 2:
        figures += _moving_region(values, plane, constants, stops)
    panel = f'<p>{values.verdict}.</p><div class="figures">{figures}{constants.html("constant")}</div>'
    low, high = duals.heights(bounds)
    if not (in_view := (low <= bounds) & (bounds <= high)).any():
        return f"{panel}<p>{duals.verdict}.</p>"
    best = int(np.nanargmax(row.model.sign * bounds))
    opening = duals.middle if in_view[duals.middle] else best
    multipliers, stops = _slider(f"multiplier{row.row}-", in_view, opening)
    multipliers.read_out("multiplier", "at", duals.multipliers[stops], 5)
    multipliers.read_out("bound", "bound", bounds[stops])
    figures = _dual_chart(duals, bounds, multipliers, stops) + _line_chart(
        values, duals, bounds, multipliers, stops
    )
    text = f"{duals.verdict}."
    if duals.is_spike:
        text += f" These bounds hold if this constraint alone is relaxed, by at most {values.reach:.3g}."
    text += " A multiplier tilts a line that never crosses the optimal value, and the bound is its height."
    return f'{panel}<p>{text}</p><div class="figures">{figures}{multipliers.html("multiplier")}</div>'


def _slider(prefix: str, in_view: Mask, opening: int) -> tuple[Slider, np.ndarray]:
    """It stops at the indices that are in view, and opens at the nearest to the one given."""
    stops = np.flatnonzero(in_view)
    return Slider(prefix, len(stops), int(np.argmin(np.abs(stops - opening)))), stops


def _value_axes(key: str, curve: ValueCurve, heights: Any) -> tuple[Chart, Legend]:
    window = np.column_stack([curve.constants[[0, -1]], heights])
    chart = Chart(f"{key}{curve.constraint.row}", window, ("constant", "objective"))
    chart.draw("path", chart.outline([_graph(curve.constants, curve.values)]))
    return chart, {"path": curve.name}


def _value_chart(curve: ValueCurve, slider: Slider, stops: np.ndarray) -> str:
    (chart, legend), row = _value_axes("value", curve, curve.heights), curve.constraint
    if np.isfinite(curve.branch).any():
        chart.draw("side", chart.outline([_graph(curve.constants, curve.branch)]))
        legend["side"] = "this local optimum's branch"
    if not row.lacks_interior:
        chart.draw("bound", chart.outline([_graph(curve.constants, curve.tangent.at(curve.moves))]))
        legend["bound"] = f"the shadow price as a slope, {row.price + 0.0:.4g}"
    if curve.bridge:
        chart.draw("push", chart.outline([_graph(curve.constants, curve.bridge.at(curve.moves))]))
        ends = curve.bridge.height, curve.values[curve.middle]
        chart.draw("pull", chart.outline([[(row.constant, end) for end in ends]]))
        legend |= {"push": "best line that supports this curve", "pull": "gap"}
    chart.draw("optimum", chart.dots([(row.constant, curve.tangent.height)]))
    slider.draw(chart, "centre", "dot", map(chart.dots, _graph(curve.constants, curve.values)[stops, None]))
    return chart.html("The optimal value against the constant", legend | {"optimum": "answer"})


def _moving_region(curve: ValueCurve, plane: Plane, slider: Slider, stops: np.ndarray) -> str:
    row, points = curve.constraint, curve.points[stops]
    window = to_scale(around([*plane.window([]), *around(points, 0.25)], 0.0), SHAPE)
    grid = plane.grid(window, 111)
    chart = Chart(f"moving{row.row}", window, (row.model.column_name(0), row.model.column_name(1)))
    rates = np.array([side.sign * row.constant_sign * (side.at == row.at) for side in grid.sides])
    grids = [replace(grid, slacks=grid.slacks + move * rates[:, None, None]) for move in curve.moves[stops]]
    slider.draw(chart, "region", "region", [maps.filled(chart, one, one.depth) for one in grids])
    chart.draw("level", maps.contours(chart, grid, grid.objective, grid.objective_levels()))
    for k, side in enumerate(grid.sides):
        dashes = " equality" * side.is_equality
        if rates[k]:
            edges = [maps.contours(chart, one, one.slacks[k], [0.0]) for one in grids]
            slider.draw(chart, "binding" + dashes, f"edge-{k}", edges)
        else:
            chart.draw("side" + dashes, maps.contours(chart, grid, grid.slacks[k], [0.0]))
    chart.draw("optimum", chart.dots([plane.x]))
    slider.draw(chart, "centre", "point", map(chart.dots, points[:, None]))
    legend = {
        "region": "inequalities hold",
        "binding": name(row.name),
        "centre": "best point",
        "optimum": "answer",
    }
    return chart.html("The region as the constant moves", legend)


def _dual_chart(curve: DualCurve, bounds: Floats, slider: Slider, stops: np.ndarray) -> str:
    row, at = curve.constraint, np.log10(curve.multipliers) if curve.is_logarithmic else curve.multipliers
    window = np.column_stack([around(at[:, None], 0.03), curve.heights(bounds)])
    chart = Chart(f"dual{row.row}", window, ("multiplier", "bound"), (curve.is_logarithmic, False))
    chart.draw("side equality", chart.outline([[(end, row.result.objective) for end in window[:, 0]]]))
    chart.draw("bound", chart.outline([_graph(at, bounds)]))
    slider.draw(chart, "centre", "dot", map(chart.dots, _graph(at, bounds)[stops, None]))
    return chart.html(
        "The bound against the multiplier", {"bound": "bound", "side equality": "the answer's objective"}
    )


def _line_chart(
    values: ValueCurve, duals: DualCurve, bounds: Floats, slider: Slider, stops: np.ndarray
) -> str:
    heights = around(np.c_[[*values.heights, np.median(bounds[stops])]], 0.03)
    (chart, legend), row = _value_axes("line", values, heights), values.constraint
    slopes = -row.model.sign * row.constant_sign * row.dual_sign * duals.multipliers
    lines = (_graph(values.constants, bounds[k] + slopes[k] * values.moves) for k in stops)
    chart.draw("cursor", chart.cursor(row.constant))
    slider.draw(chart, "bound", "line", (chart.outline([line]) for line in lines))
    slider.draw(chart, "centre", "height", (chart.dots([(row.constant, bounds[k])]) for k in stops))
    return chart.html("The multiplier's line", legend | {"bound": "the multiplier's line", "centre": "bound"})


def _graph(at: Floats, heights: Floats) -> Floats:
    return np.column_stack([at, np.where(np.isfinite(heights), heights, np.nan)])
