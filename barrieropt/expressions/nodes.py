"""The formula of an array: sympy formulas applied entry by entry, and linear maps between them.

A node stands for a flat list of `size` entries, or for one number if `size` is None. It is index notation
with the index left out, which takes no work of sympy's to build. Nodes never change.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from uuid import uuid4

import numpy as np
import sympy as sp

from ..labels import Axes, entry_name
from ..numerics import Ints, Triplets
from .forms import Data


@dataclass(eq=False, repr=False)
class Node:
    size: int | None
    operands: tuple[Node, ...]

    @property
    def numbers(self) -> tuple[Any, ...]:
        """What tells it from another node of its kind with the same operands."""
        return ()

    def words(self, operands: list[str]) -> str:
        return operands[0]

    def __repr__(self) -> str:
        return self.text(5)

    def text(self, depth: int) -> str:
        """Words for messages, which leave out the data."""
        if self.operands and not depth:
            return "..."
        shown = [operand.text(depth - 1) for operand in self.operands[:3]]
        return self.words(shown + ["..."] * (len(self.operands) > 3))


@dataclass(eq=False, repr=False)
class Numbers(Node):
    values: Data

    @property
    def numbers(self) -> tuple[Any, ...]:
        return (self.values,)

    def words(self, operands: list[str]) -> str:
        return f"{self.values:g}" if self.size is None else "data"


@dataclass(eq=False, repr=False)
class Named(Node):
    """All the entries of a symbol or an indexed base."""

    symbol: Any
    shape: tuple[int, ...]
    axes: Axes
    #: The same in every copy that pickling makes, and in no namesake.
    token: Any = field(default_factory=uuid4, kw_only=True)

    @property
    def numbers(self) -> tuple[Any, ...]:
        return (self.token,)

    def words(self, operands: list[str]) -> str:
        return self.symbol.name


@dataclass(eq=False, repr=False)
class Unknown(Named):
    """A variable. Each bound is None or a node without variables."""

    lower: Node | None
    upper: Node | None


@dataclass(eq=False, repr=False)
class Known(Named):
    """A parameter, with its first value if it has one. A sparse one can be transposed at no cost."""

    value: Any
    is_transposed: bool = False

    @property
    def numbers(self) -> tuple[Any, ...]:
        return self.token, self.is_transposed

    def matrix(self, value: Any) -> Triplets:
        """One of its values, with the rows in order."""
        value = value.T if self.is_transposed else value
        return Triplets.from_csr(value.tocsr()) if hasattr(value, "tocsr") else Triplets.from_dense(value)


@dataclass(eq=False, repr=False)
class Entrywise(Node):
    """A sympy formula in `operand(0)`, `operand(1)` and so on. An operand may be one number for all."""

    formula: sp.Expr

    @property
    def numbers(self) -> tuple[Any, ...]:
        return (self.formula,)

    def words(self, operands: list[str]) -> str:
        if len(operands) > 3:
            return f"{type(self.formula).__name__}({', '.join(operands)})"
        is_call = self.formula.is_Function and all(part.is_Atom for part in self.formula.args)
        names = [sp.Symbol(text if is_call else _bracketed(text)) for text in operands]
        with sp.evaluate(False):
            return str(self.formula.xreplace({operand(k): name for k, name in enumerate(names)}))


@dataclass(eq=False, repr=False)
class Added(Node):
    """The sum of the operands, each times its weight."""

    weights: tuple[float, ...]

    @property
    def numbers(self) -> tuple[Any, ...]:
        return (self.weights,)

    def words(self, operands: list[str]) -> str:
        factors = [{1.0: "", -1.0: "-"}.get(weight, f"{weight:g}*") for weight in self.weights]
        terms = [factor + _bracketed(text) if factor else text for factor, text in zip(factors, operands)]
        return " + ".join(terms).replace("+ -", "- ")


@dataclass(eq=False, repr=False)
class Picked(Node):
    """Some entries of the operand, in any order and any number of times."""

    picks: Ints | int

    @property
    def numbers(self) -> tuple[Any, ...]:
        return (self.picks,)

    def words(self, operands: list[str]) -> str:
        (whole,) = self.operands
        if isinstance(whole, Named) and self.size is None:
            return operands[0] + entry_name(whole.axes, np.unravel_index(self.picks, whole.shape))
        return operands[0] if (self.size or 1) >= (whole.size or 1) else f"{_bracketed(operands[0])}[...]"


class Sorted(Picked):
    """All entries in the order of another array's labels, after the user rearranged one of the two."""


@dataclass(eq=False, repr=False)
class Mapped(Node):
    """A matrix, with its rows in order, applied along the operand's axis that `stride` entries follow."""

    #: A parameter here is a sparse matrix.
    matrix: Triplets | Known
    stride: int

    @property
    def numbers(self) -> tuple[Any, ...]:
        M = self.matrix
        return self.stride, *(M.numbers if isinstance(M, Known) else (M.shape, M.rows, M.cols, M.values))

    def words(self, operands: list[str]) -> str:
        if isinstance(self.matrix, Known):
            return f"{self.matrix} @ {_bracketed(operands[0])}"
        is_sum = self.matrix.shape[0] == 1 and (self.matrix.values == 1).all()
        return f"sum({operands[0]})" if is_sum else f"data @ {_bracketed(operands[0])}"


@dataclass(eq=False, repr=False)
class Largest(Node):
    """The largest of each run of `width` entries."""

    width: int

    def words(self, operands: list[str]) -> str:
        return f"max({operands[0]})"


class Joined(Node):
    """The operands end to end."""

    def words(self, operands: list[str]) -> str:
        return f"[{', '.join(operands)}]"


class Shared(Node):
    """The operand. Its entries become hidden variables if they are affine, so that readers stay sparse."""


class Operand(sp.Symbol):
    """Stands for an operand in the formula of an `Entrywise`."""

    @property
    def position(self) -> int:
        return int(self.name[1:])


@cache
def operand(position: int) -> Operand:
    return Operand(f"#{position}")


class Entry(sp.Dummy):
    """A node of one number, inside a sympy formula."""

    node: Node

    @staticmethod
    def of(node: Node, index: int | None = None) -> Entry:
        entry = Entry(_bracketed(repr(node)), dummy_index=index)
        entry.node = node
        return entry

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return after, (in_order([self.node]), Entry.of, self.node, self.dummy_index)

    def _sympystr(self, printer: Any) -> str:
        return self.name


def in_order(roots: Iterable[Node]) -> list[Node]:
    """Every node under the roots, each after its operands. So pickling needs no deep recursion."""
    done: dict[Node, None] = {}
    stack = list(roots)
    while stack:
        if waiting := [one for one in stack[-1].operands if one not in done and stack[-1] not in done]:
            stack += waiting
        else:
            done[stack.pop()] = None
    return list(done)


def after(earlier: list[Node], kind: Callable[..., Any], *fields: Any) -> Any:
    """For `__reduce__`: makes an object after the nodes under it."""
    return kind(*fields)


def _bracketed(text: str) -> str:
    depth = 0
    for letter in text:
        depth += (letter in "([") - (letter in ")]")
        if not depth and letter in " */":
            return f"({text})"
    return text
