"""A file with quadratic constraints becomes a symbolic model, since matrices hold only linear rows."""

import sympy as sp

from ..errors import ModelError
from ..modelling import build_model
from ..numerics import Floats, Ints
from ..program import MatrixModel, Model
from .files import Unreadable


def with_quadratic_rows(model: MatrixModel, quadratic_rows: dict[int, tuple[Ints, Ints, Floats]]) -> Model:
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
    for row, (rows, cols, values) in quadratic_rows.items():
        for i, j, value in zip(rows, cols, values.tolist()):
            terms[row].append((value / 2 if i == j else value) * x[i] * x[j])
    limits = list(zip(*(side.tolist() for side in program.limits)))
    constraints = {
        model.row_name(row): (lower, sp.Add(*terms[row]), upper)
        for row, (lower, upper) in enumerate(limits[model.n :])
    }
    try:
        return build_model(
            model.sign * objective,
            maximize=model.maximize,
            subject_to=constraints,
            bounds=dict(zip(x, limits)),
            variables=x,
        )
    except ModelError as fault:
        raise Unreadable(str(fault)) from None
