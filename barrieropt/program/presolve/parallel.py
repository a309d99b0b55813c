# cython: infer_types=True
"""Rules for rows, and for columns, that are multiples of one another."""

import cython
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import fabs

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
    from cython.cimports.barrieropt.program.presolve.columns import fix
    from cython.cimports.barrieropt.program.presolve.postsolve import Solution, Step
    from cython.cimports.barrieropt.program.presolve.workspace import (
        DOUBT,
        INF,
        ROUNDING,
        Workspace,
        side,
        sign_of,
    )
else:
    from ...numerics import pointers as c
    from .columns import fix
    from .postsolve import Solution, Step
    from .workspace import DOUBT, INF, ROUNDING, Workspace, side, sign_of

c.use_numpy()


def merge_parallel_lines(work: Workspace) -> None:
    """Each line is compared with the last one left that has its fingerprint."""
    slots = 2 * work.lines + 1
    arrays = c.new_longs(slots), c.new_longs(work.lines), c.new_doubles(work.lines)
    table, prints, scratch = c.longs(arrays[0]), c.longs(arrays[1]), c.doubles(arrays[2])
    for line in range(work.lines):
        if not work.kept[line] or not work.A.length(line) or (line < work.n and work.curved[line]):
            continue
        prints[line] = _fingerprint(work, line)
        slot = prints[line] % slots
        while table[slot] and prints[table[slot] - 1] != prints[line]:
            slot = (slot + 1) % slots
        first = table[slot] - 1
        if first >= 0 and (ratio := _ratio(work, first, line, scratch)):
            if line < work.n:
                _merge_columns(work, first, line, ratio)
            else:
                _merge_rows(work, first, line, ratio)
        if work.clash is not None:
            return
        if first < 0 or not work.kept[first]:
            table[slot] = line + 1


@cython.cfunc
@cython.exceptval(check=False)
def _fingerprint(work: Workspace, line: Index) -> Index:
    """A number that depends neither on the order of the entries nor on their common factor."""
    A, pattern, weighted, size = work.A, 0.0, 0.0, 0.0
    for e in range(A.start[line], A.stop[line]):
        mixed = (A.cross[e] + 1) * cython.cast(cython.longlong, 1103515245) & 0x7FFFFFFF
        weight = cython.cast(cython.double, mixed * mixed >> 20 & 0xFFFFFFF)
        pattern, weighted, size = pattern + weight, weighted + weight * A.value[e], size + fabs(A.value[e])
    share = fabs(weighted) / size + 0.37  # off the whole numbers, where rounding would decide the cast
    return cython.cast(Index, pattern + (share if share < INF else 0.0))


@cython.cfunc
@cython.exceptval(check=False)
def _ratio(work: Workspace, first: Index, second: Index, scratch: cython.p_double) -> float:
    """The second line over the first, or 0 if it is no multiple of it."""
    A = work.A
    if A.length(first) != A.length(second):
        return 0.0
    for e in range(A.start[second], A.stop[second]):
        scratch[A.cross[e]] = A.value[e]
    ratio = scratch[A.cross[A.start[first]]] / A.value[A.start[first]]
    for e in range(A.start[first], A.stop[first]):
        if not fabs(scratch[A.cross[e]] - ratio * A.value[e]) < ROUNDING * fabs(scratch[A.cross[e]]):
            ratio = 0.0
    for e in range(A.start[second], A.stop[second]):
        scratch[A.cross[e]] = 0.0
    return ratio


@cython.cfunc
def _merge_rows(work: Workspace, row: Index, gone: Index, ratio: float) -> cython.void:
    """The row takes the tighter limit on each side."""
    moved = max(work.moved[row], work.moved[gone] / fabs(ratio))
    for s in range(2 * row, 2 * row + 2):
        t = side(gone, sign_of(s) * ratio)
        limit = work.limit[t] / fabs(ratio)
        if limit + work.limit[s ^ 1] < -10 * DOUBT * (moved + fabs(limit)):
            work.refute(s ^ 1, 1.0)
            work.refute(t, 1 / fabs(ratio))
            return
    work.remove(gone)
    for s in range(2 * row, 2 * row + 2):
        if work.narrow(s, work.limit[side(gone, sign_of(s) * ratio)] / fabs(ratio), moved):
            work.moved[row] = moved
            work.steps.append(BorrowedLimit(s, gone, ratio))


@cython.cclass
class BorrowedLimit(Step):
    """A limit that came from a parallel row, which takes back any multiplier that it gets."""

    s: Index
    gone: Index
    ratio: float

    def __init__(self, s: Index, gone: Index, ratio: float) -> None:
        self.s, self.gone, self.ratio = s, gone, ratio

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_duals(self, point: Solution) -> cython.void:
        row = self.s >> 1
        if sign_of(self.s) * point.duals[row] > 0:
            point.duals[self.gone], point.duals[row] = point.duals[row] / self.ratio, 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def reduce(self, point: Solution) -> cython.void:
        point.duals[self.s >> 1] += self.ratio * point.duals[self.gone]
        point.duals[self.gone] = 0.0


@cython.cfunc
def _merge_columns(work: Workspace, column: Index, other: Index, ratio: float) -> cython.void:
    """At the same price the two become one. Otherwise one is dominated, if its rival can go on for ever."""
    premium = work.cost[other] - ratio * work.cost[column]
    if fabs(premium) > ROUNDING * fabs(work.cost[other]):
        t, rival = side(other, -premium), side(column, premium * ratio)
        if work.limit[t] == INF:
            t, rival = rival, t
        if work.limit[t] < INF and work.limit[rival] == INF:
            fix(work, t >> 1, sign_of(t) * work.limit[t] + 0.0)
        return
    work.steps.append(Merged(work, column, other, ratio))
    work.remove(other)
    for s in range(2 * column, 2 * column + 2):
        work.limit[s] += fabs(ratio) * work.limit[side(other, sign_of(s) * ratio)]


@cython.cclass
class Merged(Step):
    """The column stands for itself plus ratio times the one that is gone, which stays as near 0 as it can."""

    column: Index
    gone: Index
    ratio: float
    lower: float
    upper: float

    def __init__(self, work: Workspace, column: Index, gone: Index, ratio: float) -> None:
        self.column, self.gone, self.ratio = column, gone, ratio
        self.lower, self.upper = 0.0 - work.limit[2 * column], work.limit[2 * column + 1]

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_x(self, point: Solution) -> cython.void:
        total, least = point.x[self.column], point.work.clip(self.gone, 0.0)
        wanted = total - self.ratio * least
        own = point.x[self.column] = min(max(wanted, self.lower), self.upper)
        point.place(
            self.gone, least + (wanted - own) / self.ratio, fabs(total / self.ratio) * (wanted != own)
        )

    @cython.cfunc
    @cython.exceptval(check=False)
    def restore_duals(self, point: Solution) -> cython.void:
        point.duals[self.gone] = self.ratio * point.duals[self.column]

    @cython.cfunc
    @cython.exceptval(check=False)
    def reduce(self, point: Solution) -> cython.void:
        point.x[self.column] += self.ratio * point.x[self.gone]
