"""Which columns the variables take, and their bounds."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property, partial
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from ..convexity import unlimited
from ..errors import ModelError
from ..expressions import (
    ELEMENTS,
    NAMED,
    FormulaReader,
    Parameter,
    Parameters,
    Variable,
    brief,
    identity,
    listed,
    natural_order,
    nodes,
)
from ..labels import Axes, Labels, Orders, entry_name, is_pandas
from ..numerics import Floats, Ints
from ..program import Limits
from .arrays import Grid, as_grid, fitted, grid_of, holds_arrays

_UNLISTED = -1
#: Gives the numbers for one side of a bound, from the side, the number for no bound, and the columns.
SideReader = Callable[[Any, float, Ints], Any]


def listed_variables(given: Any) -> list[Any] | None:
    """`variables` as a flat list of symbols, indexed bases, elements and names."""
    if given is None:
        return None
    if (grid := grid_of(given)) is not None:
        if not isinstance(grid.node, nodes.Unknown):
            raise ModelError(f"{given} in `variables` is not a whole variable: list what `variable` gave")
        return [grid.node]
    if isinstance(given, (str, *NAMED, *ELEMENTS)):
        return given.replace(",", " ").split() if isinstance(given, str) else [given]
    if isinstance(given, set | frozenset):
        raise ModelError("variables in a set have no order: pass a list")
    if isinstance(given, sp.Expr) and not isinstance(given, sp.MatrixBase) or not np.iterable(given):
        raise ModelError(f"{brief(given)} in `variables` is not a symbol, an indexed base or a name")
    return [v for one in given for v in ([one] if isinstance(one, str) else listed_variables(one) or [])]


class Variables:
    """The columns of each symbol and indexed base, in the listed order or else the natural one."""

    def __init__(self, reader: FormulaReader, given: list[Any] | None) -> None:
        self.symbols: dict[Hashable, Any] = {}
        self.order: list[Any] = []
        self.count = 0
        self._starts: list[int] = []
        self._columns: dict[Hashable, Any] = {}
        for one in given or ():
            if isinstance(one, nodes.Unknown):
                reader.nodes.form(one)
        given = given and [one.symbol if isinstance(one, nodes.Unknown) else one for one in given]
        #: The variables that are Arrays, by name.
        self.arrays: dict[Hashable, Any] = {
            name: one for name, one in reader.nodes.named.items() if name not in reader.parameter_values
        }
        reach: dict[Hashable, list[Variable]] = {}
        for use in reader.variables:
            reach.setdefault(self._admit(use.symbol), []).append(use)
        order = sorted(self.symbols.values(), key=natural_order) if given is None else given
        elements = [Variable(*_split(one)) for one in order if isinstance(one, ELEMENTS)]
        for use in elements:
            reach.setdefault(self._admit(use.symbol), []).append(use)
        for one in order:
            one = (self.symbols.get(one) or sp.Symbol(one)) if isinstance(one, str) else one
            symbol, at = _split(one) if isinstance(one, ELEMENTS) else (one, ())
            key = self._admit(symbol)
            if key in reader.parameters or key in reader.parameter_values:
                raise ModelError(f"{symbol} is in both `variables` and `parameters`: keep it in one")
            if key not in self._columns:
                shape = (
                    self.arrays[key].shape
                    if key in self.arrays
                    else _shape(symbol, reach.get(key, []), reader)
                )
                self._columns[key] = np.full(shape, _UNLISTED) if shape else np.array(_UNLISTED)
            self._place(one, self._columns[key], at)
        if missing := [symbol for key, symbol in self.symbols.items() if key not in self._columns]:
            raise ModelError(
                f"the formulas use {listed(sorted(missing, key=natural_order))}, not in `variables`: "
                "list each there, or give it a value in `parameters`"
            )

    def _admit(self, symbol: Any) -> Hashable:
        key = identity(symbol)
        known = self.symbols.setdefault(key, symbol)
        if known is not symbol and known != symbol:
            raise ModelError(
                f"two different symbols are called {key}: {sp.srepr(known)} and {sp.srepr(symbol)}. "
                "Create the symbol once and use it everywhere"
            )
        return key

    def _place(self, variable: Any, columns: Ints, at: tuple[int, ...]) -> None:
        if len(at) not in (0, columns.ndim) or any(not 0 <= k < size for k, size in zip(at, columns.shape)):
            raise ModelError(f"{variable} in `variables` is out of range for the shape {columns.shape}")
        size = 1 if at else columns.size
        if size and (columns[at].max() if columns.ndim else columns) != _UNLISTED:
            raise ModelError(f"{variable} is in `variables` twice")
        is_one = at or not columns.ndim
        columns[at] = self.count if is_one else self.count + np.arange(size).reshape(columns.shape)
        self._starts.append(self.count)
        self.count += size
        self.order.append(variable)

    def locate(self, use: Variable) -> Any:
        columns = self._columns.get(identity(use.symbol))
        if columns is None:
            raise self._unknown(use.symbol)
        if not columns.ndim and not use.indices:
            return int(columns)
        if use.is_flat:
            return columns.ravel()[use.indices]
        try:
            found = columns[use.indices] if len(use.indices) == columns.ndim else _UNLISTED
        except IndexError:
            found = _UNLISTED
        if np.any(found == _UNLISTED):
            raise ModelError(
                f"an element of {use.symbol} is used that is out of range, or not in `variables`"
            )
        return found

    def find(self, variable: Any) -> Ints:
        """The columns of a symbol, base, element, name, or array of these."""
        if isinstance(variable, (str, *NAMED)):
            if (columns := self._columns.get(identity(variable))) is not None:
                return (
                    columns.copy()
                    if not columns.ndim or columns.min(initial=0) >= 0
                    else columns[columns >= 0]
                )
            name, _, indices = str(variable).removesuffix("]").partition("[")
            if name in self.arrays and any(self.arrays[name].axes):
                if str(variable) in self._by_name:
                    return np.array(self._by_name[str(variable)])
            elif name in self._columns and all(k.strip().isdecimal() for k in indices.split(",")):
                return np.array(self.locate(Variable(name, tuple(map(int, indices.split(","))))))
            for key, symbol in self.symbols.items():
                if isinstance(variable, str) and isinstance(symbol, sp.Dummy) and variable == str(symbol):
                    return self._columns[key].copy()
        elif (grid := grid_of(variable)) is not None:
            return self._columns_of(grid)
        elif isinstance(variable, ELEMENTS):
            symbol, at = _split(variable)
            if min(at) >= 0:
                return np.array(self.locate(Variable(symbol, at)))
        elif isinstance(variable, tuple | list | np.ndarray | sp.MatrixBase):
            return np.array([self.find(one) for one in variable])
        raise self._unknown(variable)

    def _columns_of(self, grid: Grid) -> Ints:
        node = grid.node
        whole, picks = (
            (node.operands[0], node.picks) if isinstance(node, nodes.Picked) else (node, slice(None))
        )
        if not isinstance(whole, nodes.Unknown) or not self._is_own(whole):
            raise self._unknown(node)
        return np.array(self._columns[whole.symbol.name].ravel()[picks]).reshape(grid.shape)

    def _is_own(self, node: nodes.Unknown) -> bool:
        """A variable that was made again in the same way counts, as when a notebook's cell is run again."""
        own = self.arrays.get(node.symbol.name)
        alike = (a is b or a and b and a.equals(b) for a, b in zip(node.axes, own.axes if own else ()))
        return own is not None and own.shape == node.shape and all(alike)

    def require_own(self, reader: FormulaReader) -> None:
        """Refuse a reading that met variables of another problem."""
        for node in reader.nodes.named.values():
            if (
                isinstance(node, nodes.Unknown)
                and node.symbol.name in self.symbols
                and not self._is_own(node)
            ):
                raise self._unknown(node)
        for use in reader.variables:
            self.locate(use)

    @cached_property
    def _by_name(self) -> dict[str, int]:
        return {self.name(column): column for column in range(self.count)}

    def axes(self, variable: Any) -> Axes | None:
        """The labels of an Array, or of the variable with this symbol or name."""
        if (grid := grid_of(variable)) is not None:
            return grid.axes
        is_array = isinstance(variable, (str, *NAMED)) and identity(variable) in self.arrays
        return self.arrays[identity(variable)].axes if is_array else None

    def in_own_order(self, data: Any) -> Any:
        """Labelled data whose last axis names all the variables, in the order of their columns."""
        if not is_pandas(data, "Series", "DataFrame") or data.shape[-1] != self.count:
            return data
        names = Labels([str(label) for label in data.axes[-1]])
        order = (
            Labels(self._by_name).order_in(names) if names.positions.keys() == self._by_name.keys() else None
        )
        return data if order is None else data.take(order, axis=data.ndim - 1)

    def _unknown(self, variable: Any) -> ModelError:
        return ModelError(
            f"{brief(variable)} is not a variable of this problem, which has {listed(self.order)}"
        )

    def name(self, column: int) -> str:
        place = bisect_right(self._starts, column) - 1
        variable = self.order[place]
        if isinstance(variable, ELEMENTS):
            return str(variable)
        name = str(variable) if isinstance(variable, sp.Dummy) else variable.name
        at = np.unravel_index(column - self._starts[place], self._columns[identity(variable)].shape)
        return name + entry_name(self.axes(variable), at)

    def elements(self) -> list[Any]:
        found = {
            int(column): self.symbols[key][at] if at else self.symbols[key]
            for key, columns in self._columns.items()
            for at, column in np.ndenumerate(columns)
        }
        return [found[column] for column in range(self.count)]

    def as_parameters(self, x: Floats) -> Parameters:
        return {
            key: Parameter(self.symbols[key], np.asarray(x[columns]))
            for key, columns in self._columns.items()
        }

    def bounds(self, given: Any, reader: FormulaReader) -> Limits:
        """The bounds as given, within those of the Arrays and those that the symbols' assumptions imply."""
        read = partial(_side, reader=reader)
        stated = self.given_bounds(given, reader.parameters, read)
        return stated.intersect(self.own_bounds(read)).intersect(self.assumed_bounds())

    def given_bounds(self, given: Any, parameters: Parameters, read: SideReader) -> Limits:
        limits, orders = unlimited(self.count), Orders(one.axes for one in parameters.values())
        for variable, pair in self._bound_entries(given):
            try:
                columns = np.arange(self.count) if variable is None else self.find(variable)
                if pair is not None and (
                    isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2
                ):
                    raise ModelError(
                        f"{brief(pair)} is not a pair: write (lower, upper), with None for no bound"
                    )
                for target, side, absent in zip(limits, () if pair is None else pair, (-np.inf, np.inf)):
                    if side is None or isinstance(side, float) and abs(side) < np.inf:
                        target[columns] = absent if side is None else read(side, absent, columns)
                        continue
                    side = (
                        orders.arranged(side)
                        if variable is not None
                        else self.in_own_order(orders.arranged(side))
                    )
                    axes = self.axes(self.order[0] if variable is None and len(self.order) == 1 else variable)
                    target[columns] = read(_fitted(side, absent, columns, axes), absent, columns)
            except ModelError as error:
                raise ModelError(
                    f"bounds{'' if variable is None else ' of ' + brief(variable)}: {error}"
                ) from None
        return limits

    def own_bounds(self, read: SideReader) -> Limits:
        """Those that the Arrays were made with."""
        limits = unlimited(self.count)
        for key, node in self.arrays.items():
            for target, bound, absent in zip(limits, (node.lower, node.upper), (-np.inf, np.inf)):
                if bound is not None:
                    try:
                        target[self._columns[key]] = read(bound, absent, self._columns[key])
                    except ModelError as error:
                        raise ModelError(f"bounds of {key}: {error}") from None
        return limits

    def assumed_bounds(self) -> Limits:
        lower, upper = limits = unlimited(self.count)
        for key, symbol in self.symbols.items():
            assumed = symbol.assumptions0
            if len(assumed) > 1:
                _refuse_discrete(symbol, assumed)
                columns = self._columns[key][self._columns[key] >= 0]
                if assumed.get("extended_nonnegative"):
                    lower[columns] = 0.0
                if assumed.get("extended_nonpositive"):
                    upper[columns] = 0.0
        return limits

    def _bound_entries(self, given: Any) -> Iterable[tuple[Any, Any]]:
        if isinstance(given, Mapping):
            return given.items()
        if not _is_list_of_pairs(given):
            return [(None, given)]
        if len(given) not in (len(self.order), self.count):
            raise ModelError(f"bounds has {len(given)} pairs for {self.count} variables: use a dict")
        return zip(self.order if len(given) == len(self.order) else self.elements(), given)


def _is_list_of_pairs(bounds: Any) -> bool:
    """As SciPy takes them. A tuple of two lists or arrays is (lower, upper) instead."""
    if isinstance(bounds, np.ndarray):
        return bounds.ndim == 2 and bounds.shape[1] == 2
    pair = (tuple, list) if isinstance(bounds, list) else (tuple,)
    is_sequence = isinstance(bounds, list | tuple) and len(bounds) > 0
    return is_sequence and all(isinstance(one, pair) and len(one) == 2 for one in bounds)


def _split(element: Any) -> tuple[Any, tuple[int, ...]]:
    base, *indices = element.args
    if not all(index.is_Integer for index in indices):
        raise ModelError(
            f"{element} names no single variable: use {base} itself, or whole numbers as indices"
        )
    return base, tuple(map(int, indices))


def _shape(symbol: Any, uses: list[Variable], reader: FormulaReader) -> tuple[int, ...]:
    if isinstance(symbol, sp.Symbol | sp.Idx):
        return ()
    if (shape := reader.declared_shape(symbol)) is not None:
        return shape
    if len({len(use.indices) for use in uses}) == 1:
        reach = [[int(np.max(values, initial=-1)) + 1 for values in use.indices] for use in uses]
        if prod(shape := tuple(map(max, zip(*reach)))) < 1e8:
            return shape
    raise ModelError(
        f"the shape of {symbol} is unclear: create it as IndexedBase({symbol.name!r}, shape=(n,))"
    )


def _fitted(side: Any, absent: float, columns: Ints, axes: Axes | None) -> Any:
    """A side with Arrays or for labelled variables, as a node. Any other is left for `reader.array`."""
    if isinstance(side, list | tuple):
        side = [absent if one is None else one for one in side]
    if holds_arrays(side) or any(axes or ()) and not isinstance(side, sp.Basic):
        shape = tuple(map(len, axes)) if axes and None not in axes else columns.shape  # type: ignore[arg-type]
        return fitted(
            as_grid(side), shape, axes if axes and len(axes) == len(shape) else (None,) * len(shape)
        ).node
    return side


def _side(side: Any, absent: float, columns: Ints, reader: FormulaReader) -> float | Floats:
    if isinstance(side, float) and abs(side) < np.inf:
        return side
    is_node = isinstance(side, nodes.Node)
    values = _checked(np.asarray(_data(side, reader)) if is_node else reader.array(side, "a bound"), absent)
    if values.size == columns.size:
        return values.reshape(columns.shape)
    try:
        return np.broadcast_to(values, columns.shape)
    except ValueError:
        raise ModelError(f"a bound has the shape {values.shape}, and the variables {columns.shape}") from None


def _data(bound: nodes.Node, reader: FormulaReader) -> Any:
    form = reader.nodes.form(bound)
    if form.parts:
        raise ModelError(f"the bound {bound} depends on a variable: write it as a constraint")
    return form.constant


def _checked(values: Any, absent: float) -> Any:
    if np.any(values == -absent):
        raise ModelError(
            f"no number is {'above' if absent < 0 else 'below'} {-absent}: swap the pair, or use None"
        )
    if np.isnan(values).any():
        raise ModelError("a bound is NaN: check the data in it")
    return values


def _refuse_discrete(symbol: Any, assumed: dict[str, bool]) -> None:
    if assumed.get("integer") or isinstance(symbol, sp.Idx):
        raise ModelError(
            f"{symbol} is an integer, and only continuous variables can be optimised: drop integer=True "
            "to relax it; or give it a value in `parameters`, or a range in a Sum or ForAll"
        )
    if assumed.get("extended_real") is False:
        raise ModelError(f"{symbol} is declared not to be real: drop that assumption")
