"""The cones y·exp(x/y) <= z, with the barrier −log(y·log(z/y) − x) − log y − log z."""

from __future__ import annotations

import numpy as np

from ..numerics import Floats, Mask
from .triples import Triples

#: The point w with −∇F(w) = w.
CENTRE = (-0.8278383990656786, 0.8051020015847954, 1.290927709856958)
NEWTON_STEPS = 5


class Exponential(Triples):
    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.interior = np.repeat(CENTRE, count)

    def of(self, cones: Mask) -> Exponential:
        return Exponential(int(cones.sum()))

    def contains(self, w: Floats, cones: np.ndarray | slice) -> Mask:
        return (w[1] > 0) & (_margin(w) > 0)

    def dual_contains(self, z: Floats, cones: np.ndarray | slice) -> Mask:
        return (z[0] < 0) & (_dual_margin(z) > 0)

    def values(self, w: Floats) -> Floats:
        return -np.log(_margin(w)) - np.log(w[1]) - np.log(w[2])

    def slopes(self, w: Floats) -> Floats:
        (_, y, z), margin = w, _margin(w)
        return np.array([1 / margin, (1 - np.log(z / y)) / margin - 1 / y, -(y / margin + 1) / z])

    def root(self, w: Floats) -> Floats:
        (_, y, z), margin = w, _margin(w)
        bend, zero = np.sqrt(y / margin), 0 * y
        return np.array(
            [
                [-1 / margin, (np.log(z / y) - 1) / margin, y / z / margin],
                [zero, bend / y, -bend / z],
                [zero, 1 / y, zero],
                [zero, zero, 1 / z],
            ]
        )

    def conjugate(self, z: Floats) -> Floats:
        """The ratio p of its margin to its y solves p + log(1 + p) = the dual margin."""
        wanted, margin = _dual_margin(z), -1 / z[0]
        p = wanted / 2
        for _ in range(NEWTON_STEPS):
            p += (wanted - p - np.log1p(p)) * (1 + p) / (2 + p)
        y, top = margin / p, (1 + 1 / p) / z[2]
        return np.array([y * np.log(top / y) - margin, y, top])


def _margin(w: Floats) -> Floats:
    return w[1] * np.log(w[2] / w[1]) - w[0]


def _dual_margin(z: Floats) -> Floats:
    return 1 - z[1] / z[0] - np.log(-z[0] / z[2])
