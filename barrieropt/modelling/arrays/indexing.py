"""Entries of a grid by position, by label, and in another arrangement."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import nodes
from ...labels import Labels, aligned, is_pandas, unlabelled
from .grid import Grid, Holder


class OutOfRange(ModelError, IndexError):
    """NumPy's callers expect an IndexError."""


def indexed(grid: Grid, key: Any) -> Grid:
    """As NumPy does it. A key that is no position, such as text, is looked up among the labels."""
    if type(key) is int and len(grid.shape) == 1 and 0 <= key < grid.shape[0]:  # as in most loops
        return grid.picked(key)
    if isinstance(key, tuple) and len(grid.shape) == 1 and _has(grid.axes[0], key):
        return located(grid, key)
    if is_pandas(key, "DataFrame"):
        key = aligned(*unlabelled(key), grid.axes)
    keys, axes = _expanded(grid, key if isinstance(key, tuple) else (key,))
    keys = [_position(one, labels) for one, labels in zip(keys, axes)]
    try:
        places = _places(grid.shape, keys)
    except IndexError as error:
        hint = ". Whole numbers are positions: for labels, use .loc" if any(grid.axes) else ""
        raise OutOfRange(f"{error}, in an array of the shape {grid.shape}{hint}") from None
    lists = [one for one in keys if isinstance(one, np.ndarray)]
    if not any(grid.axes) or len(lists) > 1 or lists and lists[0].ndim != 1:
        return grid.picked(places)
    kept = [(one, labels) for one, labels in zip(keys, axes) if not isinstance(one, int)]
    advanced = [k for k, one in enumerate(keys) if isinstance(one, int | np.ndarray)]
    if lists and advanced[-1] - advanced[0] >= len(advanced):  # NumPy then puts the list's axis first
        kept.sort(key=lambda pair: not isinstance(pair[0], np.ndarray))
    return grid.picked(places, tuple(_taken(labels, one) for one, labels in kept))


def located(grid: Grid, key: Any) -> Grid:
    """As pandas's .loc does it: a slice includes both ends, and two lists select a table."""
    is_label = isinstance(key, tuple) and grid.axes and _has(grid.axes[0], key)
    keys = key if isinstance(key, tuple) and not is_label else (key,)
    if len(keys) > len(grid.shape):
        raise ModelError(f"there is no label {key!r} in this array, which has the shape {grid.shape}")
    positions = [
        _by_label(one, labels or Labels(range(n))) for one, labels, n in zip(keys, grid.axes, grid.shape)
    ]
    if not any(isinstance(one, np.ndarray) for one in positions):
        return indexed(grid, tuple(positions))
    for axis, one in reversed(list(enumerate(positions))):
        grid = indexed(grid, (*[slice(None)] * axis, one))
    return grid


def _has(labels: Labels | None, key: Any) -> bool:
    try:
        return labels is not None and key in labels
    except TypeError:
        return False


def _by_label(key: Any, labels: Labels) -> Any:
    if isinstance(key, slice):
        start, stop = (
            None if end is None else np.arange(len(labels))[labels.selection(end)]
            for end in (key.start, key.stop)
        )
        return slice(
            None if start is None else start.min(), None if stop is None else stop.max() + 1, key.step
        )
    if isinstance(key, str | tuple) or not np.iterable(key):
        return labels.selection(key)
    if np.asarray(key).dtype == bool:
        return _position(key, labels)
    return np.hstack([np.zeros(0, np.intp), *map(labels.selection, key)])


def _expanded(grid: Grid, keys: tuple[Any, ...]) -> tuple[list[Any], list[Labels | None]]:
    """The keys with a slice for each axis that they leave out, and the labels that each key meets."""
    widths = [0 if one is None or one is ... else _width(one) for one in keys]
    rest = [slice(None)] * (len(grid.shape) - sum(widths))
    at = next((k for k, one in enumerate(keys) if one is ...), len(keys))
    full, axes, axis = [*keys[:at], *rest, *keys[at + 1 :]], [], 0
    for one in full:
        axes.append(grid.axes[axis] if one is not None and axis < len(grid.axes) else None)
        axis += 0 if one is None else _width(one)
    return full, axes


def _width(key: Any) -> int:
    return key.ndim if isinstance(key, np.ndarray) and key.dtype == bool else 1


def _position(key: Any, labels: Labels | None) -> Any:
    """An int, a slice, None, or an ndarray of positions or flags."""
    if key is None or isinstance(key, slice):
        return key
    if isinstance(key, int | np.integer | sp.Integer) and not isinstance(key, bool):
        return int(key)
    if isinstance(key, Holder | sp.Basic) or getattr(type(key), "is_comparison", False):
        raise ModelError(
            f"an index must be known in advance, unlike {key}: use numbers, slices or masks of data"
        )
    values, axes = unlabelled(key)
    is_list = not isinstance(key, str) and np.iterable(key)
    if is_list and (array := np.asarray(values)).dtype == bool:
        return aligned(array, axes, (labels,))
    if is_list and (array.dtype.kind in "iu" or not array.size):
        return array.astype(np.intp)
    if labels is None:
        raise OutOfRange(f"{key!r} is no position, and this axis has no labels: use whole numbers")
    return _by_label(key, labels)


def _places(shape: tuple[int, ...], keys: Sequence[Any]) -> Any:
    """The flat places that a key selects, in time that does not grow with the entries left out."""
    if len(keys) == len(shape) and all(type(one) is int and -n <= one < n for one, n in zip(keys, shape)):
        place = 0
        for one, n in zip(keys, shape):
            place = place * n + one % n
        return place
    return _counting(shape)[tuple(keys)].copy()


@lru_cache(maxsize=8)
def _counting(shape: tuple[int, ...]) -> Any:
    return np.arange(prod(shape)).reshape(shape)


def _taken(labels: Labels | None, key: Any) -> Labels | None:
    if labels is None or isinstance(key, slice):
        return labels and labels.taken(key)
    taken = labels.taken(np.flatnonzero(key) if key.dtype == bool else key)
    return None if taken.repeated else taken  # as in price[city_of_each_order], which lists something else


def transposed(grid: Grid, order: Sequence[int] | None = None) -> Grid:
    """`order` lists each axis once, counted from 0."""
    order = list(reversed(range(len(grid.shape))) if order is None else order)
    if order == sorted(order):
        return grid
    if isinstance(node := grid.node, nodes.Known) and grid.is_sparse_parameter:
        return Grid(replace(node, is_transposed=not node.is_transposed), grid.shape[::-1], grid.axes)
    return grid.picked(grid.places.transpose(order), tuple(grid.axes[k] for k in order))


def moved_axis(grid: Grid, source: Any, destination: Any) -> Grid:
    order = list(range(len(grid.shape)))
    order.insert(axis_of(grid, destination), order.pop(axis_of(grid, source)))
    return transposed(grid, order)


def warn_of_memory_order(grid: Grid, order: Any) -> None:
    if str(order).upper() in ("A", "K") and sum(length > 1 for length in grid.shape) > 1:
        warnings.warn(
            f'an Array has no layout in memory, so order="{order}" is read as "C": write "C" or "F"',
            stacklevel=2,
        )


def reshaped(grid: Grid, shape: Any, order: Any = "C") -> Grid:
    warn_of_memory_order(grid, order)
    try:
        places = grid.places.reshape(shape, order=order)
    except ValueError:
        raise ModelError(f"an array of the shape {grid.shape} cannot take the shape {shape}") from None
    return relabelled(grid.picked(places), grid)


def relabelled(new: Grid, old: Grid) -> Grid:
    """The new grid with the labels of the old one, if their shapes differ only in axes of length 1."""
    if new.shape == old.shape:
        return new._replace(axes=old.axes)
    if [n for n in old.shape if n != 1] != [n for n in new.shape if n != 1]:
        return new
    long = iter([labels for labels, n in zip(old.axes, old.shape) if n != 1])
    return new._replace(axes=tuple(None if n == 1 else next(long) for n in new.shape))


def axes_of(grid: Grid, axis: Any) -> tuple[int, ...]:
    """One axis or several, as listed, or all for None."""
    if axis is None or not grid.shape and axis in (0, -1):
        return tuple(range(len(grid.shape)))
    found = tuple(axis_of(grid, one) for one in (axis if isinstance(axis, tuple | list) else [axis]))
    if len(set(found)) < len(found):
        raise ModelError(f"the axes {axis} name one twice")
    return found


def axis_of(grid: Grid, axis: Any) -> int:
    """An axis by its number, or by the name of its pandas index."""
    names = [getattr(labels and labels.given, "name", None) for labels in grid.axes]
    if isinstance(axis, str):
        axis = names.index(axis) if axis in names else {"index": 0, "columns": 1}.get(axis, axis)
    if not isinstance(axis, int | np.integer) or not -len(names) <= axis < len(names):
        raise ModelError(f"an array of the shape {grid.shape} has no axis {axis!r}")
    return int(axis) % len(names)
