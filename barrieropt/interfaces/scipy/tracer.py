"""An Array that passes for the ndarray which SciPy would hand to the user's function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from ...errors import ModelError
from ...modelling import Array
from ...modelling.arrays import as_grid

_floats_are_nan = ContextVar("floats_are_nan", default=False)

_FILLS: dict[Any, float] = {np.zeros_like: 0.0, np.empty_like: 0.0, np.ones_like: 1.0}
#: NumPy hands these to pandas's own methods. Its other functions go by position, and return an ndarray.
_KEEP_LABELS = (
    *(np.sum, np.mean, np.prod, np.max, np.amax, np.min, np.amin, np.var, np.std),
    *(np.cumsum, np.clip, np.transpose, np.squeeze),
)
_AXIS_NAMES = {"index": 0, "rows": 0, "columns": 1}


@contextmanager
def floats_are_nan() -> Iterator[None]:
    """For a function that returns its own gradient, which nothing needs: float() of an entry is NaN."""
    token = _floats_are_nan.set(True)
    try:
        yield
    finally:
        _floats_are_nan.reset(token)


def _down_the_rows(name: str, **defaults: int) -> Callable[..., Array]:
    """The method of this name. With labels it has pandas's defaults, so a table gives one entry a column."""

    def method(self: "Tracer", *arguments: Any, **options: Any) -> Array:
        if any(self._grid.axes):
            axis, *others = arguments or [options.pop("axis", 0)]
            arguments, options = (_AXIS_NAMES.get(axis, axis), *others), defaults | options
        return getattr(Array, name)(self, *arguments, **options)

    return method


class Tracer(Array):
    __slots__ = ()
    dtype = np.dtype(float)

    @staticmethod
    def of(value: Any) -> "Tracer":
        return Tracer(as_grid(value))

    @property
    def real(self) -> "Tracer":
        return self

    # Labels come from pandas, where the function would have had a Series or a DataFrame.

    @property
    def values(self) -> "Tracer":
        return Tracer(self._grid._replace(axes=(None,) * self.ndim))

    def to_numpy(self) -> "Tracer":
        return self.values

    sum, mean, prod, max, min, cumsum = map(_down_the_rows, ("sum", "mean", "prod", "max", "min", "cumsum"))
    var = _down_the_rows("var", ddof=1)

    def std(self, *arguments: Any, **options: Any) -> Any:
        return np.sqrt(self.var(*arguments, **options))

    def astype(self, dtype: Any, copy: bool = True) -> Array:
        if np.dtype(dtype).kind != "f":
            float(self)
        return self.copy()

    def item(self, *at: int) -> Array:
        return self[at] if len(at) > 1 else self.reshape(-1)[at[0]] if at else self.reshape(())

    def tolist(self) -> Any:
        return np.asarray(self).tolist()

    def __setitem__(self, key: Any, value: Any) -> None:
        """Unlike NumPy's, its views keep their old entries. The check of the trace finds if that matters."""
        new, places = Tracer.of(value), np.arange(self.size).reshape(self.shape)
        places[key] = self.size + np.arange(new.size).reshape(new.shape)
        self._grid = as_grid(np.concatenate([self.ravel(), new.ravel()])[places])

    def __float__(self) -> float:  # type: ignore[override]
        return np.nan if _floats_are_nan.get() else super().__float__()

    def __format__(self, specification: str) -> str:
        """Many functions print their progress."""
        return str(self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.get("out", (None,))[0]
        if isinstance(out, np.ndarray) and out.dtype != object:  # total += x goes on with what this returns
            del options["out"]
        elif out is not None:
            del options["out"]
            out[...] = super().__array_ufunc__(ufunc, method, *inputs, **options)
            return out
        return super().__array_ufunc__(ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in _FILLS or function is np.full_like:
            fill = _FILLS[function] if function in _FILLS else options.get("fill_value", arguments[-1])
            entries = np.empty(options.get("shape", self.shape), object)  # ready to be filled with formulas
            entries.fill(Tracer.of(fill))
            return entries
        try:
            if function in _KEEP_LABELS:
                return super().__array_function__(function, types, arguments, options)
            by_position = _converted((arguments, options), Tracer.to_numpy)
            return _converted(super().__array_function__(function, types, *by_position), Tracer.to_numpy)
        except ModelError:
            with suppress(Exception):  # NumPy's own code may get through on the entries, one by one
                return function(*_converted(arguments, np.asarray), **_converted(options, np.asarray))
            raise


def _converted(given: Any, convert: Callable[[Tracer], Any]) -> Any:
    """A nest of arguments or answers, with each Tracer in it converted."""
    if type(given) in (list, tuple):
        return type(given)(_converted(one, convert) for one in given)
    if type(given) is dict:
        return {key: _converted(one, convert) for key, one in given.items()}
    return convert(given) if isinstance(given, Tracer) else given
