"""Recognises parallel forms, such as x + y and 3 − 2x − 2y, by a fingerprint of their direction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..expressions import LAST_DIGIT, Graph
from ..numerics import Floats, Ints, Triplets, run_starts
from ..program import Limits

#: The range of a fingerprint.
LOWEST, HIGHEST = np.iinfo(np.int64).min, np.iinfo(np.int64).max


class Directions(NamedTuple):
    """Forms as scale·d + constant, where d starts with the coefficient 1 and has a 64-bit fingerprint."""

    prints: Ints
    scales: Floats
    constants: Floats

    @staticmethod
    def of(graph: Graph, forms: Ints) -> Directions:
        return Directions.of_rows(graph.rows_of(forms), graph.constants[forms])

    @staticmethod
    def of_rows(M: Triplets, constants: Floats) -> Directions:
        """An empty row has the scale 0."""
        scales, first = np.zeros(len(constants)), run_starts(M.rows)
        scales[M.rows[first]] = M.values[first]
        bits = ((M.values / scales[M.rows]).view(np.int64) + 8) >> 4  # equal but for rounding
        return Directions(fingerprints(M.rows, M.cols, bits, len(constants)), scales, constants)

    def inward(self, limits: Limits) -> Limits:
        """The limits on d that limits on the forms amount to."""
        return self._ordered(*((side - self.constants) / self.scales for side in limits))

    def outward(self, limits: Limits) -> Limits:
        return self._ordered(*(added_cleanly(side * self.scales, self.constants) for side in limits))

    def _ordered(self, a: Floats, b: Floats) -> Limits:
        return Limits(np.where(self.scales > 0, a, b), np.where(self.scales > 0, b, a))


def added_cleanly(ends: Floats, constants: Floats) -> Floats:
    """The sums, with 0 for those that only rounding keeps from it, like 0.3 − 0.1·3."""
    sums = ends + constants
    sums[np.abs(sums) <= LAST_DIGIT * np.abs(constants)] = 0.0
    return sums


def fingerprints(groups: Ints, first: Ints, second: Ints, count: int) -> Ints:
    """For each group, a hash of the set of its (first, second) pairs."""
    mixed = _scramble(_scramble(first.astype(np.uint64) + np.uint64(1)) ^ second.astype(np.uint64))
    prints = np.zeros(count, np.uint64)
    np.add.at(prints, groups, mixed)
    return prints.view(np.int64)


def _scramble(bits: np.ndarray) -> np.ndarray:
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # the constants of SplitMix64
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(multiplier)
    return bits ^ (bits >> np.uint64(31))
