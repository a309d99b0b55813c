"""The cones ‖u‖ <= t, with the barrier −log(t² − ‖u‖²) and the scaling of Nesterov and Todd.

A vector holds the head t of every cone, and then the entries of all the tails u.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..numerics import Floats, Ints, Mask, Triplets, sum_at


class SecondOrder:
    """`tails` gives the cone of each entry of the tails. Each cone is its own dual."""

    def __init__(self, count: int, tails: Ints) -> None:
        self.count, self.tails, self.degree = count, tails, 2.0 * count
        self.owners = np.append(np.arange(count), tails)
        self.interior = np.append(np.ones(count), np.zeros(len(tails)))

    def of(self, cones: Mask) -> SecondOrder:
        return SecondOrder(int(cones.sum()), (cones.cumsum() - 1)[self.tails[cones[self.tails]]])

    def split(self, w: Floats) -> tuple[Floats, Floats]:
        return w[: self.count], w[self.count :]

    def dots(self, u: Floats, v: Floats) -> Floats:
        """Of two sets of tails, cone by cone."""
        return sum_at(self.tails, u * v, self.count)

    def shortfall(self, w: Floats) -> Floats:
        t, u = self.split(w)
        return np.sqrt(self.dots(u, u)) - t

    def normalised(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        """√(t² − ‖u‖²), and t and u divided by it."""
        (t, u), depth = self.split(w), -self.shortfall(w)
        size = np.sqrt(depth) * np.sqrt(2 * t - depth)
        return size, t / size, u / size[self.tails]

    def value(self, w: Floats) -> float:
        return -2 * float(np.log(self.normalised(w)[0]).sum()) if (self.shortfall(w) < 0).all() else np.inf

    def gradient(self, w: Floats) -> Floats:
        size, t, u = self.normalised(w)
        return 2 * np.concatenate([-t, u]) / size[self.owners]

    def bend(self, w: Floats, dw: Floats) -> float:
        mean, spread = self._rates(w, dw)
        return 2 * float((mean**2 + spread**2).sum())

    def longest_step(self, w: Floats, dw: Floats) -> float:
        mean, spread = self._rates(w, dw)
        fall = float((spread - mean).max())
        return 1 / fall if fall > 0 else np.inf

    def _rates(self, w: Floats, dw: Floats) -> tuple[Floats, Floats]:
        """Along dw, a cone is like two slacks that change by the shares mean ± spread of themselves."""
        (size, t, u), (dt, du) = self.normalised(w), self.split(dw)
        head = t * dt - self.dots(u, du)
        tail = du - u * ((head + dt) / (t + 1))[self.tails]
        return head / size, np.sqrt(self.dots(tail, tail)) / size

    dual_shortfall, longest_dual_step = shortfall, longest_step

    def scaling(self, w: Floats, z: Floats) -> NesterovTodd:
        return NesterovTodd(self, w, z)

    def dual_metric(self, z: Floats) -> NesterovTodd:
        return NesterovTodd(self, -self.gradient(z), z)

    def product(self, a: Floats, b: Floats) -> Floats:
        """a∘b = (aᵀb, a₀b₁ + b₀a₁). On the central path, w∘z = 2μ·interior."""
        (a0, a1), (b0, b1) = self.split(a), self.split(b)
        return np.concatenate([a0 * b0 + self.dots(a1, b1), a0[self.tails] * b1 + b0[self.tails] * a1])

    @cached_property
    def pattern(self) -> Triplets:
        """That of the mixing: the identity, each tail into its head, and an unknown into each tail."""
        size = len(self.owners)
        each, tails = np.arange(size), np.arange(self.count, size)
        rows = np.concatenate([each, self.tails, tails])
        cols = np.concatenate([each, tails, size + self.tails])
        return Triplets(rows, cols, np.ones(len(rows)), (size, size + self.count))


class NesterovTodd:
    """H = W⁻², for the W with W·z = W⁻¹·w = λ.

    W is η·[q₀ q₁ᵀ; q₁ I + q₁q₁ᵀ/(1 + q₀)], where q₀² − ‖q₁‖² = 1.
    With k = 1 + 2‖q₁‖², a cone takes one unknown a, and stays sparse however long it is:

        η²·(t, u)ᵀ·H·(t, u) = k·(t − 2q₀·q₁ᵀu/k)² + the least, over a, of ‖u − √2·q₁·a‖² + a²
    """

    def __init__(self, cones: SecondOrder, w: Floats, z: Floats) -> None:
        self._cones, tails = cones, cones.tails
        (w_size, w0, w1), (z_size, z0, z1) = cones.normalised(w), cones.normalised(z)
        gamma = np.sqrt((1 + w0 * z0 + cones.dots(w1, z1)) / 2)
        self._q0, self._q1 = (w0 + z0) / (2 * gamma), (w1 - z1) / (2 * gamma)[tails]
        self._eta, self._size = np.sqrt(w_size / z_size), np.sqrt(w_size * z_size)
        # λ over its size, by a formula that does not cancel as W·z does.
        self._head = gamma
        self._tail = ((gamma + z0)[tails] * w1 + (gamma + w0)[tails] * z1) / (w0 + z0 + 2 * gamma)[tails]
        self._lambda = np.concatenate([self._head, self._tail]) * self._size[cones.owners]

        k = 1 + 2 * cones.dots(self._q1, self._q1)
        self._into_heads = -(2 * self._q0 / k)[tails] * self._q1
        entries = np.ones(len(w)), self._into_heads, -np.sqrt(2) * self._q1
        self.mixing = cones.pattern.with_values(np.concatenate(entries))
        self.row_weights = np.concatenate([self._eta**2 / k, self._eta[tails] ** 2])
        self.stiffness = self._eta**-2.0

    def aim(self, mu: float, predicted: tuple[Floats, Floats] | None = None) -> Floats:
        """From λ∘(W⁻¹·Δw + W·Δz) = 2μ·interior − λ∘λ − the product of the predicted steps."""
        target = 2 * mu * self._cones.interior
        if predicted is not None:
            target = target - self._cones.product(self._times(predicted[0], -1), self._times(predicted[1]))
        return self._times(self._divided(target) - self._lambda)

    def unmixed(self, v: Floats) -> Floats:
        t, u = self._cones.split(v)
        return np.concatenate([t - self._cones.dots(self._into_heads, u), u])

    def _times(self, v: Floats, power: int = 1) -> Floats:
        """W·v, or W⁻¹·v for the power −1."""
        cones, (t, u) = self._cones, self._cones.split(v)
        along = cones.dots(self._q1, u)
        tail = u + self._q1 * (power * t + along / (1 + self._q0))[cones.tails]
        return np.concatenate([self._q0 * t + power * along, tail]) * (self._eta**power)[cones.owners]

    def _divided(self, v: Floats) -> Floats:
        """The r for which λ∘r = v."""
        cones, (t, u) = self._cones, self._cones.split(v)
        head = (self._head * t - cones.dots(self._tail, u)) / self._size
        tail = (u / self._size[cones.tails] - head[cones.tails] * self._tail) / self._head[cones.tails]
        return np.concatenate([head, tail])
