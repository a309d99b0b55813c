"""The functions that make Arrays."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import MOST_ENTRIES, Huber, brief, huber_values, nodes, read_value
from ...labels import Axes, Labels
from .array import Array
from .grid import Grid, as_grid, entrywise, fitted, holds_arrays, size_of

Axis = int | Iterable[Any]


def variable(
    name: str, shape: Axis | tuple[Axis, ...] = (), *, lower: Any = None, upper: Any = None
) -> Array:
    """An Array of variables. Each axis is a length or a sequence of labels, and a tuple holds several axes.

    A bound is a number, data or a formula in parameters, and is matched to the variables as in arithmetic.
    """
    _check_name(name, "variable('x', 3)")
    try:
        found = [_axis(axis) for axis in (shape if isinstance(shape, tuple) else (shape,))]
        lengths, axes = tuple(length for length, _ in found), tuple(labels for _, labels in found)
        if np.prod(lengths, dtype=float) > MOST_ENTRIES:
            raise ModelError(f"the shape {lengths} has too many entries")
        bounds = _bound(lower, -np.inf, lengths, axes), _bound(upper, np.inf, lengths, axes)
    except ModelError as error:
        raise ModelError(f"the variable {name}: {error}") from None
    node = nodes.Unknown(size_of(lengths), (), _symbol(name, lengths), lengths, axes, *bounds)
    return Array(Grid(node, lengths, axes))


def parameter(name: str, value: Any = None) -> Array:
    """An Array of data that `solve(parameters=...)` and `sweep` can change, keyed by itself or its name.

    It has the shape and the labels of its value. With no value it is a single number, which stays a letter.
    """
    _check_name(name, "parameter('budget', 100)")
    values, labels = read_value(value, f"the parameter {name}")
    shape = np.shape(values)
    axes = labels or (None,) * len(shape)
    return Array(
        Grid(nodes.Known(size_of(shape), (), _symbol(name, shape), shape, axes, values), shape, axes)
    )


def apply(f: Callable[..., Any], *arrays: Any) -> Array:
    """Any sympy function of scalars, entry by entry. It is called once, with a symbol for each array."""
    if not callable(f) or not arrays:
        raise ModelError("apply takes a function and its arrays, as in apply(sympy.erf, x)")
    try:
        formula = sp.sympify(f(*map(nodes.operand, range(len(arrays)))), strict=True)
    except (TypeError, AttributeError, sp.SympifyError) as error:
        raise ModelError(
            f"the function given to apply must work on sympy symbols, and it says: {error}. "
            "Use sympy's functions in it, and Piecewise in place of if"
        ) from None
    if not isinstance(formula, sp.Expr) or formula.is_Matrix:
        raise ModelError(f"the function given to apply must give one sympy expression, not {brief(formula)}")
    kind = next((type(one) for one in arrays if isinstance(one, Array)), Array)
    return kind(entrywise(formula, *map(as_grid, arrays)))


def huber(u: Any, delta: Any = 1) -> Any:
    """u²/2 within `delta`, and `delta`·(|u| − `delta`/2) beyond: of an Array, a sympy expression or data."""
    if (threshold := as_grid(delta)).is_data and not (
        (threshold.values > 0) & (threshold.values < np.inf)
    ).all():
        raise ModelError(f"the delta of huber must be positive and finite, not {brief(delta)}")
    if holds_arrays([u, delta]):
        return apply(Huber, u, delta)
    if isinstance(u, sp.Expr) or isinstance(delta, sp.Expr):
        return Huber(u, delta)
    return huber_values(u, delta)


def _check_name(name: Any, example: str) -> None:
    if not isinstance(name, str) or not name:
        raise ModelError(f"the name comes first, as in {example}, and {brief(name)!r} is not one")


def _symbol(name: str, shape: tuple[int, ...]) -> Any:
    return sp.IndexedBase(sp.Symbol(name), shape=shape) if shape else sp.Symbol(name)


def _axis(given: Any) -> tuple[int, Labels | None]:
    if isinstance(given, int | np.integer) and not isinstance(given, bool) and given >= 0:
        return int(given), None
    if isinstance(given, set | frozenset):
        raise ModelError("labels in a set have no order: pass a list")
    if isinstance(given, str) or not np.iterable(given) or getattr(given, "ndim", 1) != 1:
        raise ModelError(
            f"{brief(given)} is neither a length nor a list of labels. "
            "A tuple holds several axes, so put the labels of one axis in a list"
        )
    if (labels := Labels(given)).repeated:
        raise ModelError(f"the label {labels.repeated[0]!r} comes twice: give each entry its own")
    return len(labels), labels


def _bound(given: Any, absent: float, shape: tuple[int, ...], axes: Axes) -> nodes.Node | None:
    if given is None:
        return None
    if isinstance(given, list | tuple):
        given = [absent if one is None else one for one in given]
    try:
        grid = as_grid(given)
        return (fitted(grid, shape, axes) if grid.shape else grid).node
    except ModelError as error:
        raise ModelError(f"its {'lower' if absent < 0 else 'upper'} bound: {error}") from None
