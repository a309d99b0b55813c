"""The Lagrangian for given multipliers as a program of its own, with its own domain and convexity verdict."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from ..kkt.matrices import Floats
from ..program.base import Limits, Program
from ..program.model import Model
from .duality import sides
from .formulas import Formulas, summed
from .infimum import odd_powered
from .model import build_model
from .words import identity


def lagrangian_programs(
    model: Model, lower: Floats, upper: Floats, constant: float, box: Limits
) -> Iterator[Program]:
    """For the multipliers of the lower and upper limits, and the constant that those of the bounds add.

    The first program keeps to the box alone. A term like 1/x is convex only because of a bound, which is then
    part of its domain: so the next keeps such signs, and the last keeps all the bounds.
    """
    formulas = Formulas(model)
    terms, data = [-formulas.objective if model.maximize else formulas.objective, constant], {}
    for side in sides(formulas, formulas.constraints()):
        at, ranges = side.relation.at.ravel(), side.relation.ranges
        values = (
            upper[at] - lower[at] if side.relation.is_equality else (upper if side.sign > 0 else lower)[at]
        )
        if values.any() and ranges:
            data[side.multiplier.base] = _spread(values, formulas.instances(ranges))
            terms.append(side.term)
        elif values.any():
            terms.append(float(values[0]) * side.excess)
    for number, variable in enumerate(model.variables):
        slopes = (upper - lower)[model.columns(variable)]
        if slopes.any():
            ranges, element = formulas.each_element(variable)
            base = sp.IndexedBase(*formulas.fresh(f"slope {number}"))
            data |= {base: slopes} if ranges else {}
            terms.append(summed(element * (base[element.args[1:]] if ranges else float(slopes)), ranges))
    L = sp.Add(*terms)
    own = Limits(*(side[: model.n] for side in model.program.limits))
    signs = Limits(np.where(own.lower >= 0, 0.0, -np.inf), np.where(own.upper <= 0, 0.0, np.inf))
    odd = {identity(symbol) for symbol in odd_powered(L) if not isinstance(symbol, sp.Indexed)}
    for variable in model.variables:
        if identity(variable.base if isinstance(variable, sp.Indexed) else variable) not in odd:
            signs.lower[model.columns(variable)], signs.upper[model.columns(variable)] = -np.inf, np.inf
    plain = _without_assumptions(model.variables)
    variables, L = [variable.xreplace(plain) for variable in model.variables], L.xreplace(plain)
    for limits in (box, box.intersect(signs), own):
        columns = map(model.columns, model.variables)
        bounds = {variable: (limits.lower[at], limits.upper[at]) for variable, at in zip(variables, columns)}
        # What the user assumes of the problem need not hold beyond its bounds.
        assumed = limits is own and model.program.convex
        parameters = formulas.parameters | data
        yield build_model(
            L, variables=variables, bounds=bounds, parameters=parameters, assume_convex=assumed
        ).program


def _spread(values: Floats, instances: Any) -> Floats:
    """The array that holds each value at the indices of its instance."""
    places = instances - instances.min(axis=0, initial=0)
    array = np.zeros(places.max(axis=0) + 1)
    array[tuple(places.T)] = values
    return array


def _without_assumptions(variables: Any) -> dict[Any, Any]:
    """`positive=True` is a bound like any other, which the Lagrangian replaces by a multiplier."""
    plain = {}
    for variable in variables:
        symbol = variable.base if isinstance(variable, sp.Indexed) else variable
        if symbol.is_nonnegative or symbol.is_nonpositive:
            is_base = isinstance(symbol, sp.IndexedBase)
            plain[symbol] = sp.IndexedBase(symbol.name, symbol.shape) if is_base else sp.Dummy(symbol.name)
    return plain
