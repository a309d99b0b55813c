# cython: infer_types=True
"""The program as the rules have left it so far, and the steps that led there.

Each line of the matrix has two *sides*: side 2·line says −value <= limit, and side 2·line + 1 says
value <= limit. So one formula serves lower and upper limits, and s ^ 1 is the side opposite to s.
"""

import math

import cython
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import fabs

from ...numerics import Floats, Triplets
from .. import precision
from ..limits import Limits
from ..quadratic import QuadraticProgram

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c
    from .matrix import Matrix

c.use_numpy()

INF, ROUNDING, DOUBT = math.inf, precision.ROUNDING, precision.DOUBT
#: The searches that could take quadratic time may visit each entry this often, on average.
EFFORT = 30


def side(line: Index, sign: float) -> Index:
    """The side that stops sign·value from growing."""
    return 2 * line + (sign > 0)


def sign_of(side: Index) -> float:
    return 1.0 if side & 1 else -1.0


def net(total: float, terms: float) -> float:
    """A sum of data, or 0 if its terms cancel but for their doubt."""
    return 0.0 if fabs(total) <= DOUBT * terms < INF else total


class Workspace:
    def __init__(self, program: QuadraticProgram, limits: Limits) -> None:
        entries = program.without_entries_below(DOUBT)
        self.A = Matrix(entries)
        self.n, self.lines = program.n, program.n + program.m
        #: The lines and entries that are left, and the entries that the costly searches may still visit.
        self.size = self.lines + len(entries.values)
        self.effort = EFFORT * self.size
        self.steps: list = []
        #: Stacked multipliers under which the rows that are left cannot hold, once a rule has found some.
        self.clash: Floats | None = None
        self.kept_lines, self.costs, self.offset = c.new_flags(self.lines), c.new_doubles(self.n), 0.0
        self.kept, self.cost = c.flags(self.kept_lines), c.doubles(self.costs)
        self._arrays: list = []
        self.curved = c.own_ints(self._arrays, self.n, 0)
        self.limit = c.own_doubles(self._arrays, 2 * self.lines)
        #: The sizes that each cost was summed from, and those that were moved into each row's limits.
        self.cost_terms = c.own_doubles(self._arrays, self.n)
        self.moved = c.own_doubles(self._arrays, self.lines)
        #: The most that an error in each variable is magnified in those that were solved for.
        self.growth = c.own_doubles(self._arrays, self.n)
        #: The least value that the bounds leave a side of a row, and the sizes that it was summed from.
        self.least = c.own_doubles(self._arrays, 2 * self.lines)
        self.least_terms = c.own_doubles(self._arrays, 2 * self.lines)
        self._rest = c.own_doubles(self._arrays, 2 * self.lines)
        self._heaviest = c.own_ints(self._arrays, 2 * self.lines, 0)
        self._queue = c.own_ints(self._arrays, self.lines, 0)
        self._is_queued = c.own_ints(self._arrays, self.lines, 0)
        self._head = self._waiting = 0
        self._load(program, limits)

    def _load(self, program: QuadraticProgram, limits: Limits) -> None:
        given = [c.as_doubles(each) for each in (program.c, limits.lower, limits.upper, program.row_floors)]
        cost, lower, upper = c.doubles(given[0]), c.doubles(given[1]), c.doubles(given[2])
        floors, in_P = c.doubles(given[3]), c.as_longs(program.P.cols)
        reach: float = program.reach
        for j in range(self.n):
            self.cost[j], self.cost_terms[j], self.growth[j] = cost[j], fabs(cost[j]), 1.0
        for line in range(self.lines):
            self.limit[2 * line], self.limit[2 * line + 1], self.kept[line] = -lower[line], upper[line], True
        for row in range(self.n, self.lines):
            self.shift(row, 0.0, reach * floors[row - self.n])
        curved = c.longs(in_P)
        for e in range(len(in_P)):
            self.curved[curved[e]] = True

    def remainder(self) -> tuple[Triplets, Limits]:
        """The matrix and the limits that are left, numbered afresh."""
        A, numbers = self.A, c.new_longs(self.lines)
        number = c.longs(numbers)
        n = count = entries = cython.cast(Index, 0)
        for line in range(self.lines):
            if self.kept[line]:
                number[line] = count
                count += 1
                if line < self.n:
                    n, entries = count, entries + A.length(line)
        lowers, uppers = c.new_doubles(count), c.new_doubles(count)
        rows, cols, values = c.new_longs(entries), c.new_longs(entries), c.new_doubles(entries)
        lower, upper, i, j, a = (
            c.doubles(lowers),
            c.doubles(uppers),
            c.longs(rows),
            c.longs(cols),
            c.doubles(values),
        )
        cursors = c.new_longs(self.lines)
        place, entries = c.longs(cursors), 0
        for line in range(self.lines):
            if self.kept[line]:
                lower[number[line]], upper[number[line]] = (
                    0.0 - self.limit[2 * line],
                    self.limit[2 * line + 1],
                )
                place[line] = entries
                entries += A.length(line) if line >= self.n else 0
        for column in range(self.n):  # dealing the columns out to the rows leaves the entries in order
            if self.kept[column]:
                for e in range(A.start[column], A.stop[column]):
                    k = place[A.cross[e]]
                    i[k], j[k], a[k] = number[A.cross[e]] - n, number[column], A.value[e]
                    place[A.cross[e]] += 1
        return Triplets(rows, cols, values, (count - n, n)), Limits(lowers, uppers)

    def is_fixed(self, line: Index) -> bool:
        """Whether the line is a fixed variable or an equation."""
        return -self.limit[2 * line] == self.limit[2 * line + 1]

    def clip(self, line: Index, value: float) -> float:
        return min(max(value, 0.0 - self.limit[2 * line]), self.limit[2 * line + 1])

    def measure(self, row: Index) -> None:
        """Find `least` for both sides. The heaviest term is kept apart, so that the rest is known exactly."""
        A = self.A
        for s in range(2 * row, 2 * row + 2):
            rest = heaviest = terms = 0.0
            self._heaviest[s] = -1
            for e in range(A.start[row], A.stop[row]):
                a = A.value[e]
                term = -fabs(a) * self.limit[side(A.cross[e], -sign_of(s) * a)]
                terms += fabs(term)
                if fabs(term) > fabs(heaviest):
                    term, heaviest, self._heaviest[s] = heaviest, term, A.cross[e]
                rest += term
                if rest == -INF:
                    break
            self.least[s], self.least_terms[s], self._rest[s] = rest + heaviest, terms, rest

    def implies_bounds(self, s: Index) -> bool:
        """Whether side s of a measured row limits any of its variables."""
        return self.limit[s] - self._rest[s] < INF

    def implied(self, s: Index, column: Index, a: float) -> float:
        """The limit that side s of a measured row sets to a column whose entry in it is a."""
        rest = self._rest[s]
        if column != self._heaviest[s]:
            if self.least[s] == -INF:
                return INF
            rest = self.least[s] + fabs(a) * self.limit[side(column, -sign_of(s) * a)]
        return net(self.limit[s] - rest, fabs(self.limit[s]) + self.moved[s >> 1]) / fabs(a)

    def narrow(self, s: Index, limit: float, terms: float) -> bool:
        """Lower a limit, if that gains more than rounding. One within doubt of its opposite meets it."""
        if not limit + ROUNDING * fabs(limit) < self.limit[s]:
            return False
        opposite = -self.limit[s ^ 1]
        self.limit[s] = opposite if limit - opposite <= DOUBT * (terms + fabs(limit)) else limit
        return True

    def shift(self, row: Index, amount: float, terms: float) -> None:
        """Move a constant part of the row into its limits."""
        self.moved[row] += terms
        for s in range(2 * row, 2 * row + 2):
            self.limit[s] = net(self.limit[s] - sign_of(s) * amount, self.moved[row])

    def remove(self, line: Index) -> None:
        """Rows that this leaves with two entries or fewer join the queue."""
        A = self.A
        A.remove(line)
        self.kept[line] = False
        self.size -= 1 + A.length(line)
        if line < self.n:
            for e in range(A.start[line], A.stop[line]):
                if A.length(A.cross[e]) <= 2:
                    self.enqueue(A.cross[e])

    def refute(self, s: Index, weight: float) -> None:
        """Add a side of a row to the clash."""
        if self.clash is None:
            self.clash = c.new_doubles(self.lines)
        self.clash[s >> 1] = sign_of(s) * weight

    def enqueue(self, row: Index) -> None:
        if not self._is_queued[row]:
            self._queue[(self._head + self._waiting) % self.lines] = row
            self._is_queued[row] = True
            self._waiting += 1

    def dequeue(self) -> Index:
        """The row that has waited longest, or −1."""
        while self._waiting:
            row = self._queue[self._head]
            self._head = (self._head + 1) % self.lines
            self._is_queued[row] = False
            self._waiting -= 1
            if self.kept[row]:
                return row
        return -1
