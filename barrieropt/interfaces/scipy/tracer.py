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


@contextmanager
def floats_are_nan() -> Iterator[None]:
    """For a function that returns its own gradient, which nothing needs: float() of an entry is NaN."""
    token = _floats_are_nan.set(True)
    try:
        yield
    finally:
        _floats_are_nan.reset(token)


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

    def var(self, *arguments: Any, **options: Any) -> Any:
        return super().var(*arguments, **{"ddof": int(any(self._grid.axes)), **options})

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
            answer = super().__array_function__(function, types, arguments, options)
            return answer.values if function is np.dot else answer
        except ModelError:
            with suppress(Exception):  # NumPy's own code may get through on the entries, one by one
                return function(*_as_entries(arguments), **{k: _as_entries(v) for k, v in options.items()})
            raise


def _as_entries(given: Any) -> Any:
    if type(given) in (list, tuple):
        return type(given)(map(_as_entries, given))
    return np.asarray(given) if isinstance(given, Tracer) else given
