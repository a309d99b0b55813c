"""What users compute with. Each operation hands its grids to a function, and wraps the answer."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any, NoReturn

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import nodes
from ...labels import Axes
from . import foreign, functions
from .grid import Grid, Holder, as_grid, broadcast, entrywise, matched
from .indexing import indexed, located, reshaped, transposed
from .products import as_factor

#: Each comparison by its ufunc: whether the right side is a lower limit, and whether an upper one.
_SIDES = {
    "less": (False, True),
    "less_equal": (False, True),
    "greater": (True, False),
    "greater_equal": (True, False),
    "equal": (True, True),
}
_REDUCTIONS = {"add": "sum", "multiply": "prod", "maximum": "max", "minimum": "min"}
_ATTRIBUTE_CURES = {
    **dict.fromkeys(("value", "values", "to_numpy"), ": after a solve, read result[x]"),
    "iloc": ": whole numbers in x[...] are positions",
    "abs": ": write abs(x)",
}


class NotANumber(ModelError, TypeError):
    """Python's and NumPy's callers expect a TypeError."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """lower <= body <= upper, entry by entry. An equality has one node twice, and an absent side is None."""

    lower: nodes.Node | None
    body: nodes.Node
    upper: nodes.Node | None
    shape: tuple[int, ...]
    axes: Axes
    is_comparison = True

    @staticmethod
    def of(lower: Any, body: Any, upper: Any) -> Comparison:
        sides = {id(side): as_grid(side) for side in (lower, upper) if side is not None}
        (middle, *grids), shape, axes = matched([as_grid(body), *sides.values()])
        limits = {key: broadcast(grid, shape) for key, grid in zip(sides, grids)}
        return Comparison(limits.get(id(lower)), broadcast(middle, shape), limits.get(id(upper)), shape, axes)

    def __bool__(self) -> NoReturn:
        raise NotANumber(
            f"{self} is a constraint, and is neither true nor false yet. Write 0 <= x <= 1 as (0, x, 1), "
            "and use np.maximum and np.minimum in place of max, min and if"
        )

    def __and__(self, other: Any) -> NoReturn:
        raise NotANumber(
            "& and | do not join constraints: list each in subject_to, or write (0, x, 1) for a range"
        )

    __or__ = __rand__ = __ror__ = __and__

    def __repr__(self) -> str:
        if self.lower is None or self.upper is None or self.lower is self.upper:
            relation = "<=" if self.lower is None else ">=" if self.upper is None else "=="
            return f"{self.body} {relation} {self.lower or self.upper}"
        return f"{self.lower} <= {self.body} <= {self.upper}"

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.lower, self.body, self.upper
        return nodes.after, (nodes.in_order(filter(None, parts)), Comparison, *parts, self.shape, self.axes)


def _operator(name: str, is_reflected: bool = False) -> Callable[[Array, Any], Array]:
    def operate(self: Array, other: Any) -> Array:
        return self._ufunc(name, *((other, self) if is_reflected else (self, other)))

    return operate


def _comparing(name: str) -> Callable[[Array, Any], Comparison]:
    return lambda self, other: self._ufunc(name, self, other)


def _method(name: str) -> Callable[..., Array]:
    def method(self: Array, *arguments: Any, **options: Any) -> Array:
        return _evaluate(name, (self, *arguments), options)

    method.__name__, method.__doc__ = name, f"As numpy.{name}."
    return method


class Array(Holder):
    """An array of formulas, as `variable` and `parameter` make them. It never changes.

    It takes NumPy's operators, broadcasting, indexing and functions, and `<=`, `>=` and `==` constrain it.
    Axes that have labels are matched by them. One with no axes also mixes with sympy expressions.
    """

    __slots__ = ("_entry",)
    _entry: nodes.Entry
    __pandas_priority__ = 5000

    def __init__(self, grid: Grid) -> None:
        if not isinstance(grid, Grid):
            raise ModelError("an Array is made by barrieropt.variable or barrieropt.parameter")
        self._grid = grid
        foreign.teach_loaded_modules(_evaluate)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._grid.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def T(self) -> Array:
        return type(self)(transposed(self._grid))

    @property
    def loc(self) -> _ByLabel:
        """Entries by their labels, as in pandas."""
        return _ByLabel(self)

    def reshape(self, *shape: Any, order: str = "C") -> Array:
        return type(self)(reshaped(self._grid, shape[0] if len(shape) == 1 else shape, order))

    def transpose(self, *axes: Any) -> Array:
        return type(self)(
            transposed(self._grid, axes[0] if len(axes) == 1 and self.ndim > 1 else axes or None)
        )

    sum, mean, max, min, prod, var, std = map(_method, ("sum", "mean", "max", "min", "prod", "var", "std"))
    cumsum, diff, dot, clip, trace, diagonal = map(
        _method, ("cumsum", "diff", "dot", "clip", "trace", "diagonal")
    )
    ravel, flatten, squeeze, copy = map(_method, ("ravel", "ravel", "squeeze", "copy"))

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __matmul__, __rmatmul__ = _operator("matmul"), _operator("matmul", True)
    __le__, __lt__ = _comparing("less_equal"), _comparing("less")
    __ge__, __gt__ = _comparing("greater_equal"), _comparing("greater")

    def __eq__(self, other: Any) -> Comparison:  # type: ignore[override]
        return (
            NotImplemented if other is None or isinstance(other, str) else self._ufunc("equal", self, other)
        )

    def __ne__(self, other: Any) -> Any:
        return (
            NotImplemented
            if other is None or isinstance(other, str)
            else self._ufunc("not_equal", self, other)
        )

    __hash__ = object.__hash__

    def __neg__(self) -> Array:
        return self._ufunc("negative", self)

    def __pos__(self) -> Array:
        return self

    def __abs__(self) -> Array:
        return self._ufunc("absolute", self)

    def __len__(self) -> int:
        if not self.shape:
            raise NotANumber(f"{self} is a single number, and has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Array]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, key: Any) -> Array:
        return type(self)(indexed(self._grid, key))

    def __setitem__(self, key: Any, value: Any) -> None:
        raise NotANumber("an Array never changes: require x[k] == value, or join pieces with np.concatenate")

    def __bool__(self) -> NoReturn:
        raise NotANumber(f"{self} has no value yet, so it is neither true nor false")

    def __float__(self) -> NoReturn:
        raise NotANumber(
            f"{self} has no value yet: use NumPy's functions in place of math's, collect entries in a list "
            "rather than in an array of floats, and read result[x] after a solve"
        )

    def __getattr__(self, name: str) -> Any:
        """np.exp of a list of single Arrays calls their method exp, and so on."""
        if isinstance(ufunc := vars(np).get(name), np.ufunc) and not self.shape:
            return partial(ufunc, self)
        raise AttributeError(f"an Array has no attribute {name!r}" + _ATTRIBUTE_CURES.get(name, ""))

    def __repr__(self) -> str:
        return f"<Array {self._grid.node} of shape {self.shape}>"

    def __str__(self) -> str:
        return repr(self._grid.node)

    def __reduce__(self) -> tuple[Any, ...]:
        return nodes.after, (nodes.in_order([self._grid.node]), type(self), self._grid)

    def _sympy_(self) -> sp.Expr:
        if self.shape:
            raise sp.SympifyError(
                f"{self} has the shape {self.shape}: use NumPy's functions or barrieropt.apply"
            )
        if not hasattr(self, "_entry") or self._entry.node is not self._grid.node:
            self._entry = nodes.Entry.of(self._grid.node)
        return self._entry

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        """The entries as objects. SciPy's sparse matrices give way only to what has no axes."""
        caller = sys._getframe(1)
        module, is_product = caller.f_globals.get("__name__", ""), caller.f_code.co_name == "dot"
        if module.startswith("pandas") and is_product:
            raise ModelError("pandas would drop the labels: write x @ series, or x @ frame.T for frame @ x")
        if dtype is not None and dtype != np.dtype(object):
            self.__float__()
        entries = np.empty(() if module.startswith("scipy.sparse") else self.shape, object)
        for at in np.ndindex(entries.shape):
            entries[at] = self[at] if at else self
        return entries

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if "out" in options:
            raise ModelError(
                "an ndarray cannot hold a formula: write total = total + x in place of total += x"
            )
        if method == "reduce" and name in _REDUCTIONS:
            return _evaluate(_REDUCTIONS[name], inputs, {"axis": 0} | options)
        if method == "outer":
            left, right = map(as_grid, inputs)
            inputs = indexed(left, (..., *[None] * len(right.shape))), right
        elif method != "__call__" or options:
            raise functions.unsupported(
                f"{name} with {', '.join(options)}" if options else f"{name}.{method}"
            )
        return self._ufunc(name, *inputs)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in (np.shape, np.ndim, np.size, np.zeros_like, np.ones_like):
            return function(np.broadcast_to(0.0, self.shape), *arguments[1:], **options)
        if function in (np.split, np.array_split, np.hsplit, np.vsplit):
            return [
                type(self)(self._grid.picked(one))
                for one in function(self._grid.places, *arguments[1:], **options)
            ]
        return _evaluate(function.__name__, arguments, options, type(self))

    def _ufunc(self, name: str, *inputs: Any) -> Any:
        if name in _SIDES:
            (body, side), (is_lower, is_upper) = inputs, _SIDES[name]
            if not isinstance(body, Holder):
                body, side, is_lower, is_upper = side, body, is_upper, is_lower
            return Comparison.of(side if is_lower else None, body, side if is_upper else None)
        if name == "multiply" and any(map(_multiplies_as_matrix, inputs)):
            raise ModelError(
                "* is ambiguous for a matrix class: write A @ x, or make A an array for the entries' products"
            )
        read = as_factor if name == "matmul" else as_grid
        return type(self)(functions.call(name, *map(read, inputs)))


class _ByLabel:
    def __init__(self, array: Array) -> None:
        self._array = array

    def __getitem__(self, key: Any) -> Array:
        return type(self._array)(located(as_grid(self._array), key))


def _multiplies_as_matrix(data: Any) -> bool:
    return isinstance(data, np.matrix | sp.MatrixBase) or hasattr(data, "getnnz")


def _evaluate(
    name: str, arguments: tuple[Any, ...], options: dict[str, Any], kind: type[Array] | None = None
) -> Array:
    """NumPy's function of this name. The answer has the class of the Array that it was asked of."""
    kind = kind or next(type(one) for one in (*arguments, *options.values()) if isinstance(one, Array))
    function = functions.METHODS.get(name) or functions.OTHERS.get(name)
    if function is None:
        raise functions.unsupported(name)
    if name in functions.METHODS and arguments:
        arguments = (as_grid(arguments[0]), *arguments[1:])
    options = {
        key: value for key, value in options.items() if key not in ("out", "dtype") or value is not None
    }
    if name == "where" and isinstance(arguments[0], Comparison):
        return kind(_switched(*arguments))
    try:
        return kind(function(*arguments, **options))
    except TypeError:
        try:
            inspect.signature(function).bind(*arguments, **options)
        except TypeError as error:
            raise ModelError(f"{name} on an Array: {error}") from None
        raise


def _switched(condition: Comparison, x: Any, y: Any) -> Grid:
    """np.where on a comparison is a Piecewise."""
    body, side, u, v = map(nodes.operand, range(4))
    if condition.lower is not None and condition.upper is not None:
        raise ModelError("the condition of np.where must be an inequality")
    holds = body <= side if condition.lower is None else body >= side
    shape, axes = condition.shape, condition.axes
    sides = [
        Grid(one, *((shape, axes) if one.size is not None else ()))
        for one in (condition.body, condition.lower or condition.upper)
        if one
    ]
    return entrywise(sp.Piecewise((u, holds), (v, True)), *sides, as_grid(x), as_grid(y))
