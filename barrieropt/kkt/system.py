"""The linear system of every Newton step, behind factor() and solve():

    [ H + diag(dx)      Jᵀ     ] [Δx]   [rx]
    [      J        −diag(dy)  ] [Δy] = [ry]

A low-rank term w·uuᵀ of H joins as one more row √|w|·uᵀ, with −sign(w) on the diagonal.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from .choice import Choice
from .factorisation import Pattern
from .matrices import Floats, Hessian, Mask, Triplets, dot, largest, sum_at
from .threads import Race

#: The shift on an equality's diagonal: if its variables are eliminated before it, and if they may not be.
EQUALITY_SHIFT, EXPOSED_SHIFT = 1e-12, 1e-8
MOST_REFINEMENTS = 10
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
        variables, inequalities = np.arange(size) < n, np.arange(size) >= n
        variables[S.rows[self._above]] = variables[S.cols[self._above]] = False
        inequalities[n : n + m] = ~equalities
        # Only eliminating the variables gives the equalities a pivot of their own.
        blocks = [variables] if equalities.any() and variables[:n].all() else [variables, inequalities]
        blocks = [block for block in blocks if block.any()]
        self._factorisation = choice.factorisation(pattern, blocks, not convex)
        # An equality that is pivoted on before its variables has only its shift for a pivot.
        exposed = np.zeros(m, bool)
        if not self._factorisation.pivots:
            first = self._factorisation.first
            exposed[J.rows if first is None else J.rows[~first[J.cols]]] = True
        self._dual_shift = np.where(exposed, EXPOSED_SHIFT, EQUALITY_SHIFT) * equalities
        self._primal_shift = 0.0
        if choice.careful:  # move the shifts from the rows to the variables
            self._dual_shift, self._primal_shift = self._dual_shift / 100, 1e-10
        starts = np.append(0, np.cumsum(np.bincount(pattern.cols, minlength=size)))
        self._upper = csc_array((np.zeros(len(pattern.rows)), pattern.rows, starts), shape=(size, size))
        self._lower = self._upper.T
        self._H: Hessian | None = None
        self._J: Triplets | None = None
        self.load(H, J)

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
        self._H_diagonal = sum_at(S.rows, np.where(self._above, 0.0, S.values), self.n)
        self._extra = np.where(H.weights < 0, 1.0, -1.0)

    def factor(self, dx: Floats, dy: Floats, primal_shift: float | Floats, dual_shift: float = 0.0) -> bool:
        """Factor, and say whether H + diag(dx) is positive definite on the null space of the equalities.

        The shifts keep the pivots of free variables and dependent rows from 0; `refine` takes them out again.
        """
        self._diagonal = np.concatenate([self._H_diagonal + dx, -dy, self._extra])
        self._shift = np.zeros(len(self._diagonal))
        self._shift[: self.n], self._shift[self.n : self.n + self.m] = (
            primal_shift + self._primal_shift,
            -dual_shift - self._dual_shift,
        )
        self._retries = (size for size in FALLBACK_SHIFTS if size > dual_shift)
        if not self._factor(self._shift) and not self._retry():
            return False
        return self._convex or self._factorisation.negative_pivots() == self.m + np.count_nonzero(
            self._extra < 0
        )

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
        quasidefinite = self._convex and not (len(self._extra) and self._extra.max() > 0)
        with self._race.lap():
            return self._factorisation.factor(self._diagonal + shift, quasidefinite)

    def _retry(self) -> bool:
        """Factor again with larger shifts, after a pivot was lost to rounding."""
        signs = np.append(np.ones(self.n), np.append(-np.ones(self.m), 0 * self._extra))
        return any(self._factor(self._shift + signs * size) for size in self._retries)

    def _times(self, v: Floats) -> Floats:
        return self._upper @ v + self._lower @ v + self._diagonal * v

    def _refined(self, rhs: Floats, tolerance: float) -> tuple[Floats, float]:
        """A solution and its error. Each correction is the best in the span of all so far (GCR)."""
        solution = self._factorisation.solve(rhs)
        residual = rhs - self._times(solution)
        self.raw_error = largest(residual)
        if self.raw_error <= tolerance:
            return solution, 0.0
        # An equation with a huge right side, as of a distant limit, has rounding errors to match.
        sizes = np.maximum(1.0, np.abs(rhs))
        residual /= sizes
        source, idle = residual, 0
        earlier: list[tuple[Floats, Floats]] = []
        while largest(residual) > max(tolerance, 1e-15) and len(earlier) < MOST_REFINEMENTS and idle < 2:
            correction = self._factorisation.solve(source * sizes)
            effect = self._times(correction) / sizes
            for old_correction, old_effect in earlier:
                overlap = dot(effect, old_effect)
                correction, effect = correction - overlap * old_correction, effect - overlap * old_effect
            length = np.sqrt(dot(effect, effect))
            if not 0 < length < np.inf:
                break
            correction, effect = correction / length, effect / length
            earlier.append((correction, effect))
            amount = dot(residual, effect)
            if amount**2 > 0.2 * dot(residual, residual):
                solution, residual = solution + amount * correction, residual - amount * effect
                source = residual
            else:  # the residual would only lead to the same correction again
                source, idle = effect, idle + 1
        return solution, largest(residual)
