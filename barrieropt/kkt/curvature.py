"""Is a symmetric matrix positive semidefinite?"""

from __future__ import annotations

import numpy as np

from ..numerics import Triplets, sum_at
from .choice import Choice
from .factorisation import Pattern

#: Once the diagonal is scaled to ones, an eigenvalue is 0 within this share of the largest row's sum.
ROUNDING = 1e-14


def is_semidefinite(P: Triplets) -> bool:
    """Decide it whatever the units of the variables. P has both triangles and repeats no entry."""
    n = P.shape[0]
    diagonal = sum_at(P.rows, P.values * (P.rows == P.cols), n)
    coupling = P.select((P.rows < P.cols) & (P.values != 0))
    if (diagonal < 0).any() or (diagonal[coupling.rows] * diagonal[coupling.cols] == 0).any():
        return False
    if not len(coupling.values):
        return True
    root = np.sqrt(diagonal)
    scaled = coupling.values / root[coupling.rows] / root[coupling.cols]
    ends = np.append(coupling.rows, coupling.cols)
    heaviest = sum_at(ends, np.tile(np.abs(scaled), 2), n).max()
    if heaviest <= 1 + ROUNDING:  # diagonally dominant
        return True
    coupled, place = np.unique(ends, return_inverse=True)
    pattern, places = Pattern.merging(len(coupled), *np.split(place, 2))
    factorisation = Choice().factorisation(pattern, [], indefinite=False)
    factorisation.load(sum_at(places, scaled, len(scaled)))
    shifted = np.full(len(coupled), 1 + ROUNDING * (1 + heaviest))
    return factorisation.factor(shifted, quasidefinite=False) and factorisation.negative_pivots() == 0
