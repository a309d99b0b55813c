"""A cone program as a Problem, with the variables and rows that CVXPY made."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...barriers import Barrier, Blocks, Exponential, Power, SecondOrder, product
from ...numerics import Floats, Ints, Triplets
from ...problem import Problem, problem_of
from ...program import (
    ConicForm,
    ExactProgram,
    Limits,
    MatrixModel,
    QuadraticProgram,
    program_from_arrays,
    require_finite,
)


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
    second_orders: Ints
    exponentials: int
    #: The exponent of each power cone.
    powers: Floats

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
        linear = len(self.b) - int(self.second_orders.sum()) - 3 * (self.exponentials + len(self.powers))
        (A, b), rows = self._with_finite_demands(linear), np.arange(len(self.b))
        floors, caps = np.where(rows < self.zeros, b, -np.inf), np.where(rows < linear, b, np.inf)
        program = program_from_arrays(self.c, self.P, A, floors, caps, self.lower, self.upper, 0.0)
        if linear < len(b):
            require_finite(b[linear:], "the constant of a cone")
            program.conic = self._conic_form(program, linear)
        return problem_of(MatrixModel(program))

    def _conic_form(self, written: QuadraticProgram, linear: int) -> ConicForm[ExactProgram]:
        """The rows of the cones, which have no limits as written, follow again in the barrier's order."""
        (barrier, order), (m, n), A = self._barrier(), written.A.shape, written.A
        rows = linear + order
        places = np.arange(m)
        places[rows] = m + np.arange(len(rows))
        moved = Triplets(
            places[A.rows], A.cols, np.where(A.rows < linear, A.values, -A.values), (m + len(rows), n)
        )
        limits = Limits(*(np.append(side, -self.b[rows]) for side in written.limits))
        moved = moved.select(moved.rows.argsort(kind="stable"))
        lifted = replace(written, A=moved, limits=limits, blocks=Blocks(barrier, m))
        return ConicForm(lifted, n, m, m, rows, places[rows], -np.ones(len(rows)))

    def _barrier(self) -> tuple[Barrier, Ints]:
        """That of all the cones; and for each of its entries, the place among CVXPY's."""
        sizes, count = self.second_orders, len(self.second_orders)
        heads = sizes.cumsum() - sizes
        order = [heads, np.setdiff1d(np.arange(sizes.sum()), heads)]
        for triples in (self.exponentials, len(self.powers)):
            order.append(sum(map(len, order)) + np.arange(3 * triples).reshape(-1, 3).T.ravel())
        norms = SecondOrder(count, np.arange(count).repeat(sizes - 1))
        return product([norms, Exponential(self.exponentials), Power(self.powers)]), np.concatenate(order)

    def _with_finite_demands(self, linear: int) -> tuple[Any, Floats]:
        """A and b, with 0 <= −1 or 0 == −1 for each linear row that asks for infinity. None of them holds."""
        rows = np.arange(len(self.b))
        is_impossible = np.where(rows < self.zeros, np.isinf(self.b), (rows < linear) & (self.b == -np.inf))
        A = sparse.csr_array(self.A)
        if is_impossible.any():
            A = sparse.diags_array(1.0 - is_impossible) @ A
        return A, np.where(is_impossible, -1.0, self.b)
