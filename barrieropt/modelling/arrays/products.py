"""NumPy's products of two or more arrays, beyond the matrix product, and its other linear functions."""

from typing import Any

import numpy as np

from ...errors import ModelError
from ...expressions import is_sparse, nodes
from ...numerics import Triplets
from .grid import Grid, added, as_grid, entrywise
from .indexing import axis_of, indexed, reshaped, transposed
from .linear import PRODUCT, along, diff, matmul, summed


def multiply(u: Grid, v: Grid) -> Grid:
    for factor, other in ((u, v), (v, u)):
        if not factor.shape and isinstance(factor.node, nodes.Numbers):
            return added([other], factor.node.values)
    return entrywise(PRODUCT, u, v)


def as_factor(given: Any) -> Any:
    """A side of a matrix product, where a sparse matrix stays as it is."""
    return given if is_sparse(given) else as_grid(given)


def dot(a: Any, b: Any) -> Grid:
    a, b = as_factor(a), as_factor(b)
    return matmul(a, b) if a.shape and b.shape else multiply(a, b)


def outer(a: Any, b: Any) -> Grid:
    return multiply(reshaped(as_grid(a), (-1, 1)), reshaped(as_grid(b), (1, -1)))


def kron(a: Any, b: Any) -> Grid:
    a, b = as_grid(a), as_grid(b)
    return multiply(
        a.picked(np.kron(a.places, np.ones_like(b.places))),
        b.picked(np.kron(np.ones_like(a.places), b.places)),
    )


def einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Grid:
    """From the left, summing over each index as soon as no later operand has it."""
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    terms, grids = given.split(","), [as_grid(one) for one in operands]
    if [len(set(term)) for term in terms] != [len(grid.shape) for grid in grids] or not given.replace(
        ",", ""
    ).isalpha():
        shapes = ", ".join(str(grid.shape) for grid in grids)
        raise ModelError(
            f"einsum on Arrays needs another letter for each axis: {given!r} does not fit {shapes}"
        )
    wanted = (
        wanted
        if arrow
        else "".join(sorted(letter for letter in given if given.count(letter) == 1 and letter != ","))
    )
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
    return indexed(grid, tuple(slice(None) if letter in own else None for letter in wanted))


def convolve(a: Any, v: Any, mode: str = "full") -> Grid:
    signal, kernel = sorted(map(as_grid, (a, v)), key=lambda grid: grid.is_data)
    if not (len(signal.shape) == len(kernel.shape) == 1 and kernel.is_data):
        raise ModelError(
            f"convolve needs two vectors, one of them data, and has {signal.shape} and {kernel.shape}"
        )
    (n,), (k,) = signal.shape, kernel.shape
    count = len(np.convolve(np.ones(n), np.ones(k), mode))  # type: ignore[call-overload]
    rows, lags = np.divmod(np.arange(count * k), k)
    cols = rows + (n + k - 1 - count) // 2 - lags
    matrix = Triplets(rows, cols, kernel.values[lags], (count, n))
    return along(signal, 0, matrix.select((cols >= 0) & (cols < n)), (None,))


def bincount(x: Any, weights: Any, minlength: int = 0) -> Grid:
    """The sum of the weights in each group."""
    count, groups, grid = len(np.bincount(x, minlength=minlength)), np.asarray(x, np.intp), as_grid(weights)
    if grid.shape != groups.shape:
        raise ModelError(
            f"bincount has groups of the shape {groups.shape}, and weights of the shape {grid.shape}"
        )
    order = groups.argsort(kind="stable")
    return along(grid, 0, Triplets(groups[order], order, np.ones(len(order)), (count, len(order))), (None,))


def polyval(p: Any, x: Any) -> Grid:
    p, x = as_grid(p), as_grid(x)
    degrees = range(p.shape[0])[::-1]
    terms = [
        multiply(indexed(p, k), entrywise(nodes.operand(0) ** degree, x)) for k, degree in enumerate(degrees)
    ]
    return added(terms, *[1.0] * len(terms))


def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Grid:
    y = as_grid(y)
    axis = axis_of(y, axis)
    y = transposed(y, [*(k for k in range(len(y.shape)) if k != axis), axis])
    heights = added([indexed(y, (..., slice(1, None))), indexed(y, (..., slice(-1)))], 0.5, 0.5)
    return summed(multiply(heights, as_grid(dx) if x is None else diff(as_grid(x))), -1)
