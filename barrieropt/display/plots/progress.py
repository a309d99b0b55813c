"""Plots of a solve's progress and of the dual function, for any number of variables."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...duality import bounds_along, dual_signs, proved_bound
from ...errors import ModelError
from ...numerics import Floats
from ...results import Result, Step, is_solved, record_of, workings
from .. import path
from .style import BLUE, GREY, INK, ORANGE, REGION, axes, finish, line_style, literal

#: Each bound that is worked out costs a minimisation of the Lagrangian.
MOST_BOUNDS_WORKED_OUT = 50


def bounds(result: Result, ax: Axes | None = None) -> Axes:
    """The objective and the dual bound at each outer step, closing in on the optimum from both sides."""
    steps = _steps_to_draw(result, "bounds")
    centred = record_of(steps[0]).is_centre
    at = [step.t for step in steps] if centred else _newton_counts(steps)
    objective = np.array([step.objective for step in steps])
    bound = np.array([_dual_bound(result, step) for step in steps], float)
    proved = np.isfinite(bound)
    ax = axes(ax)
    ax.plot(at, objective, "o-", color=BLUE, markersize=4, label="objective")
    if proved.any():
        bound[~proved] = np.nan
        name = "dual bound" if proved.all() else "dual bound, once there is one"
        ax.plot(at, bound, "s--", color=ORANGE, markersize=4, label=name)
        ax.fill_between(at, objective, bound, color=REGION, label="duality gap")
    if is_solved(result):
        _draw_optimum(ax, result)
    if centred:
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    why = "yet" if workings(result).model.program.convex else "without convexity"
    title = "The bounds close in" if proved.any() else f"No dual bound {why}"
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


def dual_function(result: Result, constraint: object, ax: Axes | None = None) -> Axes:
    """The bound g that each value of one multiplier proves, with the other constraints' at the optimum.

    The multipliers of the variables' bounds are the best for each value. Held fixed, they would leave an LP's
    dual function infinite at every point but one.
    """
    model = workings(path.checked(result, "plot.dual_function")).model
    slot = model.slot(constraint)
    if slot.rows.size != 1:
        raise ModelError(f"{slot.key} is a family of {slot.rows.size} constraints; name a single constraint")
    if not is_solved(result):
        raise ModelError(f"plot.dual_function needs optimal multipliers, and the status is {result.status}")
    row, sign = int(slot.rows.flat[0]), dual_signs(model, slot.rows).item()
    at, best = model.program.n + row, sign * result.row_duals[row]
    values = _values_around(result, at, best)
    middle = int(values.searchsorted(best))
    proved = bounds_along(model, result.row_duals, row, sign * values, middle)
    finite = np.isfinite(proved)
    ax = axes(ax)
    ax.plot(values, np.where(finite, proved, np.nan), color=BLUE, linewidth=2, label="dual function g")
    if not finite.all():
        name = "g = +∞" if model.maximize else "g = −∞"
        shade = {"facecolor": "none", "edgecolor": GREY, "hatch": "//", "linewidth": 0}
        ax.fill_between(values, 0, 1, where=~finite, transform=ax.get_xaxis_transform(), label=name, **shade)
    _draw_optimum(ax, result)
    ax.plot(best, proved[middle], "o", color=ORANGE, label=f"the result's multiplier, {best:.4g}")
    name = f"multiplier of {literal(model.row_name(row))}"
    return finish(ax, "Every multiplier proves a bound", name, "bound")


def _values_around(result: Result, at: int, best: float) -> Floats:
    """Values to try for the multiplier at one stacked index, in order and with the best among them."""
    two_sided = np.isfinite([side[at] for side in workings(result).model.program.limits]).all()
    largest = np.abs(result.row_duals).max()
    reach = abs(best) if abs(best) > 1e-6 * largest else largest or 1
    return np.union1d(np.linspace(best - reach if two_sided else 0, best + 1.5 * reach, 76), best)


def _steps_to_draw(result: Result, name: str) -> list[Step]:
    """The solve's own steps, or the central path if it reached the answer without any."""
    if path.checked(result, f"plot.{name}").status in path.NO_OPTIMUM:
        raise ModelError(f"plot.{name} has no optimum to approach, since the status is {result.status}")
    steps = path.steps_taken(result)
    if not steps:
        raise ModelError(
            f"plot.{name} has nothing to draw, since the solve ended before its first outer step"
        )
    return steps


def _dual_bound(result: Result, step: Step) -> float | None:
    """The primal-dual method states a bound late. On a small problem, work out what its multipliers prove."""
    vectors = record_of(step).path
    is_quick = path.is_quick(result) and len(result.trace) <= MOST_BOUNDS_WORKED_OUT
    if step.dual_bound is None or np.isfinite(step.dual_bound) or not vectors or not is_quick:
        return step.dual_bound
    with contextlib.suppress(ModelError):
        return proved_bound(workings(result).model, vectors.point.duals)
    return None


def _draw_optimum(ax: Any, result: Result) -> None:
    name = "local optimum" if result.gap is None else "optimum"
    ax.axhline(result.objective, color=INK, linestyle=":", linewidth=1, label=name)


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
