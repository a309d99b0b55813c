"""Completing squares."""

from typing import Any

import sympy as sp

from ...modelling import too_large
from .terms import Parts, degree, is_zero, separated, tidy

#: The value in each case, with the condition for it. Where no case holds, the infimum is −∞.
Cases = list[tuple[Any, Any]]

#: The most variables in one quadratic, if its curvature is a number and if it depends on the multipliers.
MOST_COUPLED, MOST_COUPLED_SYMBOLICALLY = 20, 3
MOST_SYMBOLS = 8


def bordered(terms: Parts, variables: list[Any]) -> list[list[Any]]:
    """The matrix M for which the terms add up to (x, 1)ᵀM(x, 1)."""
    n, places = len(variables), {x: k for k, x in enumerate(variables)}
    entries: list[list[list[Any]]] = [[[] for _ in range(n + 1)] for _ in range(n + 1)]
    for part, weight in terms.items():
        own = [x for x in variables if x in part.free_symbols] or variables[:1]
        for powers, coefficient in sp.Poly(part, *own).terms():
            i, j = [*(places[x] for x, power in zip(own, powers) for _ in range(power)), n, n][:2]
            entries[i][j].append(half := weight * coefficient / 2)
            entries[j][i].append(half)
    return [[sp.Add(*entry) for entry in row] for row in entries]


def as_squares(formula: Any, variables: set[Any]) -> tuple[list[tuple[Any, Any]], Any] | None:
    """A convex quadratic as Σ weight·u² and an affine rest, with the squares that it is written in if any."""
    parts = separated(formula, variables)
    curved = {part: weight for part, weight in parts.items() if degree(part, variables) > 1}
    if all(part.is_Pow and part.exp == 2 and not weight.is_negative for part, weight in curved.items()):
        rest = sp.Add(*(weight * part for part, weight in parts.items() if part not in curved))
        if degree(rest, variables) == 0:
            return [(weight, part.base) for part, weight in curved.items()], rest
    own = sorted(formula.free_symbols & variables, key=str)
    if len(own) > MOST_COUPLED:
        raise too_large()
    M, entries, squares, rest = bordered(parts, own), [*own, sp.S.One], [], sp.S.Zero
    for k in range(len(own)):
        row, pivot = M[k], M[k][k]
        if pivot.is_negative or (pivot == 0 and any(entry != 0 for entry in row[k:-1])):
            return None
        if pivot == 0:
            rest += 2 * row[-1] * entries[k]
            continue
        squares.append((pivot, sp.Add(*(entry / pivot * x for entry, x in zip(row[k:], entries[k:])))))
        for i in range(k + 1, len(M)):
            M[i] = [sp.cancel(a - row[i] * b / pivot) for a, b in zip(M[i], row)]
    return squares, rest + M[-1][-1]


def least_of_quadratic(terms: Parts, variables: list[Any]) -> Cases:
    n = len(variables)
    if n > MOST_COUPLED:
        raise too_large()
    M = bordered(terms, variables)
    symbols = set().union(*(entry.free_symbols for row in M[:n] for entry in row[:n]))
    if symbols and n > 1 and (n > MOST_COUPLED_SYMBOLICALLY or len(symbols) > MOST_SYMBOLS):
        raise NotImplementedError(max(terms, key=lambda part: len(part.free_symbols)))
    domain, entries = sp.construct_domain([sp.expand(entry) for row in M[:n] for entry in row])
    rows = [entries[k * (n + 1) : (k + 1) * (n + 1)] for k in range(n)]
    return [(M[n][n] + value, condition) for value, condition in _squares(rows, domain.one, domain)]


def _squares(rows: list[list[Any]], previous: Any, domain: Any) -> Cases:
    """Eliminate the first variable. The rows are `previous` times the true ones (Bareiss), so that no
    condition holds a fraction that the substitution of a number could leave undefined.
    """
    if not rows:
        return [(sp.S.Zero, sp.true)]
    first, cases = rows[0], []
    pivot, slope = domain.to_sympy(first[0]), domain.to_sympy(first[-1])
    if (rises := tidy(pivot) > 0) != sp.false:
        rest = [
            [domain.exquo(first[0] * a - row[0] * b, previous) for a, b in zip(row[1:], first[1:])]
            for row in rows[1:]
        ]
        content, slope = slope.as_content_primitive()
        drop = content**2 * slope**2 / (pivot * domain.to_sympy(previous))
        cases += [(value - drop, rises & holds) for value, holds in _squares(rest, first[0], domain)]
    if not pivot.is_nonzero:
        flat = sp.And(*(is_zero(domain.to_sympy(entry)) for entry in first))
        if flat != sp.false:
            rest = [row[1:] for row in rows[1:]]
            cases += [(value, flat & holds) for value, holds in _squares(rest, previous, domain)]
    return cases
