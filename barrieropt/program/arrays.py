"""Check the arrays that a user passes, and turn them into a program."""

import math
from typing import Any

import numpy as np

from ..errors import ModelError
from ..numerics import Floats, Triplets, distinct_pairs, largest, sum_at
from .compressed import in_order_of_rows
from .limits import Limits
from .quadratic import QuadraticProgram


def program_from_arrays(
    c: Any, P: Any, A: Any, row_lower: Any, row_upper: Any, lower: Any, upper: Any, offset: Any
) -> QuadraticProgram:
    cost = as_numbers(c, "c")
    if cost.ndim != 1:
        cost = np.atleast_1d(cost.squeeze())
    if cost.ndim != 1 or not cost.size:
        raise ModelError(f"c has shape {np.shape(c)}; give one cost for each variable")
    require_finite(cost, "c")
    constant = as_numbers(offset, "offset")
    if constant.size != 1 or not math.isfinite(constant.item()):
        raise ModelError(f"offset is {offset!r}; give one finite number")
    n = len(cost)
    rows = Triplets.empty((0, n)) if A is None else as_matrix(A, "A", n)
    m = rows.shape[0]
    if m and row_lower is None and row_upper is None:
        raise ModelError("A constrains nothing without row_lower or row_upper; for Ax = b pass b as both")
    limits = Limits(
        _stacked_side(lower, row_lower, "lower", n, m, -np.inf),
        _stacked_side(upper, row_upper, "upper", n, m, np.inf),
    )
    quadratic = (
        Triplets.empty((n, n)) if P is None else _symmetric(as_matrix(P, "P", n), getattr(P, "dtype", None))
    )
    return QuadraticProgram(cost, quadratic, rows, limits, constant.item())


def as_numbers(values: Any, name: str) -> Floats:
    try:
        if np.asarray(values).dtype.kind == "c":
            raise TypeError("it is complex")
        if isinstance(values, np.ndarray) and hasattr(values, "mask"):  # a masked entry is a missing one
            return np.where(values.mask, np.nan, np.array(values, dtype=float))
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{name} must be an array of real numbers: {error}") from None


def require_finite(values: Floats, name: str, *coordinates: Any) -> None:
    if not largest(values) < np.inf:
        bad = int(np.argmin(np.isfinite(values)))
        place = ", ".join(str(axis[bad]) for axis in coordinates) or bad
        raise ModelError(f"{name}[{place}] is {values[bad]}; coefficients must be finite numbers")


def as_matrix(given: Any, name: str, n: int) -> Triplets:
    if hasattr(given, "tocsr") and given.ndim == 2:
        matrix = _from_sparse(given, name)
    else:
        dense = np.atleast_2d(as_numbers(given.toarray() if hasattr(given, "tocsr") else given, name))
        if dense.ndim != 2:
            raise ModelError(f"{name} has shape {dense.shape}; give a matrix with {n} columns")
        matrix = Triplets.from_dense(dense if dense.size else dense.reshape(0, n))
    if matrix.shape[1] != n:
        raise ModelError(f"{name} has shape {matrix.shape}, but c has {n} entries; give it {n} columns")
    require_finite(matrix.values, name, matrix.rows, matrix.cols)
    return (
        matrix if np.count_nonzero(matrix.values) == len(matrix.values) else matrix.select(matrix.values != 0)
    )


def _from_sparse(given: Any, name: str) -> Triplets:
    if given.format in ("csr", "csc") and (matrix := in_order_of_rows(given, as_numbers(given.data, name))):
        return matrix
    entries = given.tocoo()  # repeated entries are summed as doubles, where small integers cannot overflow
    rows, cols, places = distinct_pairs(
        entries.row.astype(np.intp), entries.col.astype(np.intp), given.shape[1]
    )
    return Triplets(rows, cols, sum_at(places, as_numbers(entries.data, name), len(rows)), given.shape)


def _symmetric(P: Triplets, dtype: Any) -> Triplets:
    """The triangles may differ by the rounding of the type that they came in."""
    if P.shape[0] != P.shape[1]:
        raise ModelError(f"P has shape {P.shape}; it must be square, with a row for each variable")
    mirror = P.cols.argsort(kind="stable")  # the entries are in order of rows, and these of columns
    if not np.count_nonzero(
        (P.rows != P.cols[mirror]) | (P.cols != P.rows[mirror]) | (P.values != P.values[mirror])
    ):
        return P
    matrix, transpose = P.tocsr(), P.T.tocsr()
    skew = Triplets.from_csr(matrix - transpose)
    worst = np.argmax(np.abs(skew.values))
    rounding = 4 * float(np.finfo(dtype).eps) if dtype in (np.float16, np.float32) else 1e-10
    if abs(skew.values[worst]) > rounding * np.abs(P.values).max():
        i, j = skew.rows[worst], skew.cols[worst]
        raise ModelError(
            f"P is not symmetric: P[{i}, {j}] is {matrix[i, j]:g} but P[{j}, {i}] is {matrix[j, i]:g}; "
            "give both triangles, or pass (P + P.T) / 2"
        )
    return Triplets.from_csr((matrix + transpose) / 2)


def _stacked_side(bounds: Any, limits: Any, name: str, n: int, m: int, absent: float) -> Floats:
    side = np.empty(n + m)
    side[:n], side[n:] = _side(bounds, name, n, absent), _side(limits, f"row_{name}", m, absent)
    usable = side < np.inf if absent < 0 else side > -np.inf
    if np.count_nonzero(usable) < n + m:
        bad = int(np.argmin(usable))
        place = f"{name}[{bad}]" if bad < n else f"row_{name}[{bad - n}]"
        raise ModelError(f"{place} is {side[bad]}; write {absent} or None for an absent side")
    return side


def _side(given: Any, name: str, size: int, absent: float) -> Floats | float:
    if given is None:
        return absent
    if not isinstance(given, np.ndarray) or given.dtype == object:
        entries = np.array(given, dtype=object)
        given = [absent if entry is None else entry for entry in entries.flat] if entries.ndim else given
    side = as_numbers(given, name)
    if side.ndim and (side.size != size or side.squeeze().ndim > 1):
        owner = "row of A" if name.startswith("row") else "variable"
        raise ModelError(f"{name} has {side.size} entries; give one number, or one for each {owner} ({size})")
    return side.ravel()
