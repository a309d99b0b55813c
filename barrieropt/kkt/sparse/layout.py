# cython: infer_types=True
"""Where each entry of L is stored.

The short columns at the bottom of the elimination tree are *thin*. They come first, each with the entries
below its diagonal. The other columns form *panels*: runs with the same rows, each a dense block by columns.
A thin column is numbered like a panel, so that panel p has the columns firsts[p]:firsts[p + 1], the rows
rows[row_starts[p]:row_starts[p + 1]], and its values from value_starts[p] on.
"""

from __future__ import annotations

from collections.abc import Callable

import cython
from cython import Py_ssize_t as Index
from cython import p_int, p_Py_ssize_t

from ..factorisation import Pattern, require_memory
from .ordering import Ordering

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ...numerics import pointers as c

c.use_numpy()

NONE = cython.declare(cython.int, -1)
#: The most entries in a thin column, and the pairs that any factor may list: about what a cache holds.
LONGEST_THIN = cython.declare(Index, 48)
SPARE_PAIRS = cython.declare(cython.double, 4e5)
#: Wider runs than this are cut, so that matrix products factor them.
WIDEST = cython.declare(Index, 128)
#: Thin columns are sorted in batches of this many, which stay near each other in the cache.
BATCH = cython.declare(Index, 2048)
#: What an update of one panel by another costs beside its arithmetic, in multiplications on BLAS.
OVERHEAD = cython.declare(cython.double, 1000.0)


@cython.final
@cython.cclass
class Layout:
    size = cython.declare(Index, visibility="readonly")
    thin = cython.declare(Index, visibility="readonly")
    panels = cython.declare(Index, visibility="readonly")
    widest = cython.declare(Index, visibility="readonly")
    tallest = cython.declare(Index, visibility="readonly")
    #: The node of each column.
    order = cython.declare(object, visibility="readonly")
    firsts = cython.declare(object, visibility="readonly")
    row_starts = cython.declare(object, visibility="readonly")
    value_starts = cython.declare(object, visibility="readonly")
    rows = cython.declare(object, visibility="readonly")
    #: The place in L of each entry of the pattern, and of the product of each pair in a thin column.
    places = cython.declare(object, visibility="readonly")
    pair_places = cython.declare(object, visibility="readonly")
    #: Panel p is updated by sources[update_starts[p]:update_starts[p + 1]], each from one of its rows on.
    update_starts = cython.declare(object, visibility="readonly")
    sources = cython.declare(object, visibility="readonly")
    first_rows = cython.declare(object, visibility="readonly")
    #: For each panel, its parent, the work of computing it, and that of its whole subtree.
    parents = cython.declare(object, visibility="readonly")
    costs = cython.declare(object, visibility="readonly")
    subtree_costs = cython.declare(object, visibility="readonly")
    total_cost = cython.declare(cython.double, visibility="readonly")

    _owner: list
    #: The column of each node, and of each column its parent, its count of entries and its panel.
    _rank: p_int
    _parent: p_int
    _counts: p_int
    _panel: p_int

    def __init__(self, pattern: Pattern, ordering: Ordering, check: Callable[[], None]) -> None:
        self.size, self._owner = pattern.size, []
        self._put_thin_first(c.ints(ordering.order), c.ints(ordering.parent), c.ints(ordering.counts))
        self._form_panels()
        entries = self.value_starts[self.panels]
        require_memory(
            entries + self.row_starts[self.panels] // 2,
            f"the sparse factor of {entries:,} entries",
            "use a larger machine, or a model in which fewer variables are coupled",
        )
        self._list_rows(c.longs(ordering.graph.starts), c.ints(ordering.graph.neighbours))
        check()
        self._place_entries(c.longs(pattern.rows), c.longs(pattern.cols), len(pattern.rows))
        self._place_pairs()
        check()
        self._list_updates()
        self._sum_costs()
        self._owner.clear()

    @cython.cfunc
    def _put_thin_first(self, order: p_int, parent: p_int, counts: p_int) -> cython.void:
        """Like columns that do not depend on each other come together, which a processor runs fastest."""
        n, owner = self.size, self._owner
        is_thick, level = c.own_ints(owner, n + 1, 0), c.own_ints(owner, n + 1, 0)
        thin, number = c.own_ints(owner, n, 0), c.own_ints(owner, n + 1, n)
        self.thin, longest = 0, _longest_thin(counts, n)
        for j in range(n):
            is_thick[j] |= counts[j] > longest
            is_thick[parent[j]] |= is_thick[j]
            if not is_thick[j]:
                level[j] = max(level[j], self.thin // BATCH * BATCH)
                level[parent[j]] = max(level[parent[j]], level[j] + 1)
                thin[self.thin] = j
                self.thin += 1
        _sort(thin, self.thin, counts, longest + 1, owner)
        _sort(thin, self.thin, level, self.thin, owner)
        for k in range(self.thin):
            number[thin[k]] = k
        thick = self.thin
        for j in range(n):
            if is_thick[j]:
                number[j] = thick
                thick += 1
        self.order, self._rank = c.new_ints(n), c.own_ints(owner, n, 0)
        self._parent, self._counts = c.own_ints(owner, n, 0), c.own_ints(owner, n, 0)
        new_order = c.ints(self.order)
        for j in range(n):
            new_order[number[j]], self._rank[order[j]] = order[j], number[j]
            self._parent[number[j]], self._counts[number[j]] = number[parent[j]], counts[j]

    @cython.cfunc
    def _form_panels(self) -> cython.void:
        """A column joins its child's panel if that stores few zeros."""
        n, parent, counts = self.size, self._parent, self._counts
        self.firsts, self._panel = c.new_ints(n + 1), c.own_ints(self._owner, n + 1, 0)
        firsts, p, zeros = c.ints(self.firsts), 0, 0.0
        for j in range(1, n):
            width = j - firsts[p]
            padding = width * (counts[j] + 1 - counts[j - 1])
            affordable: cython.bint = zeros + padding <= 0.15 * (width + 1) * (counts[j] + 0.5 * width)
            if j > self.thin and parent[j - 1] == j and affordable and width < WIDEST:
                zeros += padding
            else:
                p, zeros = p + 1, 0.0
                firsts[p] = j
            self._panel[j] = p
        self.panels, self._panel[n], firsts[p + 1] = p + 1, p + 1, n
        self.row_starts, self.value_starts = c.new_longs(self.panels + 1), c.new_longs(self.panels + 1)
        self.parents, self.widest, self.tallest = c.new_ints(self.panels), 0, 0
        row_starts, value_starts = c.longs(self.row_starts), c.longs(self.value_starts)
        parents = c.ints(self.parents)
        for p in range(self.panels):
            width, last = firsts[p + 1] - firsts[p], firsts[p + 1] - 1
            height: Index = counts[last] - 1 + (width if p >= self.thin else 0)
            row_starts[p + 1], value_starts[p + 1] = row_starts[p] + height, value_starts[p] + height * width
            self.widest, self.tallest = max(self.widest, width), max(self.tallest, height)
            parents[p] = self._panel[parent[last]]

    @cython.cfunc
    def _list_rows(self, starts: p_Py_ssize_t, neighbours: p_int) -> cython.void:
        """Row i is in each panel on the paths from its entries in the matrix up to i."""
        ends, row_starts = self.row_starts.copy(), c.longs(self.row_starts)
        self.rows = c.new_ints(row_starts[self.panels])
        rows, end, order = c.ints(self.rows), c.longs(ends), c.ints(self.order)
        parents, visited = c.ints(self.parents), c.own_ints(self._owner, self.panels, NONE)
        for i in range(self.size):
            own = self._panel[i]
            if i >= self.thin:
                rows[end[own]] = i
                end[own] += 1
            for at in range(starts[order[i]], starts[order[i] + 1]):
                p = self._panel[self._rank[neighbours[at]]]
                while p < own and visited[p] != i:
                    visited[p], rows[end[p]] = i, i
                    end[p] += 1
                    p = parents[p]

    @cython.cfunc
    def _place_entries(self, left: p_Py_ssize_t, right: p_Py_ssize_t, count: Index) -> cython.void:
        """Panel by panel, so that one table gives the position of each row."""
        owner: list = []
        rank, firsts, rows = self._rank, c.ints(self.firsts), c.ints(self.rows)
        row_starts, value_starts = c.longs(self.row_starts), c.longs(self.value_starts)
        entries, targets = c.own_ints(owner, count, 0), c.own_ints(owner, count, 0)
        for k in range(count):
            entries[k], targets[k] = k, self._panel[min(rank[left[k]], rank[right[k]])]
        starts, self.places = _sort(entries, count, targets, self.panels, owner), c.new_longs(count)
        places, position = c.longs(self.places), c.own_ints(owner, self.size, 0)
        for p in range(self.panels):
            height = row_starts[p + 1] - row_starts[p]
            for at in range(height):
                position[rows[row_starts[p] + at]] = at
            for at in range(starts[p], starts[p + 1]):
                k = entries[at]
                j, i = min(rank[left[k]], rank[right[k]]), max(rank[left[k]], rank[right[k]])
                places[k] = value_starts[p] + (j - firsts[p]) * height + position[i]

    @cython.cfunc
    def _place_pairs(self) -> cython.void:
        """A pair is a *head*, whose row is the column that it updates, and an entry below that."""
        owner: list = []
        firsts, rows = c.ints(self.firsts), c.ints(self.rows)
        row_starts, value_starts = c.longs(self.row_starts), c.longs(self.value_starts)
        heads, count = c.own_ints(owner, row_starts[self.thin], 0), 0
        pair_starts = c.own_ints(owner, row_starts[self.thin] + 1, 0)
        for j in range(self.thin):
            for k in range(row_starts[j], row_starts[j + 1]):
                heads[count], pair_starts[k + 1] = k, pair_starts[k] + row_starts[j + 1] - k - 1
                count += 1 if k + 1 < row_starts[j + 1] else 0
        starts = _sort(heads, count, rows, self.size, owner)
        self.pair_places = c.new_ints(pair_starts[row_starts[self.thin]])
        places, position = c.ints(self.pair_places), c.own_ints(owner, self.size, 0)
        for p in range(self.panels):
            height = row_starts[p + 1] - row_starts[p]
            for at in range(height if starts[firsts[p]] < starts[firsts[p + 1]] else 0):
                position[rows[row_starts[p] + at]] = at
            for at in range(starts[firsts[p]], starts[firsts[p + 1]]):
                k = heads[at]
                column, first_pair = value_starts[p] + (rows[k] - firsts[p]) * height, pair_starts[k]
                for pair in range(pair_starts[k + 1] - first_pair):
                    places[first_pair + pair] = column + position[rows[k + 1 + pair]]

    @cython.cfunc
    def _list_updates(self) -> cython.void:
        firsts, rows, row_starts = c.ints(self.firsts), c.ints(self.rows), c.longs(self.row_starts)
        self.update_starts, self.costs = c.new_longs(self.panels + 2), c.new_doubles(self.panels)
        starts, costs, panel = c.longs(self.update_starts), c.doubles(self.costs), self._panel
        for p in range(self.thin, self.panels):
            width, end = firsts[p + 1] - firsts[p], row_starts[p + 1]
            costs[p] += OVERHEAD + (end - row_starts[p]) * width * (width + 20)
            for at in range(row_starts[p] + width, end):
                is_new: cython.bint = panel[rows[at]] != panel[rows[at - 1]]
                starts[panel[rows[at]] + 2] += is_new
                costs[panel[rows[at]]] += (end - at) * (width + 20) + OVERHEAD * is_new
        for p in range(self.panels):
            starts[p + 2] += starts[p + 1]
        self.sources, self.first_rows = (
            c.new_ints(starts[self.panels + 1]),
            c.new_ints(starts[self.panels + 1]),
        )
        sources, first_rows = c.ints(self.sources), c.ints(self.first_rows)
        for p in range(self.thin, self.panels):
            for at in range(row_starts[p] + firsts[p + 1] - firsts[p], row_starts[p + 1]):
                target = panel[rows[at]]
                if target != panel[rows[at - 1]]:
                    sources[starts[target + 1]], first_rows[starts[target + 1]] = p, at - row_starts[p]
                    starts[target + 1] += 1

    @cython.cfunc
    def _sum_costs(self) -> cython.void:
        sums = c.new_doubles(self.panels + 1)
        costs, totals, parents = c.doubles(self.costs), c.doubles(sums), c.ints(self.parents)
        for p in range(self.thin, self.panels):
            totals[p] += costs[p]
            totals[parents[p]] += totals[p]
        self.subtree_costs, self.total_cost = sums[: self.panels], totals[self.panels]


@cython.cfunc
def _longest_thin(counts: p_int, n: Index) -> Index:
    """The limit on thin columns at which the list of their pairs takes no more memory than L itself."""
    table = c.new_doubles(LONGEST_THIN + 2)
    pairs, room = c.doubles(table), SPARE_PAIRS
    for j in range(n):
        pairs[min(counts[j], LONGEST_THIN + 1)] += 0.5 * (counts[j] - 1) * (counts[j] - 2)
        room += 2.0 * counts[j]
    if room > 1.5e9:  # 32 bits might not hold the place of a pair
        return 2
    for count in range(1, LONGEST_THIN + 1):
        room -= pairs[count]
        if room < 0:
            return count - 1
    return LONGEST_THIN


@cython.cfunc
def _sort(items: p_int, count: Index, keys: p_int, limit: Index, owner: list) -> p_int:
    """Sort the items stably by their keys, which are below the limit. Return where each key's items start."""
    starts, given = c.own_ints(owner, limit + 2, 0), c.own_ints(owner, count, 0)
    for k in range(count):
        given[k] = items[k]
        starts[keys[items[k]] + 2] += 1
    for key in range(limit):
        starts[key + 2] += starts[key + 1]
    for k in range(count):
        key = keys[given[k]]
        items[starts[key + 1]] = given[k]
        starts[key + 1] += 1
    return starts
