"""The options of a solve, checked once."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import Any

from ..errors import ModelError
from ..kkt import CHOICES

METHODS = ("primal-dual", "barrier")


@dataclass(frozen=True)
class Options:
    method: str
    tol: float
    t0: float | None
    mu: float | None
    kkt: str
    max_iterations: float
    time_limit: float

    @staticmethod
    def checked(
        method: Any, tol: Any, t0: Any, mu: Any, kkt: Any, max_iterations: Any, time_limit: Any
    ) -> Options:
        sets_path = t0 is not None or mu is not None
        if method is None:
            method = "barrier" if sets_path else "primal-dual"
        for name, value, choices in (("method", method, METHODS), ("kkt", kkt, CHOICES)):
            if value not in choices:
                raise ModelError(f"{name} is {value!r}; choose from {', '.join(map(repr, choices))}")
        if sets_path and method != "barrier":
            raise ModelError('t0 and mu belong to the barrier method; drop them, or use method="barrier"')
        for name, value, low, high, cure in (
            ("tol", tol, 0, 1, "a number between 0 and 1, such as 1e-8"),
            ("t0", t0, 0, inf, "a positive number"),
            ("mu", mu, 1, inf, "a number above 1, such as 20"),
        ):
            if (value is not None or name == "tol") and not (
                isinstance(value, Real) and low < float(value) < high
            ):
                raise ModelError(f"{name} is {value!r}; give {cure}")
        for name, value in (("max_iterations", max_iterations), ("time_limit", time_limit)):
            if value is not None and not (isinstance(value, Real) and float(value) >= 0):
                raise ModelError(f"{name} is {value!r}; give a number that is not negative, or None")
        t0, mu = (None if value is None else float(value) for value in (t0, mu))
        steps, seconds = (inf if limit is None else float(limit) for limit in (max_iterations, time_limit))
        return Options(method, float(tol), t0, mu, kkt, steps, seconds)


def check_callback(callback: Any) -> None:
    if callback is not None and not callable(callback):
        raise ModelError(f"callback is {callback!r}; give a function that takes one step of the trace")
