"""The cones |z| <= g, for the mean g = xᵅ·yᵝ with α + β = 1.

The barrier is −log(g² − z²) − β·log x − α·log y (Chares, 2009).
"""

from __future__ import annotations

import numpy as np

from ..numerics import Floats, Mask
from .triples import ALL, Triples

NEWTON_STEPS = 8
#: A multiplier with a larger margin, as a logarithm, is as good as on the axis of its cone.
ON_THE_AXIS = 40.0


class Power(Triples):
    def __init__(self, alphas: Floats) -> None:
        super().__init__(len(alphas))
        self._alpha, self._beta = alphas, 1 - alphas
        self.interior = np.concatenate([np.sqrt(1 + self._alpha), np.sqrt(1 + self._beta), 0 * alphas])

    def of(self, cones: Mask) -> Power:
        return Power(self._alpha[cones])

    def _mean(self, x: Floats, y: Floats, cones: np.ndarray | slice = ALL) -> Floats:
        """It is NaN if x or y is negative."""
        return x ** self._alpha[cones] * y ** self._beta[cones]

    def contains(self, w: Floats, cones: np.ndarray | slice) -> Mask:
        return self._mean(w[0], w[1], cones) > np.abs(w[2])

    def dual_contains(self, z: Floats, cones: np.ndarray | slice) -> Mask:
        return self._mean(z[0] / self._alpha[cones], z[1] / self._beta[cones], cones) > np.abs(z[2])

    def values(self, w: Floats) -> Floats:
        (x, y, z), g = w, self._mean(w[0], w[1])
        return -np.log(g - z) - np.log(g + z) - self._beta * np.log(x) - self._alpha * np.log(y)

    def slopes(self, w: Floats) -> Floats:
        (x, y, z), g, alpha, beta = w, self._mean(w[0], w[1]), self._alpha, self._beta
        pull = g / (g - z) + g / (g + z)
        return np.array([-(alpha * pull + beta) / x, -(beta * pull + alpha) / y, 2 * z / (g - z) / (g + z)])

    def root(self, w: Floats) -> Floats:
        (x, y, z), g, alpha, beta = w, self._mean(w[0], w[1]), self._alpha, self._beta
        below, above, zero = 1 / (g - z), 1 / (g + z), 0 * z
        bend = np.sqrt(alpha * beta * g * (below + above))
        return np.array(
            [
                [alpha * g * below / x, beta * g * below / y, -below],
                [alpha * g * above / x, beta * g * above / y, above],
                [bend / x, -bend / y, zero],
                [np.sqrt(beta) / x, zero, zero],
                [zero, np.sqrt(alpha) / y, zero],
            ]
        )

    def conjugate(self, z: Floats) -> Floats:
        """For p = (g² − z²)/z², Newton's method in log p solves

        2α·log(1 + a·p) + 2β·log(1 + b·p) − log(1 + p) = 2·margin.
        """
        alpha, beta = self._alpha, self._beta
        margin = np.minimum(np.log(self._mean(z[0] / alpha, z[1] / beta) / np.abs(z[2])), ON_THE_AXIS)
        a, b, p = (1 + alpha) / (2 * alpha), (1 + beta) / (2 * beta), np.expm1(margin)
        for _ in range(NEWTON_STEPS):
            value = 2 * alpha * np.log1p(a * p) + 2 * beta * np.log1p(b * p) - np.log1p(p)
            slope = p * (2 * alpha * a / (1 + a * p) + 2 * beta * b / (1 + b * p) - 1 / (1 + p))
            p *= np.exp((2 * margin - value) / slope)
        x, y = 2 * alpha * (a + 1 / p) / z[0], 2 * beta * (b + 1 / p) / z[1]
        return np.array([x, y, -np.sign(z[2]) * self._mean(x, y) / np.sqrt(1 + p)])
