"""The verdict on a problem's convexity: proved by rules, refuted by a witness, or unknown."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..kkt.matrices import Ints
from ..program.model import Convexity
from .analysis import Analysis, sides
from .domains import Survey
from .witness import find_witness
from .words import words


def quadratic_convexity(program: Any, maximize: bool, n: int) -> Convexity:
    linear = "linear" if program.n == n else "linear, once Abs, Max and Min are rewritten"
    shape = "concave" if maximize else "convex"
    if not len(program.P.values):
        return Convexity("proved", f"the objective and the constraints are {linear}")
    if program.convex:
        return Convexity("proved", f"the objective is a {shape} quadratic and the constraints are {linear}")
    anywhere = np.clip(0.0, program.limits.lower[:n], program.limits.upper[:n])
    return Convexity("refuted", f"the objective is a quadratic that is not {shape}", anywhere)


class Judge:
    """Decides `proved` at once, and looks for a witness only when the verdict is asked for."""

    def __init__(self, survey: Survey, place: Callable[[int], str], maximize: bool) -> None:
        self._place, self._maximize = place, maximize
        good = survey.visited.convex_outputs(survey.outputs)
        if not good.all():
            good |= survey.feasible.convex_outputs(survey.outputs)
        self._doubtful: Ints = np.flatnonzero(~good)
        self._survey = survey if len(self._doubtful) else None
        self.proved = not len(self._doubtful)

    @cached_property
    def convexity(self) -> Convexity:
        survey = self._survey
        if self.proved or survey is None:
            shape = "concave" if self._maximize else "convex"
            return Convexity("proved", f"the objective is {shape} and the constraints are convex")
        suspects = {int(output): _suspect(survey.feasible, survey, output) for output in self._doubtful[:4]}
        witness = find_witness(survey, suspects)
        output = witness.output if witness else next(iter(suspects))
        capped, floored = (side[output] for side in sides(survey.outputs))
        needed = (
            "affine"
            if capped and floored
            else "concave"
            if floored or (output == 0 and self._maximize)
            else "convex"
        )
        term = words(survey.graph.formula_of(suspects[output]))
        if witness:
            at = ", ".join(f"{value:.3g}" for value in witness.point[:6]) + ", ..." * (len(witness.point) > 6)
            reason = f"{self._place(output)} is not {needed} at ({at}), because of {term}"
            return Convexity("refuted", reason, witness.point)
        return Convexity("unknown", f"{self._place(output)} was not shown to be {needed}, because of {term}")


def _suspect(analysis: Analysis, survey: Survey, output: int) -> int:
    """The first term of an output that is not known to bend the way that its limits need."""
    M = survey.graph.rows_of(np.array([survey.graph.first_output + output]))
    capped, floored = (side[output] for side in sides(survey.outputs))
    convex, concave, plus = analysis.nodes.convex[M.cols], analysis.nodes.concave[M.cols], M.values > 0
    wrong = capped & ~np.where(plus, convex, concave) | floored & ~np.where(plus, concave, convex)
    return int(M.cols[np.argmax(wrong) if wrong.any() else -1])
