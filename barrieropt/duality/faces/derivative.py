"""How an optimum moves with a parameter: the KKT conditions, differentiated with the priced limits held.

The matrix is factored once. Each right side is the rate at which the conditions change at the fixed point. It
is exact, for the formulas are read again with the parameter as further variables. If they switch at the
point, as abs(p) does at 0, the answer is worked out on both sides of the switch, and must be the same.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...errors import ModelError
from ...expressions import LAST_DIGIT, Evaluator, Form, NearbyReader, Neighbourhood, NotSmooth
from ...modelling import Opening, SymbolicModel
from ...numerics import Floats, Triplets, largest
from ...program import Model, Point
from .active_set import CLEARLY, ActiveSet
from .held_system import STILL, HeldSystem, generic
from .holding import Holding, kink, of_solver
from .kinks import settled
from .motion import NOT_SMOOTH, Motion
from .ranging import Ranging

#: The doubt in a parameter of 0. Its square is still a double.
_LEAST_DOUBT = 1e-150


class _Rates(NamedTuple):
    """A column for each entry of the open parameters."""

    values: Floats
    doubts: Floats
    is_one_sided: bool


def derivative(model: Model, point: Point, of: Any, wrt: Any) -> Floats:
    """In the shape of `of`, and then of `wrt`."""
    if not isinstance(model, SymbolicModel) or not model.parameters:
        raise ModelError("the problem has no parameters: make one with `parameter`, or in `parameters`")
    x = point.x[: model.n]
    try:
        values = np.array(model.evaluate(wrt, x), float)
    except ModelError:
        values = np.array(0.0)
    opening = model.opened({wrt: values})  # it names whatever is not a parameter
    shape = np.shape(model.evaluate(of, x))
    holding, system = _held_in_place(model, point)
    near = _neighbourhood(opening, holding.active, model.n)
    rates_in = partial(_rates, model, holding, system, opening, of)
    try:
        rates = rates_in(near)
        if rates.is_one_sided:
            other = rates_in(near.opposite())
            if (np.abs(rates.values - other.values) > rates.doubts + other.doubts).any():
                raise kink(NOT_SMOOTH)
    except NotSmooth as fault:
        raise kink(str(fault)) from None
    # The entries of `wrt` are columns of the graph, but in an order of their own if it is transposed.
    entries = near.graph(opening.entries(wrt, NearbyReader(opening.parameters, opening.keys, near)))
    return rates.values[:, entries.matrix.cols - model.n].reshape(shape + values.shape)


def _held_in_place(model: Model, point: Point) -> tuple[Holding, HeldSystem]:
    ranging = Ranging(model.program, point)
    holding, active = of_solver(ranging), ranging.active
    system = HeldSystem(active.J, holding.held, active.H, model.program.convex)
    if largest(system.flat_direction()[: model.n]) > STILL:
        if ranging.has_one_solution(model.n):
            raise kink("neither curvature nor a limit with a price holds it in place")
        raise ModelError(
            "the solution is not unique, so it has no derivative; break the tie, as by a small sum of "
            "squares in the objective"
        )
    return holding, system


def _neighbourhood(opening: Opening, active: ActiveSet, n: int) -> Neighbourhood:
    """The solution is known as well as its slacks are, and the parameters to their last digit."""
    values = opening.values
    rounding = np.where(np.isfinite(values), LAST_DIGIT * np.abs(values) + _LEAST_DOUBT, 0.0)
    doubts = np.append(CLEARLY * active.no_slack * active.units[:n], rounding)
    point = np.append(active.point.x[:n], values)
    return Neighbourhood(n, point, doubts, doubts * generic(len(doubts)), opening.locate)


def _rates(
    model: Model, holding: Holding, system: HeldSystem, opening: Opening, of: Any, near: Neighbourhood
) -> _Rates:
    reader = NearbyReader(opening.parameters, opening.keys, near)
    rows, (lowers, uppers) = opening.rows(reader), opening.bounds(reader)
    outputs = [opening.objective(reader), *rows.bodies, lowers, *rows.lowers, uppers, *rows.uppers]
    motion = Motion(model, holding, system, near, near.graph(outputs))

    wanted = settled(near.graph([(Form({}), None), *opening.entries(of, reader)]), near)
    J = Evaluator(wanted.graph).derivatives(near.point)[1]
    every, is_variable = np.ones(J.shape[0], bool), np.arange(len(near.point)) < model.n
    by_variables = J.restricted(every, is_variable)
    values = J.restricted(every, ~is_variable).toarray()
    doubts, is_finite = STILL * np.abs(values), np.isfinite(near.point[model.n :])
    values[:, ~is_finite] = 0.0
    for entry in np.flatnonzero(is_finite).tolist():
        dx, doubt = motion.rate(entry, partial(_effect, by_variables))
        values[:, entry] += _effect(by_variables, dx)
        doubts[:, entry] += _effect(abs(by_variables), doubt * (dx != 0))
    if not np.isfinite(values).all():
        raise kink(NOT_SMOOTH)
    return _Rates(values, doubts, reader.is_one_sided or motion.is_one_sided or wanted.is_one_sided)


def _effect(J: Triplets, move: Floats) -> Floats:
    """What stands still adds nothing, even where the slope is infinite."""
    return J.select(move[J.cols] != 0) @ move
