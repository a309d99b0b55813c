"""A result in fractions. Importing this loads sympy."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..duality import dual_signs
from ..duality.exact import Proof, exact_value
from ..labels import labelled
from ..program import Model, Outcome, Point, Status
from ..text import fraction
from .hand_over import Workings


class ExactWorkings(Workings):
    """The outcome is the proof, rounded. The arrays for the user's own rows and variables are exact."""

    def __init__(self, model: Model, proof: Proof, found: Point) -> None:
        n, own = len(proof.program.c), slice(len(proof.program.c), len(proof.program.c) + model.m)
        self.x, self.bound_duals = _rationals(proof.values[: model.n]), _rationals(proof.duals[: model.n])
        self.objective = model.sign * sp.Rational(proof.program.objective(proof.values[:n]))
        self._row_duals = _rationals(proof.duals[own])
        sides = zip(proof.program.lower[own], proof.values[own], proof.program.upper[own])
        self._slacks = _rationals(min(value - lower, upper - value) for lower, value, upper in sides)
        if (model.program.n, model.program.m) == (n, model.m) == (model.n, len(proof.program.A)):
            found = Point(self.x.astype(float), np.array(proof.duals, float))
        super().__init__(model, Outcome(Status.OPTIMAL, found, gap=0.0))


def _rationals(values: Iterable[Fraction | float]) -> Any:
    return np.array([sp.Rational(value) if isinstance(value, Fraction) else sp.oo for value in values], object)
