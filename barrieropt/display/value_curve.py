"""The optimal value against one constraint's constant, found by solving again."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..driver import Options
from ..errors import ModelError
from ..numerics import Floats
from ..program import Model, Status
from ..results import is_solved, solve, workings
from .constraint import Constraint

#: The moves of the constant, as shares of its reach. They crowd near 0, where the curve may be vertical.
SHARES = np.union1d(np.arange(-16, 17) / 16, np.outer([-1, 1], [1 / 400, 1 / 100, 1 / 40]))
#: How often the step is halved towards the last constant that leaves the problem feasible.
HALVINGS = 6
#: Without convexity, every so many constants are also tried from so many scattered starts.
STRIDE, STARTS = 10, 4
MOST_NEWTON_STEPS = 100
#: A difference below this share of the curve's height cannot be seen.
UNSEEN = 1e-3


class Sample(NamedTuple):
    """The value is as minimised: +∞ if no feasible point was found, and NaN if the solve gave up."""

    value: float
    x: Floats


class Line(NamedTuple):
    """In the user's sense, with its height at the constraint's own constant."""

    height: float
    slope: float

    def at(self, moves: Floats) -> Floats:
        return self.height + self.slope * moves


class ValueCurve:
    """Without convexity the values are the best that were found, and `branch` those that they beat."""

    def __init__(self, constraint: Constraint) -> None:
        self.constraint, self._model, result = constraint, constraint.model, constraint.result
        found, row = workings(result), constraint.row
        self.reach = float(
            max(abs(constraint.constant), 2 * found.slacks[row], found.row_sizes[row] / 2) or 1
        )
        self.is_convex = self._model.program.convex
        self.name = "optimal value" if self.is_convex else "best value found"
        self.tangent = Line(result.objective, constraint.price)
        self._models: dict[float, Model] = {}
        own = self._follow(Sample(self._model.sign * self.tangent.height, result.x))
        best = own if self.is_convex else self._search(own)
        self.moves = np.array(sorted(best))
        self.constants = constraint.constant + self.moves
        self.values = self._model.sign * np.array([best[move].value for move in self.moves])
        branch = [np.nan if own[move] is best[move] else own[move].value for move in self.moves]
        self.branch = self._model.sign * np.where(np.isfinite(branch), branch, np.nan)
        self.points = np.array([best[move].x for move in self.moves])
        self.middle = int(self.moves.searchsorted(0.0))

    @cached_property
    def resolution(self) -> float:
        known = np.append(self.values[np.isfinite(self.values)], self.tangent.height)
        return float(UNSEEN * np.ptp(known) + 1e-7 * np.abs(known).max() + 1e-9)

    @property
    def is_beaten(self) -> bool:
        """Whether a better point than the result was found for the problem as it stands."""
        return bool(self._model.sign * (self.tangent.height - self.values[self.middle]) > self.resolution)

    @property
    def is_supported(self) -> bool:
        """Whether the tangent stays on the bound's side of the curve."""
        return not (self._model.sign * (self.tangent.at(self.moves) - self.values) > self.resolution).any()

    @cached_property
    def bridge(self) -> Line | None:
        """The best line that supports the curve, if it passes clear of the optimum.

        Every dual bound is the height of a supporting line, so the duality gap is at least this clearance.
        """
        sign, known = self._model.sign, np.isfinite(self.values)
        left, right = known & (self.moves < 0), known & (self.moves > 0)
        if self.is_convex or not (left.any() and right.any() and known[self.middle]):
            return None
        moves, values = self.moves[left, None], self.values[left, None]
        slopes = (self.values[right] - values) / (self.moves[right] - moves)
        heights = values - slopes * moves
        best = np.argmin(sign * heights)
        line = Line(float(heights.flat[best]), float(slopes.flat[best]))
        return line if sign * (self.values[self.middle] - line.height) > self.resolution else None

    @property
    def gap(self) -> float:
        return abs(self.values[self.middle] - self.bridge.height) if self.bridge else 0.0

    @property
    def verdict(self) -> str:
        if self.bridge:
            return f"The duality gap is at least {self.gap:.3g}"
        if self.is_beaten:
            return "A better point than this local optimum exists"
        if self.constraint.lacks_interior:
            return "Slater's condition fails: no multiplier need exist"
        return (
            "The multiplier's line supports the curve" if self.is_supported else "The tangent cuts the curve"
        )

    @property
    def heights(self) -> tuple[float, float]:
        """The range of values to keep in view."""
        shown = np.concatenate([self.values, self.branch, [self.bridge.height if self.bridge else np.nan]])
        shown = shown[np.isfinite(shown)]
        low, high = np.quantile(shown, [0.1, 0.9])
        # A value that runs away towards the edge of feasibility would flatten the rest.
        shown = np.append(shown[np.abs(shown - (low + high) / 2) <= 2 * (high - low)], self.tangent.height)
        margin = 0.1 * (np.ptp(shown) if np.ptp(shown) > self.resolution else 1 + abs(shown[0]))
        return shown.min() - margin, shown.max() + margin

    def _follow(self, answer: Sample) -> dict[float, Sample]:
        """Outwards from the answer, each solve starting from the one before."""
        samples = {0.0: answer}
        for moves in (self.reach * SHARES[SHARES > 0], self.reach * SHARES[SHARES < 0][::-1]):
            for inner, outer in zip([0.0, *moves], moves):
                samples[outer] = self._solved(outer, samples[inner].x)
                if inner and np.isfinite(samples[inner].value) and samples[outer].value == np.inf:
                    self._approach_edge(samples, inner, outer)
        return samples

    def _approach_edge(self, samples: dict[float, Sample], inner: float, outer: float) -> None:
        for _ in range(HALVINGS):
            move = (inner + outer) / 2
            samples[move] = self._solved(move, samples[inner].x)
            inner, outer = (move, outer) if np.isfinite(samples[move].value) else (inner, move)

    def _search(self, own: dict[float, Sample]) -> dict[float, Sample]:
        """Look for better branches from scattered starts, and carry each to the neighbouring constants."""
        best, moves, x = dict(own), sorted(own), own[0.0].x
        random, size = np.random.default_rng(0), 2 * max(np.abs(x).max(), 1.0)

        def attempt(move: float, start: Floats) -> None:
            sample, known = self._solved(move, start), np.nan_to_num(best[move].value, nan=np.inf)
            if sample.value < known - 1e-7 * (1 + min(abs(known), abs(sample.value), 1e300)):
                best[move] = sample

        # The problem as it stands matters most, and gets three rounds.
        for move in (0.0, 0.0, 0.0, *moves[::STRIDE], moves[-1]):
            for start in size * random.standard_normal((STARTS, len(x))) + np.outer(
                [1, -1] * (STARTS // 2), x
            ):
                attempt(move, start)
        for order in (moves, moves[::-1]):
            for before, move in zip(order, order[1:]):
                if best[before] is not own[before] or not np.isfinite(best[move].value):
                    attempt(move, best[before].x)
        return best

    def _solved(self, move: float, start: Floats) -> Sample:
        options = Options.checked(None, 1e-8, None, None, "auto", MOST_NEWTON_STEPS, None)
        try:
            if move not in self._models:
                amount = self.constraint.constant_sign * move
                self._models[move] = self._model.with_limits_moved(self.constraint.row, amount)
            result = solve(self._models[move], options, None if self.is_convex else start)
        except ModelError:  # the move has taken a formula out of its domain
            return Sample(np.nan, start)
        if is_solved(result):
            return Sample(self._model.sign * result.objective, result.x)
        infinite = {Status.INFEASIBLE: np.inf, Status.LOCALLY_INFEASIBLE: np.inf, Status.UNBOUNDED: -np.inf}
        return Sample(infinite.get(result.status, np.nan), start)
