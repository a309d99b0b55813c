# cython: infer_types=True
"""The loops behind newton.py, each of which is one line of its algebra."""

from __future__ import annotations

import cython
import numpy as np
from cython import Py_ssize_t as Index

from ..numerics import Floats, Mask
from .state import Residuals, Sides, State

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()


def row_weights(totals: Floats, equalities: Mask) -> Floats:
    """1/D for each inequality, and 0 for each equality."""
    result = c.new_doubles(len(equalities))
    D, weight, is_equality = c.doubles(totals), c.doubles(result), c.flags(equalities)
    for i in range(len(result)):
        if not is_equality[i]:
            weight[i] = 1 / D[i] if D[i] else np.inf
    return result


def pushes(sides: Sides, dz: Floats) -> Floats:
    """Σ sign·dz, for each variable and row."""
    result = c.new_doubles(sides.size)
    at, sign, change, push = c.longs(sides.at), c.doubles(sides.sign), c.doubles(dz), c.doubles(result)
    for k in range(len(dz)):
        push[at[k]] += sign[k] * change[k]
    return result


def right_side(pushed: Floats, residuals: Residuals, weights: Floats) -> Floats:
    """push − dual for the variables, and push/D − primal for the rows."""
    n: Index = len(pushed) - len(weights)
    result = c.new_doubles(len(pushed))
    push, weight, r = c.doubles(pushed), c.doubles(weights), c.doubles(result)
    dual, primal = c.doubles(residuals.dual), c.doubles(residuals.primal)
    for j in range(n):
        r[j] = push[j] - dual[j]
    for i in range(len(weights)):
        r[n + i] = push[n + i] * weight[i] - primal[i]
    return result


def with_rows(sides: Sides, solution: Floats, pushed: Floats, weights: Floats, dz: Floats) -> State:
    """The step with Δw = (Δy + push)/D, which keeps small slacks more accurate than J·Δx would."""
    n: Index = sides.n
    step = State(solution, c.new_doubles(len(weights)), c.new_doubles(len(dz)), dz)
    dv, dy, is_equality = c.doubles(step.v), c.doubles(step.y), c.flags(sides.equalities)
    push, weight = c.doubles(pushed), c.doubles(weights)
    for i in range(len(weights)):
        dy[i] = dv[n + i] if is_equality[i] else 0.0
        dv[n + i] = (dv[n + i] + push[n + i]) * weight[i]
    return step


def fill_in_sides(sides: Sides, step: State, ratios: Floats) -> None:
    """Δs = sign·Δv, and Δz falls by (z/s)·Δs."""
    at, sign, ratio = c.longs(sides.at), c.doubles(sides.sign), c.doubles(ratios)
    dv, ds, dz = c.doubles(step.v), c.doubles(step.s), c.doubles(step.z)
    for k in range(len(ratios)):
        ds[k] = sign[k] * dv[at[k]]
        dz[k] -= ratio[k] * ds[k]
