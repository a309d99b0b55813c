"""The part of the report that the slider moves.

Every stop of the slider is worked out here, as a dict from an element's id to its text or, for an SVG path,
its outline. The page is written at one stop, and the script only swaps in another.
"""

from __future__ import annotations

import contextlib
import json
from typing import Any

import numpy as np

from ..errors import ModelError
from ..kkt.matrices import Floats
from ..printing import most_telling
from ..program.outcome import Status
from ..result import Result
from ..trace import Step
from . import path
from .plane import Grid, Plane
from .svg import Chart
from .tables import ROUNDED, figure, name, table

MOST_STOPS, MOST_MULTIPLIERS = 60, 10


class Explorer:
    def __init__(self, result: Result) -> None:
        self._result, self._model = result, result._model
        steps = path.central_path(result, ratio=2.0) if path.is_quick(result) else []
        if not steps and result.status not in path.NO_OPTIMUM:
            steps = path.steps_taken(result) if result.trace else []
        chosen = np.unique(np.linspace(0, len(steps) - 1, min(len(steps), MOST_STOPS)).round()).astype(int)
        self._steps = [steps[k] for k in chosen]
        self._centred = bool(steps) and steps[0]._record.is_centre
        self._places = np.log10([step.t for step in self._steps]) if self._centred else chosen + 1.0
        self._stops: list[dict[str, str]] = [{} for _ in self._steps]
        self._first = min(1, len(self._steps) - 1)

    def html(self) -> str:
        plane, n = None, self._model.n
        if n <= 2 and self._result.status != Status.ERROR:
            with contextlib.suppress(ModelError):  # too large to draw
                plane = Plane(self._result)
        if not self._steps:
            if plane is None or n != 2:
                return ""
            return f'<section><h2>The picture</h2><div class="columns">{self._region(plane)}</div></section>'
        if plane and n == 2:
            charts = self._region(plane) + self._bounds()
        elif plane and self._centred:
            charts = self._curve(plane) + self._bounds()
        else:
            charts = self._bounds() + self._gaps()
        readout, multipliers = self._readout(), self._multipliers()
        stops = json.dumps(self._stops, separators=(",", ":")).replace("<", "\\u003c")
        return (
            f"<section><h2>{'Along the central path' if self._centred else 'Step by step'}</h2>"
            f'<p>{self._introduction()}</p><div class="controls">'
            f'<label>{"t" if self._centred else "step"} <input id="slider" type="range" min="0" '
            f'max="{len(self._stops) - 1}" value="{self._first}" autocomplete="off" disabled></label>'
            f'{readout}</div><div class="columns">{charts}</div><div class="scrolls">{multipliers}</div>'
            f'<script type="application/json" id="stops">{stops}</script></section>'
        )

    def _introduction(self) -> str:
        if self._centred:
            m = round(self._steps[0].t * self._steps[0]._record.gap)
            text = "Each t has a centre: the best point once a barrier of weight 1/t guards each side of "
            text += f"the inequalities and bounds, of which there are m = {m:,}. "
            convex = "Its multipliers prove a bound on the optimum that is exactly m/t from its objective."
        else:
            text = "These are the iterates of the solve, which need not be feasible before the end. "
            convex = "The dual bound is finite once their multipliers are dual feasible."
        return text + (
            convex
            if self._model.program.convex
            else "The problem is not known to be convex, so m/t bounds nothing."
        )

    def _follow(self, identity: str, values: Any) -> str:
        """Give an element a value at each stop, and return the one that the page opens with."""
        for stop, value in zip(self._stops, values):
            stop[identity] = value
        return self._stops[self._first][identity]

    def _text(self, identity: str, values: Any, digits: int = 7) -> str:
        opening = self._follow(identity, [figure(value, digits) for value in values])
        return f'<span id="{identity}">{opening}</span>'

    def _move(self, chart: Chart, style: str, identity: str, outlines: Any) -> None:
        chart.draw(style, self._follow(identity, outlines), identity)

    def _readout(self) -> str:
        steps, convex = self._steps, self._model.program.convex
        entries = {"t": self._text("t", [step.t for step in steps], 5)}
        entries["objective"] = self._text("objective", [step.objective for step in steps], 10)
        if convex:
            entries["dual bound"] = self._text("bound", [step.dual_bound for step in steps], 10)
        entries["gap m/t" if convex else "m/t"] = self._text("gap", [step._record.gap for step in steps], 5)
        if self._model.n <= 2 and steps[0].x is not None:
            for j, values in enumerate(np.transpose([step.x for step in steps])):
                entries[f"{name(self._model.column_name(j))} "] = self._text(f"x-{j}", values)
        return (
            "<dl>"
            + "".join(f"<div><dt>{term}</dt><dd>{value}</dd></div>" for term, value in entries.items())
            + "</dl>"
        )

    def _multipliers(self) -> str:
        model, program = self._model, self._model.program
        points = [step._record.path.point for step in self._steps if step._record.path]
        if not points:
            return ""
        lower, upper = program.limits
        own = np.append(np.arange(model.n), program.n + np.arange(model.m))
        own = own[np.isfinite([lower[own], upper[own]]).any(axis=0)]
        shown = own[most_telling(points[-1].duals[own], MOST_MULTIPLIERS)]
        signs = np.where(upper == np.inf, -1.0, 1.0)
        for slot in model.slots:
            signs[program.n + slot.rows] = slot.dual_sign
        duals = np.array([(signs * point.duals)[shown] for point in points])
        values = np.array([np.append(point.x, program.values(point.x)[1])[shown] for point in points])
        slacks = np.minimum(values - lower[shown], upper[shown] - values)
        slacks[np.abs(slacks) <= ROUNDED * (1 + np.abs(values))] = 0.0
        lengths = 100 * np.abs(duals) / np.abs(duals).max(axis=1, keepdims=True, initial=1e-300)
        rows = []
        for k, at in enumerate(shown):
            bar = self._follow(f"bar-{k}", [f"M0 5h{length:.1f}" for length in lengths[:, k]])
            rows.append((
                name(f"bound on {model.column_name(at)}" if at < model.n else model.row_name(at - program.n)),
                self._text(f"slack-{k}", slacks[:, k], 4),
                self._text(f"dual-{k}", duals[:, k], 6),
                f'<svg class="bar" viewBox="0 0 100 10"><path id="bar-{k}" d="{bar}"/></svg>',
            ))  # fmt: skip
        note = f"and {len(own) - len(shown):,} more, which end smaller" if len(own) > len(shown) else ""
        return table("Multipliers at this point", ("constraint", "slack", "multiplier", "size"), rows, note)

    def _against_progress(self, key: str, label: str, values: Floats, logarithmic: bool = False) -> Chart:
        known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        window = np.array([[self._places[0], known.min()], [self._places[-1], known.max()]])
        window += np.outer([-0.04, 0.04], np.ptp(window, axis=0))
        chart = Chart(key, window, ("t" if self._centred else "step", label), (self._centred, logarithmic))
        self._move(chart, "cursor", f"{key}-cursor", map(chart.cursor, self._places))
        return chart

    def _bounds(self) -> str:
        values = np.array([(step.objective, step.dual_bound) for step in self._steps], float)
        values[~np.isfinite(values)] = np.nan
        chart = self._against_progress("bounds", "value", values)
        primal, dual = (np.column_stack([self._places, column]) for column in values.T)
        chart.draw("path", chart.outline([primal]))
        chart.draw("bound", chart.outline([dual]))
        self._move(chart, "centre", "bounds-dots", map(chart.dots, zip(primal, dual)))
        legend = {"path": "objective"} | ({"bound": "dual bound"} if self._model.program.convex else {})
        return chart.html("The objective and the dual bound along the solve", legend)

    def _gaps(self) -> str:
        exponents = np.log10([step._record.gap if step._record.gap > 0 else np.nan for step in self._steps])
        label = "gap m/t" if self._model.program.convex else "m/t"
        chart = self._against_progress("gaps", label, exponents, logarithmic=True)
        points = np.column_stack([self._places, exponents])
        chart.draw("path", chart.outline([points]))
        self._move(chart, "centre", "gaps-dot", map(chart.dots, points[:, None]))
        return chart.html("The gap along the solve", {"path": label})

    def _curve(self, plane: Plane) -> str:
        points = _points(self._steps)
        window = plane.window(list(points))
        grid = plane.grid(window, 2001)
        x, span = (
            grid.axes[0],
            max(abs(self._steps[0].objective - self._result.objective), 1 / self._steps[0].t),
        )
        low, high = sorted(self._result.objective + grid.sign * span * np.array([-1.5, 4.0]))
        chart = Chart("curve", np.column_stack([window, (low, high)]), (self._model.column_name(0), "value"))
        heights = np.where(grid.inside, high, low)
        chart.draw("region", chart.outline([np.column_stack([[x[0], *x, x[-1]], [low, *heights, low]])]))
        chart.draw("path", chart.outline([np.column_stack([x, grid.objective])]))
        curves = (np.column_stack([x, grid.sign * grid.penalised(step.t)]) for step in self._steps)
        self._move(chart, "barrier", "contours", [chart.outline([curve]) for curve in curves])
        tops = plane.penalised_at(self._steps)
        self._move(chart, "centre", "centre", [chart.dots([centre]) for centre in zip(points[:, 0], tops)])
        legend = {
            "region": "feasible",
            "path": "objective",
            "barrier": "with the barrier",
            "centre": "centre",
        }
        return chart.html("The objective with and without the barrier", legend)

    def _region(self, plane: Plane) -> str:
        result, points = self._result, _points(self._steps)
        window = plane.window(list(points) if self._centred else [*points, *plane.landmarks()])
        grid = plane.grid(window)
        chart = Chart("region", window, (self._model.column_name(0), self._model.column_name(1)))
        legend = {"region": "inequalities hold"} if grid.inside.any() else {}
        chart.draw("region", _filled(chart, grid, grid.depth))
        for slack in grid.in_conflict():
            chart.draw("allowed", _filled(chart, grid, slack))
        chart.draw("level", _contours(chart, grid, grid.objective, grid.objective_levels()))
        legend["level"] = "objective"
        if self._centred:
            self._move(
                chart, "barrier", "contours", [_barrier_contours(chart, grid, step.t) for step in self._steps]
            )
            legend["barrier"] = "with the barrier"
        taken = [result.x, *points]
        for side, slack in zip(grid.sides, grid.slacks):
            style = ("binding" if side.binds else "side") + " equality" * side.is_equality
            chart.draw(style, _contours(chart, grid, slack, [0.0]))
        if self._steps:
            chart.draw("path", chart.outline([points]))
            chart.draw("optimum", chart.dots([result.x]))
            self._move(chart, "centre", "centre", map(chart.dots, points[:, None]))
            legend |= {"path": "central path", "centre": "centre"} if self._centred else {"path": "iterates"}
        elif result._outcome.ray is not None:
            ray = result._outcome.ray[:2]
            chart.draw(
                "path",
                chart.outline([[result.x, result.x + ray / np.abs(ray / np.ptp(window, axis=0)).max()]]),
            )
            chart.draw("optimum", chart.dots([result.x]))
            legend["path"] = "improving ray"
        elif result.status in path.NO_OPTIMUM:
            legend["binding"] = "in conflict"
        for text, place in grid.labels(taken):
            chart.label(place, text)
        return chart.html("The feasible region", legend)


def _points(steps: list[Step]) -> Floats:
    return np.array([step.x for step in steps])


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
