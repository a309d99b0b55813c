"""Check the arrays that a user passes, and turn them into a program."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import ModelError
from ..numerics import Floats, Triplets
from .limits import Limits
from .quadratic import QuadraticProgram


def program_from_arrays(
    c: Any, P: Any, A: Any, row_lower: Any, row_upper: Any, lower: Any, upper: Any, offset: Any
) -> QuadraticProgram:
    cost = np.atleast_1d(as_numbers(c, "c").squeeze())
    if cost.ndim != 1 or not cost.size:
        raise ModelError(f"c has shape {np.shape(c)}; give one cost for each variable")
    require_finite(cost, "c")
    constant = as_numbers(offset, "offset")
    if constant.size != 1 or not np.isfinite(constant).all():
        raise ModelError(f"offset is {offset!r}; give one finite number")
    n = len(cost)
    rows = Triplets.empty((0, n)) if A is None else as_matrix(A, "A", n)
    m = rows.shape[0]
    if m and row_lower is None and row_upper is None:
        raise ModelError("A constrains nothing without row_lower or row_upper; for Ax = b pass b as both")
    limits = Limits(
        np.append(_side(lower, "lower", n, -np.inf), _side(row_lower, "row_lower", m, -np.inf)),
        np.append(_side(upper, "upper", n, np.inf), _side(row_upper, "row_upper", m, np.inf)),
    )
    quadratic = Triplets.empty((n, n)) if P is None else _symmetric(as_matrix(P, "P", n))
    return QuadraticProgram(cost, quadratic, rows, limits, constant.item())


def as_numbers(values: Any, name: str) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{name} must be an array of real numbers: {error}") from None


def require_finite(values: Floats, name: str, *coordinates: Any) -> None:
    if not np.isfinite(values).all():
        bad = int(np.argmin(np.isfinite(values)))
        place = ", ".join(str(axis[bad]) for axis in coordinates) or bad
        raise ModelError(f"{name}[{place}] is {values[bad]}; coefficients must be finite numbers")


def as_matrix(given: Any, name: str, n: int) -> Triplets:
    if hasattr(given, "tocsr") and given.ndim == 2:
        compressed = given.tocsr(copy=True)
        compressed.sum_duplicates()
        matrix = Triplets.from_csr(compressed).with_values(as_numbers(compressed.data, name))
    else:
        dense = np.atleast_2d(as_numbers(given.toarray() if hasattr(given, "tocsr") else given, name))
        if dense.ndim != 2:
            raise ModelError(f"{name} has shape {dense.shape}; give a matrix with {n} columns")
        matrix = Triplets.from_dense(dense if dense.size else dense.reshape(0, n))
    if matrix.shape[1] != n:
        raise ModelError(f"{name} has shape {matrix.shape}, but c has {n} entries; give it {n} columns")
    require_finite(matrix.values, name, matrix.rows, matrix.cols)
    return matrix if matrix.values.all() else matrix.select(matrix.values != 0)


def _symmetric(P: Triplets) -> Triplets:
    if P.shape[0] != P.shape[1]:
        raise ModelError(f"P has shape {P.shape}; it must be square, with a row for each variable")
    mirror = np.argsort(P.cols, kind="stable")  # the entries are in order of rows, and these of columns
    if all(
        map(np.array_equal, (P.rows, P.cols, P.values), (P.cols[mirror], P.rows[mirror], P.values[mirror]))
    ):
        return P
    matrix, transpose = P.tocsr(), P.T.tocsr()
    skew = Triplets.from_csr(matrix - transpose)
    worst = np.argmax(np.abs(skew.values))
    if abs(skew.values[worst]) > 1e-10 * np.abs(P.values).max():
        i, j = skew.rows[worst], skew.cols[worst]
        raise ModelError(
            f"P is not symmetric: P[{i}, {j}] is {matrix[i, j]:g} but P[{j}, {i}] is {matrix[j, i]:g}; "
            "give both triangles, or pass (P + P.T) / 2"
        )
    return Triplets.from_csr((matrix + transpose) / 2)


def _side(given: Any, name: str, size: int, absent: float) -> Floats:
    if given is None:
        return np.full(size, absent)
    if not isinstance(given, np.ndarray) or given.dtype == object:
        entries = np.array(given, dtype=object)
        given = [absent if entry is None else entry for entry in entries.flat] if entries.ndim else given
    side = as_numbers(given, name)
    if side.ndim and (side.size != size or side.squeeze().ndim > 1):
        owner = "row of A" if name.startswith("row") else "variable"
        raise ModelError(f"{name} has {side.size} entries; give one number, or one for each {owner} ({size})")
    side = side.ravel() if side.ndim else np.full(size, side)
    unusable = np.isnan(side) | (side == -absent)
    if unusable.any():
        bad = int(np.argmax(unusable))
        raise ModelError(f"{name}[{bad}] is {side[bad]}; write {absent} or None for an absent side")
    return side
