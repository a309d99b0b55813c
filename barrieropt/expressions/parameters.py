"""The numbers and arrays that symbols and indexed bases are bound to."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from ..errors import ModelError
from ..numerics import Floats
from .naming import brief, identity

#: Each parameter's identity, with its key as given and its value.
Parameters = dict[Hashable, tuple[Any, Floats]]
NAMED = (sp.Symbol, sp.IndexedBase, sp.MatrixSymbol)
ELEMENTS = (sp.Indexed, MatrixElement)

_PROMISES = {
    "positive": lambda value: value > 0,
    "negative": lambda value: value < 0,
    "nonnegative": lambda value: value >= 0,
    "nonpositive": lambda value: value <= 0,
    "integer": lambda value: value == np.round(value),
}


def read_parameters(given: Any) -> Parameters:
    """The values are copies."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ModelError("parameters must be a dict from symbol, indexed base or name to its value")
    found = {}
    for key, value in given.items():
        array = as_array(value, f"the parameter {brief(key)}")
        several = isinstance(key, tuple | sp.MatrixBase)
        if several and len(key) != array.size:
            raise ModelError(f"the parameters {brief(key)} need {len(key)} values, and have {array.size}")
        for symbol, entry in zip(key, array.ravel()) if several else [(key, array)]:
            if not isinstance(symbol, (str, *NAMED)):
                raise ModelError(
                    f"{brief(symbol)} cannot be a parameter: use a symbol or a whole indexed base"
                )
            found[identity(symbol)] = symbol, np.asarray(entry)
    return found


def as_array(value: Any, place: str) -> Floats:
    """A copy in doubles of a number, array, sparse matrix or sympy matrix. It may hold infinities."""
    try:
        value = value.toarray() if hasattr(value, "toarray") else value
        value = value.tolist() if isinstance(value, sp.MatrixBase | sp.NDimArray) else value
        if np.asarray(value).dtype.kind in "cUSM":
            raise TypeError
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{place} must be a real number or an array of them, not {brief(value)}") from None
    if np.isnan(array).any():
        where = f" at {np.argwhere(np.isnan(array))[0].tolist()}" if array.ndim else ""
        raise ModelError(f"{place} is NaN or None{where}: give it a number")
    return array


def check_assumptions(symbol: Any, value: Floats) -> None:
    """sympy has already simplified the formulas by what was assumed, so the value must keep the promise."""
    assumed = symbol.assumptions0
    for promise, holds in _PROMISES.items():
        if assumed.get(promise) and not np.all(holds(value)):
            raise ModelError(
                f"the parameter {symbol} was declared {promise}, and its value is not: "
                "change the value or drop the assumption"
            )
