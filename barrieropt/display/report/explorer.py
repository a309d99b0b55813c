"""The section of the report that follows the solve: a slider, and the charts and numbers that it moves."""

import contextlib

import numpy as np

from ...duality import stacked_signs
from ...errors import ModelError
from ...program import Model
from ...results import Result, record_of, workings
from ...text import most_telling
from ..plane import Plane
from ..tables import more, name, table
from . import charts, maps
from .journey import Journey

MOST_MULTIPLIERS = 10
#: Beside its row's value, a slack below this is shown as 0.
ROUNDED = 1e-14


def explorer(result: Result, plane: Plane | None) -> str:
    model, journey = workings(result).model, Journey(result)
    picture = ""
    if plane:
        with contextlib.suppress(ModelError):  # too many sides to draw
            picture = (maps.curve, maps.region, maps.solid)[model.n - 1](result, plane, journey)
    if not journey.steps:
        return picture and f'<section class="figures">{picture}</section>'
    figures = picture + charts.bounds(journey) + ("" if picture else charts.gaps(model, journey))
    _read_out(model, journey)
    multipliers = _multipliers(model, journey)
    return (
        f'<section><div class="figures">{figures}{journey.slider.html(journey.label)}</div>'
        f'<p>{_explanation(model, journey)}</p><div class="scrolls">{multipliers}</div></section>'
    )


def _explanation(model: Model, journey: Journey) -> str:
    if journey.centred:
        m = round(journey.steps[0].t * record_of(journey.steps[0]).gap)
        text = "Each t has a centre: the best point once a barrier of weight 1/t guards each side of "
        text += f"the inequalities and bounds, of which there are m = {m:,}"
        text += " with those that stand in for kinks. " if model.has_hidden_variables else ". "
        distance = "at most" if model.has_hidden_variables else "exactly"
        bound = f"Its multipliers prove a bound on the optimum that is {distance} m/t from its objective."
    else:
        text = "These are the iterates of the solve, which need not be feasible before the end. "
        bound = "The dual bound is finite once their multipliers are dual feasible."
    if not model.program.convex:
        bound = "The problem is not known to be convex. Any multipliers still prove a bound, "
        bound += "but it can be infinite or hard to work out, and m/t is not its distance."
    return text + bound


def _read_out(model: Model, journey: Journey) -> None:
    steps, slider = journey.steps, journey.slider
    slider.read_out("t", "t", [step.t for step in steps], 5)
    slider.read_out("objective", "objective", [step.objective for step in steps], 10)
    if not np.isnan(journey.bounds).all():
        slider.read_out("dual bound", "bound", journey.bounds, 10)
    slider.read_out(charts.gap_name(model), "gap", [record_of(step).gap for step in steps], 5)
    if model.n <= 3 and steps[0].x is not None:
        for j, values in enumerate(journey.points.T):
            slider.read_out(name(model.column_name(j)), f"x-{j}", values)


def _multipliers(model: Model, journey: Journey) -> str:
    program, slider = model.program, journey.slider
    points = [vectors.point for step in journey.steps if (vectors := record_of(step).path)]
    if not points:
        return ""
    lower, upper = program.limits
    own = np.append(np.arange(model.n), program.n + np.arange(model.m))
    own = own[np.isfinite([lower[own], upper[own]]).any(axis=0)]
    shown = own[most_telling(points[-1].duals[own], MOST_MULTIPLIERS)]
    signs = stacked_signs(model)
    duals = np.array([(signs * point.duals)[shown] for point in points])
    values = np.array([np.append(point.x, model.row_values(point.x))[shown] for point in points])
    slacks = np.minimum(values - lower[shown], upper[shown] - values)
    slacks[np.abs(slacks) <= ROUNDED * (1 + np.abs(values))] = 0.0
    lengths = 100 * np.abs(duals) / np.abs(duals).max(axis=1, keepdims=True, initial=1e-300)
    rows = []
    for k, at in enumerate(shown):
        label = f"bound on {model.column_name(at)}" if at < model.n else model.row_name(at - program.n)
        identity, outline = slider.follow(f"bar-{k}", [f"M0 5h{length:.1f}" for length in lengths[:, k]])
        bar = f'<svg class="bar" viewBox="0 0 100 10"><path id="{identity}" d="{outline}"/></svg>'
        slack = slider.number(f"slack-{k}", slacks[:, k], 4)
        rows.append((name(label), slack, slider.number(f"dual-{k}", duals[:, k], 6), bar))
    note = more(len(own), MOST_MULTIPLIERS, ", which end smaller")
    return table("Multipliers at this point", ("constraint", "slack", "multiplier", "size"), rows, note)
