"""Which limits stay binding as an optimum moves: the solver's own, or those of a graph with its kinks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ...numerics import Floats, Mask, Triplets, largest
from ...program import Limits, Model, QuadraticProgram
from ..subproblem import solved
from .active_set import CLEARLY, ActiveSet
from .kinks import Kinks
from .ranging import Ranging

#: A point is stationary if the steepest feasible slope is at most this share of the gradient.
_STATIONARY = 1e-5


def kink(cause: str) -> ModelError:
    return ModelError(
        f"the solution has a kink here, and so no derivative: {cause}. "
        "Solve again with the parameter moved a little to the side that you mean"
    )


class Holding(NamedTuple):
    """Each mask is over the stacked limits of the active set."""

    active: ActiveSet
    at_lower: Mask
    at_upper: Mask
    #: The limits that stay binding, and those that bind without a price.
    held: Mask
    weak: Mask
    #: Whether a kink is held on one side only.
    is_one_sided: bool = False


def of_solver(ranging: Ranging) -> Holding:
    active, held = ranging.active, _ever_priced(ranging)
    return Holding(active, active.at_lower, active.at_upper, held, active.binding & ~held)


def is_held_by_stated_limits(model: Model, solver: ActiveSet) -> bool:
    """Whether no hidden variable and no edge of a domain has a part in the optimum."""
    at_lower, at_upper = _at_stated_limits(model, solver)
    return not model.has_hidden_variables and (solver.binding == at_lower | at_upper).all()


def on_kinks(model: Model, solver: ActiveSet, kinks: Kinks, slope: Floats, J: Triplets) -> Holding:
    """The slope and J are those of their graph, for the user's and the hidden variables and rows."""
    count = len(slope)
    at_lower, at_upper = (
        np.concatenate([own[: model.n], np.zeros(count - model.n, bool), own[solver.n :][: model.m], hidden])
        for own, hidden in zip(_at_stated_limits(model, solver), (kinks.at_lower, kinks.at_upper))
    )
    binding = at_lower | at_upper
    ranging = _with_multipliers(
        slope,
        J.select((J.values != 0) & binding[count + J.rows]),
        Limits(np.where(at_lower, 0.0, -np.inf), np.where(at_upper, 0.0, np.inf)),
        np.append(solver.units[: model.n], kinks.doubts / (CLEARLY * solver.no_slack)),
        solver.objective_unit,
    )
    held = _ever_priced(ranging)
    weak = binding & ~held
    # A kink that nothing depends on holds nothing in place, and its variable follows one argument.
    rows = np.flatnonzero(kinks.variables >= 0)
    variables, entries = kinks.variables[rows], count + model.m + rows
    is_idle = (np.bincount(variables, held[entries]) == 0)[variables]
    held[entries[is_idle & kinks.leads[rows]]], weak[entries[is_idle]] = True, False
    return Holding(ranging.active, at_lower, at_upper, held, weak, bool(is_idle.any()))


def _with_multipliers(slope: Floats, J: Triplets, moves: Limits, units: Floats, cost_unit: float) -> Ranging:
    """At an optimum no move d that the binding limits allow leads downhill.

    So over those moves, slope·d + ‖d‖²/2 is least at d = 0, and has the optimum's multipliers there.
    """
    if not np.isfinite(slope.sum() + J.values.sum()):
        raise kink("a function in it has no slope")
    each = np.arange(len(slope))
    P = Triplets(each, each, cost_unit / units**2, (len(each), len(each)))
    program = QuadraticProgram(slope, P, J, moves, known_convex=True)
    outcome, steepest = solved(program, 1e-10), max(largest(slope * units) / cost_unit, 1.0)
    if outcome.is_solved:
        ranging = Ranging(program, outcome.point)
        if largest(ranging.active.point.x / units) <= _STATIONARY * steepest:
            return ranging
    raise kink("it is in doubt which pieces of its functions meet")


def _ever_priced(ranging: Ranging) -> Mask:
    """The limits that any optimal multipliers price."""
    active = ranging.active
    weak, priced = np.flatnonzero(active.binding & ~active.priced), active.priced.copy()
    priced[weak] = (np.abs(ranging.slopes(weak) / active.dual_units[weak]) > active.no_price).any(axis=0)
    return priced


def _at_stated_limits(model: Model, active: ActiveSet) -> tuple[Mask, Mask]:
    """The lower and the upper limits that bind, but for those of a domain."""
    stated, limits = model.program.limits, active.limits
    return active.at_lower & (stated.lower == limits.lower), active.at_upper & (stated.upper == limits.upper)
