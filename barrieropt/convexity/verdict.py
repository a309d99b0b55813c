"""The verdict on a problem's convexity: proved by rules, refuted by a witness, or unknown."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..expressions import brief
from ..numerics import Ints
from ..program import Convexity
from .analysis import Analysis
from .domains import ProgramAnalysis
from .intervals import sides
from .univariate import OneVariableTerms
from .witness import Witness, find_witness

#: The search for a witness tries this many outputs.
_MOST_SUSPECTS = 6


class Verdict:
    """Decides `proved` at once, and looks for a witness only if that or the verdict needs one."""

    def __init__(
        self, analyses: ProgramAnalysis, place: Callable[[int], str], maximize: bool, can_refute: bool
    ) -> None:
        self._analyses, self._place, self._maximize, self._can_refute = analyses, place, maximize, can_refute
        good = analyses.visited.convex_outputs(analyses.outputs)
        #: Whether the proof holds at infeasible points too, which a proof of infeasibility needs.
        self.holds_everywhere = self.proved = bool(good.all())
        if not self.proved:
            visited, feasible = analyses.visited, analyses.feasible
            self._doubtful = doubtful = np.flatnonzero(~good & ~feasible.convex_outputs(analyses.outputs))
            self.proved = not len(doubtful) or self._by_second_derivatives(feasible, doubtful)
            self.holds_everywhere = self.proved and (
                feasible is visited or self._by_second_derivatives(visited, np.flatnonzero(~good))
            )
        if self.proved:
            del self._analyses  # it is as large as the program

    def _by_second_derivatives(self, analysis: Analysis, outputs: Ints) -> bool:
        terms = OneVariableTerms(analysis, self._analyses.outputs, outputs)
        # A few numerical Hessians cost far less than sympy's work on a term that is not convex.
        return terms.possible and (self.proved or self._witness is None) and terms.are_convex()

    @cached_property
    def _suspects(self) -> dict[int, int]:
        spaced = self._doubtful[np.linspace(0, len(self._doubtful) - 1, _MOST_SUSPECTS).astype(int)]
        return {output: _suspect(self._analyses, output) for output in dict.fromkeys(spaced.tolist())}

    @cached_property
    def _witness(self) -> Witness | None:
        return find_witness(self._analyses, self._suspects) if self._can_refute else None

    def convexity(self) -> Convexity:
        if self.proved:
            shape = "concave" if self._maximize else "convex"
            return Convexity("proved", f"the objective is {shape} and the constraints are convex")
        witness = self._witness
        output = witness.output if witness else int(self._doubtful[0])
        capped, floored = (side[output] for side in sides(self._analyses.outputs))
        is_concave = floored or (output == 0 and self._maximize)
        needed = "affine" if capped and floored else "concave" if is_concave else "convex"
        place, term = self._place(output), brief(self._analyses.graph.formula_of(self._suspects[output]))
        if not witness:
            return Convexity("unknown", f"{place} was not shown to be {needed}, because of {term}")
        at = ", ".join(f"{value:.3g}" for value in witness.point[:6]) + ", ..." * (len(witness.point) > 6)
        return Convexity("refuted", f"{place} is not {needed} at ({at}), because of {term}", witness.point)


def _suspect(analyses: ProgramAnalysis, output: int) -> int:
    """The first term of an output that is not known to bend the way that its limits need."""
    M = analyses.graph.rows_of(np.array([analyses.graph.first_output + output]))
    capped, floored = (side[output] for side in sides(analyses.outputs))
    nodes, plus = analyses.feasible.nodes, M.values > 0
    convex, concave = nodes.convex[M.cols], nodes.concave[M.cols]
    wrong = capped & ~np.where(plus, convex, concave) | floored & ~np.where(plus, concave, convex)
    return int(M.cols[np.argmax(wrong) if wrong.any() else -1])
