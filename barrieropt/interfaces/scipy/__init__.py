"""Replacements for functions of scipy.optimize, which is slow to load."""

from typing import TYPE_CHECKING, Any

from .linear import linprog

if TYPE_CHECKING:
    from .nonlinear import minimize


def __getattr__(name: str) -> Any:
    if name != "minimize":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .nonlinear import minimize  # it loads sympy, which linprog does without

    return minimize
