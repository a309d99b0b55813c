"""The labels along an axis, and how data that carry labels are matched by them. pandas stays optional."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import date, datetime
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
    """`given` is a list or a pandas Index. A slice remembers the axis that it was cut from, and where.

    `is_rearranged` says that the user's own selection made their order, or that of labels matched to them.
    """

    def __init__(
        self,
        given: Iterable[Hashable],
        whole: Labels | None = None,
        start: int = 0,
        is_rearranged: bool = False,
    ) -> None:
        self.given: Any = given if is_pandas(given, "Index") else _as_list(given)
        self.whole, self.start, self.is_rearranged = whole, start, is_rearranged

    def __len__(self) -> int:
        return len(self.given)

    def __contains__(self, label: Any) -> bool:
        return _key(label) in self.positions

    @cached_property
    def items(self) -> list[Hashable]:
        return self.given if isinstance(self.given, list) else self.given.tolist()

    @cached_property
    def keys(self) -> list[Hashable]:
        """The labels as they are compared, with one spelling for each date."""
        is_plain = set(map(type, self.items)) <= {str, int}
        return self.items if is_plain else [*map(_key, self.items)]

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        try:
            return {key: position for position, key in enumerate(self.keys)}
        except TypeError:
            raise ModelError("labels must be hashable: write a pair as a tuple, not as a list") from None

    def taken(self, key: slice | Ints) -> Labels:
        if not isinstance(key, slice):
            is_list = isinstance(self.given, list)
            return Labels(
                [self.given[k] for k in key.tolist()] if is_list else self.given[key], is_rearranged=True
            )
        span = range(len(self))[key]
        if span == range(len(self)):
            return self
        is_rearranged = self.is_rearranged or span.step < 0
        return Labels(self.given[key], self.whole or self, self.start + span.start, is_rearranged)

    def beside(self, other: Labels) -> Labels:
        """These labels, with all that either knows, for an axis on which the other was matched to them."""
        is_slice = not self.whole and other.whole and self.equals(other)
        if not (is_slice or other.is_rearranged and not self.is_rearranged):
            return self
        both = copy(self)
        both.is_rearranged = self.is_rearranged or other.is_rearranged
        if is_slice:
            both.whole, both.start = other.whole, other.start
        return both

    def selection(self, label: Any) -> Any:
        """The position of a label. pandas also finds several, as for a month among days or a first level."""
        if label in self:
            return self.positions[_key(label)]
        if not isinstance(self.given, list) and label in self.given:
            found = np.arange(len(self))[self.given.get_loc(label)]
            return found if found.ndim else int(found)
        if (day := Labels([label])._read_like(self).keys[0]) in self.positions:
            return self.positions[day]
        raise ModelError(f"there is no label {label!r} among {_listed(self.items)}")

    def _read_like(self, other: Labels) -> Labels:
        """Text is read as dates where it meets dates."""
        if len(self) and len(other) and isinstance(self.keys[0], str) and isinstance(other.keys[0], datetime):
            with suppress(TypeError, ValueError):
                return Labels([*map(datetime.fromisoformat, self.given)])
        return self

    def equals(self, other: Labels) -> bool:
        return self.given is other.given or self.keys == other.keys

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
        own, other = self._read_like(other), other._read_like(self)
        if own.has_same_set(other):
            return np.array([other.positions[key] for key in own.keys], np.intp)
        raise own._mismatch(other)

    def _mismatch(self, other: Labels) -> ModelError:
        missing = [label for label in self.items if label not in other]
        extra = [label for label in other.items if label not in self]
        if not missing and not extra:
            return ModelError(
                f"the labels cannot be matched, since some repeat: {_listed(self.repeated + other.repeated)}"
            )
        sides = [
            f"{_listed(found)} only on {side}"
            for found, side in ((missing, "one side"), (extra, "the other" if missing else "one side"))
            if found
        ]
        return ModelError(
            f"the labels do not match, with {' and '.join(sides)}: select the same ones with .loc, "
            "transpose with .T, or pair by position with .to_numpy()"
        )

    @property
    def repeated(self) -> list[Hashable]:
        return [self.items[at] for at, key in enumerate(self.keys) if self.positions[key] != at]

    @property
    def are_positions(self) -> bool:
        return self.keys == list(range(len(self)))


def _as_list(given: Any) -> list[Hashable]:
    """NumPy's own `tolist` turns dates into numbers."""
    is_dates = isinstance(given, np.ndarray) and given.dtype.kind in "Mm"
    return given.tolist() if hasattr(given, "tolist") and not is_dates else list(given)


def _key(label: Any) -> Any:
    """A date or a duration becomes Python's own, to which pandas's are equal."""
    if isinstance(label, tuple):
        return tuple(map(_key, label))
    if isinstance(label, np.datetime64 | np.timedelta64):
        coarse = label.astype(f"{label.dtype.kind}8[us]")
        return coarse.item() if coarse == label else _in_pandas(label)
    return datetime(label.year, label.month, label.day) if type(label) is date else label


def _in_pandas(label: Any) -> Any:
    """Only pandas has another spelling for nanoseconds."""
    pandas = sys.modules.get("pandas")
    return label if pandas is None else pandas.Index([label])[0]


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
    if last is None or None in wanted or not len(keys) or not is_tuples or keys.items[0] in last:
        return None
    axes = [axis for axis in wanted if axis is not None]
    order = Labels(list(product(*(axis.items for axis in axes)))).order_in(keys)
    return (np.arange(len(keys)) if order is None else order).reshape([len(axis) for axis in axes])


def entry_name(axes: Axes | None, at: Sequence[Any]) -> str:
    """Such as [Seattle, 3]. It is empty for no axes."""
    words = [str(k if axis is None else axis.items[k]) for k, axis in zip(at, axes or [None] * len(at))]
    return f"[{', '.join(words)}]" if words else ""


def labelled(values: Any, axes: Axes | None) -> Any:
    """A Series or a DataFrame if there are labels and pandas is installed."""
    if axes is None or all(axis is None for axis in axes):
        return values
    try:
        return as_pandas(values, axes)
    except ImportError:
        return values


def as_pandas(values: Any, axes: Axes) -> Any:
    """Three axes or more make a long Series."""
    import pandas as pd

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
