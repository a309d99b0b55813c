# cython: infer_types=True
"""Rules that compare a row's limits with what the bounds allow it.

They remove redundant, forcing and singleton rows, and follow implied bounds to a clash.
"""

import cython
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import fabs

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
    from cython.cimports.barrieropt.program.presolve.columns import fix
    from cython.cimports.barrieropt.program.presolve.postsolve import Solution, Step
    from cython.cimports.barrieropt.program.presolve.workspace import DOUBT, INF, ROUNDING, side, sign_of
else:
    from ...numerics import pointers as c
    from .columns import fix
    from .postsolve import Solution, Step
    from .workspace import DOUBT, INF, ROUNDING, Workspace, side, sign_of

c.use_numpy()

#: An implied bound is followed up if it gains this share of the variable's range, or else of its own size.
GAIN = cython.declare(cython.double, 0.05)
#: Following implied bounds may visit each entry this often, on average.
VISITS = cython.declare(Index, 2)


def remove_decided_rows(work: Workspace) -> None:
    for row in range(work.n, work.lines):
        work.enqueue(row)
    while work.clash is None and (row := work.dequeue()) >= 0:
        examine(work, row)


def examine(work: Workspace, row: Index) -> bool:
    """Measure the row, remove it or its redundant side if that is decided, and say whether it is left."""
    work.measure(row)
    for s in range(2 * row, 2 * row + 2):
        if _excess(work, s) > 10 * DOUBT:
            work.refute(s, 1.0)
            return False
    is_lower_idle, is_upper_idle = _is_redundant(work, 2 * row), _is_redundant(work, 2 * row + 1)
    if is_lower_idle and is_upper_idle:
        work.remove(row)
        return False
    for s in range(2 * row, 2 * row + 2):
        if _excess(work, s) >= -DOUBT:
            _force(work, s)
            return False
    if work.A.length(row) == 1:
        _turn_into_bounds(work, row)
        return False
    if is_lower_idle or is_upper_idle:
        work.limit[2 * row + is_upper_idle] = INF
    return True


@cython.cfunc
@cython.exceptval(check=False)
def _excess(work: Workspace, s: Index) -> float:
    """How far a side's least value passes its limit, as a share of their terms."""
    over = work.least[s] - work.limit[s]
    return over if over == -INF else over / (work.least_terms[s] + work.moved[s >> 1] + 1e-300)


@cython.cfunc
@cython.exceptval(check=False)
def _is_redundant(work: Workspace, s: Index) -> cython.bint:
    greatest = -work.least[s ^ 1]
    return work.limit[s] == INF or greatest - ROUNDING * fabs(greatest) <= work.limit[s]


@cython.cfunc
def _force(work: Workspace, s: Index) -> cython.void:
    A, row = work.A, s >> 1
    work.steps.append(Forcing(s))
    work.remove(row)
    for e in range(A.start[row], A.stop[row]):
        t = side(A.cross[e], -sign_of(s) * A.value[e])
        fix(work, A.cross[e], sign_of(t) * work.limit[t] + 0.0)


@cython.cclass
class Forcing(Step):
    """A side that holds only with its variables at bounds gets the least multiplier that keeps them so."""

    s: Index

    def __init__(self, s: Index) -> None:
        self.s = s

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_duals(self, point: Solution) -> cython.void:
        A, row, needed = point.work.A, self.s >> 1, 0.0
        for e in range(A.start[row], A.stop[row]):
            needed = max(needed, sign_of(self.s) * point.duals[A.cross[e]] / A.value[e])
        point.press(row, sign_of(self.s) * needed)

    @cython.cfunc
    @cython.exceptval(check=False)
    def reduce(self, point: Solution) -> cython.void:
        point.press(self.s >> 1, -point.duals[self.s >> 1])


@cython.cfunc
def _turn_into_bounds(work: Workspace, row: Index) -> cython.void:
    column = work.A.cross[work.A.start[row]]
    pass_on_limits(work, row, column, work.A.value[work.A.start[row]])
    work.remove(row)
    if work.is_fixed(column):
        fix(work, column, work.clip(column, 0.0))


def pass_on_limits(work: Workspace, row: Index, column: Index, a: float) -> None:
    """Give a column the bounds that a measured row implies. The row must go before its entries change."""
    below, above = work.implied(2 * row, column, a), work.implied(2 * row + 1, column, a)
    _tighten(work, 2 * row, column, a, below)
    _tighten(work, 2 * row + 1, column, a, above)


@cython.cfunc
def _tighten(work: Workspace, s: Index, column: Index, a: float, bound: float) -> cython.bint:
    row = s >> 1
    if not work.narrow(
        side(column, sign_of(s) * a), bound, (work.moved[row] + fabs(work.limit[s])) / fabs(a)
    ):
        return False
    work.steps.append(ImpliedBound(s, column, a))
    return True


@cython.cclass
class ImpliedBound(Step):
    """A bound that came from a side of a row, which takes back any multiplier that it gets."""

    s: Index
    column: Index
    a: float

    def __init__(self, s: Index, column: Index, a: float) -> None:
        self.s, self.column, self.a = s, column, a

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_duals(self, point: Solution) -> cython.void:
        change = point.duals[self.column] / self.a
        if sign_of(self.s) * change > 0:
            point.press(self.s >> 1, change)

    @cython.cfunc
    @cython.exceptval(check=False)
    def reduce(self, point: Solution) -> cython.void:
        point.press(self.s >> 1, -point.duals[self.s >> 1])


def seek_clash(work: Workspace) -> None:
    """Pass implied bounds from row to row, and keep them only if they end in a clash.

    They would not help an interior method: each is one more side to keep away from.
    """
    A, steps = work.A, len(work.steps)
    saved, effort = c.new_doubles(2 * work.n), VISITS * work.size + 1000
    bounds = c.doubles(saved)
    for t in range(2 * work.n):
        bounds[t] = work.limit[t]
    for row in range(work.n, work.lines):
        work.enqueue(row)
    while effort > 0 and (row := work.dequeue()) >= 0:
        effort -= A.length(row)
        work.measure(row)
        for s in range(2 * row, 2 * row + 2):
            if _excess(work, s) > 1e4 * DOUBT:  # bounds that were passed on have gathered rounding
                work.refute(s, 1.0)
                return
            if work.implies_bounds(s):
                effort -= _spread(work, s)
    del work.steps[steps:]
    for t in range(2 * work.n):
        work.limit[t] = bounds[t]


@cython.cfunc
def _spread(work: Workspace, s: Index) -> Index:
    """Tighten the bounds of a side's variables, queue the rows that this concerns, and count those."""
    A, row = work.A, s >> 1
    count: Index = 0
    for e in range(A.start[row], A.stop[row]):
        column, a = A.cross[e], A.value[e]
        t, bound = side(column, sign_of(s) * a), work.implied(s, column, a)
        width = bound + work.limit[t ^ 1]
        gain = GAIN * (width if width < INF else fabs(bound))
        if bound + gain < work.limit[t] and not work.is_fixed(column) and _tighten(work, s, column, a, bound):
            count += A.length(column)
            for k in range(A.start[column], A.stop[column]):
                if A.cross[k] != row:
                    work.enqueue(A.cross[k])
    return count
