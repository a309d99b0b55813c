"""A node with a shape and labels, and how grids are matched and combined entry by entry."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import as_array, is_sparse, nodes
from ...labels import Axes, as_table, unlabelled
from ...numerics import Ints


class Grid(NamedTuple):
    """The node lists the entries in C order. It is one number exactly if there are no axes."""

    node: nodes.Node
    shape: tuple[int, ...] = ()
    axes: Axes = ()

    @property
    def is_data(self) -> bool:
        return type(self.node) is nodes.Numbers

    @property
    def is_sparse_parameter(self) -> bool:
        node = self.node
        return (
            isinstance(node, nodes.Known)
            and is_sparse(node.value)
            and self.shape == node.shape[:: -1 if node.is_transposed else 1]
        )

    @property
    def values(self) -> Any:
        """The numbers of a grid of data."""
        assert isinstance(self.node, nodes.Numbers)
        return np.reshape(self.node.values, self.shape)

    @property
    def places(self) -> Ints:
        return np.arange(prod(self.shape)).reshape(self.shape)

    def picked(self, places: Any, axes: Axes | None = None) -> Grid:
        """The entries at these flat places, in their shape."""
        shape, node = np.shape(places), self.node
        picks, size = (places.ravel(), places.size) if shape else (int(places), None)
        if isinstance(node, nodes.Numbers):
            return of_numbers(np.ravel(node.values)[places], axes)
        if size != node.size or size is not None and not np.array_equal(picks, np.arange(size)):
            if type(node) is nodes.Picked and node.size is not None:
                picks, node = np.asarray(node.picks)[picks], node.operands[0]
            if size is not None or node.size is not None:
                node = nodes.Picked(size, (node,), picks if shape else int(picks))
        return Grid(node, shape, axes or (None,) * len(shape))

    def like(self, node: nodes.Node) -> Grid:
        return Grid(node, self.shape, self.axes)


class Holder:
    """What holds a grid for the user."""

    __slots__ = ("_grid",)
    _grid: Grid
    __array_function__: Callable[..., Any]


def grid_of(thing: Any) -> Grid | None:
    return thing._grid if isinstance(thing, Holder) else None


def size_of(shape: tuple[int, ...]) -> int | None:
    return prod(shape) if shape else None


def of_numbers(values: Any, axes: Axes | None = None) -> Grid:
    shape = np.shape(values)
    node = nodes.Numbers(size_of(shape), (), np.ravel(values) if shape else float(values))
    return Grid(node, shape, axes or (None,) * len(shape))


def holds_arrays(thing: Any) -> bool:
    """Whether it is an Array, or a list or an ndarray with one inside."""
    if isinstance(thing, np.ndarray):
        return thing.dtype == object and any(isinstance(entry, Holder) for entry in thing.flat)
    return isinstance(thing, Holder) or isinstance(thing, list | tuple) and any(map(holds_arrays, thing))


def as_grid(given: Any) -> Grid:
    """An Array, a sympy expression, data with or without labels, or a nest of these. Data are copied."""
    if isinstance(given, Holder | Grid):
        return given if isinstance(given, Grid) else given._grid
    if isinstance(given, float | int) and abs(given) < 1e300:
        return Grid(nodes.Numbers(None, (), float(given)))
    if isinstance(given, nodes.Entry):
        return Grid(given.node)
    if isinstance(given, sp.Expr) and not given.is_Matrix and not given.is_number:
        return Grid(nodes.Entrywise(None, (), given))
    values, axes = unlabelled(given)
    if isinstance(values, sp.MatrixBase | sp.MatrixExpr):
        values = sp.Matrix(values).tolist()
    if _holds_formulas(values):
        if isinstance(values, np.ndarray) and not values.ndim:
            return as_grid(values.item())
        rows = stacked([as_grid(row) for row in values])
        return rows._replace(axes=axes + rows.axes[len(axes) :]) if axes else rows
    return of_numbers(as_array(values, "the data", axes), axes)


def _holds_formulas(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return values.dtype == object and any(map(_holds_formulas, values.flat))
    if isinstance(values, list | tuple):
        return any(type(one) is not float and _holds_formulas(one) for one in values)
    return isinstance(values, Holder) or isinstance(values, sp.Expr) and not values.is_number


def stacked(grids: Sequence[Grid]) -> Grid:
    """Grids of one shape, along a new first axis."""
    if len(shapes := dict.fromkeys(grid.shape for grid in grids)) != 1:
        raise ModelError(
            f"arrays of the shapes {', '.join(map(str, shapes))} cannot be stacked: make them alike"
        )
    grids, shape, axes = matched(grids)
    node = nodes.Joined(len(grids) * prod(shape), tuple(grid.node for grid in grids))
    return Grid(node, (len(grids), *shape), (None, *axes))


def in_order_of(grid: Grid, axis: int, wanted: Any) -> tuple[Grid, Any]:
    """The grid with one axis matched to some labels, if both have any; and the labels of the two together."""
    own = grid.axes[axis]
    if own is None or wanted is None:
        return grid, own if wanted is None else wanted
    if wanted.is_shift_of(own) and not wanted.has_same_set(own):
        return grid, max(wanted, own, key=lambda labels: labels.start)
    order, both = wanted.order_in(own), wanted.beside(own)
    if order is None:
        return grid, both
    places, axes = np.take(grid.places, order, axis), list(grid.axes)
    axes[axis] = both
    if both.is_rearranged and not grid.is_data:
        return Grid(nodes.Sorted(places.size, (grid.node,), places.ravel()), places.shape, tuple(axes)), both
    return grid.picked(places, tuple(axes)), both


def matched(grids: Sequence[Grid]) -> tuple[list[Grid], tuple[int, ...], Axes]:
    """The grids in one order of labels, which is that of the first formula; and their shape and labels."""
    if not any(grid.shape for grid in grids):
        return list(grids), (), ()
    grids, ndim = list(grids), max(len(grid.shape) for grid in grids)
    axes: list[Any] = [None] * ndim
    for k in sorted(range(len(grids)), key=lambda k: (grids[k].is_data, -len(grids[k].shape))):
        grid = _unstacked(grids[k], tuple(axes))
        for axis in range(-len(grid.shape), 0):
            grid, axes[axis] = in_order_of(grid, axis, axes[axis])
        grids[k] = grid
    shapes = list(dict.fromkeys(grid.shape for grid in grids if grid.shape)) or [()]
    try:
        shape = shapes[0] if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        raise ModelError(
            f"the shapes {' and '.join(map(str, shapes))} do not match: make them alike, "
            "or add an axis as in v[:, None]"
        ) from None
    return (
        grids,
        shape,
        tuple(one if one is not None and len(one) == n else None for one, n in zip(axes, shape)),
    )


def _unstacked(grid: Grid, axes: Axes) -> Grid:
    """A list whose labels are tuples, such as a dict by (plant, city), as the table that it stands for."""
    keys = grid.axes[0] if len(grid.shape) == 1 else None
    places = None if keys is None else as_table(keys, axes)
    return grid if places is None else grid.picked(places, axes)


def broadcast(grid: Grid, shape: tuple[int, ...]) -> nodes.Node:
    """The node of the grid in a larger shape. One number stays one."""
    if grid.shape == shape or not grid.shape:
        return grid.node
    return grid.picked(np.broadcast_to(grid.places, shape)).node


def fitted(grid: Grid, shape: tuple[int, ...], axes: Axes) -> Grid:
    """The grid in this shape and in the order of these labels."""
    (_, grid), common, _ = matched([Grid(nodes.Node(None, ()), shape, axes), grid])
    if common != shape:
        raise ModelError(f"the shape {grid.shape} does not fit the shape {shape}")
    return grid if grid.shape == shape else grid.picked(np.broadcast_to(grid.places, shape), axes)


def entrywise(formula: sp.Expr, *grids: Grid) -> Grid:
    """`formula` is in `nodes.operand(0)` and so on."""
    operands, shape, axes = _operands(grids)
    return Grid(nodes.Entrywise(size_of(shape), operands, formula), shape, axes)


def added(grids: Sequence[Grid], *weights: float) -> Grid:
    operands, shape, axes = _operands(grids)
    return Grid(nodes.Added(size_of(shape), operands, weights), shape, axes)


def _operands(grids: Sequence[Grid]) -> tuple[tuple[nodes.Node, ...], tuple[int, ...], Axes]:
    first = grids[0]
    if all(grid.shape == first.shape and grid.axes == first.axes or not grid.shape for grid in grids):
        return tuple(grid.node for grid in grids), first.shape, first.axes
    grids, shape, axes = matched(grids)
    return tuple(broadcast(grid, shape) for grid in grids), shape, axes
