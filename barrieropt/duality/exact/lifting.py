"""The exact solution of a square system, from one factorisation in doubles (Wan, 2006).

Iterative refinement with exact residuals gives as many binary digits as are wanted. Once they are twice as
many as the denominator has, continued fractions recover it.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import isqrt, lcm

import numpy as np
from scipy.sparse.linalg import splu

from ...numerics import Triplets, largest
from .rational_program import Row, Vector

#: The digits that a step gains. It converges for condition numbers up to about 2^(53 − BITS).
BITS = 16

_whole = np.frompyfunc(int, 1, 1)


def solution(rows: list[Row], rhs: Vector) -> Vector | None:
    """None if doubles cannot tell the matrix from a singular one. Its entries should be near 1."""
    if not rows:
        return []
    system = _WholeSystem(rows, rhs)
    for digits, scale in system.approximations():
        found = _fractions(digits, scale)
        if found is not None and (system.times(found[0]) == system.rhs * found[1]).all():
            return [Fraction(numerator, found[1] * system.common) for numerator in found[0]]
    return None


class _WholeSystem:
    """The same in whole numbers, for the unknowns times `common`."""

    def __init__(self, rows: list[Row], rhs: Vector) -> None:
        scales = [lcm(*(value.denominator for value in row.values())) for row in rows]
        self.common = lcm(*((b * scale).denominator for b, scale in zip(rhs, scales)))
        self.rhs = np.array([int(b * scale * self.common) for b, scale in zip(rhs, scales)], object)
        self._entries = np.array(
            [int(a * scale) for row, scale in zip(rows, scales) for a in row.values()], object
        )
        lengths, self._scales = [len(row) for row in rows], np.array(scales, object)
        self._starts, self._columns = (
            np.cumsum([0, *lengths[:-1]]),
            np.array([j for row in rows for j in row]),
        )
        at = np.repeat(np.arange(len(rows)), lengths)
        values = (self._entries / self._scales[at]).astype(float)
        self._rounded = Triplets(at, self._columns, values, (len(rows), len(rows))).tocsr().tocsc()

    def times(self, x: np.ndarray) -> np.ndarray:
        return np.add.reduceat(self._entries * x[self._columns], self._starts)

    def approximations(self) -> Iterator[tuple[np.ndarray, int]]:
        """Numerators over a power of two, with more digits each time, until Hadamard's bound is passed."""
        try:
            factors = splu(self._rounded)
        except RuntimeError:
            return
        enough = sum(int(size).bit_length() for size in np.add.reduceat(self._entries**2, self._starts))
        residual, digits, bits, wanted, idle = self.rhs, 0 * self.rhs, 0, 64, 0
        while bits <= 2 * enough + 256 and idle < 100:
            step = factors.solve((residual / self._scales).astype(float))
            if not largest(step) < 1e200:
                return
            # While the last step has left much, as before the first, this one only corrects.
            gain = BITS if largest(step) < 2.0**BITS else 0
            whole, idle = _whole(np.rint(step * 2.0**gain)), 0 if gain else idle + 1
            residual, digits, bits = (
                (residual << gain) - self.times(whole),
                (digits << gain) + whole,
                bits + gain,
            )
            if bits >= wanted:
                wanted = 3 * bits // 2
                yield digits, 1 << bits


def _fractions(digits: np.ndarray, scale: int) -> tuple[np.ndarray, int] | None:
    """The numerators over the least common denominator that the digits can vouch for."""
    most, denominator = isqrt(scale) >> BITS, 1
    for one in digits:
        rest = one * denominator % scale
        if min(rest, scale - rest) > denominator << BITS:
            further = Fraction(rest, scale).limit_denominator(max(most // denominator, 1))
            denominator *= further.denominator
            if abs(rest * further.denominator - further.numerator * scale) > denominator << BITS:
                return None
    return (digits * denominator + scale // 2) // scale, denominator
