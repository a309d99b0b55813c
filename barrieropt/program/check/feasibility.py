"""Does a point meet the limits? An origin is not a size: moving it loosens a row only by its rounding."""

import numpy as np

from ...numerics import Floats, largest, max_at
from ..base import Program
from ..precision import DOUBT


def violation(program: Program, x: Floats) -> float:
    """The worst violation of a limit, in that limit's own units."""
    excess = program.all_limits.excess(np.append(x, program.values(x)[1]))
    if not excess.any():
        return 0.0
    return max(largest(excess[: program.n]), largest(in_own_units(program, x, excess[program.n :])))


def in_own_units(
    program: Program, x: Floats, amounts: Floats, at_least: Floats | float = 0.0, doubt: float = DOUBT
) -> Floats:
    """For an amount of each row, what is beyond the doubt in its terms, over its steepest slope or 1."""
    J = program.derivatives(x)[1]
    beyond = amounts - doubt * program.row_terms(x)
    units = np.fmin(1.0, max_at(J.rows, np.abs(J.values), program.m))
    return np.where(beyond <= 0, 0.0, beyond * np.maximum(1 / units, at_least))
