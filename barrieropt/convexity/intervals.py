"""Small operations on arrays of limits."""

import numpy as np

from ..numerics import Floats, Ints, Mask
from ..program import Limits


def unlimited(size: int) -> Limits:
    return Limits(np.full(size, -np.inf), np.full(size, np.inf))


def sides(limits: Limits) -> tuple[Mask, Mask]:
    """Which have an upper limit, and which a lower one."""
    return np.isfinite(limits.upper), np.isfinite(limits.lower)


def picked(limits: Limits, at: Ints | Mask | slice) -> Limits:
    return Limits(limits.lower[at], limits.upper[at])


def joined(*pieces: Limits | tuple[Floats, Floats]) -> Limits:
    return Limits(*(np.concatenate(side) for side in zip(*pieces)))


def tightest(groups: Ints, limits: Limits, start: Limits) -> Limits:
    """`start`, with each entry narrowed by the limits in its group."""
    lower, upper = start.lower.copy(), start.upper.copy()
    np.maximum.at(lower, groups, limits.lower)
    np.minimum.at(upper, groups, limits.upper)
    return Limits(lower, upper)
