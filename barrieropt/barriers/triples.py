"""What cones in three dimensions share when they are not their own duals.

A vector holds the first entry of every cone, then the second ones, and then the third. Here it is viewed as
three rows, and a matrix for each cone as an array with the cones on its last axis.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..numerics import Floats, Mask, Triplets

#: Whether each point, a column, is inside the cone of that number.
Test = Callable[[Floats, np.ndarray | slice], Mask]
ALL = slice(None)
#: A shortfall lies between these shares of the size of its point, and is bisected on a scale of logarithms.
FAINTEST, WIDEST, BISECTIONS = 1e-18, 1e3, 14
#: No step is told from an endless one beyond this length. Others are found to this share of themselves.
ENDLESS, STEP_ACCURACY = 1e4, 1e-3
#: So near the central path, as a share of μ, the way to it is too short to have a direction.
CENTRAL = 1e-8
#: Of Jacobi's method. The rows need only be far from parallel.
SWEEPS = 2


class Triples(ABC):
    """A kind of cone supplies the abstract methods, and `interior`, at which z = −∇F(w) is w itself."""

    interior: Floats

    def __init__(self, count: int) -> None:
        self.count, self.degree, self.owners = count, 3.0 * count, np.tile(np.arange(count), 3)

    @abstractmethod
    def contains(self, w: Floats, cones: np.ndarray | slice) -> Mask: ...

    @abstractmethod
    def dual_contains(self, z: Floats, cones: np.ndarray | slice) -> Mask: ...

    @abstractmethod
    def values(self, w: Floats) -> Floats: ...

    @abstractmethod
    def root(self, w: Floats) -> Floats:
        """Some rows R with RᵀR = ∇²F(w), which keep the digits that this would lose. w may be complex."""

    @abstractmethod
    def slopes(self, w: Floats) -> Floats: ...

    @abstractmethod
    def conjugate(self, z: Floats) -> Floats:
        """The w for which z = −∇F(w)."""

    def value(self, w: Floats) -> float:
        return float(self.values(_rows(w)).sum()) if self.contains(_rows(w), ALL).all() else np.inf

    def gradient(self, w: Floats) -> Floats:
        return self.slopes(_rows(w)).ravel()

    def bend(self, w: Floats, dw: Floats) -> float:
        return float((_times(self.root(_rows(w)), _rows(dw)) ** 2).sum())

    def shortfall(self, w: Floats) -> Floats:
        return _shortfall(self.contains, _rows(w), _rows(self.interior))

    def dual_shortfall(self, z: Floats) -> Floats:
        return _shortfall(self.dual_contains, _rows(z), _rows(self.interior))

    def longest_step(self, w: Floats, dw: Floats) -> float:
        return _longest_step(self.contains, _rows(w), _rows(dw))

    def longest_dual_step(self, z: Floats, dz: Floats) -> float:
        return _longest_step(self.dual_contains, _rows(z), _rows(dz))

    def scaling(self, w: Floats, z: Floats) -> DahlAndersen:
        return DahlAndersen(self, _rows(w), _rows(z))

    def dual_metric(self, z: Floats) -> DahlAndersen:
        return DahlAndersen(self, self.conjugate(_rows(z)), _rows(z))

    @cached_property
    def pattern(self) -> Triplets:
        rows, cols, cones = np.indices((3, 3, self.count)).reshape(3, -1)
        size = 3 * self.count
        return Triplets(
            rows * self.count + cones, cols * self.count + cones, np.ones(len(rows)), (size, size)
        )


class DahlAndersen:
    """The H nearest to μ·∇²F(w) that maps w to z, and the conjugate of z to that of w.

    This is the scaling of Dahl and Andersen (2022).
    It is worked out in the coordinates R·w, in which ∇²F(w) is the identity and nothing is ill-conditioned.
    """

    stiffness = np.zeros(0)

    def __init__(self, cones: Triples, w: Floats, z: Floats) -> None:
        self._cones, self._w = cones, w
        R = _triangle(cones.root(w))
        self._inverse_root = _inverse(R)
        own_w = _times(R, w)
        own_z = _times(_transposed(self._inverse_root), z)
        mu = _dots(own_w, own_z) / 3
        off_w, off_z = own_w - mu * _times(R, cones.conjugate(z)), own_z - mu * own_w
        is_central = ~(_dots(off_w, off_z) > CENTRAL * mu)
        if is_central.any():  # any direction across w will do, and the Hessian is right along it
            across = _cross(own_w, np.eye(3)[:, np.abs(own_w).argmin(axis=0)])
            off_w, off_z = np.where(is_central, across, off_w), np.where(is_central, mu * across, off_z)
        normal = _cross(own_w, off_w)
        M = np.array(
            [
                own_z / np.sqrt(3 * mu),
                off_z / np.sqrt(_dots(off_w, off_z)),
                normal * np.sqrt(mu / _dots(normal, normal)),
            ]
        )
        T = _orthogonalised(_product(M, R))
        squares = (T**2).sum(axis=1)
        axes = T / np.sqrt(squares)[:, None]
        self._unmixing = _inverse(axes)
        self.mixing, self.row_weights = cones.pattern.with_values(axes.ravel()), 1 / squares.ravel()

    def aim(self, mu: float, predicted: tuple[Floats, Floats] | None = None) -> Floats:
        """From Δz + H·Δw = −z − μ·∇F(w) + ½·∇³F(w)[Δw, ∇²F(w)⁻¹·Δz], the last for the predicted steps."""
        wanted = -mu * self._cones.slopes(self._w)
        if predicted is not None:
            dw, dz = map(_rows, predicted)
            v = _times(self._inverse_root, _times(_transposed(self._inverse_root), dz))
            root = self._cones.root(
                self._w + 1e-30j * dw
            )  # a complex step differentiates without a difference
            wanted = wanted + _times(_transposed(root), _times(root, v)).imag / 2e-30
        return (
            self.unmixed(self.row_weights * _times(_transposed(self._unmixing), wanted).ravel())
            - self._w.ravel()
        )

    def unmixed(self, v: Floats) -> Floats:
        return _times(self._unmixing, _rows(v)).ravel()


def _shortfall(contains: Test, w: Floats, interior: Floats) -> Floats:
    """To within about 0.3%, and never too little."""
    signs, sizes = np.where(contains(w, ALL), -1.0, 1.0), np.abs(w).max(axis=0)
    low, high = np.full((2, len(signs)), np.log([[FAINTEST], [WIDEST]]))
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        is_beyond = contains(w + signs * sizes * np.exp(middle) * interior, ALL) == (signs > 0)
        low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
    return signs * sizes * np.exp(np.where(signs > 0, high, low))


def _longest_step(contains: Test, w: Floats, dw: Floats) -> float:
    """By bisection, on ever fewer cones: one that holds at some length holds at all shorter ones."""
    cones, low, high, length = np.arange(w.shape[1]), 0.0, np.inf, 1.0
    while high > (1 + STEP_ACCURACY) * low and FAINTEST < length < ENDLESS:
        holds = contains(w + length * dw, cones)
        if holds.all():
            low = length
        else:
            high, cones, w, dw = length, cones[~holds], w[:, ~holds], dw[:, ~holds]
        length = 4 * low if high == np.inf else (low + high) / 2
    return low if high < np.inf else np.inf


def _triangle(rows: Floats) -> Floats:
    """The R of a QR factorisation, by modified Gram-Schmidt."""
    columns, R = rows.transpose(1, 0, 2).copy(), np.zeros((3, 3, rows.shape[2]))
    for j in range(3):
        R[j, j] = np.sqrt(_dots(columns[j], columns[j]))
        unit = columns[j] / R[j, j]
        for k in range(j + 1, 3):
            R[j, k] = _dots(unit, columns[k])
            columns[k] -= R[j, k] * unit
    return R


def _orthogonalised(T: Floats) -> Floats:
    """Rows with the same TᵀT, rotated apart. Nearly parallel ones would hide its small part."""
    for i, j in ((0, 1), (0, 2), (1, 2)) * SWEEPS:
        angle = np.arctan2(2 * _dots(T[i], T[j]), _dots(T[i], T[i]) - _dots(T[j], T[j])) / 2
        cos, sin = np.cos(angle), np.sin(angle)
        T[i], T[j] = cos * T[i] + sin * T[j], cos * T[j] - sin * T[i]
    return T


def _inverse(M: Floats) -> Floats:
    cofactors = np.array([_cross(M[1], M[2]), _cross(M[2], M[0]), _cross(M[0], M[1])])
    return _transposed(cofactors) / _dots(M[0], cofactors[0])


def _rows(v: Floats) -> Floats:
    return v.reshape(3, -1)


def _dots(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=0)


def _cross(a: Floats, b: Floats) -> Floats:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def _transposed(M: Floats) -> Floats:
    return M.transpose(1, 0, 2)


def _times(M: Floats, v: Floats) -> Floats:
    return (M * v).sum(axis=1)


def _product(A: Floats, B: Floats) -> Floats:
    return np.einsum("ijc,jkc->ikc", A, B)
