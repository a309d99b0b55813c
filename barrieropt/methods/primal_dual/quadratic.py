# cython: infer_types=True
"""The primal-dual method on an LP or a convex QP, with or without cones."""

from __future__ import annotations

from collections.abc import Iterator

import cython
import numpy as np

from ...numerics import Floats, dot, largest
from ...program import ROUNDING, Limits, Point, QuadraticProgram
from ..iterate import Iterate, Supervisor
from ..newton import Newton
from ..state import Residuals, State
from .loop import Target, primal_dual
from .quadratic_start import cold_start, warm_start
from .targets import Mehrotra

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()

#: Doubles have nothing to add below this gap.
LEAST_GAP = 1e-22
#: A gap this many times the first one will not close again.
RUNAWAY = 1e15
#: A second attempt starts this many times further from the limits.
BOLDNESS = 1e3
#: An objective this far below the multipliers' size, while those are this far from feasible, may have no end.
FAR_DOWN, FAR_FROM_DUAL = 1e5, 1e-4


def predictor_corrector(
    program: QuadraticProgram, supervisor: Supervisor, warm: Point | None = None, damping: float = 0.0
) -> Iterator[Iterate]:
    newton = Newton(program, supervisor.choice)
    newton.H, newton.J = program.H, program.A
    boldness = BOLDNESS if supervisor.choice.careful else 1.0
    state = cold_start(newton, boldness) if warm is None else warm_start(newton, warm)
    return primal_dual(newton, Mehrotra(newton), ToBoundary(newton, program, state, damping), supervisor)


class ToBoundary:
    """The Newton system is exact in the residuals, so a step goes nearly as far as the limits allow."""

    def __init__(self, newton: Newton, program: QuadraticProgram, state: State, damping: float) -> None:
        self._newton, self._program, self._damping = newton, program, damping
        self.state, self._measured = state, _measure(newton, program, state)
        self._first_gap = self._measured[0].gap

    def measure(self) -> tuple[Iterate, Residuals]:
        return self._measured

    def leaves_saddle(self, iterate: Iterate) -> bool:
        return False

    def sees_hope(self, iterate: Iterate) -> bool:
        return not (0 < iterate.gap < LEAST_GAP or iterate.gap > RUNAWAY * self._first_gap)

    def damping(self, mu: float) -> float:
        return self._damping

    def advances(self, step: State, target: Target) -> bool:
        sides = self._newton.sides
        primal, dual = sides.lengths(self.state, step)
        # A short step stays further from the boundary.
        fraction = min(0.9995, 0.9 + 0.1 * min(primal, dual)) if sides.degree else 1.0
        self.state = sides.moved(self.state, step, fraction * primal, fraction * dual)
        iterate, _ = self._measured = _measure(self._newton, self._program, self.state)
        return iterate.gap + iterate.error + abs(iterate.objective) < 1e100


def _measure(newton: Newton, program: QuadraticProgram, state: State) -> tuple[Iterate, Residuals]:
    x, duals = state.x, newton.sides.duals(state)
    gradient, y = program.c + program.P @ x if len(program.P.values) else program.c, duals[program.n :]
    pulls = program.A.T @ y
    dual, primal = gradient + duals[: program.n] + pulls, program.A @ x - state.w
    f, gap = (dot(gradient, x) + dot(program.c, x)) / 2 + program.offset, dot(state.s, state.z)
    dual_error = largest(dual) / (1 + largest(program.c))
    bound = f - gap + dot(y, primal) - dot(x, dual) if dual_error <= 1e-9 else -np.inf
    error = max(largest(primal) - 10 * ROUNDING * largest(x), dual_error)
    iterate = Iterate(newton, state, duals, f, gap, error, bound)
    iterate.looks_infeasible = _nearly_prove_infeasible(program.limits, x, y, pulls)
    iterate.looks_unbounded = dual_error > FAR_FROM_DUAL and f - program.offset < -FAR_DOWN * (
        1 + largest(duals)
    )
    return iterate, Residuals(dual, primal)


@cython.cfunc
def _nearly_prove_infeasible(
    limits: Limits, point: Floats, multipliers: Floats, pulls: Floats
) -> cython.bint:
    """On an infeasible problem y diverges along a Farkas certificate.

    It proves that Σ y·(row − limit) > 0 within the bounds, but for the part of Aᵀy that no bound takes up.
    """
    sides, n = (c.as_doubles(limits.lower), c.as_doubles(limits.upper)), len(point)
    lower, upper = c.doubles(sides[0]), c.doubles(sides[1])
    x, y, pull = c.doubles(point), c.doubles(multipliers), c.doubles(pulls)
    margin = terms = unpaid = 0.0
    for k in range(n + len(multipliers)):
        dual = -pull[k] if k < n else y[k - n]
        limit = upper[k] if dual > 0 else lower[k]
        if limit - limit == 0:
            margin, terms = margin - dual * limit, terms + abs(dual * limit)
        elif k < n:
            unpaid += abs(dual) * (1 + abs(x[k]))
    return margin > 1e3 * unpaid + 1e-9 * terms
