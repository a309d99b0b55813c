"""The dual of an LP or a convex QP, as a program. That of a QP has Dorn's form:

maximise   −wᵀPw/2 + offset − Σ multiplier·(±limit)
subject to Pw + c + Σ multiplier·(±row) = 0,    or >= 0 where the variable's lower bound is 0
"""

import numpy as np

from ..numerics import Floats, Ints, Mask, Triplets, side_by_side
from .limits import Limits
from .quadratic import QuadraticProgram


def priced_sides(program: QuadraticProgram) -> tuple[Mask, Mask, Mask]:
    """The stacked equalities, lower limits and upper limits that need a multiplier. A bound at 0 does not."""
    limits = np.array(program.limits)
    is_equality = limits[0] == limits[1]
    has_side = np.isfinite(limits) & ~is_equality
    has_side[:, : program.n] &= limits[:, : program.n] != 0
    return is_equality, has_side[0], has_side[1]


def dual_program(program: QuadraticProgram, at: Ints, signs: Floats, flip: float = 1.0) -> QuadraticProgram:
    """It minimises −g over a multiplier for each of these sides, and then w. `flip` multiplies its rows."""
    from scipy import sparse

    n, (lower, upper) = program.n, program.limits
    is_fixed, curved = lower == upper, np.bincount(program.P.rows, minlength=n) > 0
    gradients = Triplets.from_csr(sparse.vstack([sparse.eye_array(n), program.A.tocsr()], format="csr")[at])
    gradients = gradients.with_values(gradients.values * signs[gradients.rows])
    rows = side_by_side(gradients.T, program.P.restricted(np.ones(n, bool), curved))
    is_signed = (np.array([upper, lower])[:, :n] == 0) & ~is_fixed[:n]
    slopes = np.where(is_signed, [[-np.inf], [np.inf]], -program.c)
    bounds = np.where(is_fixed[at], -np.inf, 0.0), np.full(len(at), np.inf)
    kept = np.array(program.limits.only(is_fixed))[:, :n][:, curved]
    P, size = program.P.restricted(curved, curved), rows.shape[1]
    return QuadraticProgram(
        np.append(signs * np.where(signs > 0, upper[at], lower[at]), np.zeros(P.shape[0])),
        Triplets(P.rows + len(at), P.cols + len(at), P.values, (size, size)),
        rows.with_values(flip * rows.values),
        Limits(*np.hstack([bounds, kept, np.sort(flip * slopes, axis=0) + 0.0])),
        -program.offset,
        True,
    )
