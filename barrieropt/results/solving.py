"""From a model to its result: the start in the program's columns, the method, and the trace."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import driver
from ..errors import ModelError
from ..labels import Axes, in_order
from ..program import Model, Outcome, Point, QuadraticProgram
from .result import Result, workings
from .trace import Step


def solve(
    model: Model,
    options: driver.Options,
    start: object = None,
    listeners: Sequence[Callable[[Step], object]] = (),
    announce: Callable[[str], None] | None = None,
    vertex: bool = False,
) -> Result:
    """The listeners get each step of the trace, and `announce` each change of plan."""
    model.require_values()
    if options.method == "barrier":
        _refuse_nonlinear_equalities(model)
    if vertex and (not isinstance(model.program, QuadraticProgram) or len(model.program.P.values)):
        raise ModelError("only a linear program is sure to have an optimal vertex; solve without `vertex`")
    trace: list[Step] = []

    def observe(record: driver.Record) -> None:
        trace.append(Step(model, record))
        for listener in listeners:
            listener(trace[-1])

    guess = _start_point(model, model.start if start is None else start)
    outcome, iterations = driver.solve(model.program, options, guess, observe, announce)
    if vertex:
        from ..duality.faces import at_vertex

        outcome = at_vertex(model.program, outcome, options.tol)
    return Result(model, _with_own_gap(model, outcome), iterations, trace)


def _with_own_gap(model: Model, outcome: Outcome) -> Outcome:
    """A hidden variable may lie below its Abs or Max by rounding. The user's objective has the true value."""
    if outcome.gap is None or not model.has_hidden_variables:
        return outcome
    x = outcome.point.x
    return outcome.with_objective(model.program.exact_objective(x), model.sign * model.objective(x))


def _refuse_nonlinear_equalities(model: Model) -> None:
    program = model.program
    nonlinear = (program.limits.lower == program.limits.upper)[program.n :] & ~program.linear_rows
    if nonlinear.any():
        raise ModelError(
            f"{model.row_name(int(np.argmax(nonlinear)))} is a nonlinear equality, which the barrier method "
            'cannot take; use method="primal-dual"'
        )


def _only_axes(model: Model) -> Axes | None:
    return model.axes(model.variables[0]) if len(model.variables) == 1 else None


def _start_point(model: Model, start: Any) -> Point:
    """The start in the program's columns, with NaN for whatever it leaves open."""
    program = model.program
    x, duals = np.full(program.n, np.nan), np.full(program.n + program.m, np.nan)
    if isinstance(start, Result):
        outcome = workings(start).outcome
        earlier = (outcome.conic or outcome).point
        solved = program.conic.program if program.conic else program
        if outcome.is_solved and (len(earlier.x), len(earlier.duals)) == (solved.n, solved.n + solved.m):
            return earlier
        start = start.x if np.isfinite(start.x.astype(float)).all() else None
    if isinstance(start, Mapping):
        given = [
            (f"start[{key}]", model.columns(key), in_order(value, model.axes(key)))
            for key, value in start.items()
        ]
    else:
        given = [] if start is None else [("start", np.arange(model.n), in_order(start, _only_axes(model)))]
    for name, columns, value in given:
        try:
            values = np.array(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise ModelError(f"{name} must be made of real numbers") from None
        if values.ndim and values.size != columns.size:
            raise ModelError(f"{name} has {values.size} values; give {columns.size}, one for each variable")
        if not np.isfinite(values).all():
            raise ModelError(f"{name} is not finite; give numbers, or a dict that leaves the variable out")
        x[columns.ravel()] = values.ravel()
    return Point(x, duals)
