"""The small functions that every formula is built from. sympy differentiates each once per process."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.printing.numpy import SciPyPrinter

from ..numerics import Floats
from .tape import Tape, recorded


class Shape(NamedTuple):
    """A function of `arity` arguments. `function` is its sympy class, if it is one of sympy's own."""

    name: str
    arity: int = 1
    function: Any = None

    @property
    def is_maximum(self) -> bool:
        return self.name in ("max", "abs")

    def formula(self, arguments: Sequence[sp.Expr], exponent: sp.Expr) -> sp.Expr:
        if self.is_maximum:
            return sp.Max(*arguments)
        return self.function(*arguments) if self.function else _FORMULAS[self](*arguments, exponent)


SQUARE = Shape("square")
POWER = Shape("power")
PRODUCT = Shape("product", 2)
EXP = Shape("exp", 1, sp.exp)
LOG = Shape("log", 1, sp.log)
#: exp(u) − 1 and log(1 + u), with all their digits near 0.
EXPM1, LOG1P = Shape("expm1"), Shape("log1p")
#: These two are real below 0, unlike u^(1/3) and sympy's loggamma.
CUBE_ROOT, LOG_ABS_GAMMA = Shape("cube root"), Shape("log abs gamma")
LOG_GAMMA = Shape("loggamma", 1, sp.loggamma)
SOFTPLUS = Shape("softplus")
ERFC = Shape("erfc", 1, sp.erfc)
LOG_ERFC = Shape("log erfc")
ENTROPY = Shape("entropy")
RELATIVE_ENTROPY = Shape("relative entropy", 2)
#: 0·uᶜ. It keeps the domain of a root or a quotient that has been simplified away.
GUARD = Shape("guard")
#: u itself: a long sum that many terms read, which becomes a variable so that they stay sparse.
SHARED = Shape("shared sum")
#: The larger of u and −u, which are its two arguments.
ABS = Shape("abs", 2)
#: u, but no less than the second argument and no more than the third, which are constants.
CLIP = Shape("clip", 3)
#: Its first argument, which adds up the pieces of a Piecewise. The second is always 0, and links their clips.
PIECES = Shape("pieces", 2)

_FORMULAS: dict[Shape, Callable[..., sp.Expr]] = {
    SHARED: lambda u, c: u,
    CLIP: lambda u, low, high, c: sp.Min(sp.Max(u, low), high),
    PIECES: lambda u, link, c: u,
    SQUARE: lambda u, c: u**2,
    POWER: lambda u, c: u**c,
    PRODUCT: lambda u, v, c: u * v,
    EXPM1: lambda u, c: sp.exp(u) - 1,
    LOG1P: lambda u, c: sp.log(1 + u),
    CUBE_ROOT: lambda u, c: sp.real_root(u, 3),
    LOG_ABS_GAMMA: lambda u, c: sp.log(abs(sp.gamma(u))),
    SOFTPLUS: lambda u, c: sp.log(1 + sp.exp(u)),
    LOG_ERFC: lambda u, c: sp.log(sp.erfc(u)),
    ENTROPY: lambda u, c: u * sp.log(u),
    RELATIVE_ENTROPY: lambda u, v, c: u * sp.log(u / v),
}


class Jet(NamedTuple):
    """`evaluate(*arguments, exponent)` lists the value, each slope, and each pair's second derivative."""

    evaluate: Callable[..., Sequence[Any]]
    pairs: tuple[tuple[int, int], ...]
    #: The same for compiled code, which saves the cost of NumPy's calls.
    tape: Tape | None = None


@cache
def jet(shape: Shape) -> Jet:
    """Raises NotImplementedError if sympy cannot differentiate the shape or NumPy cannot evaluate it."""
    if shape.is_maximum:
        return Jet(_maximum, ())
    if shape == GUARD:
        return Jet(_guard, ())
    if shape == CLIP:
        return Jet(_clip, ())
    if shape in _BY_HAND:
        return Jet(_BY_HAND[shape], ((0, 0),))
    u, c = sp.symbols(f"u:{shape.arity}", real=True), sp.Symbol("c", real=True)
    value = shape.formula(u, c)
    slopes = [_derivative(value, argument) for argument in u]
    pairs = combinations_with_replacement(range(shape.arity), 2)
    bends = {(i, j): bend for i, j in pairs if (bend := _derivative(slopes[i], u[j])) != 0}
    formulas, has_limit = [value, *slopes, *bends.values()], shape in (ENTROPY, RELATIVE_ENTROPY)
    compiled = cache(lambda: _compile([*u, c], formulas))
    if (tape := recorded([*u, c], formulas, has_limit)) is None:
        compiled()  # now is the time to find that NumPy lacks a function

    def evaluate(*arguments: Floats) -> list[Any]:
        value, *derivatives = compiled()(*arguments)
        return [np.where(arguments[0] == 0, 0.0, value) if has_limit else value, *derivatives]

    return Jet(evaluate, tuple(bends), tape)


@cache
def plain_function(function: Any, arity: int) -> Callable[..., Any]:
    """One of sympy's functions on arrays of data, where it need not be smooth."""
    u = sp.symbols(f"u:{arity}", real=True)
    compiled = _compile(u, [function(*u, evaluate=False)])
    return lambda *values: compiled(*values)[0]


def _derivative(formula: sp.Expr, argument: sp.Symbol) -> sp.Expr:
    derivative = formula.diff(argument)
    if derivative.has(sp.Derivative, sp.DiracDelta, sp.Heaviside, sp.Piecewise):
        raise NotImplementedError(formula)
    # sympy writes c·uᶜ/u, which is NaN at 0.
    return sp.powsimp(derivative, combine="exp") if derivative.has(sp.Symbol("c", real=True)) else derivative


class _Printer(SciPyPrinter):
    def _print_erfinv(self, call: sp.erfinv) -> str:
        return f"{self._module_format('scipy.special.erfinv')}({self._print(call.args[0])})"


def _compile(arguments: Sequence[sp.Symbol], formulas: list[sp.Expr]) -> Callable[..., Any]:
    printer = _Printer({"fully_qualified_modules": False, "inline": True, "strict": True})
    compiled = sp.lambdify(arguments, formulas, modules=[{}], printer=printer, cse=True, docstring_limit=0)
    if "scipy.special" not in printer.module_imports:
        return compiled
    return lambda *values: [np.where(np.imag(v) == 0, np.real(v), np.nan) for v in compiled(*values)]


def _softplus(u: Floats, exponent: Floats) -> list[Floats]:
    small = np.exp(-np.abs(u))
    share = 1 / (1 + small)
    return [np.maximum(u, 0) + np.log1p(small), np.where(u > 0, share, small * share), small * share**2]


def _log_erfc(u: Floats, exponent: Floats) -> list[Floats]:
    from scipy.special import erfcx, log_ndtr

    slope = -2 / np.sqrt(np.pi) / erfcx(u)
    # Far out, 2u + slope cancels, and the series takes over.
    bend = np.where(u > 500, np.maximum(u, 500) ** -2.0 - 2, -slope * (2 * u + slope))
    return [np.log(2) + log_ndtr(-np.sqrt(2) * u), slope, bend]


def _expm1(u: Floats, exponent: Floats) -> list[Floats]:
    return [np.expm1(u), np.exp(u), np.exp(u)]


def _log1p(u: Floats, exponent: Floats) -> list[Floats]:
    return [np.log1p(u), 1 / (1 + u), -1 / (1 + u) ** 2]


def _cube_root(u: Floats, exponent: Floats) -> list[Floats]:
    root = np.cbrt(u)
    return [root, 1 / (3 * root**2), -2 / (9 * root**5)]


def _log_abs_gamma(u: Floats, exponent: Floats) -> list[Floats]:
    from scipy.special import digamma, gammaln, polygamma

    # SciPy's polygamma takes long below 0, where the reflection formula serves.
    reflected = (np.pi / np.sin(np.pi * u)) ** 2 - polygamma(1, 1 + np.abs(u))
    return [gammaln(u), digamma(u), np.where(u > 0, polygamma(1, np.abs(u)), reflected)]


#: sympy's formulas for these would overflow, cancel or turn complex.
_BY_HAND = {
    SOFTPLUS: _softplus,
    LOG_ERFC: _log_erfc,
    EXPM1: _expm1,
    LOG1P: _log1p,
    CUBE_ROOT: _cube_root,
    LOG_ABS_GAMMA: _log_abs_gamma,
}


def _guard(u: Floats, exponent: Floats) -> list[Floats]:
    zero = 0 * np.power(np.sign(u), exponent)
    return [zero, zero]


def _clip(u: Floats, low: Floats, high: Floats, exponent: Floats) -> list[Floats]:
    return [np.clip(u, low, high), np.where((low <= u) & (u < high), 1.0, 0.0), 0 * low, 0 * low]


def _maximum(*arguments: Floats) -> list[Floats]:
    candidates = np.array(arguments[:-1])
    winner = candidates.argmax(axis=0)
    return [candidates.max(axis=0), *(1.0 * (winner == k) for k in range(len(candidates)))]
