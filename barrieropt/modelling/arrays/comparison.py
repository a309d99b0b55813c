"""What comparing Arrays gives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NoReturn

from ...errors import ModelError
from ...expressions import nodes
from ...labels import Axes
from .grid import Holder, as_grid, broadcast, matched, size_of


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
    #: A constraint ignores this, but the condition of np.where does not.
    is_strict: bool = False
    is_comparison = True

    @staticmethod
    def of(lower: Any, body: Any, upper: Any) -> Comparison:
        sides = {id(side): as_grid(side) for side in (lower, upper) if side is not None}
        (middle, *grids), shape, axes = matched([as_grid(body), *sides.values()])
        limits = {key: broadcast(grid, shape) for key, grid in zip(sides, grids)}
        return Comparison(limits.get(id(lower)), broadcast(middle, shape), limits.get(id(upper)), shape, axes)

    @staticmethod
    def at_most(left: Any, right: Any) -> Comparison:
        """The body is the Array, or the left one of two."""
        return (
            Comparison.of(None, left, right) if isinstance(left, Holder) else Comparison.of(left, right, None)
        )

    @staticmethod
    def at_least(left: Any, right: Any) -> Comparison:
        return (
            Comparison.of(right, left, None) if isinstance(left, Holder) else Comparison.of(None, right, left)
        )

    @staticmethod
    def below(left: Any, right: Any) -> Comparison:
        return replace(Comparison.at_most(left, right), is_strict=True)

    @staticmethod
    def above(left: Any, right: Any) -> Comparison:
        return replace(Comparison.at_least(left, right), is_strict=True)

    @staticmethod
    def equal(left: Any, right: Any) -> Comparison:
        body, side = (left, right) if isinstance(left, Holder) else (right, left)
        return Comparison.of(side, body, side)

    @property
    def difference(self) -> nodes.Node:
        """The body less a side."""
        side = self.lower or self.upper
        assert side is not None
        return nodes.Added(size_of(self.shape), (self.body, side), (1.0, -1.0))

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
            relation = relation[0] if self.is_strict else relation
            return f"{self.body} {relation} {self.lower or self.upper}"
        return f"{self.lower} <= {self.body} <= {self.upper}"

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.lower, self.body, self.upper
        return nodes.after, (
            nodes.in_order(filter(None, parts)),
            Comparison,
            *parts,
            self.shape,
            self.axes,
            self.is_strict,
        )
