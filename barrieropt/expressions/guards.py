"""Keeps a formula's domain while sympy simplifies it: sqrt(x)**2 becomes x + 0*sqrt(x), and not x."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from . import shapes
from .algebra import Algebra
from .forms import Data, Form
from .special import Special


class Guard(Special):
    """0·uᶜ: it is 0 where that power is real, and has no value elsewhere. c is ½, −1 or −½."""

    nargs = 2

    @classmethod
    def eval(cls, u: Any, c: Any) -> Any:
        return 0 * sp.Float(cls.on_data(float(u), float(c))) if u.is_Number else None

    @classmethod
    def on_data(cls, *values: Data) -> Data:
        with np.errstate(all="ignore"):
            return shapes.jet(shapes.GUARD).evaluate(*values)[0]

    @staticmethod
    def form(algebra: Algebra, u: Form, c: Form) -> Form:
        return algebra.guard(u, c.constant)

    @staticmethod
    def textbook(u: Any, c: Any) -> Any:
        return Guard(u, c)

    @staticmethod
    def _imp_(u: Data, c: Data) -> Data:  # for lambdify
        return Guard.on_data(u, c)

    def fdiff(self, argindex: int = 1) -> Any:
        return sp.S.Zero

    def _sympystr(self, printer: Any) -> str:
        u, c = self.args
        return f"0{'*' if c > 0 else '/'}{'' if c == -1 else 'sqrt'}({printer._print(u)})"

    def _latex(self, printer: Any, **settings: Any) -> str:
        return rf"0 \cdot {printer._print(sp.Pow(*self.args, evaluate=False))}"


class _Need(NamedTuple):
    """That u is not 0, or else that it is not negative."""

    u: sp.Expr
    is_pole: bool


_HALF = sp.S.Half
#: For each function with a restricted domain: powers of its argument that together have the same domain.
_SAME_DOMAIN: dict[Any, Callable[[Any], list[tuple[Any, Any]]]] = {
    sp.log: lambda u: [(u, -_HALF)],
    **dict.fromkeys((sp.asin, sp.acos), lambda u: [(1 - u, _HALF), (1 + u, _HALF)]),
    sp.atanh: lambda u: [(1 - u, -_HALF), (1 + u, -_HALF)],
    sp.acosh: lambda u: [(u - 1, _HALF)],
    sp.acoth: lambda u: [(u**2 - 1, -_HALF)],
    **dict.fromkeys((sp.asec, sp.acsc), lambda u: [(u**2 - 1, _HALF)]),
    sp.asech: lambda u: [(u, -_HALF), (1 - u, _HALF)],
    **dict.fromkeys((sp.cot, sp.csc, sp.coth, sp.csch, sp.acsch), lambda u: [(u, -1)]),
}


def guarded(build: Callable[..., Any], operands: Sequence[Any], is_power: bool = False) -> Any:
    """`build(*operands)`, plus a guard for each need of the operands that it has simplified away.

    Guards rise to the top of a formula, where they hide no pattern. A power may take a pole away, since
    1/(1/x) is 0 at 0 in floating point too.
    """
    needs = frozenset().union(*map(_needs, operands))
    if not needs:
        return build(*operands)
    bare = [*map(_without_guards, operands)]
    result = build(*bare)
    lost = needs - _needs(result)
    if is_power:
        lost -= {need for one in bare for need in _needs(one) if need.is_pole}
    guards = [
        Guard(u, _HALF if (u, True) not in lost else -_HALF if (u, False) in needs else -1)
        for u in {need.u for need in lost}
    ]
    return sp.Add(result, *guards) if guards else result


def rebuilt(function: Any, arguments: Sequence[Any]) -> Any:
    """A node of a formula, with new arguments.

    A term that a case rules out has no needs. Nor has one with the weight 0, whose guards the graph knows.
    """
    is_formula = all(isinstance(one, sp.Expr) and not one.is_Matrix for one in arguments)
    if not is_formula or function is sp.Mul and sp.S.Zero in arguments:
        return function(*arguments)
    return guarded(function, arguments, function is sp.Pow)


def substituted(formula: Any, replacements: Mapping[Any, Any]) -> Any:
    """As `xreplace`."""
    if formula in replacements or not formula.args:
        return replacements.get(formula, formula)
    arguments = tuple(substituted(one, replacements) for one in formula.args)
    return formula if arguments == formula.args else rebuilt(formula.func, arguments)


def _without_guards(formula: sp.Expr) -> sp.Expr:
    terms = sp.Add.make_args(formula)
    kept = [term for term in terms if not isinstance(term, Guard)]
    return formula if len(kept) == len(terms) else sp.Add(*kept)


@lru_cache(maxsize=1000)
def _needs(formula: sp.Basic) -> frozenset[_Need]:
    """Those within a Piecewise or a Sum hold only in a case or for an index, and are left there."""
    if not formula.args or isinstance(formula, sp.Piecewise | sp.Sum | sp.Product | sp.Indexed):
        return frozenset()
    return frozenset(_own_needs(formula)).union(*map(_needs, formula.args))


def _own_needs(formula: Any) -> Iterator[_Need]:
    powers = _SAME_DOMAIN[formula.func](formula.args[0]) if formula.func in _SAME_DOMAIN else []
    if formula.is_Pow or isinstance(formula, Guard):
        base, exponent = formula.args
        powers = [(base, exponent if exponent.is_number else -_HALF)]
    for u, c in powers:
        is_root, is_pole = complex(c).real % 1 != 0, complex(c).real < 0
        if not (is_root or is_pole) or u.is_number:
            continue
        least = _least_sign(u)
        if is_root and least < 0:
            yield _Need(u, False)
        if is_pole and least < 1:
            yield _Need(u, True)


def _least_sign(u: Any) -> int:
    """1, 0 or −1, as far as the formula shows at a glance. sympy does not know that variables are real."""
    if u.is_Number:
        return int(sp.sign(u))
    if isinstance(u, sp.exp | sp.cosh):
        return 1
    if isinstance(u, sp.Abs) or u.is_Pow and u.exp.is_Number and float(u.exp) % 2 != 1:
        return 0
    if isinstance(u, sp.Sum):
        return min(_least_sign(u.function), 0)
    if not (u.is_Add or u.is_Mul):
        return -1
    signs = [*map(_least_sign, u.args)]
    return max(signs) if u.is_Add and min(signs) >= 0 else min(signs)
