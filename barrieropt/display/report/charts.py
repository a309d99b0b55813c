"""The charts of the solve's progress, each as HTML with parts that follow the slider."""

import numpy as np

from ...numerics import Floats
from ...program import Model
from ...results import record_of
from .journey import Journey
from .svg import Chart


def bounds(journey: Journey) -> str:
    values = np.column_stack([[step.objective for step in journey.steps], journey.bounds])
    values[~np.isfinite(values)] = np.nan
    chart = _against_progress(journey, "bounds", "value", values)
    primal, dual = (np.column_stack([journey.places, column]) for column in values.T)
    chart.draw("path", chart.outline([primal]))
    chart.draw("bound", chart.outline([dual]))
    journey.slider.draw(chart, "centre", "bounds-dots", map(chart.dots, zip(primal, dual)))
    legend = {"path": "objective"} | ({"bound": "dual bound"} if np.isfinite(journey.bounds).any() else {})
    return chart.html("The objective and the dual bound along the solve", legend)


def gaps(model: Model, journey: Journey) -> str:
    gap = np.array([record_of(step).gap for step in journey.steps])
    exponents = np.log10(np.where(gap > 0, gap, np.nan))
    if journey.skips:
        exponents[-1] = np.nan
    chart = _against_progress(journey, "gaps", gap_name(model), exponents, logarithmic=True)
    points = np.column_stack([journey.places, exponents])
    chart.draw("path", chart.outline([points]))
    journey.slider.draw(chart, "centre", "gaps-dot", map(chart.dots, points[:, None]))
    return chart.html("The gap along the solve", {"path": gap_name(model)})


def gap_name(model: Model) -> str:
    return "gap m/t" if model.program.convex else "m/t"


def _against_progress(
    journey: Journey, key: str, label: str, values: Floats, logarithmic: bool = False
) -> Chart:
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    window = np.array([[journey.places[0], known.min()], [journey.places[-1], known.max()]])
    window += np.outer([-0.04, 0.04], np.ptp(window, axis=0))
    chart = Chart(key, window, (journey.label, label), (journey.centred, logarithmic))
    if journey.skips:
        chart.break_axis(*journey.places[-2:])
    journey.slider.draw(chart, "cursor", f"{key}-cursor", map(chart.cursor, journey.places))
    return chart
