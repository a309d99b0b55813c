"""Sums of squares, which lose half of their digits when they are multiplied out into P."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kkt.matrices import Floats, Triplets, dot
from .base import Limits
from .quadratic import QuadraticProgram

#: Singular values, for columns of length 1: P cannot hold the square of the first, and the second is 0.
SLIGHT, NEGLIGIBLE = 1e-5, 1e-14
#: Looking for slight singular values takes dense work, which is done up to this many variables and entries.
MOST_VARIABLES, MOST_ENTRIES = 300, 2e7


class Substitution(NamedTuple):
    """A program in u, where x = T·u + origin. It has the multipliers of the program in x."""

    program: QuadraticProgram
    T: Floats
    origin: Floats

    def restore_x(self, u: Floats) -> Floats:
        return self.T @ u + self.origin

    def reduce_x(self, x: Floats) -> Floats:
        """A start that leaves a variable open leaves all of u open."""
        return np.linalg.solve(self.T, x - self.origin).astype(float)


@dataclass(eq=False, kw_only=True)
class LeastSquares(QuadraticProgram):
    """A program that also keeps its objective as written: ‖Bx + d‖² + linearᵀx + constant."""

    B: Triplets
    d: Floats
    linear: Floats
    constant: float

    def objective(self, x: Floats) -> float:
        residuals = self.B @ x + self.d
        return dot(residuals, residuals) + dot(self.linear, x) + self.constant

    def falls_without_limit(self, x: Floats, ray: Floats) -> bool:
        falls = dot(self.linear, ray) < -1e-9 * dot(np.abs(self.linear), np.abs(ray))
        return falls and super().falls_without_limit(x, ray)

    def substitution(self) -> Substitution | None:
        """Better variables, if P is too near to singular, as it is for a polynomial in calendar years.

        The columns of the free variables become orthonormal, and orthogonal to the other columns and to d.
        Variables with a bound stay as they are.
        """
        n, (lower, upper), lengths = self.n, self.limits, np.sqrt(self.H.diagonal() / 2)
        free, used = ~self.limits.limited()[:n] & (lengths > 0), lengths > 0
        if not free.any() or n > MOST_VARIABLES or n * (self.B.shape[0] + self.m) > MOST_ENTRIES:
            return None
        lengths[~used] = 1.0
        if (
            np.linalg.eigvalsh((self.P.toarray() / np.outer(lengths, lengths))[used][:, used])[0]
            > 2 * SLIGHT**2
        ):
            return None
        B = self.B.toarray()
        sigma = np.linalg.svd(B / lengths, compute_uv=False)
        if not ((sigma > NEGLIGIBLE) & (sigma < SLIGHT)).any():
            return None

        U, sigma, Vt = np.linalg.svd((B / lengths)[:, free], full_matrices=len(B) < free.sum())
        rank = np.count_nonzero(sigma > NEGLIGIBLE)
        basis = Vt.T / lengths[free, None] / np.append(sigma[:rank], np.ones(len(Vt) - rank))
        U, T, origin = U[:, :rank], np.eye(n), np.zeros(n)
        T[np.ix_(free, free)], T[np.ix_(free, ~free)] = basis, -basis[:, :rank] @ (U.T @ B[:, ~free])
        origin[free] = -basis[:, :rank] @ (U.T @ self.d)

        B, d = B - U @ (U.T @ B), self.d - U @ (U.T @ self.d)
        B[:, free | (np.linalg.norm(B, axis=0) <= NEGLIGIBLE * lengths)] = 0.0
        P = 2 * B.T @ B
        P[(np.flatnonzero(free)[:rank],) * 2] = 2.0
        shift = np.append(np.zeros(n), self.A @ origin)
        program = QuadraticProgram(
            2 * B.T @ d + T.T @ self.linear,
            Triplets.from_dense(P),
            Triplets.from_dense(self.A.toarray() @ T),
            Limits(lower - shift, upper - shift),
            dot(d, d) + dot(self.linear, origin) + self.constant,
            True,
        )
        return Substitution(program, T, origin)
