"""The functions that text may name, and what is known of each. sympy supplies their derivatives."""

from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from .shapes import GUARD, POWER, Shape

_CIRCULAR = ("sin", "cos", "tan", "cot", "sec", "csc")
_INVERTIBLE = (*_CIRCULAR, *(name + "h" for name in _CIRCULAR))
#: By their names in text and in .model files.
FUNCTIONS: dict[str, Any] = {
    **{name: getattr(sp, name) for name in ("exp", "log", "sqrt", "erf", *_INVERTIBLE)},
    **{prefix + name: getattr(sp, "a" + name) for name in _INVERTIBLE for prefix in ("a", "arc")},
    "ln": sp.log,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
}

Span = tuple[float, float]
_ALL: Span = (-np.inf, np.inf)
_NOWHERE: Span = (np.inf, -np.inf)
_RIGHT: Span = (0.0, np.inf)
_LEFT: Span = (-np.inf, 0.0)
_UNIT: Span = (-1.0, 1.0)
_PI = np.pi


class Behaviour(NamedTuple):
    """Where a function of one argument is defined, rises, falls and bends, and the values that it takes."""

    rises: Span = _NOWHERE
    falls: Span = _NOWHERE
    convex: Span = _NOWHERE
    concave: Span = _NOWHERE
    values: Span = _ALL
    domain: Span = _ALL
    period: float = 0.0


_NOTHING = Behaviour()
#: By the name of the shape, which is sympy's for its own functions. Convexity is proved from these.
_BEHAVIOURS = {
    "exp": Behaviour(rises=_ALL, convex=_ALL, values=_RIGHT),
    "softplus": Behaviour(rises=_ALL, convex=_ALL, values=_RIGHT),
    "log": Behaviour(rises=_ALL, concave=_ALL, domain=_RIGHT),
    "expm1": Behaviour(rises=_ALL, convex=_ALL, values=(-1, np.inf)),
    "log1p": Behaviour(rises=_ALL, concave=_ALL, domain=(-1, np.inf)),
    "cube root": Behaviour(rises=_ALL, convex=_LEFT, concave=_RIGHT),
    "entropy": Behaviour((1 / np.e, np.inf), (0, 1 / np.e), _ALL, values=(-1 / np.e, np.inf), domain=_RIGHT),
    "relative entropy": Behaviour(domain=_RIGHT),
    "cosh": Behaviour(_RIGHT, _LEFT, _ALL, values=(1, np.inf)),
    "sinh": Behaviour(rises=_ALL, convex=_RIGHT, concave=_LEFT),
    "tanh": Behaviour(rises=_ALL, convex=_LEFT, concave=_RIGHT, values=_UNIT),
    "erf": Behaviour(rises=_ALL, convex=_LEFT, concave=_RIGHT, values=_UNIT),
    "erfc": Behaviour(falls=_ALL, convex=_RIGHT, concave=_LEFT, values=(0, 2)),
    "log erfc": Behaviour(falls=_ALL, concave=_ALL, values=(-np.inf, np.log(2))),
    "atan": Behaviour(rises=_ALL, convex=_LEFT, concave=_RIGHT, values=(-_PI / 2, _PI / 2)),
    "asinh": Behaviour(rises=_ALL, convex=_LEFT, concave=_RIGHT),
    "asin": Behaviour(rises=_ALL, convex=_RIGHT, concave=_LEFT, domain=_UNIT),
    "acos": Behaviour(falls=_ALL, convex=_LEFT, concave=_RIGHT, domain=_UNIT),
    "atanh": Behaviour(rises=_ALL, convex=_RIGHT, concave=_LEFT, domain=_UNIT),
    "erfinv": Behaviour(rises=_ALL, convex=_RIGHT, concave=_LEFT, domain=_UNIT),
    "acosh": Behaviour(rises=_ALL, concave=_ALL, domain=(1, np.inf)),
    "sin": Behaviour((-_PI / 2, _PI / 2), (_PI / 2, 1.5 * _PI), (-_PI, 0), (0, _PI), _UNIT, period=2 * _PI),
    "cos": Behaviour((-_PI, 0), (0, _PI), (_PI / 2, 1.5 * _PI), (-_PI / 2, _PI / 2), _UNIT, period=2 * _PI),
    "tan": Behaviour((-_PI / 2, _PI / 2), convex=(0, _PI / 2), concave=(-_PI / 2, 0), period=_PI),
    "loggamma": Behaviour((1.4617, np.inf), (0, 1.4616), _ALL, values=(-0.1215, np.inf), domain=_RIGHT),
    "LambertW": Behaviour(rises=_ALL, concave=_ALL, values=(-1, np.inf), domain=(-1 / np.e, np.inf)),
    "gamma": Behaviour((1.4617, np.inf), (0, 1.4616), _RIGHT),
}


def behaviour(shape: Shape) -> Behaviour:
    """What is known of a shape, which may be nothing. Powers and products have rules of their own."""
    return _BEHAVIOURS.get(shape.name, _NOTHING)


def domain_of(shape: Shape, exponent: Any) -> Span | None:
    """Where each argument of a term must lie, if that is not everywhere."""
    if shape in (POWER, GUARD):
        return _RIGHT if np.any(exponent % 1) else None
    return None if (domain := behaviour(shape).domain) == _ALL else domain
