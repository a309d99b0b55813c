"""The gradients that cancel at an optimum: ∇f0 + Σ λᵢ∇fᵢ + Aᵀν = 0."""

from typing import Any, NamedTuple

import numpy as np

from ..numerics import Floats
from ..results import Result, is_solved, workings
from .constraint import rows_without_interior
from .plane import around, to_scale

#: The longest arrow, as a share of the window; and the shortest that is drawn, as a share of the longest.
LONGEST, SHORTEST = 0.25, 1e-3
CONSTRAINTS = "multiplier × ∇ constraint"


class Balance(NamedTuple):
    """Arrows from the optimum, all on one scale. The first is the objective's."""

    origin: Floats
    tips: Floats
    name: str

    @property
    def chain(self) -> Floats:
        """The constraints' arrows laid end to end, and back: their sum is the objective's, reversed."""
        return np.vstack([self.origin + np.cumsum(self.tips[1:] - self.origin, axis=0), self.origin])

    @property
    def covered(self) -> Floats:
        """Points along the arrows, for a label to keep clear of."""
        return np.vstack([self.origin + share * (self.tips - self.origin) for share in (0.3, 0.65, 1.0)])


def framed(result: Result, window: Floats, shape: Any) -> tuple[Floats, Balance | None]:
    """The arrows, if there are any, and the window in these proportions with room for them."""
    arrows = _balance(result, np.ptp(to_scale(window, shape), axis=0) / shape * min(shape))
    if arrows:
        window = around([*window, *around([*arrows.tips, *arrows.chain], 0.1)], 0.0)
    return to_scale(window, shape), arrows


def _balance(result: Result, units: Floats) -> Balance | None:
    """None where nothing balances: at a kink, at a free optimum, or where no multiplier need exist.

    `units` are equally long on the page. In them, a gradient is at right angles to its contour on any axes.
    """
    model, (x, duals) = workings(result).model, workings(result).outcome.point
    if not is_solved(result) or model.has_hidden_variables or rows_without_interior(result).any():
        return None
    with np.errstate(all="ignore"):
        gradient, J = model.program.derivatives(x)
        terms = duals[:, None] * np.vstack([np.eye(model.n), J.tocsr().toarray()])
        arrows = np.vstack([gradient, terms[duals != 0]]) * units
        lengths = np.linalg.norm(arrows, axis=1)
        # At an optimum in the interior, the gradient is only what the method left of it.
        rise = model.program.objective(
            x + LONGEST * units * arrows[0] / lengths[0]
        ) - model.program.objective(x)
        is_free = LONGEST * lengths[0] < 1e-4 * abs(rise)
    arrows = arrows[lengths > SHORTEST * lengths.max()]
    is_balanced = np.linalg.norm(arrows.sum(axis=0)) < 0.01 * lengths[0]
    if is_free or not (is_balanced and lengths[0] > SHORTEST * lengths.max()):
        return None
    name = "−∇ objective" if model.maximize else "∇ objective"
    return Balance(x, x + LONGEST * units * arrows / lengths.max(), name)
