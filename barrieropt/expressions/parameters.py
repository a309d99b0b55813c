"""The numbers and arrays that symbols and indexed bases are bound to."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from ..errors import ModelError
from ..labels import Axes, Orders, aligned, entry_name, unlabelled
from ..numerics import Floats
from .naming import brief, identity


class Parameter(NamedTuple):
    """Its key as given, its value, and its labels. The value may be sparse, or None for a letter."""

    key: Any
    value: Any
    axes: Axes | None = None


class OpenParameter(NamedTuple):
    """Stands for the symbol of a parameter that is read as if it were a variable."""

    key: Hashable


#: By the identity of each.
Parameters = dict[Hashable, Parameter]
NAMED = (sp.Symbol, sp.IndexedBase, sp.MatrixSymbol)
ELEMENTS = (sp.Indexed, MatrixElement)

_PROMISES = {
    "positive": lambda value: value > 0,
    "negative": lambda value: value < 0,
    "nonnegative": lambda value: value >= 0,
    "nonpositive": lambda value: value <= 0,
    "integer": lambda value: value == np.round(value),
}


def read_parameters(given: Any, earlier: Parameters | None = None) -> Parameters:
    """The values are copies. Axes with the same labels get the same order, which `earlier` ones settle."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ModelError("parameters must be a dict from symbol, indexed base or name to its value")
    found, orders = {}, Orders(one.axes for one in (earlier or {}).values())
    for key, value in given.items():
        array, axes = read_value(
            value,
            f"the parameter {key if isinstance(key, str) else getattr(key, 'name', None) or brief(key)}",
        )
        if axes is not None:
            array, axes = aligned(array, axes, wanted := orders.axes(axes)), wanted
        several = isinstance(key, tuple | sp.MatrixBase)
        if several and len(key) != np.size(array):
            raise ModelError(f"the parameters {brief(key)} need {len(key)} values, and have {np.size(array)}")
        for symbol, entry in zip(key, map(np.asarray, np.ravel(array))) if several else [(key, array)]:
            if not isinstance(symbol, (str, *NAMED)):
                raise ModelError(
                    f"{brief(symbol)} cannot be a parameter: use a symbol or a whole indexed base"
                )
            found[identity(symbol)] = Parameter(symbol, entry, None if several else axes)
    return found


def read_value(value: Any, place: str) -> tuple[Any, Axes | None]:
    """A parameter's value as a `Parameter` holds it, and its labels."""
    if value is None or is_sparse(value) and value.ndim == 2:
        return None if value is None else as_sparse(value, place), None
    values, axes = unlabelled(value)
    return as_array(values, place, axes), axes


def is_sparse(value: Any) -> bool:
    return hasattr(value, "tocsr")


def as_dense(value: Any) -> Floats:
    return value.toarray() if is_sparse(value) else value


def as_array(value: Any, place: str, axes: Axes | None = None) -> Floats:
    """A copy in doubles of a number, array, sparse matrix or sympy matrix. It may hold infinities."""
    try:
        value = value.toarray() if hasattr(value, "toarray") else value
        value = value.tolist() if isinstance(value, sp.MatrixBase | sp.NDimArray) else value
        if np.asarray(value).dtype.kind in "cUSMm":
            raise TypeError
        array: Floats = np.array(value, dtype=float)
        if np.ma.is_masked(value):
            array[np.ma.getmaskarray(value)] = np.nan
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{place} must be a real number or an array of them, not {brief(value)}") from None
    if np.isnan(array).any():
        where = f" at {entry_name(axes, np.argwhere(np.isnan(array))[0])}" if array.ndim else ""
        raise ModelError(f"{place} is NaN or None{where}: give it a number")
    return array


def as_sparse(matrix: Any, place: str) -> Any:
    """A copy in doubles and in rows, with no entry that is zero or repeated."""
    from scipy.sparse import csr_array

    given = matrix.tocoo()
    if given.ndim == 1:
        given = given.reshape(1, -1)
    if not np.isfinite(given.data).all():
        at = np.argmin(np.isfinite(given.data))
        raise ModelError(
            f"{place} is {given.data[at]} at [{given.row[at]}, {given.col[at]}]: give it a number"
        )
    found = csr_array((as_array(given.data, place), (given.row, given.col)), given.shape)
    found.eliminate_zeros()
    return found


def in_shape(value: Floats, shape: tuple[int, ...]) -> Floats:
    """One number stands for all entries, and axes of length 1 do not count."""
    if value.shape == shape:
        return value
    value = as_dense(value)
    if value.ndim and [k for k in shape if k != 1] != [k for k in value.shape if k != 1]:
        raise ModelError(f"it has the shape {shape}, and its value {value.shape}")
    return value.reshape(shape) if value.ndim else np.broadcast_to(value, shape)


def check_assumptions(symbol: Any, value: Any) -> None:
    """sympy has already simplified the formulas by what was assumed, so the value must keep the promise."""
    assumed = symbol.assumptions0
    for promise, holds in _PROMISES.items():
        if assumed.get(promise) and not np.all(holds(as_dense(value))):
            raise ModelError(
                f"the parameter {symbol} was declared {promise}, and its value is not: "
                "change the value or drop the assumption"
            )
