"""Notices where matching by label has undone a rearrangement, so that an Array cancels against itself.

In `x[following] - x` the labels sort the left side back, and leave 0. The user meant positions.
"""

import warnings
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...expressions import along_axis, nodes, offsets
from ...numerics import Triplets

#: So many nodes below an operation are looked at, so that a long loop takes linear time.
_MOST_NODES = 100


class _Read(NamedTuple):
    """Entries of a node. `unsorted` are those that would be read, had no labels been sorted."""

    node: nodes.Node
    places: Any
    unsorted: Any
    sign: float


def warn_if_cancelling(node: nodes.Node) -> None:
    """Warns if an entry of the node reads another with both signs, and would not if it went by position."""
    if not _has_sorted(node):
        return
    each = np.arange(node.size or 0)
    earlier: dict[Any, list[_Read]] = defaultdict(list)
    for read in islice(_reads(_Read(node, each, each, 1.0)), _MOST_NODES):
        if isinstance(read.node, nodes.Named):
            for other in earlier[read.node.token, -read.sign]:
                if (
                    (other.places == read.places) & (read.places >= 0) & (other.unsorted != read.unsorted)
                ).any():
                    warnings.warn(_words(read.node.symbol.name), stacklevel=4)
                    return
            earlier[read.node.token, read.sign].append(read)


def _has_sorted(root: nodes.Node) -> bool:
    found = [root]
    for node in found:  # the list grows
        found += node.operands[: max(_MOST_NODES - len(found), 0)]
    return any(isinstance(node, nodes.Sorted) for node in found)


def _words(x: str) -> str:
    return (
        f"matching by label sorts a rearranged {x} back, so that it cancels against itself. "
        f"To pair by position, write np.take({x}, positions) or np.roll({x}, 1). "
        f"To pair by label, select both sides in one order, as in {x}.loc[labels]"
    )


def _reads(first: _Read) -> Iterator[_Read]:
    """Breadth first. A place of −1 marks an entry that does not read the node."""
    waiting = deque([first])
    while waiting:
        read = waiting.popleft()
        if read.node.size and read.sign:
            yield read
            waiting += islice(_operands(read), _MOST_NODES)


def _operands(read: _Read) -> Iterator[_Read]:
    node, places, unsorted, sign = read
    if isinstance(node, nodes.Added | nodes.Entrywise):
        for operand, weight in zip(node.operands, _signs(node)):
            yield _Read(operand, places, unsorted, sign * np.sign(weight))
    elif isinstance(node, nodes.Joined):
        starts = offsets(np.array([1 if one.size is None else one.size for one in node.operands]))
        for operand, start, stop in zip(node.operands, starts, starts[1:]):
            own = [np.where((start <= at) & (at < stop), at - start, -1) for at in (places, unsorted)]
            yield _Read(operand, own[0], own[1], sign)
    elif (sources := _sources(node)) is not None:
        sources = np.append(sources, -1)
        by_position = unsorted if isinstance(node, nodes.Sorted) else sources[unsorted]
        yield _Read(node.operands[0], sources[places], by_position, sign)


def _signs(node: nodes.Added | nodes.Entrywise) -> Sequence[float]:
    """A denominator cancels as a subtracted term does."""
    if isinstance(node, nodes.Added):
        return node.weights
    factors = node.formula.as_powers_dict()
    return [-1.0 if factors.get(nodes.operand(k)) == -1 else 1.0 for k in range(len(node.operands))]


def _sources(node: nodes.Node) -> Any:
    """For each entry, one entry of the only operand that it reads."""
    assert node.size is not None
    if isinstance(node, nodes.Picked):
        return node.picks
    if isinstance(node, nodes.Largest):
        return node.width * np.arange(node.size)
    if isinstance(node, nodes.Mapped) and isinstance(node.matrix, Triplets):
        M, found = along_axis(node.matrix, node.operands[0].size or 0, node.stride), np.full(node.size, -1)
        found[M.rows] = M.cols
        return found
    return np.arange(node.size) if isinstance(node, nodes.Shared) else None
