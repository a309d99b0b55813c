"""The central path of a solved problem, whichever method solved it."""

import contextlib
import math

import numpy as np

from ..driver import Options
from ..duality import proved_bound
from ..errors import ModelError
from ..numerics import Floats
from ..program import Status
from ..results import Result, Step, is_solved, record_of, solve, workings

#: A picture is not worth waiting longer for.
MOST_NEWTON_STEPS = 1500
#: Up to this many variables and rows, it is quick to solve again.
QUICK = 500
#: Each bound that is worked out costs a minimisation of the Lagrangian.
MOST_BOUNDS_WORKED_OUT = 60
NO_OPTIMUM = (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE, Status.UNBOUNDED, Status.ERROR)


def checked(result: object, name: str) -> Result:
    """The result, in doubles even if it is an exact one."""
    if not isinstance(result, Result):
        raise ModelError(f"{name} takes a Result, not a {type(result).__name__}: pass it problem.solve()")
    if result.x.dtype == object:
        return Result(workings(result).model, workings(result).outcome, result.iterations, result.trace)
    return result


def is_quick(result: Result) -> bool:
    return workings(result).model.program.n + workings(result).model.program.m <= QUICK


def own_centres(result: Result) -> list[Step]:
    """The centres that the solve itself visited. If it started afresh, those of its last path."""
    centres: list[Step] = []
    for step in result.trace:
        if record_of(step).is_centre:
            centres = [*centres, step] if centres and step.t > centres[-1].t else [step]
    return centres


def central_path(result: Result, ratio: float, tol: float = 1e-8) -> list[Step]:
    """Centres at most `ratio` apart in t that lead to the result, among them its own; or none if none do."""
    own = own_centres(result)
    if result.status in NO_OPTIMUM:
        return []
    if not is_solved(result) or (own and not is_quick(result)):
        return own
    return _filled_in(result, own, ratio, tol) if own else _from_scratch(result, ratio, tol)


def _filled_in(result: Result, own: list[Step], ratio: float, tol: float) -> list[Step]:
    """The same path again, with a root of its μ, so that it passes through the same centres."""
    growth = own[1].t / own[0].t if len(own) > 1 else ratio
    if growth <= ratio * (1 + 1e-9):
        return own
    mu = growth ** (1 / math.ceil(math.log(growth, ratio)))
    path = _follow(result, own[0].x, own[0].t, mu, tol)
    return [step for step in path if step.t < own[-1].t * (1 + 1e-9)] or own


def _from_scratch(result: Result, ratio: float, tol: float) -> list[Step]:
    # On a nonconvex problem the start chooses the branch, so begin where the solve did, or else at its end.
    starts = [None] if workings(result).model.program.convex else [s.x for s in result.trace[:1]] + [result.x]
    path = next(filter(None, (_follow(result, start, None, ratio, tol) for start in starts)), [])
    distances = [np.abs(step.x - result.x).max() for step in path if step.x is not None]
    if len(distances) > 1 and distances[0] > ratio**0.4 * distances[1]:
        # The path has no beginning, as in an unbounded region, so join it where it comes near.
        near = 3 * (1 + np.abs(result.x).max())
        return [step for step, distance in zip(path, distances) if distance <= near] or path
    return path


def _follow(result: Result, start: object, t0: float | None, mu: float, tol: float) -> list[Step]:
    try:
        again = solve(
            workings(result).model, Options.checked(None, tol, t0, mu, "auto", MOST_NEWTON_STEPS, None), start
        )
    except ModelError:  # a nonlinear equality, which has no barrier
        return []
    close = np.linalg.norm(again.x - result.x) <= 0.05 * (1 + np.linalg.norm(result.x))
    centres = own_centres(again)
    ends_there = is_solved(again) and bool(centres) and centres[-1] is again.trace[-1]
    return centres if ends_there and (close or workings(result).model.program.convex) else []


def steps_taken(result: Result) -> list[Step]:
    """The steps that led to the result. If presolve left none to take, the central path stands in."""
    if result.trace and record_of(result.trace[-1]).is_centre:
        return own_centres(result)
    return result.trace or central_path(result, ratio=20.0)


def dual_bounds(result: Result, steps: list[Step]) -> Floats:
    """What each step's multipliers prove, or NaN if that is not known.

    The primal-dual method states a bound late, and no method states one without convexity. On a small problem
    those are worked out.
    """
    bounds = np.array([step.dual_bound for step in steps], float)
    if is_quick(result) and len(steps) <= MOST_BOUNDS_WORKED_OUT:
        for k in np.flatnonzero(~np.isfinite(bounds)):
            if vectors := record_of(steps[k]).path:
                with contextlib.suppress(ModelError):
                    bounds[k] = proved_bound(workings(result).model, vectors.point.duals)
    return bounds
