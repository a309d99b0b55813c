"""Calls a function of the table, with the arguments that NumPy's own signature finds."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...errors import ModelError
from .functions import table

_JUMPS = "it jumps, and only continuous problems can be solved"
#: What to write in place of some functions that cannot be used.
_CURES: dict[Any, str] = {
    **dict.fromkeys((np.floor, np.ceil, np.rint, np.round), _JUMPS),
    np.sign: "it jumps; for x*sign(x), write abs(x)",
    np.not_equal: "choose a side, with <= or >=",
    np.sort: "the k largest entries add up to the least k*t + np.maximum(x - t, 0).sum() over a variable t",
    np.maximum.accumulate: "give the running peak a variable p, and require p >= x and p[1:] >= p[:-1]",
    np.cumprod: "for positive entries, write np.exp(np.log(x).cumsum())",
    np.median: "the median of data is where abs(data - t).sum() is least",
    **dict.fromkeys(
        (np.linalg.inv, np.linalg.solve), "give the solution a variable y, and require A @ y == b"
    ),
}
_CURE = "write it with arithmetic and NumPy's smooth functions, or give its sympy formula to barrieropt.apply"


def call(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if (own := table().get(function)) is None:
        raise ModelError(f"{_name(function)} cannot be used on an Array: {_CURES.get(function, _CURE)}")
    if not isinstance(getattr(function, "__self__", function), np.ufunc):  # NumPy has bound a ufunc's already
        arguments, options = _bound(function, own, arguments, options)
    if not options:
        return own(*arguments)
    taken = _signature(own).parameters
    takes_all = any(one.kind is one.VAR_KEYWORD for one in taken.values())
    options = {name: value for name, value in options.items() if not _changes_nothing(name, value)}
    if refused := [name for name in options if name == "out" or not (name in taken or takes_all)]:
        raise ModelError(
            f"{_name(function)} with {', '.join(refused)} cannot be used on an Array: leave it out"
        )
    return own(*arguments, **options)


def _bound(
    function: Any, own: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """The arguments that are required or have no name, in order; and those of the others that were set."""
    try:
        signature = _signature(function)
    except ValueError:  # before NumPy 2.4, functions in C have none, and ours are written like them
        signature = _signature(own)
    try:
        given = signature.bind(*arguments, **options).arguments
    except TypeError as error:
        raise ModelError(f"{_name(function)} on an Array: {error}") from None
    in_order: list[Any] = []
    by_name: dict[str, Any] = {}
    for name, value in given.items():
        parameter = signature.parameters[name]
        if parameter.kind is parameter.VAR_POSITIONAL:
            in_order += value
        elif parameter.kind is parameter.VAR_KEYWORD:
            by_name |= value
        elif parameter.default is parameter.empty or parameter.kind is parameter.POSITIONAL_ONLY:
            in_order.append(value)
        elif value is not parameter.default:
            by_name[name] = value
    return tuple(in_order), by_name


_signature = cache(inspect.signature)


def _changes_nothing(name: str, value: Any) -> bool:
    if name == "dtype":
        return value is None or value in (float, np.float64, "float", "float64")
    return name == "out" and value is None or name == "where" and value is True


def _name(function: Any) -> str:
    owner = getattr(function, "__self__", None)
    return f"{owner.__name__}.{function.__name__}" if isinstance(owner, np.ufunc) else function.__name__
