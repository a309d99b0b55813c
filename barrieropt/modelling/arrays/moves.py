"""Functions that only move entries about, or fill in zeros. NumPy does the same to their places."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...errors import ModelError
from .grid import Grid, as_grid, holds_arrays, in_order_of
from .indexing import relabelled, reshaped, transposed, warn_of_memory_order
from .linear import concatenate


def moving(function: Callable[..., Any]) -> Callable[..., Any]:
    """The entries lose their labels, and are then matched by position."""

    def moved(a: Any, *arguments: Any, **options: Any) -> Any:
        grid = as_grid(a)
        places = _run(function, grid.places + 1, *arguments, **options)
        return [_at(grid, one) for one in places] if isinstance(places, list) else _at(grid, places)

    return moved


def reshaping(function: Callable[..., Any]) -> Callable[..., Grid]:
    """The labels stay where they are, if only axes of length 1 come or go."""
    move = moving(function)
    return lambda a, *arguments, **options: relabelled(move(grid := as_grid(a), *arguments, **options), grid)


def in_order(function: Callable[..., Any]) -> Callable[..., Grid]:
    """For reshape and ravel, whose `order` may refer to the layout in memory."""
    move = reshaping(function)

    def moved(a: Any, *arguments: Any, **options: Any) -> Grid:
        warn_of_memory_order(as_grid(a), options.get("order"))
        return move(a, *arguments, **options)

    return moved


def permuting(function: Callable[..., Any]) -> Callable[..., Grid]:
    """Each axis takes its labels along. NumPy shows where it goes, on an array whose lengths all differ."""

    def permuted(a: Any, *arguments: Any, **options: Any) -> Grid:
        grid = as_grid(a)
        return transposed(grid, _run(function, np.empty(range(len(grid.shape))), *arguments, **options).shape)

    return permuted


def _run(function: Callable[..., Any], places: Any, *arguments: Any, **options: Any) -> Any:
    if holds_arrays([*arguments, *options.values()]):
        raise ModelError(f"{function.__name__} takes one Array, and numbers for its other arguments")
    try:
        return function(places, *arguments, **options)
    except (ValueError, IndexError) as error:
        raise ModelError(f"{function.__name__} on an Array: {error}") from None


def _at(grid: Grid, places: Any) -> Grid:
    """The places count from 1, and 0 stands for a zero."""
    if places.all():
        return grid.picked(places - 1)
    return concatenate([as_grid(0), reshaped(grid, -1)]).picked(places)


def insert(arr: Any, obj: Any, values: Any, axis: Any = None) -> Grid:
    old, new = as_grid(arr), as_grid(values)
    if axis is not None:
        across = [labels for k, labels in enumerate(old.axes) if k != axis % len(old.axes)]
        if np.ndim(obj) or isinstance(obj, slice):
            across.insert(axis % len(old.axes), None)
        for k in range(-min(len(new.shape), len(across)), 0):
            new, _ = in_order_of(new, k, across[k])
    places = _run(np.insert, old.places, obj, old.places.size + new.places, axis)
    return concatenate([old, new], None).picked(places)


def hstack(tup: Sequence[Any]) -> Grid:
    grids = [*map(as_grid, tup)]
    return concatenate(grids, int(len(grids[0].shape) > 1))


def vstack(tup: Sequence[Any]) -> Grid:
    return concatenate([*map(reshaping(np.atleast_2d), tup)])


def column_stack(tup: Sequence[Any]) -> Grid:
    grids = map(as_grid, tup)
    return concatenate([grid if len(grid.shape) > 1 else reshaped(grid, (-1, 1)) for grid in grids], 1)
