# cython: infer_types=True
"""Does a point meet the limits? An origin is not a size: moving it loosens a row only by its rounding."""

from __future__ import annotations

import cython
import numpy as np

from ...numerics import Floats, largest, max_at
from ..base import Program
from ..precision import DOUBT

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()


def violation(program: Program, x: Floats) -> float:
    """The worst violation of a limit, in that limit's own units."""
    limits = program.all_limits
    of_bounds, excess = largest(limits.excess(x)), program.excess(program.values(x)[1], limits)
    of_rows = largest(excess) and largest(in_own_units(program, x, excess, DOUBT))
    return of_bounds if of_rows <= of_bounds else of_rows


def in_own_units(program: Program, x: Floats, amounts: Floats, doubt: float) -> Floats:
    """For an amount of each row, what is beyond the doubt in its terms, over its steepest slope or 1."""
    result = amounts - doubt * program.pooled(program.row_terms(x))
    beyond, steepest = c.doubles(result), None
    for i in range(len(result)):
        if beyond[i] <= 0:
            beyond[i] = 0.0
            continue
        if steepest is None:
            J = program.derivatives(x)[1]
            steepest = program.pooled(max_at(J.rows, np.abs(J.values), program.m))
        if (slope := c.doubles(steepest)[i]) < 1:
            beyond[i] = beyond[i] / slope if slope else np.inf
    return result
