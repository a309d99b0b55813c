"""Variables in which doubles can resolve a program: no nearly dependent columns, and no distant origin.

A column of Unix times beside a column of ones differs from it only in its tenth digit. It is replaced by
what is left of it once the others are projected out, and the origin moves to where the data are.
"""

from dataclasses import replace

import numpy as np

from ...numerics import Floats, Mask, Triplets, compensated, compensated_dot, largest, max_at, stacked, sum_at
from ..base import ExactProgram, Forms, finite_sizes
from ..limits import Limits
from ..precision import DOUBT
from ..scaling import balance, power_of_two
from ..substitution import Substitution
from .dependence import BARELY, NEARLY, Combination, combinations, linked_groups, twin_columns

#: An origin or a bound this far out is distant.
DISTANT = 1e4
#: Doubles hold every whole number up to this one.
LAST_WHOLE = 2.0**53


def evident_change(program: ExactProgram, may_move: bool) -> Substitution | None:
    """The change that the data call for at first sight. Looking costs next to nothing."""
    n, (lower, upper) = program.n, program.all_limits
    unheld = ((np.minimum(np.abs(lower), np.abs(upper)) > DISTANT) & (lower < upper))[:n]
    if not may_move and np.count_nonzero(unheld) < 2:
        return None
    forms = program.forms()
    twins, arguments = twin_columns(forms.M, unheld), slice(forms.arguments)
    if may_move:
        slopes = max_at(forms.M.rows, np.abs(forms.M.values), forms.M.shape[0])
        may_move = bool((finite_sizes(forms.aims.lower) > DISTANT * np.minimum(slopes, 1.0))[arguments].any())
    if not (twins.any() or may_move):
        return None
    change = _orthogonalised(program, forms, unheld & twins.any(), twins, [True])
    if may_move:
        origin = _near_the_data(program, forms, change)
        before, after = (forms.aims.excess(forms.M @ x)[arguments] for x in (0 * origin, origin))
        change = replace(change, origin=origin) if largest(after) < NEARLY * largest(before) else change
    return change if len(change.combined) or change.is_lost or change.origin.any() else None


def thorough_change(program: ExactProgram, x: Floats | None, balanced: bool) -> Substitution | None:
    """The change after a solve has had trouble. The origin moves to x, if that is known to be near.

    The size of a row may be a mere unit, or a weight that matters. `balanced` says which is assumed first.
    """
    forms, (lower, upper) = program.forms(), program.all_limits
    movable = (lower < upper)[: program.n]
    twins = twin_columns(forms.M, movable)
    change = _orthogonalised(program, forms, movable, twins, [balanced, not balanced])
    origin = _near_the_data(program, forms, change) if x is None else x
    is_distant = largest(np.append(origin, abs(forms.M) @ np.abs(origin))) > 1 / NEARLY
    return replace(change, origin=origin) if len(change.combined) or change.is_lost or is_distant else None


def _orthogonalised(
    program: ExactProgram, forms: Forms, among: Mask, twins: Mask, balancings: list[bool]
) -> Substitution:
    """The change that replaces the nearly dependent columns `among` these, and keeps the origin."""
    n, bounded = program.n, program.all_limits.limited()[: program.n]
    M = forms.M.select(among[forms.M.cols])
    groups, sizes = linked_groups(M, twins, bounded), max_at(M.cols, np.abs(M.values), n)
    for balanced in balancings:
        units = np.exp2(balance(M)[n:]) if balanced else _beside_arguments(M, forms.arguments)
        weighted = M.with_values(M.values / power_of_two(units)[M.rows])
        found = [each for columns in groups for each in combinations(weighted, columns)]
        if not balanced:  # beside a row in large units, all others look like rounding
            found = [each for each in found if not each.is_rounding]
        lost = [each for each in found if each.is_meant and _is_lost(each, forms, sizes)]
        if (found := [each for each in found if not each.is_meant]) or lost:
            break
    combined = np.array([each.column for each in found], np.intp)
    T = np.reshape([each.weights for each in found], (len(found), n))
    unresolved = np.flatnonzero(np.any([each.weights for each in found + lost if each.is_rounding], axis=0))
    change = Substitution(np.zeros(n), np.ones(n), combined, T, bounded, unresolved, bool(lost))
    scales = np.where(T.any(axis=0), 1 / power_of_two(_column_sizes(forms, change)), 1.0)
    return replace(change, scales=scales, combinations=T * scales[combined, None])


def _beside_arguments(M: Triplets, arguments: int) -> Floats:
    """Units for the forms. A function fixes that of its argument, and no row may drown all of those."""
    sizes = max_at(M.rows, np.abs(M.values), M.shape[0])
    return np.maximum(1.0, sizes / (largest(sizes[:arguments]) or np.inf))


def _is_lost(combination: Combination, forms: Forms, sizes: Floats) -> bool:
    """Whether a column only seems to be a sum of others, because rounding has removed the difference.

    Whole numbers too large to be exact betray that. So does a faint cost on a direction in which P is flat.
    """
    if forms.quadratic is not None:
        costs = np.nan_to_num(forms.aims.lower[: len(sizes)], neginf=0.0)
        terms = np.abs(costs) @ np.abs(combination.weights)
        if DOUBT * terms < abs(compensated_dot(costs, combination.weights)) < BARELY * terms:
            return True
    return combination.is_delicate and bool(sizes[combination.column] >= LAST_WHOLE)


def _column_sizes(forms: Forms, change: Substitution) -> Floats:
    """How much a unit of each new variable moves the arguments of the functions, or else the rows."""
    M, n = abs(change.of_forms(forms.M)), forms.M.shape[1]
    own = max_at(M.cols, M.values * (M.rows < forms.arguments), n)
    if forms.quadratic is not None:
        P = change.of_quadratic(forms.quadratic)
        own = np.sqrt(np.abs(sum_at(P.rows, P.values * (P.rows == P.cols), n)))
    sizes = np.where(own > 0, own, max_at(M.cols, M.values, n))
    return np.where(sizes > 0, sizes, 1.0)


def _near_the_data(program: ExactProgram, forms: Forms, change: Substitution) -> Floats:
    """A point at which the arguments are small and the limits nearly hold, by least squares."""
    from scipy.sparse.linalg import lsmr

    n, each, (lower, upper) = program.n, np.arange(program.n), program.all_limits
    M = stacked(forms.M, Triplets(each, each, np.ones(n), (n, n)))
    aims = Limits(np.append(forms.aims.lower, lower[:n]), np.append(forms.aims.upper, upper[:n]))
    changed, x = change.of_forms(M), np.clip(0.0, lower[:n], upper[:n])
    counted = aims.lower == aims.upper
    for _ in range(8):
        sums = compensated(M, x)
        misses = np.clip(sums.rounded, *aims) - sums.high - sums.low
        counted |= aims.excess(sums.rounded) > 0
        A = changed.select(counted[changed.rows])
        row_units, column_units = np.split(np.exp2(balance(A)), [n])[::-1]
        row_units[-n:] /= 1e3  # the bounds come first, since x will be clipped to them
        A = A.with_values(A.values * column_units[A.cols] / row_units[A.rows])
        step = lsmr(A.tocsr(), counted * misses / row_units, atol=1e-12, btol=1e-12, maxiter=200)[0]
        x = x + change.T @ (step * column_units)
    return np.clip(np.nan_to_num(x, posinf=0.0, neginf=0.0), lower[:n], upper[:n])
