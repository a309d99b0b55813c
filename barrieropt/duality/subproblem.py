"""The programs that this room sets for itself go to the same methods as the user's."""

import numpy as np

from .. import driver
from ..program import ExactProgram, Outcome, Point


def solved(
    program: ExactProgram, tol: float, most_steps: int | None = None, start: Point | None = None
) -> Outcome:
    options = driver.Options.checked(None, tol, None, None, "auto", most_steps, None)
    start = start or Point.cold(np.full(program.n, np.nan), program.m)
    return driver.solve(program, options, start, lambda record: None)[0]
