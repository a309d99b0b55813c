# cython: infer_types=True
"""Rules that decide a variable by its bounds and its cost: fixed, dominated and slack columns."""

import cython
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import fabs

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
    from cython.cimports.barrieropt.program.presolve.postsolve import Solution, Step
    from cython.cimports.barrieropt.program.presolve.workspace import INF, ROUNDING, net, side, sign_of
else:
    from ...numerics import pointers as c
    from .postsolve import Solution, Step
    from .workspace import INF, ROUNDING, Workspace, net, side, sign_of

c.use_numpy()


def remove_fixed_columns(work: Workspace) -> None:
    for column in range(work.n):
        if work.kept[column] and work.is_fixed(column):
            fix(work, column, work.clip(column, 0.0))


def fix(work: Workspace, column: Index, value: float) -> None:
    A = work.A
    if value:
        for e in range(A.start[column], A.stop[column]):
            work.shift(A.cross[e], A.value[e] * value, fabs(A.value[e] * value))
        work.offset += work.cost[column] * value
    work.steps.append(Fixed(column, value))
    work.remove(column)


@cython.cclass
class Fixed(Step):
    column: Index
    value: float

    def __init__(self, column: Index, value: float) -> None:
        self.column, self.value = column, value

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_x(self, point: Solution) -> cython.void:
        point.x[self.column] = self.value

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_duals(self, point: Solution) -> cython.void:
        point.price(self.column)


def remove_dominated_columns(work: Workspace) -> None:
    """A variable goes to a bound if no multipliers that the rows can have would make that cost anything."""
    A, prices, sources = work.A, c.new_doubles(2 * work.lines), c.new_longs(2 * work.lines)
    dearest, source = c.doubles(prices), c.longs(sources)
    _bound_multipliers(work, dearest, source)
    for column in range(work.n):
        if not work.kept[column] or work.curved[column]:
            continue
        if not A.length(column) and not work.cost[column]:
            fix(work, column, work.clip(column, 0.0))
            continue
        for t in range(2 * column, 2 * column + 2):
            # The most that a move towards side t can cost. A column is no witness against itself.
            slope, terms = sign_of(t) * work.cost[column], fabs(work.cost[column])
            for e in range(A.start[column], A.stop[column]):
                s = side(A.cross[e], sign_of(t) * A.value[e])
                term = fabs(A.value[e]) * dearest[s] if source[s] != column else INF
                slope, terms = slope + term, terms + fabs(term)
                if slope == INF:
                    break
            if work.limit[t] < INF and slope <= ROUNDING * terms < INF:
                fix(work, column, sign_of(t) * work.limit[t] + 0.0)
                break
            if terms == 0 and _absorb_rows(work, t):
                break


@cython.cfunc
def _bound_multipliers(work: Workspace, dearest: cython.p_double, source: cython.p_Py_ssize_t) -> cython.void:
    """The most that each side of a row can be worth, and the column singleton that says so, if one does."""
    A = work.A
    for s in range(2 * work.n, 2 * work.lines):
        dearest[s], source[s] = INF if work.limit[s] < INF else 0.0, -1
    for column in range(work.n):
        if work.kept[column] and A.length(column) == 1 and not work.curved[column]:
            row, a = A.cross[A.start[column]], A.value[A.start[column]]
            for t in range(2 * column, 2 * column + 2):
                s, price = side(row, -sign_of(t) * a), sign_of(t) * work.cost[column] / fabs(a)
                if work.limit[t] == INF and price < dearest[s]:  # it relieves s at this price, without end
                    dearest[s], source[s] = price, column


@cython.cfunc
def _absorb_rows(work: Workspace, t: Index) -> cython.bint:
    """A variable that can relieve all its rows, at no cost and without end, takes them with it."""
    A, column = work.A, t >> 1
    for e in range(A.start[column], A.stop[column]):
        if work.limit[side(A.cross[e], sign_of(t) * A.value[e])] < INF:
            return False
    while A.length(column):
        e = A.start[column]
        work.steps.append(Slack(work, column, e, A.start[A.cross[e]]))
        work.remove(A.cross[e])
    fix(work, column, work.clip(column, 0.0))
    return True


def remove_slack_columns(work: Workspace) -> None:
    """A variable with no cost and one entry only widens the limits of its row."""
    A = work.A
    for column in range(work.n):
        if not work.kept[column] or A.length(column) != 1 or work.cost[column] or work.curved[column]:
            continue
        row, a = A.cross[A.start[column]], A.value[A.start[column]]
        if work.effort < 0 or not A.has_room(A.length(row)):
            continue
        work.effort -= A.length(row)
        work.steps.append(Slack(work, column, A.start[column], A.copy(row)))
        work.steps.append(Fixed(column, work.clip(column, 0.0)))
        work.remove(column)
        for s in range(2 * row, 2 * row + 2):
            relief = fabs(a) * work.limit[side(column, -sign_of(s) * a)]
            if work.limit[s] + relief < INF:
                work.moved[row] += min(fabs(work.limit[s]), fabs(relief))
            work.limit[s] = net(work.limit[s] + relief, work.moved[row])


@cython.cclass
class Slack(Step):
    """The column moves as far as it must for a row to hold."""

    column: Index
    start: Index
    stop: Index
    a: float
    lower: float
    upper: float

    def __init__(self, work: Workspace, column: Index, entry: Index, start: Index) -> None:
        row = work.A.cross[entry]
        self.column, self.a = column, work.A.value[entry]
        self.start, self.stop = start, start + work.A.length(row)
        self.lower, self.upper = -work.limit[2 * row], work.limit[2 * row + 1]

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_x(self, point: Solution) -> cython.void:
        rise = max(point.shortfall(self.lower, self.start, self.stop), 0.0)
        fall = min(point.shortfall(self.upper, self.start, self.stop), 0.0)
        point.place(self.column, point.x[self.column] + (rise + fall) / self.a, 0.0)
