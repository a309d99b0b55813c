"""Remove the rows and columns of an LP or QP that are decided before any step is taken.

A rule is a function of the workspace. It leaves a `Step` for each change that postsolve must undo.
"""

import numpy as np

from ...numerics import dot
from ..limits import Limits, Point
from ..quadratic import QuadraticProgram
from .columns import remove_dominated_columns, remove_fixed_columns, remove_slack_columns
from .equations import remove_doubleton_equations, remove_free_columns
from .parallel import merge_parallel_lines
from .postsolve import Postsolve
from .rows import remove_decided_rows, seek_clash
from .workspace import Workspace

RULES = (
    remove_fixed_columns,
    remove_decided_rows,
    remove_dominated_columns,
    remove_doubleton_equations,
    merge_parallel_lines,
    remove_slack_columns,
    remove_free_columns,
)
#: Another pass is worth its time while the last one removed this share of the lines and entries.
WORTHWHILE = 0.03


class Presolve:
    """`program` is what is left. If its rows cannot hold, `proof` has multipliers that should show it."""

    def __init__(self, original: QuadraticProgram, limits: Limits) -> None:
        work = Workspace(original, limits)
        _apply_rules(work)
        self.postsolve = Postsolve(work, original.P)
        self.program = _remainder(work, original, self.postsolve)
        self.proof: Point | None = None
        if work.clash is not None:
            x = np.clip(0.0, *self.program.limits)[: self.program.n]
            self.proof = self.postsolve.restore_proof(Point(x, work.clash[work.kept_lines]))


def _apply_rules(work: Workspace) -> None:
    before = np.inf
    while work.size < (1 - WORTHWHILE) * before:
        before = work.size
        for rule in RULES:
            rule(work)
            if work.clash is not None:
                return
    remove_decided_rows(work)  # the methods take no row that is empty or free
    if work.clash is None:
        seek_clash(work)


def _remainder(work: Workspace, original: QuadraticProgram, postsolve: Postsolve) -> QuadraticProgram:
    """Rules leave P alone, as they can only fix a variable that it touches."""
    columns, P, costs, offset = postsolve.columns, original.P, work.costs, work.offset
    A, limits = work.remainder()
    rest = P.restricted(columns, columns)
    if len(rest.values) < len(P.values):
        fixed = postsolve.restore_x(np.zeros(A.shape[1]))
        fixed[columns] = 0.0
        pull = P @ fixed
        costs, offset = costs + pull, offset + dot(pull, fixed) / 2
    return QuadraticProgram(costs[columns], rest, A, limits, offset, original.convex)
