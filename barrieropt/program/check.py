"""The final check. Every claim of every method passes through here, on the user's own problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..kkt.matrices import Floats, dot, largest, max_at
from .base import NOISE, Limits, Point, Program
from .outcome import Outcome, Status

#: The relative error that rounding alone can leave in a sum.
ROUNDING = 1e-15
#: In a proof, a sum counts as zero if it is this small beside its own terms.
CANCELLED = 1e-9


@dataclass(frozen=True)
class Checked:
    """A point with its bound multipliers filled in, its gap, and the worst of its three relative errors."""

    point: Point
    gap: float
    error: float


def check(
    program: Program, point: Point, tol: float, claim: Status, ray: Floats | None = None
) -> Outcome | None:
    """The outcome that a method claims, if it is true. Without convexity, OPTIMAL becomes local."""
    if claim == Status.INFEASIBLE:
        proof = farkas_proof(program, point)
        return None if proof is None else Outcome(claim, proof)
    if claim == Status.UNBOUNDED:
        assert ray is not None
        holds = violation(program, point.x) <= tol and _is_improving_ray(program, point.x, ray)
        return Outcome(claim, Point(point.x, np.zeros_like(point.duals)), ray=ray) if holds else None
    checked = measure(program, point, tol)
    if not checked.error <= tol:
        return None
    if program.convex:
        return Outcome(Status.OPTIMAL, checked.point, gap=checked.gap)
    return Outcome(Status.LOCALLY_OPTIMAL, checked.point)


def allowed_gap(program: Program, f: float, tol: float) -> float:
    """tol times the objective with or without its constant, above a floor and above its rounding."""
    size = max(min(abs(f), abs(f + program.offset)), min(1.0, program.objective_scale) or 1.0)
    return tol * size + 10 * ROUNDING * abs(f)


def violation(program: Program, x: Floats) -> float:
    """The worst violation of a limit, relative to the size of its own terms."""
    return _violation(program, _limits(program), x, program.values(x)[1])


def measure(program: Program, point: Point, tol: float) -> Checked:
    """Measure feasibility, stationarity and the gap. Only x and the multipliers of the rows are trusted."""
    n, limits = program.n, _limits(program)
    x = np.clip(point.x, limits.lower[:n], limits.upper[:n])
    y = limits.admissible(point.duals)[n:]
    (f, rows), (gradient, J) = program.values(x), program.derivatives(x)
    reduced = gradient + J.T @ y
    fixed = limits.lower[:n] == limits.upper[:n]
    reduced[fixed & ~np.isfinite(reduced)] = 0.0

    # |H||x| stands for the terms that cancel inside the gradient.
    H = abs(program.hessian(x, y))
    own_terms = np.abs(gradient) + H @ np.abs(x)
    own_terms = np.where(np.isfinite(own_terms), own_terms, np.abs(reduced))
    terms = own_terms + abs(J).T @ np.abs(y)
    # The floor lets multipliers that tend to 0 pass, but it must not swallow the smallest linear cost.
    floor = min(1.0, program.objective_scale) or 1.0
    least_cost = np.abs(gradient[(gradient != 0) & (H.diagonal() == 0) & ~fixed]).min(initial=np.inf)
    size = terms + np.clip(1e4 * least_cost, 1e-6 * floor, floor)

    # A bound takes up the reduced cost, unless that is noise which a distant bound would magnify.
    distance = np.where(reduced < 0, limits.upper[:n] - x, x - limits.lower[:n])
    noise = np.where(distance == 0, 0.0, size * np.where(distance <= np.abs(x), 10 * ROUNDING, tol))
    z = np.where((np.abs(reduced) > noise) & (distance < np.inf), -reduced, 0.0)
    residual = reduced + z

    duals, values = np.append(z, y), np.append(x, rows)
    products = np.where(duals != 0, duals * (limits.pressed_by(duals) - values), 0.0)
    inside = (limits.lower < values) & (values < limits.upper)
    gap = float(products[inside].sum() + abs(products[~inside].sum()))
    # A residual moves the bound by about residual·x. One that is mere rounding counts for far less, but
    # still enough to expose a point so far out that its rounding drowns the costs.
    gap += abs(dot(np.where(np.abs(residual) > 10 * ROUNDING * terms, 1.0, np.sqrt(tol)) * residual, x))
    errors = [
        _violation(program, limits, x, rows),
        largest(np.where(fixed, 0.0, residual / size)),
        tol * gap / allowed_gap(program, f, tol),
    ]
    return Checked(
        Point(x, duals),
        gap,
        float(np.max(errors)) if np.isfinite(f) and not program.is_drowned(x) else np.inf,
    )


def farkas_proof(program: Program, point: Point) -> Point | None:
    """Complete the multipliers of the rows to a proof that no point is feasible, if they make one.

    Every feasible point has Σ multiplier·(value − limit) <= 0. If that sum is convex, flat at x and positive
    there, it is positive everywhere.
    """
    n, limits = program.n, _limits(program)
    x, y = point.x, limits.admissible(point.duals)[n:]
    if not y.any() or not program.convex_rows[y != 0].all():
        return None
    y = y / largest(y)
    J = program.derivatives(x)[1]
    J = J.select(y[J.rows] != 0)
    slope, terms = J.T @ y, abs(J).T @ np.abs(y)
    curved = (y != 0) & ~program.linear_rows
    intercepts = np.zeros(program.m)
    if curved.any():
        intercepts[curved] = (program.values(x)[1] - J @ x)[curved]
        terms += np.nan_to_num(abs(program.hessian(x, y, 0.0)) @ (1 + np.abs(x)), posinf=0.0)
    flat = np.abs(slope) <= CANCELLED * terms
    duals = np.append(np.where(flat, 0.0, -slope), y)
    parts = np.append(y * intercepts, -duals * limits.pressed_by(duals))
    doubt = 1e4 * ROUNDING * np.abs(parts).sum() + 100 * dot(np.abs(slope[flat]), np.abs(x[flat]))
    # Limits that clash only by the rounding in the user's own arithmetic prove nothing.
    coefficients = np.minimum(1.0, max_at(J.rows, np.abs(J.values), program.m))
    doubt += NOISE * program.reach * dot(np.abs(y), coefficients)
    return Point(x, duals) if parts.sum() > doubt else None


def _is_improving_ray(program: Program, x: Floats, ray: Floats) -> bool:
    limits, J = _limits(program), program.derivatives(x)[1]
    rates, terms = np.append(ray, J @ ray), np.append(np.zeros(program.n), abs(J) @ np.abs(ray))
    straight = np.append(np.ones(program.n, bool), program.linear_rows)
    blocked = straight & (np.abs(rates) > CANCELLED * terms) & np.isfinite(limits.pressed_by(rates))
    return bool(ray.any()) and not blocked.any() and program.falls_without_limit(x, ray)


def _limits(program: Program) -> Limits:
    return program.limits.intersect(program.domain)


def _violation(program: Program, limits: Limits, x: Floats, rows: Floats) -> float:
    excess = limits.excess(np.append(x, rows))
    sizes = np.append(np.abs(x), program.row_sizes(x))
    return largest(np.where(excess == 0, 0.0, excess / sizes))
