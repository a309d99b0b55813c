"""The linear system of every Newton step, behind factor() and solve():

    [ H + diag(dx)      Jᵀ     ] [Δx]   [rx]
    [      J        −diag(dy)  ] [Δy] = [ry]

A low-rank term w·uuᵀ of H joins as one more row √|w|·uᵀ, with −sign(w) on the diagonal.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from ..numerics import Floats, Hessian, Mask, Race, Triplets, largest, sum_at
from .choice import Choice
from .dense import Dense
from .factorisation import Pattern
from .refinement import refine

#: The shift on an equality's diagonal: if its variables are eliminated before it, and if they may not be.
EQUALITY_SHIFT, EXPOSED_SHIFT = 1e-12, 1e-8
#: A solution that leaves this share of the right side unexplained calls for the next of these shifts.
USELESS, FALLBACK_SHIFTS = 1e-2, (1e-9, 1e-7, 1e-5)


class KKTSystem:
    """Analysed once for the patterns of H and J. dy will be 0 on the `equalities`, and positive elsewhere."""

    def __init__(self, H: Hessian, J: Triplets, equalities: Mask, convex: bool, choice: Choice) -> None:
        self.m, self.n = m, n = J.shape
        S, U = H.upper, H.factors
        size = n + m + len(H.weights)
        self._convex, self._race = convex, Race()
        #: The error of the last solution that was checked, before its refinement.
        self.raw_error = 0.0
        self._above = S.rows != S.cols
        rows = np.concatenate([S.rows[self._above], J.cols, U.cols])
        cols = np.concatenate([S.cols[self._above], n + J.rows, n + m + U.rows])
        pattern, places = Pattern.merging(size, rows, cols)
        self._places = None if pattern.rows is rows else places
        blocks = _diagonal_blocks(S.select(self._above), equalities, size)
        self._factorisation = choice.factorisation(pattern, blocks, not convex)
        self.is_costly, self.is_full = self._factorisation.is_costly, isinstance(self._factorisation, Dense)
        self._own_shift = self._shifts_for_order(J, equalities, size, choice.careful)
        starts = np.append(0, np.cumsum(np.bincount(pattern.cols, minlength=size)))
        self._upper = csc_array((np.zeros(len(pattern.rows)), pattern.rows, starts), shape=(size, size))
        self._lower = self._upper.T
        self._H: Hessian | None = None
        self._J: Triplets | None = None
        self.load(H, J)

    def _shifts_for_order(self, J: Triplets, equalities: Mask, size: int, careful: bool) -> Floats:
        """An equality that is pivoted on before its variables has only its shift for a pivot."""
        exposed, first = np.zeros(self.m, bool), self._factorisation.first
        if not self._factorisation.pivots:
            exposed[J.rows if first is None else J.rows[~first[J.cols]]] = True
        shift = np.zeros(size)
        shift[self.n : self.n + self.m] = -np.where(exposed, EXPOSED_SHIFT, EQUALITY_SHIFT) * equalities
        if careful:  # the usual shifts have failed, so move them from the rows to the variables
            shift /= 100
            shift[: self.n] = 1e-10
        return shift

    def load(self, H: Hessian, J: Triplets) -> None:
        """Take new values for H and J."""
        if H is self._H and J is self._J:
            return
        self._H, self._J = H, J
        S, U = H.upper, H.factors
        values = np.concatenate(
            [S.values[self._above], J.values, U.values * np.sqrt(np.abs(H.weights))[U.rows]]
        )
        if self._places is not None:
            values = sum_at(self._places, values, self._upper.nnz)
        self._upper.data = self._lower.data = values
        self._factorisation.load(values)
        self.H_diagonal = sum_at(S.rows, np.where(self._above, 0.0, S.values), self.n)
        self._extra = np.where(H.weights < 0, 1.0, -1.0)
        self._negatives = self.m + np.count_nonzero(self._extra < 0)

    def factor(
        self,
        dx: Floats,
        dy: Floats,
        primal_shift: float | Floats,
        dual_shift: float = 0.0,
        any_inertia: bool = False,
    ) -> bool:
        """Factor, and say whether H + diag(dx) is positive definite on the null space of the equalities.

        The shifts keep the pivots of free variables and dependent rows from 0, and refinement undoes them.
        """
        self._diagonal = np.concatenate([self.H_diagonal + dx, -dy, self._extra])
        self._shift = self._own_shift.copy()
        self._shift[: self.n] += primal_shift
        self._shift[self.n : self.n + self.m] -= dual_shift
        self._retries = (size for size in FALLBACK_SHIFTS if size > dual_shift)
        if not self._factor(self._shift) and not self._retry():
            return False
        return self._convex or any_inertia or self._factorisation.negative_pivots() == self._negatives

    def solve(self, rhs: Floats, tolerance: float) -> Floats:
        """Solve for (Δx, Δy), and refine until each residual is within the tolerance or stops falling."""
        if len(self._extra):
            rhs = np.append(rhs, 0 * self._extra)
        if tolerance == np.inf:
            return self._factorisation.solve(rhs)[: self.n + self.m]
        solution, error = self._refined(rhs, tolerance)
        while not (error <= tolerance or error <= USELESS * largest(rhs)) and self._retry():
            solution, error = self._refined(rhs, tolerance)
            self.raw_error = np.inf
        return solution[: self.n + self.m]

    def _factor(self, shift: Floats) -> bool:
        quasidefinite = self._convex and self._negatives == len(shift) - self.n
        return self._race.lap(self._factorisation.factor, self._diagonal + shift, quasidefinite)

    def _retry(self) -> bool:
        """Factor again with larger shifts, after a pivot was lost to rounding."""
        signs = np.append(np.ones(self.n), np.append(-np.ones(self.m), 0 * self._extra))
        return any(self._factor(self._shift + signs * size) for size in self._retries)

    def _times(self, v: Floats) -> Floats:
        return self._upper @ v + self._lower @ v + self._diagonal * v

    def _refined(self, rhs: Floats, tolerance: float) -> tuple[Floats, float]:
        solution = self._factorisation.solve(rhs)
        residual = rhs - self._times(solution)
        self.raw_error = largest(residual)
        if self.raw_error <= tolerance:
            return solution, self.raw_error
        return refine(self._times, self._factorisation.solve, rhs, solution, residual, tolerance)


def _diagonal_blocks(coupling: Triplets, equalities: Mask, size: int) -> list[Mask]:
    """The candidates for elimination: the variables that H does not couple, and the inequalities."""
    n = coupling.shape[0]
    variables, inequalities = np.arange(size) < n, np.arange(size) >= n
    variables[coupling.rows] = variables[coupling.cols] = False
    inequalities[n : n + len(equalities)] = ~equalities
    if equalities.any() and variables[:n].all():
        return [variables]  # only this gives the equalities a pivot of their own
    return [block for block in (variables, inequalities) if block.any()]
