"""Turn the near zeros of a certificate into zeros, each relative to its own terms."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..kkt.choice import Choice
from ..kkt.matrices import Floats, Hessian, Mask, Triplets
from ..kkt.system import KKTSystem

MOST_ROUNDS = 8


def repaired(u: Floats, M: Triplets, forbidden: Callable[[Floats], Mask]) -> Floats:
    """The u for which no entry of M·u has a forbidden sign, by the least relative changes.

    An entry of u that was only noise loses all of its size, and is then exactly 0.
    """
    held = np.zeros(M.shape[0], bool)
    for _ in range(MOST_ROUNDS):
        sums, terms = M @ u, abs(M) @ np.abs(u)
        wrong = forbidden(sums) & (np.abs(sums) > 1e-12 * terms)
        if not wrong.any():
            break
        held = (held | wrong | (forbidden(-sums) & (np.abs(sums) <= 1e-6 * terms))) & (terms > 0)
        J = M.with_values(M.values * u[M.cols] / terms[M.rows]).restricted(held, u != 0)
        m, n = J.shape
        kkt = KKTSystem(Hessian.sparse(Triplets.empty((n, n))), J, np.ones(m, bool), True, Choice())
        if not kkt.factor(np.ones(n), np.zeros(m), 0.0):
            break
        factors = np.ones(len(u))
        factors[u != 0] += kkt.solve(np.append(np.zeros(n), -(sums / terms)[held]), 0.0)[:n]
        u = np.where(factors > 1e-4, u * factors, 0.0)
    return u
