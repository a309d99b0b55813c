"""The least value of a quadratic of any curvature over a small box."""

from itertools import product

import numpy as np

from ..program import QuadraticProgram

#: A box in n variables has 3ⁿ faces.
MOST_VARIABLES = 6


def least_in_box(program: QuadraticProgram) -> float | None:
    """It is at a corner, or at the bottom of a face that curves upwards. None if it is out of reach."""
    lower, upper = program.limits
    moving = np.flatnonzero(lower < upper)
    if program.m or len(moving) > MOST_VARIABLES or not np.isfinite(program.limits).all():
        return None
    P, least = program.P.tocsr()[moving][:, moving].toarray(), np.inf
    for face in map(np.array, product((-1, 0, 1), repeat=len(moving))):
        x, free = lower.copy(), face == 0
        x[moving[face > 0]] = upper[moving[face > 0]]
        if (np.linalg.eigvalsh(bend := P[np.ix_(free, free)]) > 0).all():
            slopes = program.derivatives(x)[0][moving[free]]
            x[moving[free]] -= np.linalg.lstsq(bend, slopes, rcond=0.0)[0]
            least = min(least, program.exact_objective(np.clip(x, lower, upper)))
    return least
