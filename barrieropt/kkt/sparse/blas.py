"""SciPy's BLAS for the kernels, on parts of larger arrays. Matrices are stored by columns, `stride` apart.

blas.pxd has the compiled form of each function.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...numerics import Floats


def load() -> None:
    """Call this before the others. It imports SciPy's linear algebra, which a small solve is spared."""


def _matrix(entries: Any, height: int, width: int, stride: int) -> Floats:
    return as_strided(np.asarray(entries), (height, width), (8, 8 * stride))


def multiply(
    height: int, width: int, depth: int, A: Any, a_stride: int, B: Any, keep: bool, C: Any, c_stride: int
) -> None:
    """C = keep·C − A·Bᵀ, where the columns of B adjoin."""
    target = _matrix(C, height, width, c_stride)
    target[:] = (target if keep else 0.0) - _matrix(A, height, depth, a_stride) @ _matrix(
        B, width, depth, width
    ).T


def subtract_product(transposed: bool, height: int, width: int, A: Any, stride: int, x: Any, y: Any) -> None:
    """y −= A·x, or y −= Aᵀ·x."""
    M = _matrix(A, height, width, stride).T if transposed else _matrix(A, height, width, stride)
    np.asarray(y)[: M.shape[0]] -= M @ np.asarray(x)[: M.shape[1]]


def substitute(transposed: bool, size: int, L: Any, stride: int, x: Any) -> None:
    """Overwrite x with L⁻¹·x or L⁻ᵀ·x, for a lower triangle with ones on its diagonal."""
    from scipy.linalg.blas import dtrsv

    vector = np.asarray(x)[:size]
    vector[:] = dtrsv(_matrix(L, size, size, stride), vector, lower=1, trans=transposed, diag=1)
