# cython: infer_types=True
"""The linear system of every Newton step, behind factor() and solve():

    [ H + diag(dx)      Jᵀ     ] [Δx]   [rx]
    [      J        −diag(dy)  ] [Δy] = [ry]

A low-rank term w·uuᵀ of H joins as one more row √|w|·uᵀ, with −sign(w) on the diagonal.
"""

from __future__ import annotations

import warnings
from functools import cache
from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython import p_double, p_int, p_Py_ssize_t, p_uchar

from ..numerics import Floats, Hessian, Mask, Triplets, largest
from .choice import Choice
from .factorisation import Pattern
from .refinement import refine

if cython.compiled:
    from cython.cimports.barrieropt.numerics import pointers as c
else:
    from ..numerics import pointers as c

c.use_numpy()

#: The shift on an equality's diagonal: if its variables are eliminated before it, and if they may not be.
EQUALITY_SHIFT, EXPOSED_SHIFT = 1e-12, 1e-8
#: A solution that leaves this share of the right side unexplained calls for the next of these shifts.
USELESS, FALLBACK_SHIFTS = 1e-2, (1e-9, 1e-7, 1e-5)
#: With this many equations and entries, interpreted kernels keep the user waiting.
SLOW_IF_INTERPRETED = 10_000


@cython.final
@cython.cclass
class KKTSystem:
    """Analysed once for the patterns of H and J. dy will be 0 on the `equalities`, and positive elsewhere."""

    m = cython.declare(Index, visibility="readonly")
    n = cython.declare(Index, visibility="readonly")
    #: The error of the last solution that was checked, before its refinement.
    raw_error = cython.declare(cython.double, visibility="readonly")
    H_diagonal = cython.declare(object, visibility="readonly")
    is_full = cython.declare(cython.bint, visibility="readonly")
    is_costly = cython.declare(cython.bint, visibility="readonly")

    _size: Index
    _convex: cython.bint
    _negatives: Index
    _H: Any
    _J: Any
    _factorisation: Any
    _owner: list
    #: The triangle above the diagonal, by columns, and the place in it of each entry of H and J.
    _starts: p_Py_ssize_t
    _rows: p_int
    _values: Any
    _places: Any
    _diagonal: p_double
    _own_shift: p_double
    _shift: p_double
    _shifted: Any
    _last_fallback: float

    def __init__(self, H: Hessian, J: Triplets, equalities: Mask, convex: bool, choice: Choice) -> None:
        self.m, self.n = J.shape
        self._size = size = self.n + self.m + len(H.weights)
        self._convex, self.raw_error, self._owner, self._H, self._J = convex, 0.0, [], None, None
        if not cython.compiled and size + len(J.values) + len(H.upper.values) > SLOW_IF_INTERPRETED:
            _warn_that_it_is_interpreted()
        pattern, equalities = self._analyse(H, J), c.as_flags(equalities)
        blocks = self._diagonal_blocks(c.flags(equalities))
        self._factorisation = choice.factorisation(pattern, blocks, not convex)
        self.is_costly = self._factorisation.is_costly
        self.is_full = self._factorisation.pivots and self._factorisation.first is None
        self._diagonal, self._shift = c.own_doubles(self._owner, size), c.own_doubles(self._owner, size)
        self._own_shift, self._shifted = c.own_doubles(self._owner, size), c.new_doubles(size)
        self._choose_shifts(c.flags(equalities), choice.careful)
        self.load(H, J)

    @cython.cfunc
    def _analyse(self, H: Hessian, J: Triplets) -> Pattern:
        S, U, n = H.upper, H.factors, self.n
        above = S.rows != S.cols
        rows = np.concatenate([S.rows[above], J.cols, U.cols])
        cols = np.concatenate([S.cols[above], n + J.rows, n + self.m + U.rows])
        pattern, places = Pattern.merging(self._size, rows, cols)
        self._places = places.astype(np.intc)
        count, row, col = len(pattern.rows), c.longs(pattern.rows), c.longs(pattern.cols)
        self._starts, self._rows = c.own_longs(self._owner, self._size + 1), c.own_ints(self._owner, count, 0)
        for k in range(count):
            self._rows[k] = row[k]
            self._starts[col[k] + 1] += 1
        for j in range(self._size):
            self._starts[j + 1] += self._starts[j]
        return pattern

    @cython.cfunc
    def _diagonal_blocks(self, is_equality: p_uchar) -> list[Mask]:
        """The candidates for elimination: the variables that H does not couple, and the inequalities."""
        variables, inequalities = c.new_flags(self._size), c.new_flags(self._size)
        is_variable, is_inequality, equalities = c.flags(variables), c.flags(inequalities), 0
        for j in range(self.n):
            is_variable[j] = self._starts[j] == self._starts[j + 1]
        for k in range(self._starts[self.n]):
            is_variable[self._rows[k]] = False
        for i in range(self._size - self.n):
            is_inequality[self.n + i] = i >= self.m or not is_equality[i]
            equalities += not is_inequality[self.n + i]
        if equalities and not self._starts[self.n] and self.n:
            return [variables]  # only this gives the equalities a pivot of their own
        return [block for block in (variables, inequalities) if np.count_nonzero(block)]

    @cython.cfunc
    def _choose_shifts(self, is_equality: p_uchar, careful: cython.bint) -> cython.void:
        """An equality that is pivoted on before its variables has only its shift for a pivot."""
        first = np.ones(self._size, bool) if self._factorisation.pivots else self._factorisation.first
        is_first = c.flags(first)
        for j in range(self.n, self.n + self.m):
            if is_equality[j - self.n]:
                exposed = False
                for k in range(self._starts[j], self._starts[j + 1]):
                    exposed |= not is_first[self._rows[k]]
                self._own_shift[j] = -EXPOSED_SHIFT if exposed else -EQUALITY_SHIFT
        if careful:  # the usual shifts have failed, so move them from the rows to the variables
            for j in range(self._size):
                self._own_shift[j] = 1e-10 if j < self.n else self._own_shift[j] / 100

    def load(self, H: Hessian, J: Triplets) -> None:
        """Take new values for H and J."""
        if H is self._H and J is self._J:
            return
        self._H, self._J = H, J
        self._values, self.H_diagonal = c.new_doubles(self._starts[self._size]), c.new_doubles(self.n)
        S, U, weights = H.upper, H.factors, c.as_doubles(H.weights)
        given = c.as_longs(S.rows), c.as_longs(S.cols), c.as_doubles(S.values)
        rows, cols, entries = c.longs(given[0]), c.longs(given[1]), c.doubles(given[2])
        below = c.as_doubles(J.values)
        if len(weights):
            below = np.append(below, U.values * np.sqrt(np.abs(weights))[U.rows])
        values, places, diagonal = c.doubles(self._values), c.ints(self._places), c.doubles(self.H_diagonal)
        taken, expected = 0, len(self._places) - len(below)
        for k in range(len(given[2])):
            if rows[k] == cols[k]:
                diagonal[rows[k]] += entries[k]
                continue
            if taken < expected:
                values[places[taken]] += entries[k]
            taken += 1
        if taken != expected or self.n + self.m + len(weights) != self._size:
            raise ValueError("the pattern of the KKT system has changed")
        entries, weight, self._negatives = c.doubles(below), c.doubles(weights), self.m
        for k in range(len(below)):
            values[places[taken + k]] += entries[k]
        for k in range(len(weights)):
            self._diagonal[self.n + self.m + k] = 1.0 if weight[k] < 0 else -1.0
            self._negatives += not weight[k] < 0
        self._factorisation.load(self._values)

    def factor(
        self,
        dx: Floats,
        dy: Floats,
        primal_shift: Any,
        dual_shift: float = 0.0,
        any_inertia: cython.bint = False,
    ) -> bool:
        """Factor, and say whether H + diag(dx) is positive definite on the null space of the equalities.

        The shifts keep the pivots of free variables and dependent rows from 0, and refinement undoes them.
        `primal_shift` is one number, or one for each variable.
        """
        n, m = self.n, self.m
        dx, dy = _of_length(dx, n), _of_length(dy, m)
        step: Index = isinstance(primal_shift, np.ndarray) and primal_shift.ndim
        shifts = _of_length(primal_shift, n) if step else c.as_doubles([primal_shift])
        x, y, shift, H_diagonal = c.doubles(dx), c.doubles(dy), c.doubles(shifts), c.doubles(self.H_diagonal)
        for j in range(n):
            self._diagonal[j], self._shift[j] = H_diagonal[j] + x[j], self._own_shift[j] + shift[step * j]
        for i in range(m):
            self._diagonal[n + i], self._shift[n + i] = -y[i], self._own_shift[n + i] - dual_shift
        self._last_fallback = dual_shift
        if not self._factor(0.0) and not self._retry():
            return False
        return self._convex or any_inertia or self._factorisation.negative_pivots() == self._negatives

    def solve(self, rhs: Floats, tolerance: float) -> Floats:
        """Solve for (Δx, Δy), and refine until each residual is within the tolerance or stops falling."""
        rhs, extra = _of_length(rhs, self.n + self.m), self._size - self.n - self.m
        if extra:
            rhs = np.append(rhs, c.new_doubles(extra))
        solution = self._factorisation.solve(rhs)
        if tolerance != float("inf"):
            error = self._refine(rhs, solution, tolerance)
            while not (error <= tolerance or error <= USELESS * largest(rhs)) and self._retry():
                solution = self._factorisation.solve(rhs)
                error = self._refine(rhs, solution, tolerance)
                self.raw_error = float("inf")
        return solution[: self.n + self.m] if extra else solution

    @cython.cfunc
    def _factor(self, fallback: float) -> cython.bint:
        shifted, n, m = c.doubles(self._shifted), self.n, self.m
        for j in range(self._size):
            further = fallback if j < n else -fallback if j < n + m else 0.0
            shifted[j] = self._diagonal[j] + (self._shift[j] + further)
        return self._factorisation.factor(self._shifted, self._convex and self._negatives == self._size - n)

    @cython.cfunc
    def _retry(self) -> cython.bint:
        """Factor again with larger shifts, after a pivot was lost to rounding."""
        for fallback in FALLBACK_SHIFTS:
            if fallback > self._last_fallback:
                self._last_fallback = fallback
                if self._factor(fallback):
                    return True
        return False

    @cython.ccall
    def _times(self, vector: Floats) -> Floats:
        product = c.new_doubles(self._size)
        x, y, values, rows = c.doubles(vector), c.doubles(product), c.doubles(self._values), self._rows
        for j in range(self._size):
            own = x[j]
            total = self._diagonal[j] * own
            for k in range(self._starts[j], self._starts[j + 1]):
                total += values[k] * x[rows[k]]
                y[rows[k]] += values[k] * own
            y[j] = total
        return product

    @cython.cfunc
    def _refine(self, rhs: Floats, solution: Floats, tolerance: float) -> float:
        residual = self._times(solution)
        b, r = c.doubles(rhs), c.doubles(residual)
        for i in range(self._size):
            r[i] = b[i] - r[i]
        self.raw_error = largest(residual)
        if self.raw_error <= tolerance:
            return self.raw_error
        return refine(self._times, self._factorisation.solve, rhs, solution, residual, tolerance)


@cython.cfunc
def _of_length(vector: Floats, length: Index) -> Floats:
    vector = c.as_doubles(vector)
    if len(vector) != length:
        raise ValueError(f"a vector has {len(vector)} entries where the KKT system has {length}")
    return vector


@cache
def _warn_that_it_is_interpreted() -> None:
    warnings.warn(
        "barrieropt was installed without a C compiler, so a problem of this size will be very slow. "
        "Install a compiler, and then install barrieropt again with pip's --force-reinstall --no-cache-dir.",
        stacklevel=2,
    )
