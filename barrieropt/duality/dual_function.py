"""The dual function as a number: the least value of the Lagrangian for given multipliers."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from .. import methods
from ..errors import ModelError
from ..numerics import Floats, Ints, Triplets, dot, largest
from ..program import ExactProgram, Limits, Model, Outcome, Point, QuadraticProgram, Status

#: A slope of the Lagrangian counts as zero if it is this small beside its own terms.
CANCELLED = 1e-8
#: A method's rounding leaves up to this share of the largest multiplier in each of the others.
NOISE = 1e-9
#: The second is for an infimum that is not attained, like that of 1/x.
TOLERANCES = (1e-9, 1e-6)
MOST_STEPS = 300


class Multipliers(NamedTuple):
    """Those of the lower and of the upper limits, stacked like the program's. None is negative."""

    lower: Floats
    upper: Floats

    @staticmethod
    def of(duals: Floats) -> Multipliers:
        return Multipliers(np.maximum(-duals, 0.0), np.maximum(duals, 0.0))

    @property
    def net(self) -> Floats:
        return self.upper - self.lower

    def constant(self, limits: Limits, at: slice = slice(None)) -> float:
        """What the limits add to the Lagrangian."""
        lower, upper = np.nan_to_num(np.array(limits)[:, at], posinf=0.0, neginf=0.0)
        return dot(self.lower[at], lower) - dot(self.upper[at], upper)


def dual_value(model: Model, multipliers: Mapping[Any, Any]) -> float:
    return DualFunction(model)(_read(model, multipliers))


class DualFunction:
    """g in the user's sense. Fixed variables stay fixed; with `within_bounds`, all keep to their bounds."""

    def __init__(self, model: Model, within_bounds: bool = False) -> None:
        self._model = model
        lower, upper = (side[: model.n] for side in model.program.limits)
        kept = (lower == upper) | within_bounds
        self._box = Limits(np.where(kept, lower, -np.inf), np.where(kept, upper, np.inf))

    def __call__(self, multipliers: Multipliers) -> float:
        sign = -1.0 if self._model.maximize else 1.0
        with np.errstate(all="ignore"):
            noise = self._noise(multipliers)
            candidates = []
            for lagrangian in self._lagrangians(multipliers):
                # With a norm in it, the least value is often at the kink.
                program = _without_linear_variables(lagrangian.smoothed() or lagrangian, noise)
                if program is None or (isinstance(program, QuadraticProgram) and _bends_down(program)):
                    return -sign * np.inf
                if program.convex:
                    return sign * _least(program) + 0.0
                candidates.append(program)
        if _solve(candidates[0], TOLERANCES[0]).status == Status.UNBOUNDED:
            return -sign * np.inf
        raise ModelError(
            "the Lagrangian is not known to be convex for these multipliers, so a minimum may be local and "
            "would bound nothing; if you know the problem to be convex, pass assume_convex=True"
        )

    def _lagrangians(self, multipliers: Multipliers) -> Iterator[ExactProgram]:
        """The Lagrangian as a program, on ever smaller domains that all hold the feasible set."""
        model, program = self._model, self._model.program
        if not _is_plain_quadratic(program) or (program.n, program.m) != (model.n, model.m):
            from .symbolic.relaxation import lagrangian_programs

            constant = multipliers.constant(program.limits, slice(model.n))
            yield from lagrangian_programs(model, *multipliers, constant, self._box)
            return
        n, net = model.n, multipliers.net
        c, offset = (
            program.c + net[:n] + program.A.T @ net[n:],
            program.offset + multipliers.constant(program.limits),
        )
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
        outcome = _solve(program, tol)
        if outcome.gap is not None:
            return program.exact_objective(outcome.point.x) - outcome.gap
        if outcome.status == Status.UNBOUNDED:
            return -np.inf
    raise ModelError(f"the Lagrangian could not be minimised for these multipliers: {outcome.reason}")


def _solve(program: ExactProgram, tol: float) -> Outcome:
    options = methods.Options.checked(None, tol, None, None, "auto", MOST_STEPS, None)
    start = Point(np.full(program.n, np.nan), np.full(program.n + program.m, np.nan))
    return methods.solve(program, options, start, lambda record: None)[0]


def _read(model: Model, given: Mapping[Any, Any]) -> Multipliers:
    if not isinstance(given, Mapping):
        raise ModelError(
            'the multipliers must be a dict from constraint or name to number, such as {"budget": 2}'
        )
    limits = np.array(model.limits)
    found, faults = np.zeros(limits.shape), [(0.0, None, "")]
    for key, value in given.items():
        at, sign = _locate(model, key)
        absent = np.isinf(limits[:, at])
        is_ranged = (~absent.any(axis=0) & (limits[0, at] < limits[1, at])).any()
        # Two numbers for a family of two are one for each, unless they are a tuple where a pair can be meant.
        is_pair = isinstance(value, tuple | list) and len(value) == 2
        is_pair &= at.shape != (2,) or (isinstance(value, tuple) and (sign is None or bool(is_ranged)))
        if is_pair:
            pair = np.array([_numbers(0.0 if side is None else side, at, key) for side in value])
        elif sign is None:
            raise ModelError(f"{key} is a variable: give its bounds' multipliers as a (lower, upper) pair")
        else:
            pair = np.array(Multipliers.of(sign * _numbers(value, at, key)))
        wrong_sign = "has a multiplier of the wrong sign: only λ >= 0 proves a bound"
        faults.append((-pair.min(initial=0), key, wrong_sign))
        is_constant = absent.all(axis=0) & (sign is not None)  # a constraint that always holds
        for word, misplaced in zip(("lower", "upper"), np.where(absent & ~is_constant, pair, 0.0)):
            no_limit = f"has no {word} limit, so that side's multiplier must be 0"
            faults.append((np.max(misplaced, initial=0), key, no_limit if is_pair else wrong_sign))
        found[:, at] += np.where(absent, 0.0, np.maximum(pair, 0.0))
    size, key, complaint = max(faults, key=lambda fault: fault[0])
    if size > CANCELLED * found.max(initial=0):
        raise ModelError(f"{key} {complaint}")
    return Multipliers(*found)


def _locate(model: Model, key: Any) -> tuple[Ints, Any]:
    """The stacked indices of a key, and the sign that turns its multiplier into theirs; None for bounds."""
    if isinstance(key, tuple) and len(key) == 2 and isinstance(key[0], str) and key[0] == "bounds":
        return model.columns(key[1]), None
    try:
        slot = model.slot(key)
    except ModelError as error:
        try:
            if isinstance(key, int | np.integer):
                raise error
            return model.columns(key), None
        except ModelError:
            raise error from None
    return model.program.n + slot.rows, slot.dual_sign


def _numbers(value: Any, at: Ints, key: Any) -> Floats:
    try:
        numbers = np.broadcast_to(np.array(value, dtype=float), at.shape)
    except (TypeError, ValueError, OverflowError):
        wanted = f"a number or an array of shape {at.shape}" if at.ndim else "a number"
        raise ModelError(f"the multiplier of {key} must be {wanted}") from None
    if not np.isfinite(numbers).all():
        raise ModelError(f"the multiplier of {key} must be finite")
    return numbers
