"""The algebra of second-order cones, and the scaling of Nesterov and Todd.

A vector holds the head t of every cone, and then the entries of all the tails u. A plain inequality is a cone
without a tail.
"""

import numpy as np

from ...numerics import Floats, Ints, sum_at


class Cones:
    def __init__(self, count: int, owners: Ints) -> None:
        self.count, self.owners = count, owners
        #: The degree of each barrier, as a vector. On the central path, s∘z is this over t.
        self.degrees = np.append(1.0 + (np.bincount(owners, minlength=count) > 0), np.zeros(len(owners)))
        self.degree = float(self.degrees.sum())
        self.identity = np.sign(self.degrees)

    def split(self, v: Floats) -> tuple[Floats, Floats]:
        return v[: self.count], v[self.count :]

    def dots(self, a: Floats, b: Floats) -> Floats:
        """Of two sets of tails, cone by cone."""
        return sum_at(self.owners, a * b, self.count)

    def margins(self, v: Floats) -> Floats:
        """t − ‖u‖, which is positive inside."""
        t, u = self.split(v)
        return t - np.sqrt(self.dots(u, u))

    def sizes(self, v: Floats) -> Floats:
        """√(t² − ‖u‖²)."""
        margins = self.margins(v)
        return np.sqrt(margins) * np.sqrt(2 * v[: self.count] - margins)

    def product(self, a: Floats, b: Floats) -> Floats:
        """a∘b = (aᵀb, a₀b₁ + b₀a₁)."""
        (a0, a1), (b0, b1) = self.split(a), self.split(b)
        return np.concatenate([a0 * b0 + self.dots(a1, b1), a0[self.owners] * b1 + b0[self.owners] * a1])


class Scaling:
    """The W for which W·z = W⁻¹·s = λ. It is η·[w₀ w₁ᵀ; w₁ I + w₁w₁ᵀ/(1 + w₀)], with w₀² − ‖w₁‖² = 1."""

    def __init__(self, cones: Cones, s: Floats, z: Floats) -> None:
        self.cones, owners = cones, cones.owners
        s_sizes, z_sizes = cones.sizes(s), cones.sizes(z)
        s0, s1 = s[: cones.count] / s_sizes, s[cones.count :] / s_sizes[owners]
        z0, z1 = z[: cones.count] / z_sizes, z[cones.count :] / z_sizes[owners]
        gamma = np.sqrt((1 + s0 * z0 + cones.dots(s1, z1)) / 2)
        self.w0, self.w1 = (s0 + z0) / (2 * gamma), (s1 - z1) / (2 * gamma)[owners]
        self.eta, self._size = np.sqrt(s_sizes / z_sizes), np.sqrt(s_sizes * z_sizes)
        # λ over its size, by a formula that does not cancel as W·z does.
        self._head = gamma
        self._tail = ((gamma + z0)[owners] * s1 + (gamma + s0)[owners] * z1) / (s0 + z0 + 2 * gamma)[owners]
        self.point = np.concatenate([self._size * gamma, self._size[owners] * self._tail])

    def times(self, v: Floats, power: int = 1) -> Floats:
        """W·v, or W⁻¹·v for the power −1."""
        (t, u), owners, eta = self.cones.split(v), self.cones.owners, self.eta**power
        along = self.cones.dots(self.w1, u)
        tail = u + self.w1 * (power * t + along / (1 + self.w0))[owners]
        return np.concatenate([eta * (self.w0 * t + power * along), eta[owners] * tail])

    def divided(self, v: Floats) -> Floats:
        """The q for which λ∘q = v."""
        (t, u), owners = self.cones.split(v), self.cones.owners
        head = (self._head * t - self.cones.dots(self._tail, u)) / self._size
        return np.concatenate(
            [head, (u / self._size[owners] - head[owners] * self._tail) / self._head[owners]]
        )

    def longest_step(self, step: Floats) -> float:
        """The largest α that keeps λ + α·step in the cones."""
        (t, u), owners = self.cones.split(step), self.cones.owners
        head = self._head * t - self.cones.dots(self._tail, u)
        tail = u - self._tail * ((head + t) / (self._head + 1))[owners]
        rate = float(((np.sqrt(self.cones.dots(tail, tail)) - head) / self._size).max())
        return 1 / rate if rate > 0 else np.inf
