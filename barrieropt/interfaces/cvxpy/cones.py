"""A cone program as a Problem, whose first rows and variables are its own."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...modelling import variable
from ...numerics import Floats, Ints
from ...problem import Problem


@dataclass
class ConeProgram:
    """Minimise cᵀx + xᵀPx/2 within the bounds. Rows of b − Ax are 0, then at least 0, then in cones."""

    P: Any
    c: Floats
    A: Any
    b: Floats
    lower: Floats | None
    upper: Floats | None
    zeros: int
    #: The size of each cone ‖u‖ <= t, whose entries are t and then u.
    cones: Ints

    def is_convex_within(self, tolerance: float) -> bool:
        """Whether P is semidefinite once each diagonal entry grows by this share. No units change that."""
        if self.P is None:
            return True
        shift = sparse.diags_array(tolerance * self.P.diagonal())
        return Problem.from_matrices(self.c, P=self.P + shift).convexity.verdict == "proved"

    def problem(self) -> Problem:
        if not len(self.c):  # a Problem needs a variable, so it gets one that is fixed at 0
            zero, column = np.zeros(1), sparse.csr_array((len(self.b), 1))
            return replace(self, P=None, c=zero, A=column, lower=zero, upper=zero).problem()
        first = len(self.b) - int(self.cones.sum())
        A, b = self._with_finite_demands(first)
        floors = np.where(np.arange(first) < self.zeros, b[:first], -np.inf)
        if not len(self.cones):
            bounds: dict[str, Any] = {"lower": self.lower, "upper": self.upper}
            return Problem.from_matrices(self.c, P=self.P, A=A, row_lower=floors, row_upper=b, **bounds)

        # A cone's entries become variables. The multipliers of the rows that define them are then the cone's,
        # even at its tip, where the norm has no gradient.
        x = variable("x", len(self.c), lower=self.lower, upper=self.upper)
        heads, least = np.cumsum(self.cones) - self.cones, np.full(len(b) - first, -np.inf)
        least[heads] = 0.0
        entries, tails = variable("cone", len(least), lower=least), np.flatnonzero(least)
        ends = np.append(0, np.cumsum(self.cones - 1))
        by_cone = sparse.csr_array(
            (np.ones(len(tails)), np.arange(len(tails)), ends), (len(heads), len(tails))
        )
        rows: dict[str, Any] = {"linear": (floors, A[:first] @ x, b[:first])} if first else {}
        rows["entries"] = A[first:] @ x + entries == b[first:]
        rows["cones"] = np.sqrt(by_cone @ entries[tails] ** 2) <= entries[heads]
        objective = x @ self.c + (0 if self.P is None else x @ (self.P @ x) / 2)
        return Problem(objective, subject_to=rows, variables=[x, entries], assume_convex=True)

    def _with_finite_demands(self, linear: int) -> tuple[Any, Floats]:
        """A and b, with 0 <= −1 or 0 == −1 for each linear row that asks for infinity. None of them holds."""
        rows = np.arange(len(self.b))
        is_impossible = np.where(rows < self.zeros, np.isinf(self.b), (rows < linear) & (self.b == -np.inf))
        A = sparse.csr_array(self.A)
        if is_impossible.any():
            A = sparse.diags_array(1.0 - is_impossible) @ A
        return A, np.where(is_impossible, -1.0, self.b)
