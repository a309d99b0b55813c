"""Shrink a proof of infeasibility until no constraint can be left out of it."""

import numpy as np

from ...numerics import Floats
from ..base import ExactProgram
from ..limits import Point
from .infeasibility import farkas_proof

#: The work is cubic in the number of constraints and bounds, so larger proofs stay as they are.
MOST_MEMBERS = 600
#: A singular value or a weight below this counts as 0. The check has the last word on what is left.
CANCELLED = 1e-9


def irreducible(program: ExactProgram, proof: Point) -> Point:
    """The proofs form a polyhedron whose vertices are the irreducible ones (Gleeson and Ryan, 1990)."""
    n, x = program.n, proof.x
    members = np.flatnonzero(proof.duals)
    if not 2 < len(members) <= MOST_MEMBERS:
        return proof
    J = program.derivatives(x)[1]
    J = J.select(proof.duals[n + J.rows] != 0)
    variables, place = np.unique(J.cols, return_inverse=True)
    if len(variables) > 4 * MOST_MEMBERS:
        return proof
    # A column for each member: its share of the slopes, which sum to 0, and last of the margin.
    shares = np.zeros((len(variables) + 1, len(members)))
    shares[place, np.searchsorted(members, n + J.rows)] = J.values
    bounds = members[members < n]
    shares[np.searchsorted(variables, bounds), np.arange(len(bounds))] = 1.0
    intercepts = np.append(np.zeros(n), program.values(x)[1] - J @ x)
    shares[-1] = (intercepts - program.all_limits.pressed_by(proof.duals))[members]
    shares *= proof.duals[members]
    # The rows of a cone keep their proportions, so they are one member.
    lasts = np.append(np.arange(n), n + program.pooled(np.arange(program.m, dtype=float)))[members]
    groups = np.unique(lasts, return_inverse=True)[1]
    if program.blocks:
        shares = shares @ (groups[:, None] == np.arange(groups.max() + 1))
    shares /= np.maximum(np.abs(shares).max(axis=1, keepdims=True), 1e-300)
    if not np.isfinite(shares).all():
        return proof
    duals = np.zeros_like(proof.duals)
    duals[members] = proof.duals[members] * _vertex(shares)[groups]
    return farkas_proof(program, Point(x, duals)) or proof


def _vertex(M: Floats) -> Floats:
    """A vertex of {w >= 0 : Mw = M·1}, reached by moving in the null space until a weight vanishes."""
    from scipy.linalg import svd

    lengths = np.maximum(np.linalg.norm(M, axis=0), 1e-300)
    _, singular, directions = svd(M / lengths, lapack_driver="gesvd")
    null = directions[np.count_nonzero(singular > CANCELLED) :]
    weights = lengths.copy()
    while len(null):
        direction = null[0] if null[0].sum() > 0 else -null[0]  # lose weight, which favours short proofs
        shrinking = np.flatnonzero(direction > CANCELLED * np.abs(direction).max())
        gone = shrinking[np.argmin(weights[shrinking] / direction[shrinking])]
        moved = weights - weights[gone] / direction[gone] * direction
        weights = np.where(moved > CANCELLED * weights, moved, 0.0)
        pivot = np.argmax(np.abs(null[:, gone]))
        null = np.delete(null - np.outer(null[:, gone] / null[pivot, gone], null[pivot]), pivot, axis=0)
        null[:, gone] = 0.0
    return np.where(weights > CANCELLED * lengths, weights / lengths, 0.0)
