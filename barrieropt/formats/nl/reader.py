"""Read an .nl file, and the names beside it, into a model."""

import os
import re
from functools import partial

import numpy as np

from ...errors import ModelError
from ...numerics import Floats, Triplets
from ...program import INFINITE, Limits, MatrixModel, Model, QuadraticProgram, objective_sign
from ...text import quoted
from ..files import File, Unreadable
from ..matrix_builder import allow_integers, merged_entries
from .header import Header, is_binary
from .segments import Segments
from .tape import BadExpression, Tape

Names = list[str] | None


def read(file: File, relax: bool) -> Model:
    binary = is_binary(file)
    data = file.content if binary else file.text.replace("\xa0", " ").encode()
    assert isinstance(data, bytes)
    header = Header.of(data)
    if not header.n:
        raise Unreadable("the problem has no variables")
    if header.integers:
        allow_integers(relax, f"the header declares integer variables ({header.integers})")
    if header.objectives > 1:
        file.remarks.append(f"it has {header.objectives} objectives, and only the first counts")
    segments = Segments(data, header, binary)
    if not binary and data[-1:].strip():
        file.remarks.append("its last line has no end, so check that the last number is not cut off")
    columns, rows = _names(file, "col", header.n, 0), _names(file, "row", header.m, header.objectives)
    try:
        with np.errstate(all="ignore"):
            model = _model(header, segments, columns, rows)
    except BadExpression as fault:
        row = quoted(rows[fault.index - 1] if rows else f"r{fault.index - 1}") if fault.is_output else ""
        output = f"constraint {row}" if fault.index else "the objective"
        raise Unreadable(f"{output if fault.is_output else f'V{fault.index}'} {fault}") from None
    except ModelError as fault:
        raise Unreadable(str(fault)) from None
    model.start = segments.guess
    return model


def _model(header: Header, segments: Segments, columns: Names, rows: Names) -> Model:
    n, m, sign = header.n, header.m, objective_sign(segments.maximize)
    tape = Tape(*segments.tokens(), n, header.defined, 1 + m)
    outputs, cols, values = segments.linear_terms()
    linear = Triplets(outputs, cols, np.where(outputs == 0, sign * values, values), (1 + m, n))
    lower, upper = segments.lower, segments.upper
    lower[lower <= -INFINITE], upper[upper >= INFINITE] = -np.inf, np.inf
    nodes, constants = tape.outputs()
    if (nodes == n).all():  # no expression is more than a number, so sympy need not be loaded
        return MatrixModel(_linear_program(linear, constants, sign, lower, upper), sign < 0, columns, rows)

    from ...modelling import GraphModel
    from .terms import graph_of

    return GraphModel(partial(graph_of, tape, linear, sign), Limits(lower, upper), sign < 0, columns, rows)


def _linear_program(linear: Triplets, constants: Floats, sign: int, *limits: Floats) -> QuadraticProgram:
    (count, n), entries = linear.shape, merged_entries(linear.rows, linear.cols, linear.values, linear.shape)
    if not (np.isfinite(constants).all() and np.isfinite(entries.values).all()):
        raise Unreadable("its numbers add up to more than 1.8e308; scale the problem down")
    c, costs = np.zeros(n), entries.select(entries.rows == 0)
    c[costs.cols] = costs.values
    A, moved = (
        entries.restricted(np.arange(count) > 0, np.ones(n, bool)),
        np.append(np.zeros(n), constants[1:]),
    )
    lower, upper = (side - moved for side in limits)
    return QuadraticProgram(c, Triplets.empty((n, n)), A, Limits(lower, upper), sign * constants[0] + 0.0)


def _names(file: File, extension: str, count: int, more: int) -> Names:
    """The names in the file beside this one, which may list `more` after them."""
    stem = re.sub(r"(?i)(\.nl)?(\.gz)?$", "", file.path or "", count=1)
    path = next(filter(os.path.isfile, (f"{stem}.{extension}", f"{stem}.{extension}.gz")), None)
    if not (stem and path and count):
        return None
    try:
        names = [name for line in File.read(path).text.split("\n") if (name := line.strip())]
        if len(names) in (count, count + more) and len(set(names[:count])) == count:
            return names[:count]
        cause = f"it does not hold {count} distinct names"
    except Unreadable as fault:
        cause = str(fault)
    file.remarks.append(f"the names in {path} are not used, since {cause}; write both files again")
    return None
