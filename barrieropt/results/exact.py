"""An optimum in fractions, in the user's terms. Importing this loads sympy."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from ..duality import dual_signs
from ..duality.exact import proved, value_of
from ..numerics import one_thread
from ..program import Point
from .hand_over import Workings


class ExactAnswer:
    """The arrays hold sympy rationals, for the user's own variables or rows."""

    def __init__(self, found: Workings) -> None:
        self._model = model = found.model
        with np.errstate(all="ignore"), one_thread():
            program, values, duals = proved(model, found.outcome.point)
        n = len(program.c)
        rows = slice(n, n + model.m)
        self.objective = model.sign * sp.Rational(program.objective(values[:n]))
        self.x, self.bound_duals = _rationals(values[: model.n]), _rationals(duals[: model.n])
        self.row_duals = _rationals(duals[rows])
        self.duals = dual_signs(model).astype(int) * self.row_duals
        self.prices = -model.sign * model.constant_signs.astype(int) * self.row_duals
        sides = zip(program.lower[rows], values[rows], program.upper[rows])
        self.slacks = _rationals(min(value - lower, upper - value) for lower, value, upper in sides)
        is_same = (n, len(program.A)) == (model.n, model.m) == (model.program.n, model.program.m)
        point = Point(self.x.astype(float), np.array(duals, float)) if is_same else found.outcome.point
        #: The same in doubles, for whatever draws it or starts from it.
        self.rounded = replace(found.outcome, point=point)

    def value_of(self, key: object) -> Any:
        return value_of(self._model, key, self.x)


def _rationals(values: Iterable[Fraction | float]) -> Any:
    return np.array(
        [sp.Rational(value) if isinstance(value, Fraction) else sp.oo for value in values], object
    )
