"""NumPy's products of two or more arrays, and its other functions that are linear in each."""

from typing import Any

import numpy as np

from ...errors import ModelError
from ...expressions import as_sparse, is_sparse, nodes
from ...labels import Axes
from ...numerics import Triplets
from .grid import Grid, added, as_grid, entrywise, in_order_of, matched
from .indexing import axis_of, indexed, moved_axis, reshaped, transposed
from .linear import along, diff, summed
from .ufuncs import multiply

_ALL = slice(None)


def matmul(a: Any, b: Any) -> Grid:
    """Axes before the last two hold stacks of matrices."""
    a, b = _factor(a), _factor(b)
    if not a.shape or not b.shape:
        raise ModelError(f"{_misfit(a, b)}: multiply by a single number with *")
    if len(b.shape) <= 2:
        return _contracted(a, b)
    a, columns = as_grid(a), moved_axis(b, -1, -2)
    if len(a.shape) == 1:
        return vecdot(a, columns)
    return vecdot(indexed(a, (..., None, _ALL)), indexed(columns, (..., None, _ALL, _ALL)))


def matvec(a: Any, x: Any) -> Grid:
    return indexed(matmul(a, indexed(as_grid(x), (..., None))), (..., 0))


def vecmat(x: Any, a: Any) -> Grid:
    return indexed(matmul(indexed(as_grid(x), (..., None, _ALL)), a), (..., 0, _ALL))


def vecdot(u: Grid, v: Grid, *, axis: Any = -1) -> Grid:
    u, v = moved_axis(u, axis, -1), moved_axis(v, axis, -1)
    if u.shape[-1] != v.shape[-1]:
        raise ModelError(
            f"vectors of {u.shape[-1]} and {v.shape[-1]} entries have no product: make them alike"
        )
    return summed(multiply(u, v), -1)


def dot(a: Any, b: Any) -> Grid:
    a, b = _factor(a), _factor(b)
    if not a.shape or not b.shape:
        return multiply(as_grid(a), as_grid(b))
    return _contracted(a, moved_axis(b, -2, 0) if len(b.shape) > 2 else b)


def inner(a: Any, b: Any) -> Grid:
    a, b = _factor(a), as_grid(b)
    return _contracted(a, moved_axis(b, -1, 0)) if a.shape and b.shape else multiply(as_grid(a), b)


def vdot(a: Grid, b: Grid) -> Grid:
    if a.shape == b.shape:
        (a, b), _, _ = matched([a, b])
    return _contracted(reshaped(a, -1), reshaped(b, -1))


def _factor(given: Any) -> Any:
    """A sparse matrix stays as it is."""
    return given if is_sparse(given) else as_grid(given)


def _misfit(left: Any, right: Any) -> str:
    return f"the shapes {left.shape} and {right.shape} do not fit a matrix product"


def _contracted(left: Any, right: Any) -> Grid:
    """Sums products along the last axis of one and the first of the other. Either may be a sparse matrix."""
    if isinstance(left, Grid) and isinstance(right, Grid):
        if left.is_data:
            left, _ = in_order_of(left, -1, right.axes[0])
        else:
            right, _ = in_order_of(right, 0, left.axes[-1])
    if left.shape[-1] != right.shape[0]:
        raise ModelError(
            f"{_misfit(left, right)}: the last axis of the first must be as long as the first of the second"
        )
    if _is_matrix(right):
        return along(left, len(left.shape) - 1, _matrix(right, transpose=True), _axes(right)[1:])
    if _is_matrix(left):
        return along(right, 0, _matrix(left, transpose=False), _axes(left)[:-1])
    right = moved_axis(right._replace(axes=(None, *right.axes[1:])), 0, -1)
    return vecdot(indexed(left, (..., *[None] * (len(right.shape) - 1), _ALL)), right)


def _is_matrix(factor: Any) -> bool:
    """Whether it can serve as the matrix of a linear map."""
    if not isinstance(factor, Grid):
        return True
    return factor.is_data and len(factor.shape) <= 2 or factor.is_sparse_parameter


def _axes(data: Any) -> Axes:
    return data.axes if isinstance(data, Grid) else (None,) * len(data.shape)


def _matrix(data: Any, transpose: bool) -> Any:
    if isinstance(data, Grid) and data.is_sparse_parameter:
        return (transposed(data) if transpose else data).node
    if isinstance(data, Grid):
        dense = np.atleast_2d(data.values.T if transpose else data.values)
        is_entry = dense != 0
        is_entry[:1] |= ~is_entry.any(axis=0)  # what a column of zeros multiplies still has its domain
        rows, cols = np.nonzero(is_entry)
        return Triplets(rows, cols, dense[is_entry], dense.shape)
    return Triplets.from_csr(as_sparse(data.T if transpose else data, "the sparse matrix"))


def outer(a: Grid, b: Grid) -> Grid:
    return multiply(reshaped(a, (-1, 1)), reshaped(b, (1, -1)))


def kron(a: Grid, b: Grid) -> Grid:
    return multiply(
        a.picked(np.kron(a.places, np.ones_like(b.places))),
        b.picked(np.kron(np.ones_like(a.places), b.places)),
    )


def einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Grid:
    """From the left, summing over each index as soon as no later operand has it."""
    if not isinstance(subscripts, str):
        raise ModelError("einsum on Arrays takes its subscripts as text, such as 'ij,j->i'")
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    terms, grids, every = given.split(","), [*map(as_grid, operands)], given.replace(",", "")
    counts = [(len(term), len(set(term))) for term in terms]
    if counts != [(len(grid.shape),) * 2 for grid in grids] or every and not every.isalpha():
        shapes = ", ".join(str(grid.shape) for grid in grids)
        raise ModelError(
            f"einsum on Arrays needs another letter for each axis: {given!r} does not fit {shapes}"
        )
    if not arrow:
        wanted = "".join(sorted(letter for letter in every if every.count(letter) == 1))
    if len(set(wanted) & set(every)) < len(wanted):
        raise ModelError(f"the letters {wanted!r} of einsum must differ, and come from {given!r}")
    whole, letters = as_grid(1), ""
    for k, (term, grid) in enumerate(zip(terms, grids)):
        both = "".join(dict.fromkeys(letters + term))
        whole = multiply(_spread(whole, letters, both), _spread(grid, term, both))
        letters = "".join(letter for letter in both if letter in wanted + "".join(terms[k + 1 :]))
        if letters != both:
            whole = summed(whole, tuple(at for at, letter in enumerate(both) if letter not in letters))
    return _spread(whole, letters, wanted)


def _spread(grid: Grid, own: str, wanted: str) -> Grid:
    """The grid with its axes in the wanted order, and one of length 1 for each letter that it lacks."""
    if not own:
        return grid
    grid = transposed(grid, [own.index(letter) for letter in wanted if letter in own])
    return indexed(grid, tuple(_ALL if letter in own else None for letter in wanted))


def convolve(a: Grid, v: Grid, mode: Any = "full") -> Grid:
    signal, kernel = sorted((a, v), key=lambda grid: grid.is_data)
    if not (len(signal.shape) == len(kernel.shape) == 1 and kernel.is_data):
        raise ModelError(
            f"convolve needs two vectors, one of them data, and has {signal.shape} and {kernel.shape}"
        )
    (n,), (k,) = signal.shape, kernel.shape
    count = len(np.convolve(np.ones(n), np.ones(k), mode))
    rows, lags = np.divmod(np.arange(count * k), k)
    cols = rows + (n + k - 1 - count) // 2 - lags
    matrix = Triplets(rows, cols, kernel.values[lags], (count, n))
    return along(signal, 0, matrix.select((cols >= 0) & (cols < n)), (None,))


def bincount(x: Any, weights: Any = None, minlength: int = 0) -> Grid:
    """The sum of the weights in each group."""
    listed = as_grid(x)
    if not listed.is_data or (listed.values % 1).any():
        raise ModelError("bincount takes whole numbers for its groups, and an Array for its weights")
    weights = as_grid(weights)
    if len(listed.shape) != 1 or weights.shape != listed.shape:
        raise ModelError(
            f"bincount has groups of the shape {listed.shape}, and weights of the shape {weights.shape}"
        )
    groups = in_order_of(listed, 0, weights.axes[0])[0].values.astype(np.intp)
    count, order = len(np.bincount(groups, minlength=minlength)), groups.argsort(kind="stable")
    return along(
        weights, 0, Triplets(groups[order], order, np.ones(len(order)), (count, len(order))), (None,)
    )


def polyval(p: Grid, x: Grid) -> Grid:
    terms = [
        multiply(indexed(p, k), entrywise(nodes.operand(0) ** degree, x))
        for k, degree in enumerate(reversed(range(p.shape[0])))
    ]
    return added(terms, *[1.0] * len(terms))


def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: Any = -1) -> Grid:
    y = as_grid(y)
    axis = axis_of(y, axis) - len(y.shape)
    widths = as_grid(dx)
    if x is not None:
        x = as_grid(x)
        x = indexed(x, (_ALL, *[None] * (-1 - axis))) if len(x.shape) == 1 else x
        widths = diff(in_order_of(x, axis, y.axes[axis])[0], axis=axis)
    later, earlier = (indexed(y, (..., cut, *[_ALL] * (-1 - axis))) for cut in (slice(1, None), slice(-1)))
    return summed(multiply(added([later, earlier._replace(axes=later.axes)], 0.5, 0.5), widths), axis)
