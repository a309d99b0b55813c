"""The supernodal factorisation behind the common interface."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...numerics import Floats, Ints, Mask, in_parallel
from ..factorisation import Factorisation, Pattern, require_memory
from . import numeric, structure
from .compiled import announcing
from .ordering import Graph
from .schedule import Schedule


class Supernodal(Factorisation):
    """Takes the given `order`, or else looks for one that begins with a diagonal `block`.

    Such an order forms and factors the normal equations without ever storing them.
    """

    def __init__(
        self,
        pattern: Pattern,
        block: Mask,
        order: Ints | None,
        careful: bool,
        announce: Callable[[str], None] | None,
    ) -> None:
        with announcing(announce):
            graph = Graph(pattern)
            chosen = graph.best_ordering(block, careful) if order is None else graph.ordered(order)
            firsts = structure.supernodes(chosen.parent, chosen.counts)
            widths = np.diff(firsts)
            heights = widths + chosen.counts[firsts[1:] - 1] - 1
            row_starts, value_starts = (
                np.append(0, np.cumsum(heights)),
                np.append(0, np.cumsum(heights * widths)),
            )
            require_memory(
                value_starts[-1] + row_starts[-1] / 2,
                f"the sparse factor of {value_starts[-1]:,} entries",
                "use a larger machine, or a model in which fewer variables are coupled",
            )
            owner = np.repeat(np.arange(len(widths)), widths)
            rows = structure.panel_rows(
                graph.starts,
                graph.neighbours,
                chosen.order,
                chosen.rank,
                chosen.parent,
                owner,
                firsts,
                row_starts,
            )
            self._order, self._rank, self.first = chosen.order, chosen.rank, chosen.first
            self.is_costly = chosen.cost > 600.0 * value_starts[-1]
            self._panels = numeric.Panels(owner, firsts, row_starts, rows, value_starts)
            self._places = structure.entry_places(
                chosen.rank[pattern.rows], chosen.rank[pattern.cols], *self._panels
            )
            self._L = np.empty(value_starts[-1])
            self._schedule = Schedule(owner, firsts, row_starts, rows)
            self._sizes, self._signs = np.empty(pattern.size), np.empty(pattern.size)
            self._spare: list[numeric.Work] = []

    def load(self, values: Floats) -> None:
        self._values = values

    def factor(self, diagonal: Floats, quasidefinite: bool) -> bool:
        self._L.fill(0.0)
        self._L[self._places] = self._values
        self._D = diagonal[self._order]
        np.abs(self._D, out=self._sizes)
        np.multiply(np.sign(self._D), quasidefinite, out=self._signs)
        in_parallel(self._run, self._schedule.branches, self._schedule.gathering)
        self._run(self._schedule.top)
        return bool((np.abs(self._D) > 0).all())

    def _run(self, tasks: Ints) -> None:
        try:
            work = self._spare.pop()
        except IndexError:
            work = numeric.Work.of(self._panels, self._sizes, self._signs)
        numeric.factor(tasks, self._panels, self._schedule.updates, work, self._L, self._D)
        self._spare.append(work)

    def solve(self, rhs: Floats) -> Floats:
        x = rhs[self._order]
        numeric.solve(self._panels, self._L, self._D, x)
        return x[self._rank]

    def negative_pivots(self) -> int:
        return int(np.count_nonzero(self._D < 0))
