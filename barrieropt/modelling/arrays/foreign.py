"""The adapter for the few operations of pandas and SciPy that offer an Array no protocol.

They would turn it into an ndarray first, and lose its labels or fail. Calls without an Array go on as before.
"""

import sys
from collections.abc import Callable
from functools import wraps
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from .grid import Holder

#: Calls a function of the table on behalf of an Array: (array, function, arguments, options).
Call = Callable[[Any, Any, tuple[Any, ...], dict[str, Any]], Any]

_ARITHMETIC = ("add", "sub", "mul", "truediv", "pow")
_SPARSE_OPERATORS = (*_ARITHMETIC, "matmul", "lt", "le", "gt", "ge", "eq", "ne")


def adapt_loaded_modules(call: Call) -> None:
    if "scipy.sparse" in _WAITING:
        import scipy.sparse  # noqa: F401  # it may be imported between making x and writing A @ x
    for name in _WAITING.keys() & sys.modules.keys():
        if module := sys.modules[name]:
            _WAITING.pop(name)(module, call)


def _adapt_pandas(pandas: ModuleType, call: Call) -> None:
    for kind in (pandas.Series, pandas.DataFrame):
        _wrap(kind, "dot", lambda data, x: call(x, np.dot, (data, x), {}))
        for name in _ARITHMETIC:
            _wrap(kind, f"__i{name}__", _give_way)


def _adapt_sparse(sparse: ModuleType, call: Call) -> None:
    public = [one for one in vars(sparse).values() if isinstance(one, type)]
    matrices = [kind for kind in public if issubclass(kind, sparse.sparray | sparse.spmatrix)]
    for kind in {base for one in matrices for base in one.__mro__ if base.__module__.startswith("scipy")}:
        for name in vars(kind).keys() & {f"__{operator}__" for operator in _SPARSE_OPERATORS}:
            _wrap(kind, name, _give_way)
        if "multiply" in vars(kind):
            _wrap(kind, "multiply", lambda data, x: x * data.toarray())


def _give_way(data: Any, x: Any) -> Any:
    """Python then asks the Array."""
    return NotImplemented


def _wrap(kind: type, name: str, with_array: Callable[[Any, Any], Any]) -> None:
    original = getattr(kind, name)

    @wraps(original)
    def method(self: Any, other: Any, *rest: Any, **options: Any) -> Any:
        return (
            with_array(self, other) if isinstance(other, Holder) else original(self, other, *rest, **options)
        )

    setattr(kind, name, method)


def _adapt_special(special: ModuleType, call: Call) -> None:
    for name in ("logsumexp", "softmax", "log_softmax"):
        if isinstance(function := getattr(special, name, None), FunctionType) and not function.__closure__:
            _redirect(function, call)


def _redirect(function: Any, call: Call) -> None:
    """A wrapper will not do, since `from scipy.special import logsumexp` has bound the function itself."""
    original = FunctionType(function.__code__, function.__globals__, function.__name__, function.__defaults__)
    original.__kwdefaults__, original.__annotations__ = function.__kwdefaults__, function.__annotations__

    def dispatch(arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        for one in (*arguments, *options.values()):
            if isinstance(one, Holder):
                return one.__array_function__(function, (type(one),), arguments, options)
        return original(*arguments, **options)

    function.__wrapped__ = original
    function.__kwdefaults__ = {**(original.__kwdefaults__ or {}), "_dispatch": dispatch}
    function.__code__ = _forward.__code__


def _forward(*arguments: Any, _dispatch: Any, **options: Any) -> Any:
    return _dispatch(arguments, options)


_WAITING = {"pandas": _adapt_pandas, "scipy.sparse": _adapt_sparse, "scipy.special": _adapt_special}
