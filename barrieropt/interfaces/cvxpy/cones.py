"""A cone program as a Problem, whose first rows and variables are its own."""

from dataclasses import dataclass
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

    def problem(self) -> Problem:
        A, b, first = sparse.csr_array(self.A), self.b, len(self.b) - int(self.cones.sum())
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
