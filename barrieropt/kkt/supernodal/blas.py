"""SciPy's matrix product, called from compiled code on parts of larger arrays."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite.binding import add_symbol
from numba.extending import get_cython_function_address

from ...numerics import Floats, Ints
from .compiled import inner_kernel

# Binding the routine by name keeps its address, which differs in each process, out of the cache.
add_symbol("barrieropt_dgemm", get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))
_dgemm: Any = numba.types.ExternalFunction("barrieropt_dgemm", numba.void(*[numba.intp] * 13))

#: Fortran takes every argument by address, so they live in one array, at these bytes.
WIDTH, HEIGHT, DEPTH, A_STRIDE, C_STRIDE, TRANSPOSED, PLAIN, MINUS_ONE, ZERO, ONE = (
    0,
    4,
    8,
    12,
    16,
    20,
    21,
    24,
    32,
    40,
)


def arguments() -> Ints:
    return np.frombuffer(bytearray(bytes(20) + b"TN\0\0" + np.array([-1.0, 0.0, 1.0]).tobytes()), np.int32)  # type: ignore[return-value]


@inner_kernel
def multiply(
    arguments: Ints,
    height: int,
    width: int,
    depth: int,
    A: Floats,
    a_stride: int,
    B: Floats,
    C: Floats,
    c_stride: int,
    keep: bool,
) -> None:
    """C = keep·C − A·Bᵀ, for matrices stored by rows."""
    arguments[0], arguments[1], arguments[2], arguments[3], arguments[4] = (
        width,
        height,
        depth,
        a_stride,
        c_stride,
    )
    at, a, b, c = (
        np.intp(arguments.ctypes.data),
        np.intp(A.ctypes.data),
        np.intp(B.ctypes.data),
        np.intp(C.ctypes.data),
    )
    _dgemm(
        at + TRANSPOSED, at + PLAIN, at + WIDTH, at + HEIGHT, at + DEPTH, at + MINUS_ONE, b, at + DEPTH,
        a, at + A_STRIDE, at + (ONE if keep else ZERO), c, at + C_STRIDE,
    )  # fmt: skip
