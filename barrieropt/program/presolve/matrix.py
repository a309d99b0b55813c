# cython: infer_types=True
"""A sparse matrix that loses and gains entries, each in constant time on average."""

import cython
from cython import Py_ssize_t as Index

from ...numerics import Triplets

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()


class Matrix:
    """Columns and rows are both *lines*, stacked as limits are: the n columns, and then the m rows.

    A line's entries are range(start[line], stop[line]). Each has a `value`, and the line that it `cross`es,
    where its twin is. A removed line keeps the entries that it had then, for postsolve to read.
    """

    def __init__(self, A: Triplets) -> None:
        rows, cols, values = c.as_longs(A.rows), c.as_longs(A.cols), c.as_doubles(A.values)
        i, j, a = c.longs(rows), c.longs(cols), c.doubles(values)
        n: Index = A.shape[1]
        lines: Index = n + A.shape[0]
        self._arrays: list = []
        self._used, self._capacity = 0, 6 * len(values) + 1000
        self.start = c.own_ints(self._arrays, lines, 0)
        self.stop = c.own_ints(self._arrays, lines, 0)
        self._end = c.own_ints(self._arrays, lines, 0)
        self.cross = c.own_ints(self._arrays, self._capacity, 0)
        self._twin = c.own_ints(self._arrays, self._capacity, 0)
        self.value = c.own_doubles(self._arrays, self._capacity)
        for e in range(len(values)):
            self._end[j[e]] += 1
            self._end[n + i[e]] += 1
        for line in range(lines):
            self.start[line] = self.stop[line] = self._used
            self._used += self._end[line]
            self._end[line] = self._used
        for e in range(len(values)):
            self._link(j[e], n + i[e], a[e])

    def length(self, line: Index) -> Index:
        return self.stop[line] - self.start[line]

    def find(self, line: Index, other: Index) -> Index:
        """The entry of the line that crosses the other, or −1. It searches the shorter of the two."""
        if self.length(other) < self.length(line):
            twin = self.find(other, line)
            return self._twin[twin] if twin >= 0 else -1
        for e in range(self.start[line], self.stop[line]):
            if self.cross[e] == other:
                return e
        return -1

    def has_room(self, entries: Index) -> bool:
        """Whether lines with so many entries in all can be copied, or can grow to that size."""
        return self._used + 4 * entries <= self._capacity

    def insert(self, line: Index, other: Index, value: float) -> None:
        if self.stop[line] == self._end[line]:
            self._relocate(line)
        if self.stop[other] == self._end[other]:
            self._relocate(other)
        self._link(line, other, value)

    def assign(self, entry: Index, value: float) -> None:
        self.value[entry] = self.value[self._twin[entry]] = value

    def erase(self, entry: Index) -> None:
        twin = self._twin[entry]
        line, other = self.cross[twin], self.cross[entry]
        self._take_out(line, entry)
        self._take_out(other, twin)

    def remove(self, line: Index) -> None:
        for e in range(self.start[line], self.stop[line]):
            self._take_out(self.cross[e], self._twin[e])

    def copy(self, line: Index) -> Index:
        """Set the line's entries aside as they are now, and say where they start."""
        for e in range(self.start[line], self.stop[line]):
            self.cross[self._used], self.value[self._used] = self.cross[e], self.value[e]
            self._used += 1
        return self._used - self.length(line)

    def _relocate(self, line: Index) -> None:
        """Move the line to where it has room to double."""
        length = self.length(line)
        for k in range(length):
            self._move(self.start[line] + k, self._used + k)
        self.start[line], self.stop[line] = self._used, self._used + length
        self._used += max(2 * length, 1)
        self._end[line] = self._used

    def _link(self, line: Index, other: Index, value: float) -> None:
        entry, twin = self.stop[line], self.stop[other]
        self.cross[entry], self._twin[entry], self.value[entry] = other, twin, value
        self.cross[twin], self._twin[twin], self.value[twin] = line, entry, value
        self.stop[line] += 1
        self.stop[other] += 1

    def _take_out(self, line: Index, entry: Index) -> None:
        self.stop[line] -= 1
        if entry != self.stop[line]:
            self._move(self.stop[line], entry)

    def _move(self, entry: Index, place: Index) -> None:
        self.cross[place], self.value[place] = self.cross[entry], self.value[entry]
        self._twin[place] = self._twin[entry]
        self._twin[self._twin[entry]] = place
