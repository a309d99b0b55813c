"""Functions of NumPy and SciPy that differ from any sympy formula, in their domain or in their digits."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from . import shapes
from .algebra import Algebra
from .forms import Data, Form, total
from .linear_maps import picked


class Special(sp.Function):
    """Each is named after its original."""

    #: Its form, from an `Algebra` and the forms of its arguments.
    form: Callable[..., Form]
    #: The same in sympy's own functions, wherever those are real.
    textbook: Callable[..., sp.Expr]

    @classmethod
    def on_data(cls, *values: Data) -> Data:
        if hasattr(np, cls.__name__):
            return getattr(np, cls.__name__)(*values)
        from scipy import special

        return getattr(special, cls.__name__)(*values)


class log1p(Special):
    form = staticmethod(Algebra.logarithm_of_one_plus)
    textbook = staticmethod(lambda u: sp.log(1 + u))


class expm1(Special):
    form = staticmethod(lambda algebra, u: algebra.term(shapes.EXPM1, u))
    textbook = staticmethod(lambda u: sp.exp(u) - 1)


class cbrt(Special):
    form = staticmethod(lambda algebra, u: algebra.term(shapes.CUBE_ROOT, u))
    textbook = staticmethod(sp.cbrt)

    def fdiff(self, argindex: int = 1) -> Any:
        return 1 / (3 * self**2)


class gammaln(Special):
    form = staticmethod(lambda algebra, u: algebra.term(shapes.LOG_ABS_GAMMA, u))
    textbook = staticmethod(sp.loggamma)

    def fdiff(self, argindex: int = 1) -> Any:
        return sp.polygamma(0, *self.args)


class xlogy(Special):
    textbook = staticmethod(lambda u, v: u * sp.log(v))

    @staticmethod
    def form(algebra: Algebra, u: Form, v: Form) -> Form:
        """Where the data u are 0 there is no logarithm, so v need not be positive."""
        if u.parts or np.all(u.constant):
            return algebra.product([u, algebra.logarithm(v)])
        if not np.any(u.constant):
            return Form({})
        used = np.flatnonzero(u.constant)
        logarithms = Algebra(len(used), algebra.source, algebra.positive_ratios).logarithm(picked(v, used))
        return logarithms.scaled(u.constant[used]).summed(used, algebra.size)


class rel_entr(Special):
    textbook = staticmethod(lambda u, v: u * sp.log(u / v))

    @staticmethod
    def form(algebra: Algebra, u: Form, v: Form) -> Form:
        if u.parts and v.parts:
            return algebra.term(shapes.RELATIVE_ENTROPY, u, v)
        own = algebra.term(shapes.ENTROPY, u) if u.parts else Form({}, xlogy.on_data(u.constant, u.constant))
        return total([own, algebra.product([u, algebra.logarithm(v)]).scaled(-1.0)])


def in_textbook_terms(formula: sp.Expr, is_signed: bool) -> sp.Expr:
    """If `is_signed`, `cbrt` and `gammaln` may meet numbers below 0, where sympy has nothing like them."""
    kept = (cbrt, gammaln) if is_signed else ()
    return formula.replace(
        lambda part: isinstance(part, Special) and not isinstance(part, kept),
        lambda part: part.textbook(*part.args),
    )
