"""What a result hands over to the rooms that display it, beyond its public fields."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..driver import with_least_conflict
from ..duality import dual_signs, shadow_prices
from ..numerics import Floats, Mask
from ..program import ROUNDING, Model, Outcome, Status
from ..text import number


@dataclass(eq=False)
class Workings:
    """A model, and how its program's solve ended. The arrays cover the user's own rows or variables."""

    model: Model
    found: Outcome

    @cached_property
    def outcome(self) -> Outcome:
        """What was found, with a proof of infeasibility cut down to its conflict."""
        return with_least_conflict(self.model.program, self.found)

    @property
    def row_duals(self) -> Floats:
        return self.outcome.point.duals[self.model.program.n :][: self.model.m]

    @property
    def ray(self) -> Floats | None:
        return None if self.outcome.ray is None else self.outcome.ray[: self.model.n]

    @cached_property
    def duals(self) -> Floats:
        return dual_signs(self.model) * self.row_duals

    @cached_property
    def prices(self) -> Floats:
        return shadow_prices(self.model, self.row_duals)

    @cached_property
    def row_sizes(self) -> Floats:
        program = self.model.program
        return (program.row_terms(self.outcome.point.x) + program.row_floors)[: self.model.m]

    @cached_property
    def slacks(self) -> Floats:
        model = self.model
        rows, own = model.row_values(self.outcome.point.x), slice(model.program.n, model.program.n + model.m)
        slacks = np.minimum(rows - model.limits.lower[own], model.limits.upper[own] - rows)
        slacks[np.abs(slacks) <= 10 * ROUNDING * self.row_sizes] = 0.0
        return slacks

    @cached_property
    def conflict(self) -> tuple[Mask, list[Hashable]]:
        """Which of the user's rows are in the conflict, and its bounds as text."""
        model, outcome = self.model, self.outcome
        program, duals, crossed = model.program, outcome.point.duals, outcome.crossed
        infeasible = outcome.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE)
        at_lower, at_upper = infeasible & (duals < 0), infeasible & (duals > 0)
        if crossed is not None:
            at_lower[crossed] = at_upper[crossed] = True
        lower, upper = program.all_limits
        bounds: list[Hashable] = [
            f"{model.column_name(j)} {relation} {number(side[j])}"
            for j in np.flatnonzero((at_lower | at_upper)[: model.n]).tolist()
            for relation, pressed, side in ((">=", at_lower, lower), ("<=", at_upper, upper))
            if pressed[j]
        ]
        return (at_lower | at_upper)[program.n :][: model.m], bounds
