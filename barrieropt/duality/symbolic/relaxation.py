"""The Lagrangian for given multipliers as a program of its own, with its own domain and convexity verdict."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from ...expressions import identity
from ...modelling import ForAll, Formulas, build_model
from ...numerics import Floats
from ...program import ExactProgram, Limits, Model
from .conditions import never_negative, sides, summed
from .terms import odd_powered


def lagrangian_programs(
    model: Model, lower: Floats, upper: Floats, constant: float, box: Limits
) -> Iterator[ExactProgram]:
    """For the multipliers of the lower and upper limits, and the constant that those of the bounds add.

    The first program keeps to the box alone. A term like 1/x is convex only because of a limit on x, which is
    then part of its domain: so the next keeps such signs, and the last all bounds and linear constraints.
    """
    formulas, program = Formulas(model), model.program
    L, data = _lagrangian(model, formulas, lower, upper)
    plain = _without_assumptions(_symbols(model))
    variables = [variable.xreplace(plain) for variable in _symbols(model)]

    def built(limits: Limits, **options: Any) -> ExactProgram:
        columns = map(model.columns, _symbols(model))
        bounds = {variable: (limits.lower[at], limits.upper[at]) for variable, at in zip(variables, columns)}
        formula, parameters = L.xreplace(plain) + constant, formulas.parameters | data
        return build_model(
            formula, variables=variables, bounds=bounds, parameters=parameters, **options
        ).program

    yield built(box)
    odd = {identity(symbol) for symbol in odd_powered(L) if not isinstance(symbol, sp.Indexed)}
    held = np.zeros(model.n, bool)
    for variable in _symbols(model):
        held[model.columns(variable)] = identity(getattr(variable, "base", variable)) in odd
    if (held := held & never_negative(model)).any():
        yield built(Limits(np.where(held, np.maximum(box.lower, 0.0), box.lower), box.upper))
    linear = []
    for relation in formulas.constraints():
        if program.linear_rows[relation.at - program.n].all():
            parts = relation.lower, relation.body, relation.upper
            triple = tuple(None if part is None else part.xreplace(plain) for part in parts)
            linear.append(ForAll(*relation.ranges, triple) if relation.ranges else triple)
    is_assumed = program.convex and model.convexity.verdict != "proved"
    yield built(Limits(*np.array(program.limits)[:, : model.n]), subject_to=linear, assume_convex=is_assumed)


def _lagrangian(
    model: Model, formulas: Formulas, lower: Floats, upper: Floats
) -> tuple[Any, dict[Any, Floats]]:
    """L without the constants of the bounds, and the arrays of multipliers that it names."""
    terms, data = [model.sign * formulas.objective], {}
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
    for number, variable in enumerate(_symbols(model)):
        slopes = (upper - lower)[model.columns(variable)]
        if slopes.any():
            ranges, element = formulas.each_element(variable)
            base = sp.IndexedBase(*formulas.fresh(f"slope {number}"))
            data |= {base: slopes} if ranges else {}
            terms.append(summed(element * (base[element.args[1:]] if ranges else float(slopes)), ranges))
    return sp.Add(*terms), data


def _symbols(model: Model) -> list[Any]:
    """A model from a file knows its variables by their names alone."""
    return [sp.Symbol(one) if isinstance(one, str) else one for one in model.variables]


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
