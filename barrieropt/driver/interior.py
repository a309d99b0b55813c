"""The iterates of an LP or a convex QP for as long as doubles last, with no presolve and no final polish.

They tend to the inside of the optimal face, and so tell which limits bind in every solution.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..methods import predictor_corrector
from ..program import Point, QuadraticProgram, Reduction
from .monitor import Monitor, while_improving
from .options import Options
from .runs import FAR

#: Iterates count from this error on, and the last one comes after so many steps without progress.
NEAR, PATIENCE, MOST = 1e-6, 30, 25


def last_iterates(program: QuadraticProgram) -> Iterator[Point]:
    """None of them has been checked."""
    reduced = Reduction.of(program, program.limits.within(FAR), np.zeros(program.n))
    assert isinstance(reduced.program, QuadraticProgram)
    if not reduced.program.n:
        return
    options = Options.checked(None, NEAR, None, None, "auto", None, None)
    monitor = Monitor(program, options, lambda record: None, None)
    iterates = while_improving(predictor_corrector(reduced.program, monitor), PATIENCE)
    near = (one for one in iterates if max(one.gap / (1 + abs(one.objective)), one.error) <= NEAR)
    for iterate in islice(near, MOST):
        x, duals = reduced.restore(iterate.point)
        fixed = np.flatnonzero(~reduced.kept[: program.n])
        duals[fixed] = -program.lagrangian_slope(x, 0 * x, duals[program.n :], 1.0)[0][fixed]
        yield Point(x, duals)
