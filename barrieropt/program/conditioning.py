"""Variables in which doubles can resolve a program: no nearly dependent columns, and no distant origin.

A column of Unix times beside a column of ones differs from it only in its tenth digit. It is replaced by
what is left of it once the others are projected out, and the origin moves to where the data are.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..kkt.compensated import compensated
from ..kkt.matrices import Floats, Ints, Mask, Triplets, largest, max_at, stacked, sum_at
from .base import ExactProgram, Forms, Limits
from .precision import ROUNDING
from .scaling import balance, power_of_two
from .substitution import Substitution

#: A column is nearly dependent if this share of it is all that the others leave.
NEARLY = 1e-2
#: An origin or a bound this far out is distant.
DISTANT = 1e4
#: Dense work is done on this many columns at a time, or on fewer if they would have more entries than this.
MOST_COLUMNS, MOST_ENTRIES = 300, 3e7


def evident_change(program: ExactProgram, may_move: bool) -> Substitution | None:
    """The change that the data call for at first sight. Looking costs next to nothing."""
    forms, (lower, upper) = program.forms(), program.all_limits
    unheld = (np.minimum(np.abs(lower), np.abs(upper)) > DISTANT)[: program.n] & (lower < upper)[: program.n]
    twins = _twins(forms.M, unheld)
    aims = np.abs(forms.aims.lower[: forms.arguments])
    if may_move and largest(aims[aims < np.inf]) > 0:
        slopes = max_at(forms.M.rows, np.abs(forms.M.values), forms.M.shape[0])[: forms.arguments]
        may_move = bool(((DISTANT * np.minimum(slopes, 1.0) < aims) & (aims < np.inf)).any())
    else:
        may_move = False
    if not (twins.any() or may_move):
        return None
    change = _orthogonalised(program, forms, unheld & twins.any(), twins)
    if may_move:
        origin = _near_the_data(program, forms, change)
        before, after = (forms.aims.excess(forms.M @ x)[: forms.arguments] for x in (0 * origin, origin))
        change = replace(change, origin=origin) if largest(after) < NEARLY * largest(before) else change
    return change if len(change.combined) or change.origin.any() else None


def thorough_change(program: ExactProgram, x: Floats | None, balanced: bool) -> Substitution | None:
    """The change after a solve has had trouble. The origin moves to x, if that is known to be near."""
    forms, (lower, upper) = program.forms(), program.all_limits
    movable = (lower < upper)[: program.n]
    change = _orthogonalised(program, forms, movable, _twins(forms.M, movable), balanced)
    origin = _near_the_data(program, forms, change) if x is None else x
    is_distant = largest(np.append(origin, abs(forms.M) @ np.abs(origin))) > 1 / NEARLY
    return replace(change, origin=origin) if len(change.combined) or is_distant else None


def _twins(M: Triplets, among: Mask) -> Mask:
    """Columns that are nearly, but not exactly, parallel. They are neighbours in a few random projections."""
    twins = np.zeros(len(among), bool)
    if np.count_nonzero(among) < 2:
        return twins
    M, n = M.select(among[M.cols]), len(among)
    order = np.flatnonzero(np.bincount(M.cols, minlength=n) > 1)
    directions = np.sin(np.outer([1.0, np.e, np.pi, np.sqrt(2)], 1.0 + np.arange(M.shape[0])) ** 2)
    shadows = np.array([(M.T @ direction)[order] for direction in directions])
    shadows *= np.sign(shadows[0]) / np.linalg.norm(shadows, axis=0)
    ranks = np.argsort(shadows[0])
    order, apart = order[ranks], np.linalg.norm(np.diff(shadows[:, ranks]), axis=0)
    close = (apart > 10 * ROUNDING) & (apart < NEARLY)
    twins[order[1:][close]] = twins[order[:-1][close]] = True
    return twins


def _orthogonalised(
    program: ExactProgram, forms: Forms, among: Mask, twins: Mask, balanced: bool = True
) -> Substitution:
    """The change that replaces the nearly dependent columns `among` these, and keeps the origin.

    The size of a row may be a mere unit, or a weight that matters. `balanced` says which is assumed first.
    """
    n, bounded = program.n, program.all_limits.limited()[: program.n]
    M = forms.M.select(among[forms.M.cols])
    groups = _groups(M, twins, bounded)

    def with_rows_balanced() -> list[Combination]:
        rows = M.with_values(M.values / power_of_two(np.exp2(balance(M)[n:]))[M.rows])
        return [each for columns in groups for each in _combinations(rows, columns)]

    def with_rows_as_given() -> list[Combination]:  # beside a row in large units, others look like rounding
        return [each for columns in groups for each in _combinations(M, columns) if not each.is_rounding]

    found = (
        with_rows_balanced() or with_rows_as_given()
        if balanced
        else with_rows_as_given() or with_rows_balanced()
    )
    # A column that others explain exactly is no trouble, unless it is of whole numbers too large to be exact.
    rounded = max_at(M.cols, np.abs(M.values), n) >= 2.0**53
    lost = [each for each in found if each.is_exact and rounded[each.column]]
    found = [each for each in found if not each.is_exact]
    combined = np.array([each.column for each in found], np.intp)
    T = np.reshape([each.weights for each in found], (len(found), n))
    unresolved = np.flatnonzero(np.any([each.weights for each in found + lost if each.is_rounding], axis=0))
    change = Substitution(np.zeros(n), np.ones(n), combined, T, bounded, unresolved, bool(lost))
    scales = np.where(T.any(axis=0), 1 / power_of_two(_column_sizes(forms, change)), 1.0)
    return replace(change, scales=scales, combinations=T * scales[combined, None])


def _groups(M: Triplets, twins: Mask, bounded: Mask) -> list[Ints]:
    """The sets of columns that forms link. Those that should stay as they are come first: free and long ones.

    Of a large set only the head is kept, and that begins with its twins.
    """
    from scipy.sparse import bmat
    from scipy.sparse.csgraph import connected_components

    (m, n), links = M.shape, abs(M).tocsr()
    labels = connected_components(bmat([[None, links.T], [links, None]]), directed=False)[1][:n]
    counts, sizes = np.bincount(M.cols, minlength=n), max_at(M.cols, np.abs(M.values), n)
    order = np.lexsort((sizes, -counts, bounded, ~twins, labels))
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [group[: int(np.clip(MOST_ENTRIES / m, 2, MOST_COLUMNS))] for group in groups if len(group) > 1]


class Combination(NamedTuple):
    """Weights for all columns, which leave of this one only what the earlier ones do not explain."""

    column: int
    weights: Floats
    #: The length of what is left, as a share of the terms that cancel in it.
    left: float

    @property
    def is_rounding(self) -> bool:
        return self.left < ROUNDING

    @property
    def is_exact(self) -> bool:
        return self.left < ROUNDING**2 * 1e5


def _combinations(M: Triplets, columns: Ints) -> list[Combination]:
    """Gram-Schmidt on these columns. Each that nearly depends on the earlier ones gets a combination."""
    n, k, place = M.shape[1], len(columns), np.full(M.shape[1], -1)
    place[columns] = np.arange(k)
    M = M.select(place[M.cols] >= 0)
    used, rows = np.unique(M.rows, return_inverse=True)
    M = Triplets(rows, place[M.cols], M.values, (len(used), k))
    # The basis is M·W = Qᵀ·R, with a row of Q and a column of W for each independent column so far.
    dense, Q, R, W = M.T.toarray(), np.zeros((k, len(used))), np.zeros((k, k)), np.zeros((k, k))
    lengths, rank, found, replaced = np.linalg.norm(dense, axis=1), 0, [], np.zeros(k, bool)

    def projected(column: Floats) -> tuple[Floats, Floats]:
        first = Q[:rank] @ column
        second = Q[:rank] @ (column := column - first @ Q[:rank])
        return first + second, column - second @ Q[:rank]

    for j in range(k):
        weights, (parts, remainder) = np.eye(1, k, j)[0], projected(dense[j])
        if (left := np.linalg.norm(remainder)) < NEARLY * lengths[j]:
            shares = solve_triangular(R[:rank, :rank], parts)
            # A column that takes away less than the remainder would only fill the others in.
            taken = np.abs(shares) * np.linalg.norm(R[:rank, :rank], axis=0)
            shares[taken < 0.1 * left] = 0.0
            weights -= W[:, :rank] @ shares
            sums = compensated(M.select(weights[M.cols] != 0), weights)
            parts, remainder = projected(sums.rounded)
            left = np.linalg.norm(remainder) / np.linalg.norm(sums.terms)
            combination = Combination(int(columns[j]), sum_at(columns, weights, n), float(left))
            # A column that is a sum of others but for rounding is meant to be so, unless those are
            # themselves hard to tell apart.
            if combination.is_rounding and not (taken[replaced[:rank]] > 10 * ROUNDING * lengths[j]).any():
                continue
            found.append(combination)
            if combination.is_exact:
                continue
            replaced[rank] = True
        R[:rank, rank], R[rank, rank] = parts, np.linalg.norm(remainder)
        Q[rank], W[:, rank] = remainder / R[rank, rank], weights
        rank += 1
    return found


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
        A = A.with_values(A.values * column_units[A.cols] / row_units[A.rows])
        step = lsmr(A.tocsr(), counted * misses / row_units, atol=1e-12, btol=1e-12, maxiter=200)[0]
        x = x + change.T @ (step * column_units)
    return np.clip(np.nan_to_num(x, posinf=0.0, neginf=0.0), lower[:n], upper[:n])
