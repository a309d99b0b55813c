"""What users compute with. Each operation hands its grids to a function, and wraps the answer."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from math import prod
from typing import Any, NoReturn

import numpy as np
import sympy as sp

from ...errors import ModelError
from ...expressions import nodes
from ...labels import as_pandas
from . import foreign
from .calling import call
from .cancelling import warn_if_cancelling
from .comparison import Comparison, NotANumber
from .grid import Grid, Holder, as_grid
from .indexing import indexed, located, reshaped, transposed

_ATTRIBUTE_CURES = {
    **dict.fromkeys(("value", "values", "to_numpy"), ": after a solve, read result[x]"),
    "iloc": ": whole numbers in x[...] are positions",
    "abs": ": write abs(x)",
}


def _operator(ufunc: np.ufunc, is_reflected: bool = False) -> Callable[[Array, Any], Any]:
    def operate(self: Array, other: Any) -> Any:
        operands = (other, self) if is_reflected else (self, other)
        if _is_foreign(other):
            return NotImplemented if other.__array_ufunc__ is None else ufunc(*operands)
        return self._called(ufunc, operands, {})

    return operate


def _method(function: Any) -> Callable[..., Array]:
    def method(self: Array, *arguments: Any, **options: Any) -> Array:
        return self._called(function, (self, *arguments), options)

    method.__name__, method.__doc__ = function.__name__, f"As numpy.{function.__name__}."
    return method


_equal, _not_equal = _operator(np.equal), _operator(np.not_equal)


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
        foreign.adapt_loaded_modules(Array._called)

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
        return self._called(np.transpose, (self, axes[0] if len(axes) == 1 else axes or None), {})

    def to_pandas(self) -> Any:
        """The entries in a Series or a DataFrame, which pandas matches by label.

        Three axes or more make a long Series. An axis without labels is numbered from 0.
        """
        if not self.shape:
            raise ModelError(f"{self} is a single number, which pandas takes as it is")
        return as_pandas(self._entries(), self._grid.axes)

    sum, mean, max, min, prod = map(_method, (np.sum, np.mean, np.max, np.min, np.prod))
    var, std, cumsum, diff, dot = map(_method, (np.var, np.std, np.cumsum, np.diff, np.dot))
    clip, trace, diagonal = map(_method, (np.ndarray.clip, np.trace, np.diagonal))
    ravel, flatten, squeeze, copy = map(_method, (np.ravel, np.ravel, np.squeeze, np.copy))

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)
    __matmul__, __rmatmul__ = _operator(np.matmul), _operator(np.matmul, True)
    __le__, __lt__ = _operator(np.less_equal), _operator(np.less)
    __ge__, __gt__ = _operator(np.greater_equal), _operator(np.greater)

    def __eq__(self, other: Any) -> Comparison:  # type: ignore[override]
        return NotImplemented if other is None or isinstance(other, str) else _equal(self, other)

    def __ne__(self, other: Any) -> Any:
        return NotImplemented if other is None or isinstance(other, str) else _not_equal(self, other)

    __hash__ = object.__hash__

    def __neg__(self) -> Array:
        return self._called(np.negative, (self,), {})

    def __pos__(self) -> Array:
        return self

    def __abs__(self) -> Array:
        return self._called(np.absolute, (self,), {})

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
        """The entries as objects, in a new array."""
        if copy is False:
            raise ModelError("an Array keeps no ndarray of its entries, so one cannot be had without a copy")
        if dtype is not None and dtype != np.dtype(object):
            self.__float__()
        if any(self._grid.axes):
            warnings.warn(
                f"{self} loses its labels here, and its entries are taken by position. "
                "Write x.to_pandas() for a Series or a DataFrame, which pandas matches by label",
                stacklevel=2,
            )
        return self._entries()

    def _entries(self) -> np.ndarray:
        entries = np.empty(self.shape, object)
        for at in np.ndindex(entries.shape):
            entries[at] = self[at] if at else self
        return entries

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(map(_is_foreign, (*inputs, *options.get("out", ())))):
            return NotImplemented
        if "out" in options:
            raise ModelError(
                "an ndarray cannot hold a formula: write total = total + x in place of total += x"
            )
        if method == "outer":
            left, right = map(as_grid, inputs)
            method, inputs = "__call__", (type(self)(indexed(left, (..., *[None] * len(right.shape)))), right)
        return self._called(ufunc if method == "__call__" else getattr(ufunc, method), inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if not all(issubclass(kind, Array) or hasattr(kind, "__array__") for kind in types):
            return NotImplemented
        return self._called(function, arguments, options)

    def _called(self, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        """The answer has the class of the Array that it was asked of."""
        if function is np.multiply and any(map(_multiplies_as_matrix, arguments)):
            raise ModelError(
                "* is ambiguous for a matrix class: write A @ x, or make A an array for the entries' products"
            )
        answer = call(function, arguments, options)
        if isinstance(answer, Grid | Comparison) and any(one and one.is_rearranged for one in answer.axes):
            warn_if_cancelling(answer.node if isinstance(answer, Grid) else answer.difference)
        if isinstance(answer, list):
            return [*map(type(self), answer)]
        return type(self)(answer) if isinstance(answer, Grid) else answer


class _ByLabel:
    def __init__(self, array: Array) -> None:
        self._array = array

    def __getitem__(self, key: Any) -> Array:
        return type(self._array)(located(as_grid(self._array), key))


def _multiplies_as_matrix(data: Any) -> bool:
    return isinstance(data, np.matrix | sp.MatrixBase) or hasattr(data, "getnnz")


def _is_foreign(operand: Any) -> bool:
    """Whether it wants to do NumPy's operations itself, and offers no ndarray of data (NEP 13)."""
    kind = type(operand)
    if kind in (float, int) or not hasattr(kind, "__array_ufunc__"):
        return False
    return kind.__array_ufunc__ is None or not hasattr(kind, "__array__")
