# cython: infer_types=True
"""Have an optimum's point and prices converged too?

The gap alone cannot see a price beside a large penalty, or a trace amount.
"""

from __future__ import annotations

import cython
import numpy as np

from ...numerics import Floats, largest
from ..base import Program
from ..limits import Point
from ..precision import DOUBT, ROUNDING
from .feasibility import in_own_units

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()


def is_settled(program: Program, point: Point, tol: float) -> bool:
    """Whether each variable and each price has converged to √tol, in its own units."""
    n, limits = program.n, program.all_limits
    share: float = tol**0.5
    x, y = limits.clipped(point.x), program.admissible(point.duals[n:])
    rows, (gradient, J) = program.values(x)[1], program.derivatives(x)
    if largest(in_own_units(program, x, program.excess(rows, limits), 10 * ROUNDING)) > share:
        return False  # doubt in the data would excuse it, but a later point may need no excuse
    if not program.objective_scale:
        return True
    worth: float = min(1.0, largest(gradient)) or 1.0
    slacks = np.abs(limits.pressed_by(y, n) - rows)
    if program.blocks:
        slacks[program.blocks.rows] = 0.0
    _keep_binding(program, x, y, slacks, worth, share)
    if not program.is_quadratic:  # an idle row may have infinite slopes
        J = J.select(y[J.rows] != 0)
    slopes, sizes = gradient + J.T @ y, np.abs(gradient) + abs(J).T @ np.abs(y)
    bends = np.abs(program.hessian(x, y).diagonal())
    return _is_stationary(program, x, slopes, sizes, bends, _least_cost(gradient, bends), worth, share)


@cython.cfunc
def _keep_binding(
    program: Program, x: Floats, y: Floats, slacks: Floats, worth: float, share: float
) -> cython.void:
    """A limit binds if its slack is small in its own units, and in those of the objective."""
    scaled = in_own_units(program, x, slacks, DOUBT)
    price, own, slack = c.doubles(y), c.doubles(scaled), c.doubles(slacks)
    for i in range(len(y)):
        if own[i] and not (own[i] <= share and min(own[i], slack[i]) * abs(price[i]) <= share * worth):
            price[i] = 0.0


@cython.cfunc
def _least_cost(gradient: Floats, bends: Floats) -> float:
    """The smallest slope along a variable in which the Lagrangian is straight."""
    gradient = c.as_doubles(gradient)
    cost, bend = c.doubles(gradient), c.doubles(bends)
    least: float = largest(gradient)
    for j in range(len(bends)):
        if cost[j] and not bend[j]:
            least = min(least, abs(cost[j]))
    return least


@cython.cfunc
def _is_stationary(
    program: Program,
    x: Floats,
    slopes: Floats,
    sizes: Floats,
    bends: Floats,
    cost: float,
    worth: float,
    share: float,
) -> cython.bint:
    """Whether each variable is level, or held by the bound that its slope presses on."""
    sides = c.as_doubles(program.all_limits.lower), c.as_doubles(program.all_limits.upper)
    lower, upper, value = c.doubles(sides[0]), c.doubles(sides[1]), c.doubles(x)
    slope, terms, bend = c.doubles(slopes), c.doubles(sizes), c.doubles(bends)
    is_quadratic: cython.bint = program.is_quadratic
    rounding: float = ROUNDING
    for j in range(len(x)):
        steepness, below, above = abs(slope[j]), value[j] - lower[j], upper[j] - value[j]
        # Curvature says how far x is from level: in units of 1, or of its room, over which x·log(x) bends.
        room = 1.0 if is_quadratic else min(1.0, below, above)
        if steepness <= share * (terms[j] + (bend[j] * room + share * cost if bend[j] > 0 else cost)):
            continue
        near = min(1.0, worth / steepness, steepness / bend[j] if bend[j] else 1.0) if steepness else 1.0
        if not (above if slope[j] < 0 else below) <= max(rounding * abs(value[j]), share * near):
            return False
    return True
