"""Functions that reduce a grid along some of its axes. They take NumPy's keywords."""

from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import nodes
from .grid import Grid, as_grid, entrywise, of_numbers, size_of
from .indexing import axes_of, indexed, transposed
from .linear import concatenate, in_runs, summed
from .ufuncs import absolute, add, divide, exp, log, multiply, negative, power, sqrt, square, subtract


def mean(a: Grid, axis: Any = None, *, keepdims: bool = False) -> Grid:
    count = _count(a, axis)
    if not count:
        raise ModelError("an array without entries has no mean")
    return multiply(as_grid(1 / count), summed(a, axis, keepdims=keepdims))


def _count(a: Grid, axis: Any) -> int:
    return int(np.prod([a.shape[k] for k in axes_of(a, axis)]))


def average(a: Grid, axis: Any = None, weights: Any = None, *, keepdims: bool = False) -> Grid:
    if weights is None:
        return mean(a, axis, keepdims=keepdims)
    weights, over = as_grid(weights), axes_of(a, axis)
    if len(weights.shape) == len(over) and weights.shape != a.shape:  # they lie along the axes, as listed
        weights = transposed(weights, np.argsort(over).tolist())
        weights = indexed(weights, tuple(slice(None) if k in over else None for k in range(len(a.shape))))
    each = add(a.like(of_numbers(np.zeros(a.shape)).node), weights)
    weighted = summed(multiply(a, weights), axis, keepdims=keepdims)
    return divide(weighted, summed(each, axis, keepdims=keepdims))


def variance(a: Grid, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Grid:
    squares = summed(square(subtract(a, mean(a, axis, keepdims=True))), axis, keepdims=keepdims)
    return divide(squares, as_grid(max(_count(a, axis) - ddof, 0)))


def deviation(a: Grid, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Grid:
    return sqrt(variance(a, axis, ddof=ddof, keepdims=keepdims))


def largest(a: Grid, axis: Any = None, *, keepdims: bool = False) -> Grid:
    runs, shape, axes = in_runs(a, axis, keepdims)
    if not runs.shape[1]:
        raise ModelError("an array without entries has no largest or smallest one")
    if isinstance(a.node, nodes.Entrywise) and a.node.formula == sp.Abs(nodes.operand(0)):
        # The largest of u and −u needs no hidden variable for each |u|.
        inside = in_runs(a.like(a.node.operands[0]), axis, keepdims)[0]
        runs = concatenate([inside, negative(inside), of_numbers(np.zeros((runs.shape[0], 1)))], 1)
    if runs.shape[1] == 1 or not runs.shape[0]:
        return runs.picked(runs.places[:, 0].reshape(shape), axes)
    return Grid(nodes.Largest(size_of(shape), (runs.node,), runs.shape[1]), shape, axes)


def smallest(a: Grid, axis: Any = None, *, keepdims: bool = False) -> Grid:
    return negative(largest(negative(a), axis, keepdims=keepdims))


def peak_to_peak(a: Grid, axis: Any = None, *, keepdims: bool = False) -> Grid:
    return subtract(largest(a, axis, keepdims=keepdims), smallest(a, axis, keepdims=keepdims))


def product(a: Grid, axis: Any = None, *, keepdims: bool = False) -> Grid:
    runs, shape, axes = in_runs(a, axis, keepdims)
    if not runs.shape[1]:
        return of_numbers(np.ones(shape), axes)
    factors = [runs.picked(column.reshape(shape), axes) for column in runs.places.T]
    return entrywise(sp.Mul(*map(nodes.operand, range(len(factors)))), *factors)


def vector_norm(x: Grid, *, axis: Any = None, keepdims: bool = False, ord: Any = 2) -> Grid:
    if isinstance(ord, str) or not ord >= 1:
        raise _no_such_norm(x, ord)
    if ord == 2:
        return sqrt(summed(square(x), axis, keepdims=keepdims))
    if ord in (1, np.inf):
        return (summed if ord == 1 else largest)(absolute(x), axis, keepdims=keepdims)
    powers = power(absolute(x), as_grid(ord))
    return power(summed(powers, axis, keepdims=keepdims), as_grid(1 / ord))


def norm(x: Grid, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Grid:
    """Over two axes it is a norm of matrices."""
    over = axes_of(x, axis)
    is_thin = 1 in [x.shape[k] for k in over]
    if ord in (None, "fro", "f") or ord == 2 and is_thin:
        return vector_norm(x, axis=over, keepdims=keepdims)
    if len(over) <= 1:
        return vector_norm(x, axis=over, keepdims=keepdims, ord=ord)
    if len(over) > 2 or ord not in (1, np.inf):
        raise _no_such_norm(x, ord)
    lines = summed(absolute(x), over[0] if ord == 1 else over[1], keepdims=True)
    return largest(lines, over, keepdims=keepdims)


def _no_such_norm(x: Grid, ord: Any) -> ModelError:
    return ModelError(
        f"the norm of order {ord} cannot be used on the shape {x.shape}: a vector takes any order "
        "from 1 to inf, and a matrix 'fro', 1 or inf. Give an axis for the norms of its rows or columns"
    )


def logsumexp(a: Grid, axis: Any = None, b: Any = None, keepdims: bool = False) -> Grid:
    return log(summed(exp(a) if b is None else multiply(exp(a), as_grid(b)), axis, keepdims=keepdims))


def log_softmax(x: Grid, axis: Any = None) -> Grid:
    return subtract(x, logsumexp(x, axis, keepdims=True))


def softmax(x: Grid, axis: Any = None) -> Grid:
    return exp(log_softmax(x, axis))


def trace(a: Grid, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Grid:
    others = [labels for k, labels in enumerate(a.axes) if k not in axes_of(a, (axis1, axis2))]
    return summed(a.picked(np.diagonal(a.places, offset, axis1, axis2), (*others, None)), -1)
