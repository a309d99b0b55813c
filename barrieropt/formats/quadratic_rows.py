"""A file with quadratic constraints becomes a symbolic model, since matrices hold only linear rows."""

from __future__ import annotations

import sympy as sp

from ..errors import ModelError
from ..modelling.model import build_model
from ..program import MatrixModel, Model
from .files import Unreadable
from .matrix_builder import Entries


def with_quadratic_rows(model: MatrixModel, quadratic_rows: dict[int, Entries]) -> Model:
    program, x = model.program, [sp.Symbol(name) for name in model.variables]
    P, A = program.P, program.A
    objective = sp.Add(
        program.offset,
        *(cost * variable for cost, variable in zip(program.c.tolist(), x)),
        *(value / 2 * x[i] * x[j] for i, j, value in zip(P.rows, P.cols, P.values.tolist())),
    )
    terms: list[list[sp.Expr]] = [[] for _ in range(model.m)]
    for row, j, value in zip(A.rows, A.cols, A.values.tolist()):
        terms[row].append(value * x[j])
    for row, entries in quadratic_rows.items():
        for i, j, value in zip(entries.rows, entries.cols, entries.values):
            terms[row].append((value / 2 if i == j else value) * x[i] * x[j])
    limits = list(zip(*(side.tolist() for side in program.limits)))
    constraints = {
        model.row_name(row): (lower, sp.Add(*terms[row]), upper)
        for row, (lower, upper) in enumerate(limits[model.n :])
    }
    try:
        return build_model(
            -objective if model.maximize else objective,
            maximize=model.maximize,
            subject_to=constraints,
            bounds=dict(zip(x, limits)),
            variables=x,
        )
    except ModelError as fault:
        raise Unreadable(str(fault)) from None
