"""Sums, differences and joins of grids."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from ...errors import ModelError
from ...expressions import nodes, spans
from ...labels import Axes, Labels
from ...numerics import Triplets
from .grid import Grid, added, as_grid, in_order_of, of_numbers, size_of, stacked
from .indexing import axes_of, axis_of, indexed, moved_axis, reshaped

#: A longer running sum than the first is made of hidden variables; and one beyond the second, of blocks.
_LONGEST_PLAIN, _LONGEST_RUN, _BLOCK = 16, 64, 8


def along(grid: Grid, axis: int, matrix: Triplets | nodes.Known, new: Axes) -> Grid:
    """The matrix applied along an axis. `new` has the labels of its rows, or nothing to drop its one row."""
    height = matrix.shape[isinstance(matrix, nodes.Known) and matrix.is_transposed]
    shape = (*grid.shape[:axis], *[height] * len(new), *grid.shape[axis + 1 :])
    axes = (*grid.axes[:axis], *new, *grid.axes[axis + 1 :])
    if not prod(grid.shape):
        return of_numbers(np.zeros(shape), axes)
    return Grid(nodes.Mapped(size_of(shape), (grid.node,), matrix, prod(grid.shape[axis + 1 :])), shape, axes)


def in_runs(grid: Grid, axis: Any, keepdims: bool) -> tuple[Grid, tuple[int, ...], Axes]:
    """The grid with a row for each entry of a reduction over some axes, and that one's shape and labels."""
    every = range(len(grid.shape))
    over = axes_of(grid, axis)
    kept = [k for k in every if k not in over]
    places = grid.places.transpose([*kept, *over])
    runs = grid.picked(places.reshape(prod(places.shape[: len(kept)]), prod(places.shape[len(kept) :])))
    left = every if keepdims else kept
    return (
        runs,
        tuple(grid.shape[k] if k in kept else 1 for k in left),
        tuple(grid.axes[k] if k in kept else None for k in left),
    )


def summed(grid: Grid, axis: Any = None, *, keepdims: bool = False) -> Grid:
    runs, shape, axes = in_runs(grid, axis, keepdims)
    if not prod(runs.shape):
        return of_numbers(np.zeros(shape), axes)
    count = runs.shape[1]
    ones = Triplets(np.zeros(count, np.intp), np.arange(count), np.ones(count), (1, count))
    return Grid(nodes.Mapped(size_of(shape), (runs.node,), ones, 1), shape, axes)


def cumsum(grid: Grid, axis: Any = None) -> Grid:
    if axis is None:
        grid, axis = reshaped(grid, -1), 0
    axis = axis_of(grid, axis)
    sums = _running(moved_axis(grid, axis, -1))
    return moved_axis(_shared(sums) if grid.shape[axis] > _LONGEST_PLAIN else sums, -1, axis)


def _running(grid: Grid) -> Grid:
    """Along the last axis: the sum within each block, plus the running sum of the blocks before it."""
    axis, n = len(grid.shape) - 1, grid.shape[-1]
    block, each = _BLOCK if n > _LONGEST_RUN else _LONGEST_RUN, np.arange(n)
    rows, cols = spans(each - each % block, each % block + 1)
    within = along(grid, axis, Triplets(rows, cols, np.ones(len(rows)), (n, n)), grid.axes[-1:])
    if block >= n:
        return within
    totals = _shared(_running(_shared(within.picked(within.places[..., block - 1 : -1 : block]))))
    before = Triplets(each[block:], each[block:] // block - 1, np.ones(n - block), (n, totals.shape[-1]))
    return added([within, along(totals, axis, before, (None,))], 1.0, 1.0)


def _shared(grid: Grid) -> Grid:
    return grid.like(nodes.Shared(grid.node.size, (grid.node,)))


def diff(grid: Grid, n: int = 1, axis: Any = -1, prepend: Any = None, append: Any = None) -> Grid:
    """Each difference has the label of its later entry."""
    if n < 0:
        raise ModelError(f"diff takes an order of 0 or more, not {n}")
    if n == 0:
        return grid
    axis = axis_of(grid, axis)
    edge = (*grid.shape[:axis], 1, *grid.shape[axis + 1 :])
    pieces = [as_grid(one) for one in (prepend, grid, append) if one is not None]
    pieces = [one if one.shape else one.picked(np.zeros(edge, np.intp)) for one in pieces]
    whole = concatenate(pieces, axis) if len(pieces) > 1 else grid
    for _ in range(n):
        ends = [indexed(whole, (*[slice(None)] * axis, cut)) for cut in (slice(1, None), slice(-1))]
        whole = added([ends[0], ends[1]._replace(axes=ends[0].axes)], 1.0, -1.0)
    return whole._replace(axes=grid.axes) if whole.shape == grid.shape else whole


def concatenate(grids: Sequence[Grid], axis: Any = 0) -> Grid:
    """The joined axis keeps its labels if all pieces have some, and none repeats."""
    if axis is None:
        grids, axis = [reshaped(grid, -1) for grid in grids], 0
    grids = [grid if grid.shape else reshaped(grid, 1) for grid in grids]
    axis = axis_of(grids[0], axis)
    if len({(len(grid.shape), grid.shape[:axis], grid.shape[axis + 1 :]) for grid in grids}) > 1:
        shapes = ", ".join(map(str, dict.fromkeys(grid.shape for grid in grids)))
        raise ModelError(
            f"arrays of the shapes {shapes} cannot be joined along axis {axis}: make the others alike"
        )
    axes: list[Any] = [None] * len(grids[0].shape)
    pieces, places, size = [], [], 0
    for grid in grids:
        for other in set(range(len(axes))) - {axis}:
            grid, axes[other] = in_order_of(grid, other, axes[other])
        pieces.append(grid.node)
        places.append(size + grid.places)
        size += prod(grid.shape)
    own = [grid.axes[axis] for grid in grids]
    if None not in own:
        labels = Labels([label for one in own if one for label in one.items], is_rearranged=True)
        axes[axis] = None if labels.repeated else labels
    return Grid(nodes.Joined(size, tuple(pieces)), (size,), (None,)).picked(
        np.concatenate(places, axis), tuple(axes)
    )


def stack(grids: Sequence[Grid], axis: int = 0) -> Grid:
    return moved_axis(stacked(grids), 0, axis)
