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

MOST_REFINEMENTS = 10


class KKTSystem:
    """Analysed once for the patterns of H and J. dy will be 0 on the `equalities`, and positive elsewhere."""

    def __init__(self, H: Hessian, J: Triplets, equalities: Mask, convex: bool, choice: Choice) -> None:
        self.m, self.n = m, n = J.shape
        S, U = H.upper, H.factors
        size = n + m + len(H.weights)
        self._convex = convex
        self._above = S.rows != S.cols
        rows = np.concatenate([S.rows[self._above], J.cols, U.cols])
        cols = np.concatenate([S.cols[self._above], n + J.rows, n + m + U.rows])
        pattern, places = Pattern.merging(size, rows, cols)
        self._places = None if pattern.rows is rows else places
        variables, inequalities = np.arange(size) < n, np.arange(size) >= n
        variables[S.rows[self._above]] = variables[S.cols[self._above]] = False
        inequalities[n : n + m] = ~equalities
        blocks = [block for block in (variables, inequalities) if block.any()]
        self._factorisation = choice.factorisation(pattern, blocks, not convex)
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
        values = np.concatenate([S.values[self._above], J.values, U.values * np.sqrt(np.abs(H.weights))[U.rows]])
        if self._places is not None:
            values = sum_at(self._places, values, self._upper.nnz)
        self._upper.data = self._lower.data = values
        self._factorisation.load(values)
        self._H_diagonal = sum_at(S.rows, np.where(self._above, 0.0, S.values), self.n)
        self._extra = np.where(H.weights < 0, 1.0, -1.0)

    def factor(self, dx: Floats, dy: Floats, primal_shift: float | Floats, dual_shift: float | Floats) -> bool:
        """Factor, and say whether H + diag(dx) is positive definite on the null space of the equalities.

        The shifts keep the pivots of free variables and dependent rows from 0; `refine` takes them out again.
        """
        self._diagonal = np.concatenate([self._H_diagonal + dx, -dy, self._extra])
        shifted = self._diagonal.copy()
        shifted[: self.n] += primal_shift
        shifted[self.n : self.n + self.m] -= dual_shift
        quasidefinite = self._convex and not (len(self._extra) and self._extra.max() > 0)
        if not self._factorisation.factor(shifted, quasidefinite):
            return False
        return self._convex or self._factorisation.negative_pivots() == self.m + np.count_nonzero(self._extra < 0)

    def solve(self, rhs: Floats, tolerance: float | None = None, guess: Floats | None = None) -> Floats:
        """Solve for (Δx, Δy), and refine until each residual is within the tolerance if one is given."""
        if len(self._extra):
            rhs, guess = np.append(rhs, 0 * self._extra), None
        solution = self._factorisation.solve(rhs) if guess is None else guess
        if tolerance is not None:
            solution = self._refine(rhs, solution, tolerance)
        return solution[: self.n + self.m]

    def _times(self, v: Floats) -> Floats:
        return self._upper @ v + self._lower @ v + self._diagonal * v

    def _refine(self, rhs: Floats, solution: Floats, tolerance: float) -> Floats:
        """Iterative refinement, with each correction made the best in the span of all so far (GCR)."""
        residual = rhs - self._times(solution)
        if largest(residual) <= tolerance:
            return solution
        # An equation with a huge diagonal, as of a distant limit, has rounding errors to match.
        weights = 1 / np.maximum(1.0, np.abs(rhs))
        residual *= weights
        error = dot(residual, residual)
        earlier: list[tuple[Floats, Floats]] = []
        for _ in range(MOST_REFINEMENTS):
            correction = self._factorisation.solve(residual / weights)
            effect = weights * self._times(correction)
            for old_correction, old_effect in earlier:
                overlap = dot(effect, old_effect)
                correction, effect = correction - overlap * old_correction, effect - overlap * old_effect
            length = np.sqrt(dot(effect, effect))
            if not 0 < length < np.inf:
                break
            earlier.append((correction / length, effect / length))
            amount = dot(residual, effect) / length**2
            residual = residual - amount * effect
            error, previous = dot(residual, residual), error
            if not error < 0.8 * previous:
                break
            solution = solution + amount * correction
            if largest(residual) <= tolerance:
                break
        return solution
