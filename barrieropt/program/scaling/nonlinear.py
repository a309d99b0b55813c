"""Units for a nonlinear program, from its derivatives at a point, and the program in those units."""

from dataclasses import dataclass

import numpy as np

from ...numerics import Floats, Hessian, Ints, Mask, Triplets, max_at
from ..base import ExactProgram, Program, finite_sizes
from ..check import violation
from ..limits import Limits
from .units import Units, power_of_two

#: A nonlinear function is scaled down until its gradient at the start is no larger than this, as in Ipopt.
STEEPEST = 100.0
#: A variable that is smaller than this may get a unit of its own size.
SMALL = 0.01


def units_at(program: ExactProgram, x: Floats) -> Units:
    """Units for a nonlinear program, from its bounds, and from x and the derivatives there."""
    reach, size = np.abs(program.limits).max(axis=0)[: program.n], np.abs(x)
    columns = np.where(size > 1e4, size / 100, np.where(small_by_nature(program, x), size, 1.0))
    columns = np.where((reach > 0) & (reach < SMALL), reach, columns)
    J = program.derivatives(x)[1]
    slopes = program.pooled(max_at(J.rows, finite_sizes(J.values) * columns[J.cols], program.m))
    terms = np.where(program.linear_rows, 0.0, program.row_terms(x) + program.row_floors) * min(
        columns.max(initial=0), 1.0
    )
    sizes = np.append(np.fmax(slopes, np.minimum(terms, 1.0)), program.objective_change(x, columns))
    units = np.where(sizes > STEEPEST, np.minimum(sizes / STEEPEST, 1e12), np.minimum(sizes, 1.0))
    units = power_of_two(np.where(units > 1e-300, units, 1.0))
    return Units(np.append(power_of_two(columns), units[:-1]), float(units[-1]))


def small_by_nature(program: Program, x: Floats) -> Mask:
    """The small entries of a feasible x over whose own size f bends, as with a time in microseconds."""
    small = (x != 0) & (np.abs(x) < SMALL)
    if not small.any() or not violation(program, x) <= 1e-6:
        return small & False
    return small & (program.curvatures(x) * x**2 > 1e-4 * abs(program.objective(x)))


class ScaledProgram(Program):
    """The `kept` variables and rows of a program, in new units. The other variables stay as they are in x."""

    def __init__(self, inner: Program, limits: Limits, kept: Mask, units: Units, x: Floats) -> None:
        self._inner, self._x, self._cost = inner, x, units.objective
        self._columns, self._rows = kept[: inner.n], kept[inner.n :]
        self._column_units, self._row_units = units.stacked[: inner.n], units.stacked[inner.n :]
        self.n, self.m = int(np.count_nonzero(self._columns)), int(np.count_nonzero(self._rows))
        self.limits = Limits(*((side / units.stacked)[kept] for side in limits))
        if inner.domain is not None:
            self.domain = Limits(*((side / units.stacked)[kept] for side in inner.domain))
        self.objective_scale = inner.objective_scale / self._cost
        self.linear_rows, self.convex_rows = inner.linear_rows[self._rows], inner.convex_rows[self._rows]
        self.convex, self.blocks = inner.convex, inner.blocks and inner.blocks.among(self._rows)
        self._kept_units = self._column_units[self._columns]
        self._J = _Rescaling(self._rows, self._columns, 1 / self._row_units, self._column_units)
        self._S = _Rescaling(self._columns, self._columns, self._column_units, self._column_units)
        self._U = _Rescaling(None, self._columns, None, self._column_units)
        self._derivatives: tuple[bytes, tuple[Floats, Triplets]] | None = None

    def original_x(self, x: Floats) -> Floats:
        if self.n == len(self._x):
            return x * self._kept_units
        original = self._x.copy()
        original[self._columns] = x * self._kept_units
        return original

    def values(self, x: Floats) -> tuple[float, Floats]:
        f, rows = self._inner.values(self.original_x(x))
        return f / self._cost, (rows / self._row_units)[self._rows]

    def derivatives(self, x: Floats) -> tuple[Floats, Triplets]:
        """The last answer is kept: a line search asks at the point that the next step starts from."""
        if self._derivatives is None or self._derivatives[0] != x.tobytes():
            gradient, J = self._inner.derivatives(self.original_x(x))
            self._derivatives = (
                x.tobytes(),
                (gradient[self._columns] * self._kept_units / self._cost, self._J(J)),
            )
        return self._derivatives[1]

    def hessian(self, x: Floats, y: Floats, weight: float = 1.0) -> Hessian:
        multipliers = np.zeros(self._inner.m)
        multipliers[self._rows] = y
        H = self._inner.hessian(self.original_x(x), multipliers / self._row_units, weight / self._cost)
        return Hessian(self._S(H.upper), self._U(H.factors), H.weights)

    def row_terms(self, x: Floats) -> Floats:
        return (self._inner.row_terms(self.original_x(x)) / self._row_units)[self._rows]

    def denominators(self, x: Floats) -> Floats:
        return self._inner.denominators(self.original_x(x))


@dataclass
class _Rescaling:
    """Picks and scales the entries of matrices that share one pattern. None leaves the rows as they are."""

    rows: Mask | None
    cols: Mask
    row_factors: Floats | None
    col_factors: Floats
    _plan: tuple[slice | Ints, Triplets] | None = None

    def __call__(self, matrix: Triplets) -> Triplets:
        if self._plan is None:
            rows = np.ones(matrix.shape[0], bool) if self.rows is None else self.rows
            kept, factors = rows[matrix.rows] & self.cols[matrix.cols], self.col_factors[matrix.cols]
            if self.row_factors is not None:
                factors *= self.row_factors[matrix.rows]
            entries = slice(None) if kept.all() else np.flatnonzero(kept)
            self._plan = entries, matrix.with_values(factors).restricted(rows, self.cols)
        entries, pattern = self._plan
        if not len(pattern.values):
            return pattern
        return pattern.with_values(matrix.values[entries] * pattern.values)
