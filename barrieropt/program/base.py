"""What every method sees: minimise f(x) subject to lower <= (x, g(x)) <= upper."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..barriers import Blocks
from ..kkt import Orderings
from ..numerics import Floats, Hessian, Mask, Triplets, largest
from .conic import ConicForm
from .limits import Limits
from .substitution import Substitution

#: A number this small beside its neighbours is most likely a zero that was rounded, as cos(π/2) is.
NOISE = 1e-12


class Program(ABC):
    """A smooth problem in numbers.

    Every derivative keeps one pattern for all x. Outside its domain a function gives NaN or inf, without a
    warning and without spoiling the other functions. Programs pickle, and threads may share one.
    """

    n: int
    m: int
    limits: Limits
    #: The rows whose slacks lie in cones.
    blocks: Blocks | None = None
    #: The constant of the objective. It is kept out of f, where it would round small decreases away.
    offset: float = 0.0
    #: The constant as it was written, if multiplying out or moving the origin has added to it.
    stated_constant: float = 0.0
    #: The largest coefficient of the objective's terms, and 0 if it has none.
    objective_scale: float
    #: Which rows are affine.
    linear_rows: Mask
    #: Which rows are known to be affine, convex with no lower limit, or concave with no upper limit.
    convex_rows: Mask
    #: Whether the whole problem is known to be convex.
    convex: bool
    #: Whether the objective is quadratic and every row affine.
    is_quadratic = False
    #: The functions are smooth strictly inside these limits, which are None if `limits` already ensures it.
    #: A condition on more than one variable is a row of its own, on which `limits` is infinite.
    domain: Limits | None = None
    #: The sizes that a move of the origin took out of the objective at x, and of each row. They still round.
    moved_cost: Callable[[Floats], float] = staticmethod(lambda x: 0.0)
    moved_terms: Floats | float = 0.0
    #: Shared by the programs of one problem, for its several parameter values.
    orderings: Orderings | None = None

    @abstractmethod
    def values(self, x: Floats) -> tuple[float, Floats]:
        """f(x) and g(x)."""

    @abstractmethod
    def derivatives(self, x: Floats) -> tuple[Floats, Triplets]:
        """∇f(x) and the Jacobian of g, which repeats no entry."""

    @abstractmethod
    def hessian(self, x: Floats, y: Floats, weight: float = 1.0) -> Hessian:
        """∇²(weight·f + yᵀg). A function whose weight is 0 adds exactly 0, even where it is undefined."""

    @abstractmethod
    def row_terms(self, x: Floats) -> Floats:
        """The sizes that add up to each row, which its rounding is a share of."""

    @property
    def all_limits(self) -> Limits:
        """The limits together with those of the domain."""
        return self.limits.intersect(self.domain)

    @cached_property
    def reach(self) -> float:
        """The size of the largest limit, or 1 if that is less: what a rounded zero is small beside."""
        sizes = np.abs(self.limits)
        return min(1.0, float(sizes.max(initial=0, where=sizes < np.inf)))

    @property
    def degree(self) -> float:
        """The m of the gap m/t: one for each finite side of a limit, and the degrees of the cones."""
        return self.limits.count_sides() + (self.blocks.barrier.degree if self.blocks else 0)

    def block_slacks(self, rows: Floats) -> Floats:
        assert self.blocks
        return (rows - self.limits.lower[self.n :])[self.blocks.rows]

    def excess(self, rows: Floats, limits: Limits) -> Floats:
        """How far each row has to move to be within these limits, or in its cone."""
        excess = limits.excess(rows, self.n)
        if blocks := self.blocks:
            excess[blocks.rows] = np.abs(blocks.inwards(blocks.barrier.shortfall(self.block_slacks(rows))))
        return excess

    def admissible(self, y: Floats) -> Floats:
        """The nearest multipliers of the rows that have the right signs, and lie in the dual cones."""
        y = self.all_limits.admissible(y, self.n)
        if blocks := self.blocks:
            y[blocks.rows] -= blocks.inwards(blocks.barrier.dual_shortfall(-y[blocks.rows]))
        return y

    def pooled(self, sizes: Floats) -> Floats:
        """A size for each row, where a cone has one for all its rows."""
        return self.blocks.pooled(sizes) if self.blocks else sizes

    def in_blocks(self) -> Mask:
        rows = np.zeros(self.m, bool)
        rows[self.blocks.rows if self.blocks else slice(0)] = True
        return rows

    def objective(self, x: Floats) -> float:
        """f(x) with its constant."""
        return self.values(x)[0] + self.offset

    def curvatures(self, x: Floats) -> Floats:
        """The sizes of f's second derivatives along the variables, where they are finite."""
        return finite_sizes(self.hessian(x, np.zeros(self.m)).diagonal())

    def objective_change(self, x: Floats, steps: Floats) -> float:
        """How much f changes over such steps: by its slope, or where that is slight by its curvature."""
        slope = largest(finite_sizes(self.derivatives(x)[0]) * steps)
        return slope if slope >= 1 else max(slope, min(1.0, largest(self.curvatures(x) * steps**2)))

    def is_smooth(self, x: Floats) -> bool:
        gradient, J = self.derivatives(x)
        return largest(gradient) + largest(J.values) < np.inf

    def domain_rows(self) -> Mask:
        return np.zeros(self.m, bool) if self.domain is None else self.domain.limited()[self.n :]

    def denominators(self, x: Floats) -> Floats:
        """The denominators whose sign the limits leave open. A step that flips one has jumped a pole."""
        return np.zeros(0)


class Forms(NamedTuple):
    """The linear forms M·x through which a program reads its variables, but for its costs."""

    M: Triplets
    #: Where each would make an argument 0 or meet the limits of a row; anywhere, if it is only part of one.
    aims: Limits
    #: How many of them, at the top, are arguments of functions.
    arguments: int = 0
    #: The matrix of a quadratic objective, if its rows are among them.
    quadratic: Triplets | None = None


class ExactProgram(Program):
    """A program that holds its data as they were given, so that claims can be checked on it."""

    #: A value that the objective, with its constant, is known never to go below within the bounds.
    least_objective: float = -np.inf
    #: The largest coefficient of each row, or 1 if that is less.
    row_floors: Floats
    #: How far each linear cost is in doubt, if the costs were themselves computed from a solve's multipliers.
    cost_doubts: Floats | float = 0.0
    #: The same problem with cones in place of its norms, if it has any. That is the one to solve.
    conic: ConicForm[ExactProgram] | None = None

    @property
    def hidden_terms(self) -> Floats:
        """The terms that were added up before the program was made. Those of a constant row count as 1."""
        return np.maximum(self.moved_terms, self.row_floors == 0)

    @abstractmethod
    def exact_objective(self, x: Floats) -> float:
        """f(x) with its constant, with every linear form summed in twice the digits."""

    @abstractmethod
    def exact_rows(self, x: Floats) -> Floats:
        """g(x), summed likewise."""

    @abstractmethod
    def row_remainders(self, x: Floats) -> Floats:
        """What rounding leaves out of the affine part of each of those sums."""

    @abstractmethod
    def lagrangian_slope(self, x: Floats, rest: Floats, y: Floats, weight: float) -> tuple[Floats, Floats]:
        """∇(weight·f + yᵀg) at x + rest, summed likewise; and the sizes that its rounding is a share of."""

    @abstractmethod
    def row_rates(self, ray: Floats) -> Floats:
        """How fast each affine row changes along a ray. The others, and rates that are rounding, are 0."""

    @abstractmethod
    def falls_without_limit(self, x: Floats, ray: Floats) -> bool:
        """Whether it is proved that f(x + s·ray) → −∞ while the nonlinear rows hold, for a feasible x."""

    @abstractmethod
    def forms(self) -> Forms: ...

    @abstractmethod
    def substituted(self, change: Substitution) -> ExactProgram | None:
        """The same program in other variables; or None if that shows its data to be lost in rounding."""

    def undefined_term(self, x: Floats) -> str | None:
        """Words for a term whose value or derivative is not finite at x, such as "log(x - 4) in 'cap'"."""
        return None

    def smoothed(self) -> ExactProgram | None:
        """An equivalent program, with variables and rows appended, in which no norm has a kink; if any."""
        return None

    def pinched_rows(self) -> Mask:
        """The inequalities that can hold only at the very end of their own range, as x² <= 0 does."""
        return np.zeros(self.m, bool)

    def has_convex_lagrangian(self, y: Floats) -> bool:
        """Whether f + yᵀg is known to be convex within the bounds."""
        return self.convex


def finite_sizes(values: Floats) -> Floats:
    sizes = np.abs(values)
    return sizes if largest(sizes) < np.inf else np.where(sizes < np.inf, sizes, 0.0)
