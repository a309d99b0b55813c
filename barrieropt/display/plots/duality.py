"""The two pictures of one constraint's multiplier: the bound that it proves, and the slope that it is."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...numerics import Floats, Mask
from ...results import Result
from ..constraint import Constraint
from ..dual_curve import DualCurve
from ..value_curve import ValueCurve
from .style import BLUE, GREEN, GREY, INK, ORANGE, axes, draw_optimum, finish, literal


def dual_function(result: Result, constraint: object, ax: Axes | None = None) -> Axes:
    """The bound g that each value of one multiplier proves, with the other constraints' at the optimum.

    The multipliers of the variables' bounds are the best for each value. If g is finite at one point only,
    a second curve shows the bounds that hold while the other constraints stay in force.
    """
    row = Constraint.named(result, constraint, "plot.dual_function")
    curve, ax = DualCurve(row), axes(ax)
    at, bounds = curve.multipliers, curve.bounds
    if np.isfinite(bounds).any():
        style = "o" if curve.is_spike else "-"
        ax.plot(at, _finite(bounds), style, color=BLUE, linewidth=2, markersize=10, label="dual function g")
    if curve.is_spike:
        values = ValueCurve(row)
        bounds = curve.relaxed_alone(values)
        name = f"bound if this constraint alone is\nrelaxed, by at most {values.reach:.3g}"
        ax.plot(at, bounds, "--", color=GREEN, linewidth=2, label=name)
    else:
        _shade(ax, at, np.isinf(bounds), f"g = {curve.infinity}", "//")
        _shade(ax, at, np.isnan(bounds), "g is not known", "..")
    draw_optimum(ax, row.result)
    name = f"the result's multiplier, {row.multiplier:.4g}"
    if np.isfinite(bounds[curve.middle]):
        ax.plot(row.multiplier, bounds[curve.middle], "o", color=ORANGE, label=name)
    else:
        ax.axvline(row.multiplier, color=ORANGE, linewidth=1.2, label=name)
    ax.set(xscale="log" if curve.is_logarithmic else "linear", ylim=curve.heights(bounds))
    return finish(ax, curve.verdict, f"multiplier of {literal(row.name)}", "bound")


def value_function(result: Result, constraint: object, ax: Axes | None = None) -> Axes:
    """The optimal value against the constraint's constant, with the line whose slope is its shadow price.

    Without convexity the curve holds the best values found from many starts. If no line supports it at the
    optimum, the best supporting line is drawn too, and the gap that it leaves.
    """
    row = Constraint.named(result, constraint, "plot.value_function")
    curve, ax = ValueCurve(row), axes(ax)
    at, values, sign = curve.constants, curve.values, row.model.sign
    ax.plot(at, _finite(values), color=BLUE, linewidth=2, label=curve.name)
    if np.isfinite(curve.branch).any():
        ax.plot(at, curve.branch, color=GREY, linewidth=1.2, label="this local optimum's branch")
    _shade(
        ax, at, sign * values == np.inf, "infeasible" if curve.is_convex else "no feasible point found", "//"
    )
    _shade(ax, at, sign * values == -np.inf, "unbounded", "..")
    if not row.lacks_interior:
        name = f"{'supporting line' if curve.is_supported else 'tangent'}, of slope {row.price + 0.0:.4g}"
        ax.plot(at, curve.tangent.at(curve.moves), "--", color=ORANGE, label=name)
    if curve.bridge:
        ax.plot(
            at, curve.bridge.at(curve.moves), "-.", color=GREEN, label="best line that supports this curve"
        )
        ends = [curve.bridge.height, values[curve.middle]]
        ax.plot([row.constant] * 2, ends, "_-", color=INK, linewidth=2, markersize=8, label="gap")
    name = "local optimum" if result.gap is None else "optimum"
    ax.plot(row.constant, curve.tangent.height, "o", color=ORANGE, markeredgecolor=INK, label=name)
    ax.set(xlim=at[[0, -1]], ylim=curve.heights)
    return finish(ax, curve.verdict, f"constant of {literal(row.name)}", "objective")


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _shade(ax: Any, at: Floats, where: Mask, name: str, hatch: str) -> None:
    if where.any():
        look = {"facecolor": "none", "edgecolor": GREY, "hatch": hatch, "linewidth": 0, "alpha": 0.6}
        ax.fill_between(at, 0, 1, where=where, transform=ax.get_xaxis_transform(), label=name, **look)
