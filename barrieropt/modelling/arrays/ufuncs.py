"""Functions of grids that work entry by entry."""

from collections.abc import Callable
from functools import cache
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import nodes, special
from .comparison import Comparison
from .grid import Grid, added, as_grid, broadcast, entrywise, matched, of_numbers


def formula(of: Callable[..., Any]) -> Callable[..., Grid]:
    """The function that applies a sympy formula to each entry. sympy builds it once."""

    @cache
    def template(arity: int) -> sp.Expr:
        return of(*map(nodes.operand, range(arity)))

    return lambda *grids: entrywise(template(len(grids)), *grids)


exp, log, sqrt = formula(sp.exp), formula(sp.log), formula(sp.sqrt)
absolute, power, square = formula(sp.Abs), formula(sp.Pow), formula(lambda u: u**2)
_times, _over = formula(sp.Mul), formula(lambda u, v: u / v)
_relative_entropy = formula(special.rel_entr)
_larger, _smaller = formula(sp.Max), formula(sp.Min)


def add(u: Grid, v: Grid) -> Grid:
    return added([u, v], 1.0, 1.0)


def subtract(u: Grid, v: Grid) -> Grid:
    return added([u, v], 1.0, -1.0)


def negative(u: Grid) -> Grid:
    return added([u], -1.0)


def multiply(u: Grid, v: Grid) -> Grid:
    for factor, other in ((u, v), (v, u)):
        if not factor.shape and isinstance(factor.node, nodes.Numbers):
            return added([other], factor.node.values)
    return _times(u, v)


def divide(u: Grid, v: Grid) -> Grid:
    if v.is_data and not v.values.all():
        raise ModelError("an Array is divided by 0: check the data")
    return _over(u, v)


def relative_entropy(u: Grid, v: Grid) -> Grid:
    if not u.is_data:
        return _relative_entropy(u, v)
    own = special.xlogy.on_data(u.values, u.values)  # in index notation, 0·log(0) would have no value
    return subtract(of_numbers(own, u.axes), multiply(u, log(v)))


def maximum(u: Grid, v: Grid) -> Grid:
    return _extreme(_larger, -np.inf, u, v)


def minimum(u: Grid, v: Grid) -> Grid:
    return _extreme(_smaller, np.inf, u, v)


def _extreme(winner: Callable[[Grid, Grid], Grid], never: float, u: Grid, v: Grid) -> Grid:
    """Data that are `never` cannot win, and stay out of the formula, which holds only finite numbers."""
    for data, other in ((u, v), (v, u)):
        if data.is_data and (loses := data.values == never).any():
            finite = of_numbers(np.where(loses, 0.0, data.values), data.axes)
            return where(of_numbers(1.0 * loses, data.axes), other, winner(other, finite))
    return winner(u, v)


def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Grid:
    clipped = as_grid(a)
    for extreme, limit in ((maximum, a_min), (maximum, min), (minimum, a_max), (minimum, max)):
        clipped = clipped if limit is None else extreme(clipped, as_grid(limit))
    return clipped


def where(condition: Any, x: Any, y: Any) -> Grid:
    if isinstance(condition, Comparison):
        return _switched(condition, as_grid(x), as_grid(y))
    (mask, *cases), shape, axes = matched([as_grid(condition), as_grid(x), as_grid(y)])
    if not mask.is_data:
        raise ModelError("the condition of np.where must be data or a comparison, such as x >= 0")
    first, second = (broadcast(case, shape) for case in cases)
    places = np.arange(prod(shape)).reshape(shape)
    counts = [1 if node.size is None else node.size for node in (first, second)]
    both = Grid(nodes.Joined(sum(counts), (first, second)), (sum(counts),), (None,))
    return both.picked(np.where(mask.values, places % counts[0], counts[0] + places % counts[1]), axes)


def _switched(condition: Comparison, x: Grid, y: Grid) -> Grid:
    """np.where on a comparison is a Piecewise."""
    if condition.lower is not None and condition.upper is not None:
        raise ModelError("the condition of np.where must be an inequality")
    body, side, u, v = map(nodes.operand, range(4))
    smaller, larger = (body, side) if condition.lower is None else (side, body)
    holds = smaller < larger if condition.is_strict else smaller <= larger
    sides = [
        Grid(node) if node.size is None else Grid(node, condition.shape, condition.axes)
        for node in (condition.body, condition.lower or condition.upper)
        if node
    ]
    return entrywise(sp.Piecewise((u, holds), (v, True)), *sides, x, y)
