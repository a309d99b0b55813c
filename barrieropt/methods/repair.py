"""Turn the rates along a ray that are nearly zero into zeros, each relative to its own terms."""

from __future__ import annotations

import numpy as np

from ..kkt import Choice, KKTSystem
from ..numerics import Floats, Hessian, Triplets, largest
from ..program import ExactProgram, rates_along

MOST_ROUNDS = 8


def repaired(program: ExactProgram, ray: Floats) -> Floats:
    """The ray with the least relative changes that stop it from leaving a limit, or from nearly not moving
    the argument of a function. An entry that was only noise loses all of its size, and is then exactly 0."""
    (M, aims, arguments, _), n = program.forms(), program.n
    u = np.where(
        np.isfinite(program.all_limits.pressed_by(np.append(ray, np.zeros(program.m)))[:n]), 0.0, ray
    )
    held, is_row = np.zeros(M.shape[0], bool), np.arange(M.shape[0]) >= arguments
    for _ in range(MOST_ROUNDS):
        sums, terms = rates_along(M, u), abs(M) @ np.abs(u)
        faint = np.abs(sums) <= 1e-6 * terms
        wrong = (sums != 0) & np.where(is_row, np.isfinite(aims.pressed_by(sums)), faint)
        if not wrong.any():
            break
        held = (held | wrong | (faint & (aims.limited() | ~is_row))) & (terms > 0)
        J = M.with_values(M.values * u[M.cols] / terms[M.rows]).restricted(held, u != 0)
        m, n = J.shape
        kkt = KKTSystem(Hessian.sparse(Triplets.empty((n, n))), J, np.ones(m, bool), True, Choice())
        if not kkt.factor(np.ones(n), np.zeros(m), 0.0):
            break
        misses, changes = (sums / terms)[held], np.zeros(len(u))
        changes[u != 0] = kkt.solve(np.append(np.zeros(n), -misses / largest(misses)), 0.0)[:n] * largest(
            misses
        )
        u = np.where(changes > 1e-4 - 1, u + u * changes, 0.0)
    return u
