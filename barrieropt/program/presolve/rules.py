"""Remove the rows and columns of an LP or QP that are decided before any step is taken.

Rules work on whole arrays and only switch rows and columns off, so indices keep their meaning until the end.
"""

from __future__ import annotations

import numpy as np

from ...numerics import Mask, Triplets, sum_at
from ..limits import Limits, Point
from ..precision import DOUBT
from ..quadratic import QuadraticProgram
from .postsolve import ForcingRows, Postsolve, SingletonRows

#: Another pass is worth its time while the last one removed this share of the entries.
WORTHWHILE = 0.02


class Presolve:
    """`program` is what is left. If a row cannot hold, `proof` has multipliers that should show it."""

    def __init__(self, original: QuadraticProgram, limits: Limits) -> None:
        n, m = original.n, original.m
        self._original, self._P, self._c = original, original.P, original.c.copy()
        self._A = original.without_entries_below(DOUBT)
        self._limits = Limits(limits.lower.copy(), limits.upper.copy())
        self._lower, self._row_lower = np.split(self._limits.lower, [n])
        self._upper, self._row_upper = np.split(self._limits.upper, [n])
        self._kept = np.ones(n + m, bool)
        self._columns, self._rows = np.split(self._kept, [n])
        # The values of the fixed variables, and Σ|terms| that each row's limits may have been summed from.
        self._x, self._moved = np.zeros(n), original.row_floors * original.reach
        self._records: list[SingletonRows | ForcingRows] = []
        self.postsolve = Postsolve(original, self._columns, self._rows, self._x, self._records)
        self.proof: Point | None = None
        self._remove_fixed_columns()
        while self.proof is None:
            before = len(self._A.values)
            self._use_activities()
            if self.proof is None:
                self._turn_singletons_into_bounds()
                self._fix_dominated_columns()
                self._remove_fixed_columns()
            if len(self._A.values) >= (1 - WORTHWHILE) * before:
                break
        self.program = self._remainder()

    def _use_activities(self) -> None:
        """Compare each row's limits with the least and the greatest value that the bounds allow it."""
        A, m = self._A, len(self._rows)
        at_lower, at_upper = A.values * self._lower[A.cols], A.values * self._upper[A.cols]
        extremes = {1.0: np.minimum(at_lower, at_upper), -1.0: -np.maximum(at_lower, at_upper)}
        redundant = self._rows.copy()
        forcing = []
        for sign, limit, opposite in (
            (1.0, self._row_upper, self._row_lower),
            (-1.0, self._row_lower, self._row_upper),
        ):
            least = sum_at(A.rows, extremes[sign], m)
            size = sum_at(A.rows, np.abs(extremes[sign]), m) + self._moved
            over = np.where(self._rows, least - sign * limit, -np.inf)
            if (broken := over > 10 * DOUBT * size).any():
                y = np.zeros(m)
                y[np.argmax(np.where(broken, over / (size + over), 0.0))] = sign
                self.proof = Point(
                    np.clip(self._x, self._lower, self._upper), self.postsolve.duals(y, 0 * self._x)
                )
                return
            redundant &= least >= sign * opposite
            forcing.append((sign, (over >= -DOUBT * size) & (size < np.inf)))
        self._rows &= ~redundant
        for sign, rows in forcing:
            if (rows := rows & self._rows).any():
                self._force(A.select(rows[A.rows]), rows, sign)
        self._keep_entries(self._rows[A.rows])

    def _keep_entries(self, kept: Mask) -> None:
        self._A = self._A if kept.all() else self._A.select(kept)

    def _force(self, entries: Triplets, rows: Mask, sign: float) -> None:
        down = sign * entries.values > 0
        # Where rows pull a variable both ways, they wait: a later pass finds one of them broken.
        disputed = self._lower == self._upper
        disputed[np.intersect1d(entries.cols[down], entries.cols[~down])] = True
        rows[entries.rows[disputed[entries.cols]]] = False
        entries, down = entries.select(rows[entries.rows]), down[rows[entries.rows]]
        self._upper[entries.cols[down]] = self._lower[entries.cols[down]]
        self._lower[entries.cols[~down]] = self._upper[entries.cols[~down]]
        self._rows &= ~rows
        self._records.append(ForcingRows(entries, sign))

    def _turn_singletons_into_bounds(self) -> None:
        A = self._A
        alone = np.flatnonzero((np.bincount(A.rows, minlength=len(self._rows)) == 1)[A.rows])
        if not len(alone):
            return
        entries = A.select(alone[np.unique(A.cols[alone], return_index=True)[1]])  # one row for each column
        ends = self._row_lower[entries.rows] / entries.values, self._row_upper[entries.rows] / entries.values
        lower, upper = self._lower[entries.cols], self._upper[entries.cols]
        low, high = np.minimum(*ends), np.maximum(*ends)
        usable = (low <= upper) & (high >= lower)
        set_lower, set_upper = usable & (low > lower), usable & (high < upper)
        self._lower[entries.cols] = np.where(set_lower, low, lower)
        self._upper[entries.cols] = np.where(set_upper, high, upper)
        self._rows[entries.rows[usable]] = False
        self._keep_entries(self._rows[A.rows])
        self._records.append(SingletonRows(entries, set_lower, set_upper))

    def _fix_dominated_columns(self) -> None:
        """A variable goes to a bound if neither its cost nor any row objects to that direction."""
        A, positive = self._A, self._A.values > 0
        floored, capped = np.isfinite(self._row_lower)[A.rows], np.isfinite(self._row_upper)[A.rows]
        can_fall, can_rise = self._columns & (self._c >= 0), self._columns & (self._c <= 0)
        can_fall[A.cols[np.where(positive, floored, capped)]] = can_fall[self._P.cols] = False
        can_rise[A.cols[np.where(positive, capped, floored)]] = can_rise[self._P.cols] = False
        target = np.clip(
            np.where(can_fall, np.where(can_rise, 0.0, -np.inf), np.inf), self._lower, self._upper
        )
        decided = (can_fall | can_rise) & np.isfinite(target)
        self._lower[decided] = self._upper[decided] = target[decided]

    def _remove_fixed_columns(self) -> None:
        fixed = self._columns & (self._lower == self._upper)
        if not fixed.any():
            return
        values = np.where(fixed, self._lower, 0.0)
        if values.any():
            shift = self._A @ values
            self._row_lower -= shift
            self._row_upper -= shift
            self._moved += abs(self._A) @ np.abs(values)
            self._c += self._P @ values
            self._x += values
        self._columns &= ~fixed
        self._keep_entries(self._columns[self._A.cols])
        self._P = self._P.select(self._columns[self._P.rows] & self._columns[self._P.cols])

    def _remainder(self) -> QuadraticProgram:
        self._rows &= np.bincount(self._A.rows, minlength=len(self._rows)) > 0
        for limit in (self._row_lower, self._row_upper):  # what is left of a limit that cancelled is rounding
            limit[np.abs(limit) <= DOUBT * self._moved] = 0.0
        return QuadraticProgram(
            self._c[self._columns],
            self._P.restricted(self._columns, self._columns),
            self._A.restricted(self._rows, self._columns),
            Limits(self._limits.lower[self._kept], self._limits.upper[self._kept]),
            self._original.values(self._x)[0] if self._x.any() else 0.0,
            self._original.convex,
        )
