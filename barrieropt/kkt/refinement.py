"""Iterative refinement, with each correction the best in the span of all so far (the GCR method)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..numerics import Floats, dot, largest

MOST_CORRECTIONS, MOST_IDLE = 10, 2

Operator = Callable[[Floats], Floats]


def refine(
    times: Operator, solve: Operator, rhs: Floats, solution: Floats, residual: Floats, tolerance: float
) -> tuple[Floats, float]:
    """A better solution of times(x) = rhs and its error, given a rough `solve` and a first residual."""
    # An equation with a huge right side, as of a distant limit, has rounding errors to match.
    sizes = np.maximum(1.0, np.abs(rhs))
    source = residual = residual / sizes
    earlier: list[tuple[Floats, Floats]] = []
    idle = 0
    while largest(residual) > max(tolerance, 1e-15) and len(earlier) < MOST_CORRECTIONS and idle < MOST_IDLE:
        correction = solve(source * sizes)
        effect = times(correction) / sizes
        for old_correction, old_effect in earlier:
            overlap = dot(effect, old_effect)
            correction, effect = correction - overlap * old_correction, effect - overlap * old_effect
        length = np.sqrt(dot(effect, effect))
        if not 0 < length < np.inf:
            break
        correction, effect = correction / length, effect / length
        earlier.append((correction, effect))
        amount = dot(residual, effect)
        if amount**2 > 0.2 * dot(residual, residual):
            solution = solution + amount * correction
            source = residual = residual - amount * effect
        else:  # the residual would only lead to the same correction again
            source, idle = effect, idle + 1
    return solution, largest(residual)
