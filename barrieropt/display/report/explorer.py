"""The section of the report that follows the solve: a slider, and the charts and numbers that it moves."""

import contextlib

import numpy as np

from ...duality import stacked_signs
from ...errors import ModelError
from ...program import Model, Status
from ...results import Result, Step, record_of, workings
from ...text import most_telling
from .. import path
from ..plane import Plane
from ..tables import more, name, table
from . import charts
from .slider import Slider

MOST_MULTIPLIERS = 10
#: Beside its row's value, a slack below this is shown as 0.
ROUNDED = 1e-14


def explorer(result: Result) -> str:
    model, slider = workings(result).model, Slider(_steps(result))
    figures = _figures(result, slider)
    if not slider.steps:
        return figures and f'<section><h2>The picture</h2><div class="columns">{figures}</div></section>'
    return (
        f"<section><h2>{'Along the central path' if slider.centred else 'Step by step'}</h2>"
        f"<p>{_introduction(model, slider)}</p>"
        f'<div class="controls">{slider.control()}{_readout(model, slider)}</div>'
        f'<div class="columns">{figures}</div><div class="scrolls">{_multipliers(model, slider)}</div>'
        f"{slider.data()}</section>"
    )


def _steps(result: Result) -> list[Step]:
    """The central path if it is quick to follow, and otherwise the solve's own steps."""
    if result.status in path.NO_OPTIMUM:
        return []
    centres = path.central_path(result, ratio=2.0) if path.is_quick(result) else []
    return centres or (path.steps_taken(result) if result.trace else [])


def _figures(result: Result, slider: Slider) -> str:
    model, plane = workings(result).model, None
    if model.n <= 2 and result.status != Status.ERROR:
        with contextlib.suppress(ModelError):  # too large to draw
            plane = Plane(result)
    region = charts.region(result, plane, slider) if plane and model.n == 2 else ""
    if not slider.steps:
        return region
    if region:
        return region + charts.bounds(model, slider)
    if plane and slider.centred:
        return charts.curve(result, plane, slider) + charts.bounds(model, slider)
    return charts.bounds(model, slider) + charts.gaps(model, slider)


def _introduction(model: Model, slider: Slider) -> str:
    if slider.centred:
        m = round(slider.steps[0].t * record_of(slider.steps[0]).gap)
        text = "Each t has a centre: the best point once a barrier of weight 1/t guards each side of "
        text += f"the inequalities and bounds, of which there are m = {m:,}. "
        bound = "Its multipliers prove a bound on the optimum that is exactly m/t from its objective."
    else:
        text = "These are the iterates of the solve, which need not be feasible before the end. "
        bound = "The dual bound is finite once their multipliers are dual feasible."
    if not model.program.convex:
        bound = "The problem is not known to be convex, so m/t bounds nothing."
    return text + bound


def _readout(model: Model, slider: Slider) -> str:
    steps = slider.steps
    entries = [
        ("t", slider.number("t", [step.t for step in steps], 5)),
        ("objective", slider.number("objective", [step.objective for step in steps], 10)),
    ]
    if model.program.convex:
        entries.append(("dual bound", slider.number("bound", [step.dual_bound for step in steps], 10)))
    entries.append((charts.gap_name(model), slider.number("gap", [record_of(step).gap for step in steps], 5)))
    if model.n <= 2 and steps[0].x is not None:
        for j, values in enumerate(slider.points.T):
            entries.append((name(model.column_name(j)), slider.number(f"x-{j}", values)))
    return (
        "<dl>" + "".join(f"<div><dt>{term}</dt><dd>{value}</dd></div>" for term, value in entries) + "</dl>"
    )


def _multipliers(model: Model, slider: Slider) -> str:
    program = model.program
    points = [vectors.point for step in slider.steps if (vectors := record_of(step).path)]
    if not points:
        return ""
    lower, upper = program.limits
    own = np.append(np.arange(model.n), program.n + np.arange(model.m))
    own = own[np.isfinite([lower[own], upper[own]]).any(axis=0)]
    shown = own[most_telling(points[-1].duals[own], MOST_MULTIPLIERS)]
    signs = stacked_signs(model)
    duals = np.array([(signs * point.duals)[shown] for point in points])
    values = np.array([np.append(point.x, program.values(point.x)[1])[shown] for point in points])
    slacks = np.minimum(values - lower[shown], upper[shown] - values)
    slacks[np.abs(slacks) <= ROUNDED * (1 + np.abs(values))] = 0.0
    lengths = 100 * np.abs(duals) / np.abs(duals).max(axis=1, keepdims=True, initial=1e-300)
    rows = []
    for k, at in enumerate(shown):
        label = f"bound on {model.column_name(at)}" if at < model.n else model.row_name(at - program.n)
        outline = slider.follow(f"bar-{k}", [f"M0 5h{length:.1f}" for length in lengths[:, k]])
        bar = f'<svg class="bar" viewBox="0 0 100 10"><path id="bar-{k}" d="{outline}"/></svg>'
        slack = slider.number(f"slack-{k}", slacks[:, k], 4)
        rows.append((name(label), slack, slider.number(f"dual-{k}", duals[:, k], 6), bar))
    note = more(len(own), MOST_MULTIPLIERS, ", which end smaller")
    return table("Multipliers at this point", ("constraint", "slack", "multiplier", "size"), rows, note)
