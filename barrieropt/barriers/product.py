"""Cones of several kinds as one barrier. A vector holds the entries of each kind in turn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ..numerics import Floats, Mask, Triplets
from .protocol import Barrier, Scaling


def product(factors: Sequence[Barrier]) -> Barrier:
    factors = [factor for factor in factors if factor.count]
    return factors[0] if len(factors) == 1 else Product(factors)


def _runs(lengths: Iterator[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]


class Product:
    def __init__(self, factors: Sequence[Barrier]) -> None:
        self._factors, self._entries = factors, _runs(len(one.owners) for one in factors)
        self._cones = _runs(one.count for one in factors)
        self.count, self.degree = self._cones[-1].stop, float(sum(one.degree for one in factors))
        self.owners = np.concatenate([one.owners + own.start for one, own in zip(factors, self._cones)])
        self.interior = np.concatenate([one.interior for one in factors])

    def _each(self, *vectors: Floats) -> Iterator[tuple[Any, ...]]:
        """Each factor, followed by its part of each vector."""
        return ((one, *(v[own] for v in vectors)) for one, own in zip(self._factors, self._entries))

    def of(self, cones: Mask) -> Barrier:
        return product([one.of(cones[own]) for one, own in zip(self._factors, self._cones)])

    def value(self, w: Floats) -> float:
        return sum(one.value(own) for one, own in self._each(w))

    def gradient(self, w: Floats) -> Floats:
        return np.concatenate([one.gradient(own) for one, own in self._each(w)])

    def bend(self, w: Floats, dw: Floats) -> float:
        return sum(one.bend(*own) for one, *own in self._each(w, dw))

    def shortfall(self, w: Floats) -> Floats:
        return np.concatenate([one.shortfall(own) for one, own in self._each(w)])

    def dual_shortfall(self, z: Floats) -> Floats:
        return np.concatenate([one.dual_shortfall(own) for one, own in self._each(z)])

    def longest_step(self, w: Floats, dw: Floats) -> float:
        return min(one.longest_step(*own) for one, *own in self._each(w, dw))

    def longest_dual_step(self, z: Floats, dz: Floats) -> float:
        return min(one.longest_dual_step(*own) for one, *own in self._each(z, dz))

    def scaling(self, w: Floats, z: Floats) -> Scaling:
        return _Scalings([one.scaling(*own) for one, *own in self._each(w, z)], self._entries)

    def dual_metric(self, z: Floats) -> Scaling:
        return _Scalings([one.dual_metric(own) for one, own in self._each(z)], self._entries)


class _Scalings:
    def __init__(self, parts: Sequence[Scaling], entries: Sequence[slice]) -> None:
        self._parts, size = list(zip(parts, entries)), entries[-1].stop
        self.row_weights = np.concatenate([part.row_weights for part in parts])
        self.stiffness = np.concatenate([part.stiffness for part in parts])
        batches = []
        for (part, own), unknowns in zip(self._parts, _runs(len(part.stiffness) for part in parts)):
            T, length = part.mixing, len(part.row_weights)
            shifts = np.where(T.cols < length, own.start, size + unknowns.start - length)
            batches.append((own.start + T.rows, shifts + T.cols, T.values))
        self.mixing = Triplets.joined(batches, (size, size + len(self.stiffness)))

    def aim(self, mu: float, predicted: tuple[Floats, Floats] | None = None) -> Floats:
        return np.concatenate(
            [part.aim(mu, predicted and (predicted[0][own], predicted[1][own])) for part, own in self._parts]
        )

    def unmixed(self, v: Floats) -> Floats:
        return np.concatenate([part.unmixed(v[own]) for part, own in self._parts])
