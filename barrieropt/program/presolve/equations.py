# cython: infer_types=True
"""Rules that solve a row for one of its variables: doubleton equations and implied free columns."""

import cython
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import fabs

if cython.compiled:
    from cython.cimports.barrieropt.program.presolve.columns import fix
    from cython.cimports.barrieropt.program.presolve.postsolve import Solution, Step
    from cython.cimports.barrieropt.program.presolve.rows import examine, pass_on_limits
    from cython.cimports.barrieropt.program.presolve.workspace import (
        INF,
        ROUNDING,
        Workspace,
        net,
        side,
        sign_of,
    )
else:
    from .columns import fix
    from .postsolve import Solution, Step
    from .rows import examine, pass_on_limits
    from .workspace import INF, ROUNDING, Workspace, net, side, sign_of

#: Substitutions, one after another, may magnify an error in a variable by this much.
MOST_GROWTH = cython.declare(cython.double, 1e4)
#: A free column is substituted only if it has at most this many entries.
SHORT = cython.declare(Index, 3)


def remove_doubleton_equations(work: Workspace) -> None:
    """One variable hands its bounds to the other, and so is free. Rows that become short follow at once."""
    A = work.A
    for row in range(work.n, work.lines):
        if work.kept[row] and A.length(row) == 2 and work.is_fixed(row):
            work.enqueue(row)
    while work.clash is None and (row := work.dequeue()) >= 0:
        if not (examine(work, row) and A.length(row) == 2 and work.is_fixed(row)):
            continue
        gone, stays = A.start[row], A.start[row] + 1
        if A.length(A.cross[gone]) > A.length(A.cross[stays]):
            gone, stays = stays, gone
        if not _can_substitute(work, row, A.cross[gone], A.value[gone]):
            gone, stays = stays, gone
            if not _can_substitute(work, row, A.cross[gone], A.value[gone]):
                continue
        other = A.cross[stays]
        pass_on_limits(work, row, other, A.value[stays])
        _substitute(work, row, A.cross[gone], A.value[gone])
        if work.is_fixed(other):
            fix(work, other, work.clip(other, 0.0))


def remove_free_columns(work: Workspace) -> None:
    """A variable whose bounds its rows imply is solved for, if that adds no entries."""
    A = work.A
    for column in range(work.n):
        length = A.length(column)
        if not work.kept[column] or not 0 < length <= SHORT or work.curved[column]:
            continue
        pivot = _sparsest_equation(work, column) if length > 1 else A.start[column]
        if pivot < 0 or work.effort < 0 or not _is_implied_free(work, column):
            continue
        row, a = A.cross[pivot], A.value[pivot]
        if (length - 1) * (A.length(row) - 1) > length + A.length(row) - 1:
            continue
        for e in range(A.start[column], A.stop[column]):  # so far the measures may have been old ones
            work.effort -= A.length(A.cross[e])
            work.measure(A.cross[e])
        if not (_is_implied_free(work, column) and _can_substitute(work, row, column, a)):
            continue
        if not work.is_fixed(row):  # the cost of a singleton drives its row to a limit
            s = side(row, -work.cost[column] * a)
            if work.limit[s] == INF or not work.cost[column]:
                continue
            work.limit[s ^ 1] = -work.limit[s]
        _substitute(work, row, column, a)


@cython.cfunc
@cython.exceptval(check=False)
def _sparsest_equation(work: Workspace, column: Index) -> Index:
    """The column's entry in it, or −1."""
    A, best = work.A, -1
    for e in range(A.start[column], A.stop[column]):
        if work.is_fixed(A.cross[e]) and (best < 0 or A.length(A.cross[e]) < A.length(A.cross[best])):
            best = e
    return best


@cython.cfunc
@cython.exceptval(check=False)
def _is_implied_free(work: Workspace, column: Index) -> cython.bint:
    A = work.A
    for t in range(2 * column, 2 * column + 2):
        bound = INF
        for e in range(A.start[column], A.stop[column]):
            bound = min(bound, work.implied(side(A.cross[e], sign_of(t) * A.value[e]), column, A.value[e]))
        if not bound <= work.limit[t] + ROUNDING * fabs(work.limit[t]):
            return False
    return True


@cython.cfunc
@cython.exceptval(check=False)
def _can_substitute(work: Workspace, row: Index, column: Index, pivot: float) -> cython.bint:
    """Whether the variable is linear, errors stay small, and there is time and room."""
    A = work.A
    if work.curved[column] or work.effort < 0:
        return False
    steepest, flattest, entries = 0.0, fabs(pivot), 2 * A.length(row) * A.length(column)
    for e in range(A.start[row], A.stop[row]):
        steepest, entries = max(steepest, fabs(A.value[e])), entries + A.length(A.cross[e])
        if A.length(column) > 1:  # the row's entries will spread, and those that fade would spoil the scaling
            flattest = min(flattest, fabs(A.value[e]))
    for e in range(A.start[column], A.stop[column]):
        entries += A.length(A.cross[e])
    work.effort -= A.length(row) + A.length(column)
    return work.growth[column] * steepest <= MOST_GROWTH * flattest and A.has_room(entries)


@cython.cfunc
def _substitute(work: Workspace, row: Index, column: Index, pivot: float) -> cython.void:
    """Take multiples of the equation from the costs and the other rows, so that the column drops out."""
    A, b = work.A, work.limit[2 * row + 1]
    work.steps.append(Substituted(row, column, pivot))
    work.remove(row)
    work.remove(column)
    price = work.cost[column] / pivot
    work.offset += price * b
    for e in range(A.start[row], A.stop[row]):
        if (j := A.cross[e]) != column:
            work.growth[j] = max(work.growth[j], work.growth[column] * fabs(A.value[e] / pivot))
            work.cost_terms[j] = max(work.cost_terms[j], fabs(price * A.value[e]))
            work.cost[j] = net(work.cost[j] - price * A.value[e], work.cost_terms[j])
    for k in range(A.start[column], A.stop[column]):
        other, multiple = A.cross[k], A.value[k] / pivot
        work.shift(other, multiple * b, fabs(multiple * b))
        for e in range(A.start[row], A.stop[row]):
            if A.cross[e] != column:
                _add(work, other, A.cross[e], -multiple * A.value[e])


@cython.cfunc
@cython.exceptval(check=False)
def _add(work: Workspace, row: Index, column: Index, amount: float) -> cython.void:
    A = work.A
    if not amount:  # it has underflowed
        return
    work.effort -= min(A.length(row), A.length(column))
    entry = A.find(row, column)
    if entry < 0:
        A.insert(row, column, amount)
        work.size += 1
    elif total := net(A.value[entry] + amount, fabs(amount)):
        A.assign(entry, total)
    else:
        A.erase(entry)
        work.size -= 1


@cython.cclass
class Substituted(Step):
    """The equation gives the variable its value, and gets the multiplier that leaves the bounds none."""

    row: Index
    column: Index
    pivot: float

    def __init__(self, row: Index, column: Index, pivot: float) -> None:
        self.row, self.column, self.pivot = row, column, pivot

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_x(self, point: Solution) -> cython.void:
        A, b = point.work.A, point.work.limit[2 * self.row + 1]
        rest = point.shortfall(b, A.start[self.row], A.stop[self.row])
        point.place(self.column, rest / self.pivot, fabs(b / self.pivot))

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_duals(self, point: Solution) -> cython.void:
        point.price(self.column)
        point.duals[self.row], point.duals[self.column] = point.duals[self.column] / self.pivot, 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def reduce(self, point: Solution) -> cython.void:
        point.press(self.row, point.duals[self.column] / self.pivot)
