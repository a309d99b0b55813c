"""Plots of a solve's progress, for any number of variables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...errors import ModelError
from ...numerics import Floats
from ...results import Result, Step, is_solved, record_of, workings
from .. import path
from .style import BLUE, ORANGE, REGION, axes, draw_optimum, finish, line_style, literal


def bounds(result: Result, ax: Axes | None = None) -> Axes:
    """The objective and the dual bound at each outer step, closing in on the optimum from both sides."""
    result = path.checked(result, "plot.bounds")
    steps = _steps_to_draw(result, "bounds")
    centred = record_of(steps[0]).is_centre
    at = [step.t for step in steps] if centred else _newton_counts(steps)
    objective = np.array([step.objective for step in steps])
    bound = path.dual_bounds(result, steps)
    proved, is_known = np.isfinite(bound), not np.isnan(bound).all()
    ax = axes(ax)
    ax.plot(at, objective, "o-", color=BLUE, markersize=4, label="objective")
    if proved.any():
        bound[~proved] = np.nan
        name = "dual bound" if proved.all() else "dual bound, once there is one"
        ax.plot(at, bound, "s--", color=ORANGE, markersize=4, label=name)
        ax.fill_between(at, objective, bound, color=REGION, label="duality gap")
    if is_solved(result):
        draw_optimum(ax, result)
    if centred:
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not proved.any():
        title = "These multipliers prove no finite bound" if is_known else "The dual bound is not known here"
    else:
        title = "The bounds close in" if workings(result).model.program.convex else "Weak duality still holds"
    return finish(ax, title, "t" if centred else "Newton steps", "value")


def gap(results: Result | Iterable[Result] | Mapping[Any, Result], ax: Axes | None = None) -> Axes:
    """The gap against Newton steps: a staircase for each result. A dict gives them names of your own."""
    if isinstance(results, Mapping):
        named = [(literal(name), result) for name, result in results.items()]
    elif isinstance(results, Iterable) and not isinstance(results, Result):
        named = [("", result) for result in results]
    else:
        named = [("", results)]
    if not named:
        raise ModelError("plot.gap was given no results; pass one, or a list of them")
    named = [(name, path.checked(result, "plot.gap")) for name, result in named]
    traces = [_steps_to_draw(result, "gap") for _, result in named]
    ax = axes(ax)
    for k, ((name, result), steps) in enumerate(zip(named, traces)):
        gaps = np.array([record_of(step).gap for step in steps])
        name = name or _method_name(steps) + ("" if workings(result).model.program.convex else ", not convex")
        ax.step(_newton_counts(steps), _positive(gaps), where="post", label=name, **line_style(k))
    _scale_for_errors(ax)
    if all(workings(result).model.program.convex for _, result in named):
        return finish(ax, "The duality gap", "Newton steps", "duality gap m/t")
    return finish(ax, "m/t bounds nothing without convexity", "Newton steps", "m/t")


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The objective's error after each Newton step, and the distance to the answer after each outer step."""
    result = path.checked(result, "plot.convergence")
    steps, model = _steps_to_draw(result, "convergence"), workings(result).model
    if not is_solved(result):
        raise ModelError(
            f"plot.convergence needs an answer to measure from, and the status is {result.status}"
        )
    counts, ax = _newton_counts(steps), axes(ax)
    at, values = counts, np.array([step.objective for step in steps])
    if paths := [vectors for step in steps if (vectors := record_of(step).path)]:
        at = np.concatenate([end + 1 + np.arange(-len(p.iterates), 0) for end, p in zip(counts, paths)])
        values = np.array([model.objective(x) for p in paths for x in p.iterates])
    errors = _positive(np.abs(values - result.objective))
    ax.plot(at, errors, ".-", color=BLUE, label="error in the objective")
    if paths:
        distances = _positive(np.linalg.norm(np.array([step.x for step in steps]) - result.x, axis=1))
        ax.plot(counts, distances, "s--", color=ORANGE, markersize=4, label="distance to the answer")
    _scale_for_errors(ax)
    if record_of(steps[0]).is_centre:
        shown = np.arange(len(steps))[:: len(steps) // 12 + 1]
        outer = ax.secondary_xaxis("top")
        outer.set_xticks(counts[shown], map(str, shown + 1))
        outer.set_xlabel("outer steps")
    return finish(ax, "Convergence", "Newton steps", "error")


def _steps_to_draw(result: Result, name: str) -> list[Step]:
    """The solve's own steps, or the central path if it reached the answer without any."""
    if result.status in path.NO_OPTIMUM:
        raise ModelError(f"plot.{name} has no optimum to approach, since the status is {result.status}")
    steps = path.steps_taken(result)
    if not steps:
        raise ModelError(
            f"plot.{name} has nothing to draw, since the solve ended before its first outer step"
        )
    return steps


def _newton_counts(steps: list[Step]) -> Any:
    return np.cumsum([step.newton_steps for step in steps])


def _method_name(steps: list[Step]) -> str:
    if not record_of(steps[0]).is_centre:
        return "primal-dual"
    return f"μ = {steps[1].t / steps[0].t:.3g}" if len(steps) > 1 else "barrier"


def _scale_for_errors(ax: Any) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_yscale("log")


def _positive(values: Floats) -> Floats:
    """What a logarithmic axis can show."""
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)
