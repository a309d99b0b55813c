"""Gets the formula of a NumPy function by calling it with variables, and checks that against the function."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import ModelError
from ...modelling import Array
from ...numerics import Floats
from .tracer import Tracer, floats_are_nan

#: A fault is put down to the last line outside these.
LIBRARIES = ("barrieropt", "numpy", "scipy", "sympy", "pandas")
#: How far a formula may lie from its function, as a share of the values at all the points of the check.
LEEWAY = 1e-8
#: A value that cancels to 0 everywhere has only its rounding to go by.
FLOOR = 1e-4

NO_BRANCHES = (
    "Write a choice with np.maximum, np.minimum, abs or np.where, and drop tests that only keep x within "
    "its bounds or its domain"
)
NO_NUMBERS = (
    "Use NumPy's functions in place of math's, leave out float() and dtype=float, and collect entries in a "
    "list or in np.zeros_like(x) rather than in np.zeros(n)"
)
NO_PROGRAMS = "A simulator or other compiled code has no formula, and needs a method of scipy.optimize"


@dataclass
class Function:
    """One of the user's functions. If it `has_gradient`, it returns that after its value."""

    place: str
    function: Callable[..., Any]
    args: tuple[Any, ...] = ()
    has_gradient: bool = False
    calls: int = 0
    #: The largest size of each of its values in the checks so far.
    sizes: Any = FLOOR

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ModelError(f"{self.place} is {self.function!r}; give a function of x")

    def _call(self, x: Any) -> Any:
        self.calls += 1
        value = self.function(x, *self.args)
        return value[0] if self.has_gradient else value

    def values(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            value = self._call(x.copy())
        if value is None:
            raise ModelError(f"{self.place} returns None; let it return its value")
        return np.asarray(value, float).ravel()

    def formula(self, x: Array) -> Array:
        """Its entries, in one axis."""
        try:
            return self._traced(x)
        except Exception as error:
            cause = f"{_last_line(error)}{_cure(error)}"
            raise ModelError(
                f"{self.place} cannot be traced, since x holds no numbers then.\n{cause}."
            ) from error

    def _traced(self, x: Array) -> Array:
        if self.has_gradient:
            try:
                with floats_are_nan():
                    return self._entries(x)
            except Exception as error:
                if "NaN" not in str(error):
                    raise
            # The value needed a number too. A second call fails on the line that first asks for one.
        return self._entries(x)

    def _entries(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return Tracer.of(self._call(Tracer.of(x))).reshape(-1)

    def check(self, points: list[Floats], traced: Floats) -> None:
        """`traced` has the formula's values, with a row for each point."""
        true = np.full(traced.shape, np.nan)
        for row, x in enumerate(points):
            try:
                values = self.values(x)
            except (ArithmeticError, ValueError):  # outside its domain
                continue
            if values.shape != true[row].shape:
                raise ModelError(
                    f"{self.place} returns {len(values)} values, and {len(true[row])} when traced"
                )
            true[row] = values
        both = np.isfinite(true) & np.isfinite(traced)
        true, traced = np.where(both, true, 0.0), np.where(both, traced, 0.0)
        self.sizes = np.maximum(self.sizes, abs(true).max(axis=0))
        if len(wrong := np.argwhere(abs(true - traced) > LEEWAY * self.sizes)):
            row, entry = wrong[0]
            raise ModelError(
                f"{self.place} is {true[row, entry]:.10g} at x = {np.array2string(points[row], threshold=8)}"
                f", but its trace gives {traced[row, entry]:.10g}. Let it depend on x and args alone: "
                "no random numbers, kept state, tests of x's type, caught exceptions or writes through a view"
            )


def nearby_points(x0: Floats, lower: Floats, upper: Floats) -> list[Floats]:
    """The start, and a near and a far point, within the bounds."""
    rng, start = np.random.default_rng(0), np.clip(x0, lower, upper)
    reaches = (reach * (1 + abs(start)) for reach in (0.1, 1.0))
    boxes = ((np.maximum(lower, start - reach), np.minimum(upper, start + reach)) for reach in reaches)
    return [start, *(low + (high - low) * rng.random(len(x0)) for low, high in boxes)]


def _last_line(error: Exception) -> str:
    frames = traceback.walk_tb(error.__traceback__)
    own = [one for one in frames if one[0].f_globals.get("__name__", "").split(".")[0] not in LIBRARIES]
    return "".join(traceback.StackSummary.extract(own[-1:]).format())


def _cure(error: Exception) -> str:
    causes = " ".join(str(one) for one in (error, error.__cause__, error.__context__) if one)
    if "neither true nor false" in causes:
        return f"This branches on a value. {NO_BRANCHES}"
    if "has no value yet" in causes or "with a sequence" in causes:
        return f"This needs a number. {NO_NUMBERS}. {NO_PROGRAMS}"
    if isinstance(error, ModelError):
        return str(error)
    return f"{type(error).__name__}: {error}. Use arithmetic and NumPy's smooth functions. {NO_PROGRAMS}"
