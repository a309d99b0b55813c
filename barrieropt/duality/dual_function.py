"""The dual function as a number: the least value of the Lagrangian for given multipliers."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any, TypeGuard

import numpy as np

from ..errors import ModelError
from ..numerics import Floats, Triplets, largest
from ..program import ExactProgram, Limits, Model, QuadraticProgram, Status, unbounded_along
from .boxes import least_in_box
from .multipliers import CANCELLED, Multipliers, from_dict
from .subproblem import solved

#: A method's rounding leaves up to this share of the largest multiplier in each of the others.
NOISE = 1e-9
#: The second is for an infimum that is not attained, like that of 1/x.
TOLERANCES = (1e-9, 1e-6)
MOST_STEPS = 300


def dual_value(model: Model, multipliers: Mapping[Any, Any], keep_bounds: bool = False) -> float:
    return DualFunction(model, keep_bounds)(from_dict(model, multipliers))


def proved_bound(model: Model, duals: Floats) -> float:
    """What the rows' multipliers among these stacked ones prove, with the best for the variables' bounds."""
    duals = model.program.limits.admissible(duals)
    duals[: model.n] = 0.0
    return DualFunction(model, within_bounds=True)(Multipliers.of(duals))


class DualFunction:
    """g in the user's sense. Fixed variables stay fixed; with `within_bounds`, all keep to their bounds."""

    def __init__(self, model: Model, within_bounds: bool = False) -> None:
        self._model = model
        lower, upper = (side[: model.n] for side in model.program.limits)
        kept = (lower == upper) | within_bounds
        self._box = Limits(np.where(kept, lower, -np.inf), np.where(kept, upper, np.inf))

    def __call__(self, multipliers: Multipliers) -> float:
        sign = self._model.sign
        with np.errstate(all="ignore"):
            noise = self._noise(multipliers)
            candidates = []
            for lagrangian in self._lagrangians(multipliers):
                program = _without_linear_variables(lagrangian, noise)
                if program is None or (isinstance(program, QuadraticProgram) and _bends_down(program)):
                    return -sign * np.inf
                if program.convex:
                    return sign * _least(program) + 0.0
                candidates.append(program)
        if _is_plain_quadratic(candidates[0]) and (least := least_in_box(candidates[0])) is not None:
            return sign * least + 0.0
        if solved(candidates[0], TOLERANCES[0], MOST_STEPS).status == Status.UNBOUNDED:
            return -sign * np.inf
        advice = "; if you know the problem to be convex, pass assume_convex=True"
        raise ModelError(
            "the Lagrangian is not known to be convex for these multipliers, so a minimum may be local and "
            f"would bound nothing{advice if self._model.convexity.verdict == 'unknown' else ''}"
        )

    def _lagrangians(self, multipliers: Multipliers) -> Iterator[ExactProgram]:
        """The Lagrangian as a program, on ever smaller domains that all hold the feasible set."""
        model, program = self._model, self._model.program
        if not _is_plain_quadratic(program) or (program.n, program.m) != (model.n, model.m):
            from .symbolic import lagrangian_programs

            constant = multipliers.constant(program.limits, slice(model.n))
            yield from lagrangian_programs(model, *multipliers, constant, self._box)
            return
        n, net = model.n, multipliers.net
        c = program.c + net[:n] + program.A.T @ net[n:]
        offset = program.offset + multipliers.constant(program.limits)
        yield QuadraticProgram(c, program.P, Triplets.empty((0, n)), self._box, offset, program.convex)

    def _noise(self, multipliers: Multipliers) -> Floats:
        """For each variable that enters linearly, the slope that rounding in the multipliers can explain."""
        program, sizes = self._model.program, multipliers.lower + multipliers.upper
        gradient, J = program.derivatives(np.zeros(program.n))
        J = J.with_values(np.nan_to_num(np.abs(J.values), posinf=0.0))
        doubts = CANCELLED * sizes + np.minimum(sizes, NOISE * largest(sizes))
        own = CANCELLED * np.nan_to_num(np.abs(gradient), posinf=0.0) + doubts[: program.n]
        return (own + J.T @ doubts[program.n :])[: self._model.n]


def _is_plain_quadratic(program: ExactProgram) -> TypeGuard[QuadraticProgram]:
    """Whether c and P hold all that there is to know of the objective."""
    return type(program) is QuadraticProgram


def _without_linear_variables(program: ExactProgram, noise: Floats) -> ExactProgram | None:
    """Fix each variable that enters linearly at its best value. If one has none, the infimum is −∞."""
    origin = np.zeros(program.n)
    (slopes, J), H = program.derivatives(origin), program.hessian(origin, np.ones(program.m))
    linear = np.setdiff1d(
        np.arange(len(noise)), np.concatenate([H.upper.rows, H.upper.cols, H.factors.cols, J.cols])
    )
    lower, upper = np.array(program.limits)
    best = np.where(slopes > 0, lower[: program.n], upper[: program.n])[linear]
    is_flat = np.abs(slopes[linear]) <= noise[linear]
    if (np.isinf(best) & ~is_flat).any():
        return None
    lower[linear] = upper[linear] = np.where(np.isinf(best), np.clip(0.0, lower[linear], upper[linear]), best)
    program = copy.copy(program)
    program.limits, program.reach = Limits(lower, upper), 1.0  # costs that nearly cancel set no scale
    program.cost_doubts = np.append(noise, np.zeros(program.n - len(noise)))
    return program


def _bends_down(program: QuadraticProgram) -> bool:
    """Whether a quadratic is not convex while nothing holds its variables."""
    lower, upper = program.limits
    return not program.convex and not (np.isfinite(program.limits) & (lower < upper)).any()


def _least(program: ExactProgram) -> float:
    lower, upper = program.limits
    if (lower == upper).all():
        return program.exact_objective(lower[: program.n])
    for tol in TOLERANCES:
        outcome = solved(program, tol, MOST_STEPS)
        if outcome.gap is not None:
            return program.exact_objective(outcome.point.x) - outcome.gap
        # A gentle slope may not have taken x far within the step limit.
        x = outcome.point.x
        ray = (x - program.limits.clipped(0 * x)) / (largest(x) or 1.0)
        if outcome.status == Status.UNBOUNDED or unbounded_along(program, x, ray, tol):
            return -np.inf
    raise ModelError(f"the Lagrangian could not be minimised for these multipliers: {outcome.reason}")
