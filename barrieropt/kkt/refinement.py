# cython: infer_types=True
"""Iterative refinement, with each correction the best in the span of all so far (the GCR method)."""

from __future__ import annotations

from collections.abc import Callable

import cython
from cython.cimports.libc.math import sqrt

from ..numerics import Floats, dot, largest

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

MOST_CORRECTIONS, MOST_IDLE = 10, 2

Operator = Callable[[Floats], Floats]


def refine(
    times: Operator, solve: Operator, rhs: Floats, solution: Floats, residual: Floats, tolerance: float
) -> float:
    """Improve a solution of times(x) = rhs in place, by a rough `solve`, and return its error."""
    n, sizes, source = len(rhs), c.new_doubles(len(rhs)), c.new_doubles(len(rhs))
    b, size, r, wanted = c.doubles(rhs), c.doubles(sizes), c.doubles(residual), c.doubles(source)
    # An equation with a huge right side, as of a distant limit, has rounding errors to match.
    for i in range(n):
        size[i] = max(1.0, abs(b[i]))
        wanted[i], r[i] = r[i], r[i] / size[i]
    earlier: list[tuple[Floats, Floats, float]] = []
    error: float = largest(residual)
    idle = 0
    while error > max(tolerance, 1e-15) and len(earlier) < MOST_CORRECTIONS and idle < MOST_IDLE:
        correction = solve(source)
        effect = times(correction)
        e = c.doubles(effect)
        for i in range(n):
            e[i] /= size[i]
        for old_correction, old_effect, old_square in earlier:
            overlap: float = dot(effect, old_effect) / old_square
            _add(correction, -overlap, old_correction)
            _add(effect, -overlap, old_effect)
        square: float = dot(effect, effect)
        if not 0 < square < float("inf"):
            break
        earlier.append((correction, effect, square))
        along: float = dot(residual, effect)
        if along * (along / square) > 0.2 * dot(residual, residual):
            _add(solution, along / square, correction)
            _add(residual, -along / square, effect)
            error, aim, scale = largest(residual), r, 1.0
        else:  # the residual would only lead to the same correction again
            idle, aim, scale = idle + 1, e, 1 / sqrt(square)
        for i in range(n):
            wanted[i] = scale * aim[i] * size[i]
    return error


@cython.cfunc
def _add(target: Floats, multiple: float, source: Floats) -> cython.void:
    y, x = c.doubles(target), c.doubles(source)
    for i in range(len(target)):
        y[i] += multiple * x[i]
