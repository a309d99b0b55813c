# cython: infer_types=True
"""The way back from a presolved program: the rules' steps, undone from the last to the first."""

import cython
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import fabs

from ...numerics import Floats, Triplets
from ..limits import Point

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
    from cython.cimports.barrieropt.program.presolve.workspace import ROUNDING
else:
    from ...numerics import pointers as c
    from .workspace import ROUNDING, Workspace

c.use_numpy()


class Solution:
    """A point on its way through the steps, with stacked multipliers. What is not yet restored is 0.

    A sum that cancels but for its rounding becomes 0, since the final check takes any other at its word.
    """

    def __init__(self, work: Workspace) -> None:
        self.work, self.xs, self.multipliers = work, c.new_doubles(work.n), c.new_doubles(work.lines)
        self.x, self.duals = c.doubles(self.xs), c.doubles(self.multipliers)
        #: The objective's slopes, by the costs that each column had when it went.
        self.gradient = work.cost

    def shortfall(self, limit: float, start: Index, stop: Index) -> float:
        """The limit less the value of a row with these entries."""
        A, terms = self.work.A, fabs(limit)
        for e in range(start, stop):
            limit -= A.value[e] * self.x[A.cross[e]]
            terms += fabs(A.value[e] * self.x[A.cross[e]])
        return 0.0 if fabs(limit) < ROUNDING * terms else limit

    def place(self, column: Index, value: float, terms: float) -> None:
        """Give a removed column this value, or a bound that it passes or misses only by rounding."""
        lower, upper = 0.0 - self.work.limit[2 * column], self.work.limit[2 * column + 1]
        near = ROUNDING * (terms + fabs(value))
        self.x[column] = lower if value <= lower + near else upper if value >= upper - near else value

    def price(self, column: Index) -> None:
        """Give a column's bounds the multiplier that stationarity asks for."""
        A, slope = self.work.A, self.gradient[column]
        terms = fabs(slope)
        for e in range(A.start[column], A.stop[column]):
            slope += A.value[e] * self.duals[A.cross[e]]
            terms += fabs(A.value[e] * self.duals[A.cross[e]])
        self.duals[column] = 0.0 if fabs(slope) <= ROUNDING * terms else -slope

    def press(self, row: Index, change: float) -> None:
        """Change a row's multiplier, and those of its columns' bounds so that stationarity holds."""
        A = self.work.A
        self.duals[row] = _sum(self.duals[row], change)
        for e in range(A.start[row], A.stop[row]):
            self.duals[A.cross[e]] = _sum(self.duals[A.cross[e]], -A.value[e] * change)


@cython.cfunc
@cython.exceptval(check=False)
def _sum(a: float, b: float) -> float:
    return 0.0 if fabs(a + b) <= ROUNDING * fabs(a) else a + b


class Step:
    """One change to the program. Each method carries a point across it, and by default has nothing to do."""

    def restore_x(self, point: Solution) -> None:
        pass

    def restore_duals(self, point: Solution) -> None:
        """It may not read x or the costs but by `price`, for it must serve a certificate too."""

    def reduce(self, point: Solution) -> None:
        """Carry x and the multipliers forwards, for a warm start."""


@cython.cclass
class Postsolve:
    #: Which variables are left.
    columns = cython.declare(object, visibility="readonly")
    _work: Workspace
    _P: Triplets

    def __init__(self, work: Workspace, P: Triplets) -> None:
        self._work, self._P, self.columns = work, P, work.kept_lines[: work.n]

    def restore(self, point: Point) -> Point:
        x = self.restore_x(point.x)
        gradient = self._work.costs + self._P @ x if len(self._P.values) else self._work.costs
        return Point(x, self._restore_duals(point.duals, gradient))

    def restore_proof(self, point: Point) -> Point:
        """A Farkas certificate goes back as the multipliers of a program with no objective do."""
        return Point(self.restore_x(point.x), self._restore_duals(point.duals, c.new_doubles(self._work.n)))

    def restore_x(self, x: Floats) -> Floats:
        point, steps = Solution(self._work), self._work.steps
        point.xs[self.columns] = x
        for k in range(len(steps) - 1, -1, -1):
            step: Step = steps[k]
            step.restore_x(point)
        return point.xs

    def _restore_duals(self, duals: Floats, gradient: Floats) -> Floats:
        work = self._work
        point = Solution(work)
        point.multipliers[work.kept_lines], point.gradient = duals, c.doubles(gradient)
        for column in range(work.n):
            if work.kept[column]:
                point.price(column)
        for k in range(len(work.steps) - 1, -1, -1):
            step: Step = work.steps[k]
            step.restore_duals(point)
        return point.multipliers

    def reduce_x(self, x: Floats) -> Floats:
        return self._reduced(x, 0.0).xs[self.columns]

    def reduce_duals(self, duals: Floats) -> Floats:
        return self._reduced(0.0, duals).multipliers[self._work.kept_lines]

    def _reduced(self, x: Floats | float, duals: Floats | float) -> Solution:
        point = Solution(self._work)
        point.xs[:], point.multipliers[:] = x, duals
        step: Step
        for step in self._work.steps:
            step.reduce(point)
        return point
