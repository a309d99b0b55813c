"""Constrained optimisation by the barrier method."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ModelError
from .problem import Problem, read
from .program import Status
from .results import Result
from .version import __version__

if TYPE_CHECKING:
    from .display.report import report
    from .interfaces.cvxpy import cvxpy_solver
    from .interfaces.scipy import linprog, minimize
    from .modelling import Array, ForAll, apply, huber, parameter, variable

__all__ = [
    "Array",
    "ForAll",
    "ModelError",
    "Problem",
    "Result",
    "Status",
    "apply",
    "cvxpy_solver",
    "huber",
    "linprog",
    "minimize",
    "parameter",
    "read",
    "report",
    "variable",
]

# These wait for their first use, because sympy and matplotlib take longer to import than most solves.
_HOMES = {
    **dict.fromkeys(("Array", "ForAll", "apply", "huber", "parameter", "variable"), ".modelling"),
    "cvxpy_solver": ".interfaces.cvxpy",
    **dict.fromkeys(("linprog", "minimize"), ".interfaces.scipy"),
    "report": ".display.report",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".plot", __name__)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "plot"]
