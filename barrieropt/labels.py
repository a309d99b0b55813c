"""The labels along an axis, and how data that carry labels are matched by them. pandas stays optional."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from .errors import ModelError
from .numerics import Ints
from .text import shortened

#: A message names at most this many labels.
_MOST_NAMED = 5


class Labels:
    """`given` is a list or a pandas Index. A slice remembers the axis that it was cut from, and where."""

    def __init__(self, given: Iterable[Hashable], whole: Labels | None = None, start: int = 0) -> None:
        is_index = is_pandas(given, "Index")
        self.given: Any = given if is_index else given.tolist() if hasattr(given, "tolist") else list(given)
        self.whole, self.start = whole, start

    def __len__(self) -> int:
        return len(self.given)

    @cached_property
    def items(self) -> list[Hashable]:
        return self.given if isinstance(self.given, list) else self.given.tolist()

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        try:
            return {label: position for position, label in enumerate(self.items)}
        except TypeError:
            raise ModelError("labels must be hashable: write a pair as a tuple, not as a list") from None

    def taken(self, key: slice | Ints) -> Labels:
        if not isinstance(key, slice):
            is_list = isinstance(self.given, list)
            return Labels([self.given[k] for k in key.tolist()] if is_list else self.given[key])
        span = range(len(self))[key]
        if span == range(len(self)):
            return self
        return Labels(self.given[key], self.whole or self, self.start + span.start)

    def selection(self, label: Any) -> Any:
        """The position of a label. pandas also finds several, as for a month among days or a first level."""
        if label in self.positions:
            return self.positions[label]
        if not isinstance(self.given, list) and label in self.given:
            found = np.arange(len(self))[self.given.get_loc(label)]
            return found if found.ndim else int(found)
        raise ModelError(f"there is no label {label!r} among {_listed(self.items)}")

    def equals(self, other: Labels) -> bool:
        return self.given is other.given or self.items == other.items

    def has_same_set(self, other: Labels) -> bool:
        return (
            len(self) == len(other) == len(self.positions) and self.positions.keys() == other.positions.keys()
        )

    def is_shift_of(self, other: Labels) -> bool:
        """Whether both are slices of one axis, as in stock[1:] - stock[:-1]."""
        return bool(self.whole and other.whole and len(self) == len(other) and self.whole.equals(other.whole))

    def order_in(self, other: Labels) -> Ints | None:
        """Where each of these labels lies in the other, or None if they lie alike."""
        if self.equals(other):
            return None
        if self.has_same_set(other):
            return np.array([other.positions[label] for label in self.items], np.intp)
        missing = [label for label in self.items if label not in other.positions]
        extra = [label for label in other.items if label not in self.positions]
        if not missing and not extra:
            raise ModelError(
                f"the labels cannot be matched, since some repeat: {_listed(self.repeated + other.repeated)}"
            )
        sides = [
            f"{_listed(found)} only on {side}"
            for found, side in ((missing, "one side"), (extra, "the other" if missing else "one side"))
            if found
        ]
        raise ModelError(
            f"the labels do not match, with {' and '.join(sides)}: select the same ones with .loc, "
            "transpose with .T, or pair by position with .to_numpy()"
        )

    @property
    def repeated(self) -> list[Hashable]:
        return [label for position, label in enumerate(self.items) if self.positions[label] != position]


#: The labels of each axis of an array, with None for an axis that has none.
Axes = tuple[Labels | None, ...]


def is_pandas(thing: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(thing, tuple(getattr(pandas, kind) for kind in kinds))


def is_dict(thing: Any) -> bool:
    """SciPy's DOK matrices are dicts too, but only to store their entries."""
    return isinstance(thing, Mapping) and not hasattr(thing, "tocoo")


def unlabelled(data: Any) -> tuple[Any, Axes | None]:
    """The values of a Series, a DataFrame or a dict, and its labels. A dict of dicts lists its rows."""
    if is_pandas(data, "Series", "DataFrame"):
        values = data.to_numpy()
        if values.dtype == object:
            values = np.where(data.isna().to_numpy(), np.nan, values)
        return values, tuple(map(Labels, data.axes))
    if not is_dict(data):
        return data, None
    rows = [unlabelled(row) for row in data.values()]
    inner = rows[0][1] if rows else None
    if inner is None:
        return list(data.values()), (Labels(data),)
    return [aligned(values, axes, inner) for values, axes in rows], (Labels(data), *inner)


def aligned(values: Any, axes: Axes | None, wanted: Axes) -> Any:
    """The values in the wanted order, along each of the last axes that has labels on both sides."""
    for axis, own, other in zip(range(-1, -len(wanted) - 1, -1), reversed(axes or ()), reversed(wanted)):
        if own is not None and other is not None and (order := other.order_in(own)) is not None:
            values = np.take(values, order, axis)
    return values


def in_order(data: Any, wanted: Axes | None) -> Any:
    """The values of any data, matched to some labels if both have any."""
    return aligned(*unlabelled(data), wanted) if wanted and any(wanted) else data


class Orders:
    """Puts axes that have the same set of labels into one order, which is that of the first."""

    def __init__(self, known: Iterable[Axes | None] = ()) -> None:
        self._known = [labels for axes in known for labels in axes or () if labels is not None]

    def axes(self, own: Axes) -> Axes:
        found = []
        for labels in own:
            twin = labels and next(
                (one for one in self._known if one.equals(labels) or one.has_same_set(labels)), None
            )
            self._known += [labels] if labels and not twin else []
            found.append(twin or labels)
        return tuple(found)

    def arranged(self, data: Any, *which: int) -> Any:
        """A Series or a DataFrame in order, along some of its axes or all. Anything else is left alone."""
        for axis in (which or range(data.ndim)) if is_pandas(data, "Series", "DataFrame") else ():
            own = Labels(data.axes[axis])
            order = (self.axes((own,))[0] or own).order_in(own)
            data = data if order is None else data.take(order, axis=axis % data.ndim)
        return data


def as_table(keys: Labels, wanted: Axes) -> Ints | None:
    """If the keys are tuples with a label for each wanted axis, the position of every combination."""
    is_tuples = all(isinstance(key, tuple) and len(key) == len(wanted) for key in keys.items)
    last = wanted[-1] if len(wanted) > 1 else None
    if last is None or None in wanted or not len(keys) or not is_tuples or keys.items[0] in last.positions:
        return None
    axes = [axis for axis in wanted if axis is not None]
    order = Labels(list(product(*(axis.items for axis in axes)))).order_in(keys)
    return (np.arange(len(keys)) if order is None else order).reshape([len(axis) for axis in axes])


def entry_name(axes: Axes | None, at: Sequence[Any]) -> str:
    """Such as [Seattle, 3]. It is empty for no axes."""
    words = [str(k if axis is None else axis.items[k]) for k, axis in zip(at, axes or [None] * len(at))]
    return f"[{', '.join(words)}]" if words else ""


def labelled(values: Any, axes: Axes | None) -> Any:
    """A Series or a DataFrame if there are labels and pandas is installed. Three axes make a long Series."""
    if axes is None or all(axis is None for axis in axes):
        return values
    try:
        import pandas as pd
    except ImportError:
        return values
    indexes = [pd.RangeIndex(n) if axis is None else axis.given for axis, n in zip(axes, values.shape)]
    indexes = [pd.Index(index) if isinstance(index, list) else index for index in indexes]
    if values.ndim == 1:
        return pd.Series(values, *indexes)
    if values.ndim == 2:
        return pd.DataFrame(values, *indexes)
    return pd.Series(values.ravel(), pd.MultiIndex.from_product([index.to_flat_index() for index in indexes]))


def _listed(labels: Sequence[Hashable]) -> str:
    more = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
    return ", ".join(shortened(repr(label), 60) for label in labels[:_MOST_NAMED]) + more
