"""Which panels update which, and which of those updates can run side by side.

The panels near the root of the elimination tree are its *top*. Task 2p updates panel p from those below the
top, and task 2p + 1 from those in it. The branches below the top do not depend on each other, and once they
are done, neither do the even tasks of the top.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics import Floats, Ints, Mask
from .compiled import kernel

#: The work is cut into about this many jobs, for any number of threads, so that sums keep their order.
JOBS = 8
#: What an update costs beside its arithmetic, in multiplications.
OVERHEAD = 1000.0


class Updates(NamedTuple):
    """Task t takes the entries starts[t]:starts[t + 1]: a source panel each, and the first of its rows."""

    starts: Ints
    sources: Ints
    first_rows: Ints
    is_top: Mask


class Schedule:
    """The jobs of `branches` are independent, and then those of `gathering`. The `top` runs last."""

    def __init__(self, owner: Ints, firsts: Ints, row_starts: Ints, rows: Ints) -> None:
        costs, totals, parents = _costs(owner, firsts, row_starts, rows)
        share = costs.sum() / JOBS
        is_top = totals > share
        below, top = np.flatnonzero(~is_top), np.flatnonzero(is_top)
        ends = np.flatnonzero(np.append(is_top, True)[parents[below]])  # a branch ends with its root
        cuts = ends[np.flatnonzero(np.diff(np.cumsum(costs[below])[ends] // share))] + 1
        self.branches, self.top = np.split(2 * below, cuts), 2 * top + 1
        self.gathering = [2 * top[k::JOBS] for k in range(JOBS)]
        self.updates = Updates(*_list_updates(owner, firsts, row_starts, rows, is_top), is_top)  # type: ignore[call-arg]


@kernel
def _costs(owner: Ints, firsts: Ints, row_starts: Ints, rows: Ints) -> tuple[Floats, Floats, Ints]:
    """For each panel: the work of updating it, that of its whole subtree, and its parent."""
    count = len(firsts) - 1
    costs, totals, parents = np.zeros(count), np.zeros(count), np.zeros(count, np.intp)
    for p in range(count):
        width, end = firsts[p + 1] - firsts[p], row_starts[p + 1]
        costs[p] += OVERHEAD + (end - row_starts[p]) * width**2
        totals[p] += costs[p]
        parents[p] = owner[rows[row_starts[p] + width]] if row_starts[p] + width < end else count
        if parents[p] < count:
            totals[parents[p]] += totals[p]
        for at in range(row_starts[p] + width, end):
            is_new = owner[rows[at]] != owner[rows[at - 1]]
            costs[owner[rows[at]]] += (end - at) * (width + 20) + OVERHEAD * is_new
    return costs, totals, parents


@kernel
def _list_updates(
    owner: Ints, firsts: Ints, row_starts: Ints, rows: Ints, is_top: Mask
) -> tuple[Ints, np.ndarray, np.ndarray]:
    starts = np.zeros(2 * len(is_top) + 2, np.intp)
    for p in range(len(is_top)):
        for at in range(row_starts[p] + firsts[p + 1] - firsts[p], row_starts[p + 1]):
            starts[2 * owner[rows[at]] + is_top[p] + 2] += owner[rows[at]] != owner[rows[at - 1]]
    for task in range(1, len(starts)):
        starts[task] += starts[task - 1]
    sources, first_rows = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.uint32)
    for p in range(len(is_top)):
        for at in range(row_starts[p] + firsts[p + 1] - firsts[p], row_starts[p + 1]):
            if owner[rows[at]] != owner[rows[at - 1]]:
                task = 2 * owner[rows[at]] + is_top[p]
                sources[starts[task + 1]], first_rows[starts[task + 1]] = p, at - row_starts[p]
                starts[task + 1] += 1
    return starts, sources, first_rows
