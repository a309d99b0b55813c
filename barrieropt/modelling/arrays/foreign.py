"""The few functions of pandas and SciPy that offer an Array no protocol, and are taught to hand it over.

`frame @ x` and `logsumexp(x)` would otherwise turn x into an ndarray first, and lose its labels or fail.
Calls without an Array go on as before.
"""

import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

from .grid import Holder

#: By module: the path to each function, and the name of NumPy's kind under which an Array knows it.
_WAITING = {
    "pandas": {"Series.dot": "dot", "DataFrame.dot": "dot"},
    "scipy.special": {name: name for name in ("logsumexp", "softmax", "log_softmax")},
}


def teach_loaded_modules(evaluate: Callable[..., Any]) -> None:
    """`evaluate(name, arguments, options)` takes over. No module is imported for this."""
    for module in _WAITING.keys() & sys.modules.keys():
        for path, name in _WAITING.pop(module, {}).items():
            function: Any = sys.modules[module]
            for part in path.split("."):
                function = getattr(function, part, None)
            if isinstance(function, FunctionType) and not function.__closure__:
                _teach(function, name, evaluate)


def _teach(function: Any, name: str, evaluate: Callable[..., Any]) -> None:
    """The function itself changes, since `from scipy.special import logsumexp` has already bound it."""
    original = FunctionType(function.__code__, function.__globals__, function.__name__, function.__defaults__)
    original.__kwdefaults__, original.__annotations__ = function.__kwdefaults__, function.__annotations__

    def dispatch(arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        if any(isinstance(one, Holder) for one in (*arguments, *options.values())):
            return evaluate(name, arguments, options)
        return original(*arguments, **options)

    function.__wrapped__, function.__kwdefaults__ = (
        original,
        {**(original.__kwdefaults__ or {}), "_dispatch": dispatch},
    )
    function.__code__ = _forward.__code__


def _forward(*arguments: Any, _dispatch: Any, **options: Any) -> Any:
    return _dispatch(arguments, options)
