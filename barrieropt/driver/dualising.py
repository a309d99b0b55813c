"""Solve an LP or a convex QP through its dual, whose free variables and equalities have changed places."""

import numpy as np

from ..methods import OWN_ERROR, polish, predictor_corrector
from ..numerics import sum_at
from ..program import Outcome, Point, Presolve, QuadraticProgram, Reduction, dual_program, priced_sides
from .attempts import Attempts
from .monitor import while_improving
from .runs import FAR


def through_the_dual(attempts: Attempts) -> Outcome | None:
    program, monitor = attempts.program, attempts.monitor
    assert isinstance(program, QuadraticProgram)
    sides = [np.flatnonzero(mask) for mask in priced_sides(program)]
    at, signs = np.concatenate(sides), np.repeat([1.0, -1.0, 1.0], [*map(len, sides)])
    if not len(at):
        return None
    dual = dual_program(program, at, signs)
    presolve = Presolve(dual, dual.limits.within(FAR))
    if presolve.proof is not None or not (reduced := Reduction.after(presolve)).program.n:
        return None
    monitor.announce("Starting again, on the dual problem.")
    monitor.begin(reduced, reaches_points=False)

    def as_primal(point: Point) -> Point:
        multipliers, duals = reduced.restore(point)
        return Point(-duals[dual.n :], sum_at(at, signs * multipliers[: len(at)], program.n + program.m))

    assert isinstance(reduced.program, QuadraticProgram)
    for iterate in while_improving(predictor_corrector(reduced.program, monitor), 30):
        if max(iterate.gap / (1 + abs(iterate.objective)), iterate.error / OWN_ERROR) <= monitor.tol:
            points = (as_primal(point) for point in (polish(iterate), iterate.point) if point)
            if outcome := attempts.first_optimum(points):
                return outcome
    return None
