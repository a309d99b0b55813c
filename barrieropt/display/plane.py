"""A problem in up to three variables as numbers on a grid, for the plots and the report to draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from contourpy import contour_generator
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import label

from ..errors import ModelError
from ..modelling import Formulas
from ..numerics import Floats, Mask
from ..results import Result, Step, workings
from ..text import number, shortened

#: Every node of every formula is evaluated all over the grid.
MOST_ROWS, MOST_NODES = 200, 10_000
#: With more constraints than this, only those that bind are named.
MOST_LABELS = 6
#: A window this many times as wide as high, or less, is drawn with one scale on both axes.
MOST_STRETCH = 8.0
#: Half the width of a label's letter and half its height, as shares of the window.
LETTER = np.array([0.011, 0.03])


@dataclass(frozen=True)
class Side:
    """One side of a bound or constraint, or an equality. Its slack is positive inside."""

    name: str
    is_equality: bool
    is_bound: bool
    #: Whether it holds the optimum in place, or is part of the conflict.
    binds: bool
    #: Its stacked index in the program, and 1 for an upper limit or −1 for a lower one.
    at: int = -1
    sign: int = 1


@dataclass(frozen=True)
class Grid:
    """Arrays indexed [y, x]. The objective is in the user's sense, and NaN outside its domain."""

    axes: list[Floats]
    objective: Floats
    slacks: Floats
    sides: list[Side]
    sign: float

    @property
    def _inequalities(self) -> Floats:
        return self.slacks[np.array([not side.is_equality for side in self.sides], bool)]

    @property
    def inside(self) -> Mask:
        return (self._inequalities > 0).all(axis=0) & np.isfinite(self.objective)

    @property
    def depth(self) -> Floats:
        """About the distance in cells to the nearest inequality, so that its zero contour is their edge."""
        depth = np.where(np.isfinite(self.objective), 3.0, -0.5)
        with np.errstate(all="ignore"):
            for slack in self._inequalities:
                cells = slack / np.hypot(*np.gradient(slack))
                depth = np.minimum(depth, np.where(np.isnan(cells), np.where(slack >= 0, 0.5, -0.5), cells))
        return np.maximum(depth, -3.0)

    def in_conflict(self) -> list[Floats]:
        """If the inequalities never hold together, the slack of each that is to blame."""
        blamed = [side.binds and not side.is_equality for side in self.sides]
        return [] if self.inside.any() else [slack for slack in self.slacks[blamed] if (slack > 0).any()]

    def penalised(self, t: float | Floats) -> Floats:
        """f0 + φ/t for the objective as minimised, and NaN outside the inequalities."""
        with np.errstate(all="ignore"):
            value = self.sign * self.objective - np.log(self._inequalities).sum(axis=0) / t
        return np.where(self.inside, value, np.nan)

    def contours(self, heights: Floats) -> Any:
        return contour_generator(self.axes[0], self.axes[1], heights, fill_type="OuterOffset")

    def objective_levels(self) -> Floats:
        values = self.objective[np.isfinite(self.objective)]
        if not values.size or not np.ptp(values):
            return np.zeros(0)
        low, high = np.quantile(values, [0.02, 0.9])
        return np.array(MaxNLocator(9).tick_values(low, high))

    def labels(self, answer: Floats, taken: Sequence[Any]) -> Iterator[tuple[str, Floats]]:
        """The sides that are worth naming, each at a place clear of the answer and the `taken` points."""
        low, size = np.array([[axis[0], axis[-1] - axis[0]] for axis in self.axes]).T
        marks = list((np.array([answer, *taken]) - low) / size)
        few = sum(not side.is_bound for side in self.sides) <= MOST_LABELS
        named = [k for k, side in enumerate(self.sides) if side.binds or (few and not side.is_bound)]
        for k in named[: 2 * MOST_LABELS]:
            name, pieces = shortened(self.sides[k].name, 24), self.contours(self.slacks[k]).lines(0.0)
            half = LETTER * (len(name), 1)
            if (
                pieces
                and (place := self._place((np.concatenate(pieces) - low) / size, half, marks)) is not None
            ):
                marks += list(place + np.outer(np.linspace(-1, 1, 5), half * (1, 0)))
                yield name, low + place * size

    def _place(self, unit: Floats, half: Floats, marks: list[Floats]) -> Floats | None:
        """One of these points: on the edge of the region if possible, and never on the first mark."""
        column, row = np.rint(unit * (len(self.axes[0]) - 1)).astype(int).T
        on_edge = self.depth[row, column] > -1.5
        to_marks = np.linalg.norm(np.maximum(np.abs(unit[:, None] - marks) - half, 0), axis=2)
        to_frame = (np.minimum(unit, 1 - unit) - half).min(axis=1)
        room = np.minimum(to_marks.min(axis=1), 1.5 * to_frame)
        merit = np.where(
            to_marks[:, 0] > 0.04, np.minimum(room, 0.15) + 0.08 * on_edge + 0.01 * room, -np.inf
        )
        return unit[np.argmax(merit)] if np.isfinite(merit).any() else None


class Plane:
    def __init__(self, result: Result) -> None:
        self._workings = found = workings(result)
        model, duals = found.model, found.outcome.point.duals
        if model.m > MOST_ROWS:
            raise ModelError(f"{model.m} constraints are too many to draw; use plot.bounds or plot.gap")
        self.x, self.sides = np.nan_to_num(result.x), []
        formulas = Formulas(model)
        heights = [formulas.written_out(formulas.objective)]
        pressed = np.abs(duals) > 1e-6 * np.abs(duals).max(initial=0)
        for relation in formulas.single_relations():
            at, is_bound = int(relation.at), bool(relation.at < model.n)
            equality = relation.is_equality
            for sign, limit in relation.sides:
                name = model.column_name(at) if is_bound else model.row_name(at - model.program.n)
                if is_bound:
                    name += f" {'=' if equality else '≤' if sign > 0 else '≥'} {number(float(limit))}"
                binds = pressed[at] and (equality or len(relation.sides) == 1 or sign * duals[at] > 0)
                self.sides.append(Side(name, equality, is_bound, bool(binds), at, sign))
                heights.append(sign * (limit - relation.body))
        if sum(1 for height in heights for _ in sp.preorder_traversal(height)) > MOST_NODES:
            raise ModelError("the formulas are too long to draw; use plot.bounds or plot.gap")
        # The variables are renamed, so that no user's name reaches the generated code.
        arguments = sp.symbols(f"v:{model.n}")
        known = dict(zip(formulas.elements, arguments)) | formulas.scalar_values
        with sp.evaluate(False):  # simplifying each function again would take most of the time
            heights = [height.xreplace(known) for height in heights]
        self._evaluate = sp.lambdify(arguments, heights, ["scipy", "numpy"], docstring_limit=0)

    def values(self, *coordinates: Any) -> Floats:
        """The objective and then each slack, with NaN wherever they are not real and finite."""
        with np.errstate(all="ignore"):
            values = np.array(np.broadcast_arrays(*self._evaluate(*coordinates), *coordinates))
        values = values[: -len(coordinates)]
        return np.where(np.isfinite(values) & (values.imag == 0), values.real, np.nan)

    def grid(self, window: Floats, size: int = 201) -> Grid:
        """`window` holds the lowest and the highest corner."""
        axes = [np.linspace(low, high, size) for low, high in window.T]
        return self._sampled(axes, np.meshgrid(*axes))

    def penalised_at(self, points: Any, t: Any) -> Floats:
        """The objective with the barrier, in the user's sense, at each point and for its own t."""
        sample = self._sampled([], np.transpose(points))
        return sample.sign * sample.penalised(np.asarray(t))

    def lowest(self, grid: Grid, centre: Step) -> Floats:
        """Where `penalised` is least. That is the centre, unless its barrier also guards hidden rows."""
        assert centre.x is not None
        if not self._workings.model.has_hidden_variables:
            return centre.x
        points = np.stack(np.meshgrid(*grid.axes), axis=-1).reshape(-1, len(grid.axes))
        for side, slack in zip(self.sides, grid.slacks):
            if side.is_equality:
                points = np.vstack(grid.contours(slack).lines(0.0) if slack.ndim == 2 else [centre.x])
        points = np.vstack([centre.x, points])
        return points[np.argmin(np.nan_to_num(grid.sign * self.penalised_at(points, centre.t), nan=np.inf))]

    def _sampled(self, axes: list[Floats], coordinates: Any) -> Grid:
        values = self.values(*coordinates)
        return Grid(axes, values[0], values[1:], self.sides, self._workings.model.sign)

    def window(self, points: Sequence[Any]) -> Floats:
        """A box round the result and these points, and round their part of the region if that is near."""
        x = self.x
        cloud = np.array([x, *points])
        box = np.array([cloud.min(axis=0), cloud.max(axis=0)])
        spread = np.ptp(box, axis=0)
        if spread.max() <= 1e-6 * np.abs(x).max() or not spread.any():
            spread = np.full(len(x), max(np.abs(x).max(), 1.0))
            box = box + np.outer([-1, 1], spread)
        spread = np.where(spread > 1e-3 * spread.max(), spread, spread.max())
        size = max(spread.max(), np.abs(x).max())
        for reach in (2 * spread, 12 * spread, *np.outer([spread.max(), size], [3, 12]).flat):
            region = self._bounded_region(box + np.outer([-1, 1], reach), cloud)
            if region is not None:
                return around([*box, *region], 0.1)
        box = around([*box, *self._nearest_edges()], 0.0)
        spread = np.maximum(spread, np.ptp(box, axis=0))
        return box + np.outer([-0.5, 0.5], np.maximum(spread, 0.4 * spread.max()))

    def _bounded_region(self, window: Floats, cloud: Floats) -> Floats | None:
        cells = 120 if len(self.x) < 3 else 40
        grid = self.grid(window, cells + 1)
        parts, count = label(grid.inside, np.ones((3,) * len(grid.axes)))
        if not count:
            return None
        points = np.stack(np.meshgrid(*grid.axes), axis=-1)
        distances = np.linalg.norm((points - cloud.mean(axis=0)) / np.ptp(window, axis=0), axis=-1)
        part = points[parts == parts.flat[np.argmin(np.where(parts > 0, distances, np.inf))]]
        box = np.array([part.min(axis=0), part.max(axis=0)])
        return None if (box == window).any() else box + np.outer([-1, 1], np.ptp(window, axis=0) / cells)

    def landmarks(self) -> list[Floats]:
        """What to keep in view without a path: the nearest point of each side, and a stretch of any ray."""
        reach, ray = max(np.abs(self.x).max(), 1.0), self._workings.ray
        ahead = [] if ray is None else [self.x + 2 * reach * ray / np.abs(ray).max()]
        return [*self._nearest_edges(), *ahead, self.x + reach, self.x - reach]

    def _nearest_edges(self) -> list[Floats]:
        x = self.x
        h = 1e-6 * (1 + np.abs(x))
        slacks = self.values(*(x + np.vstack([0 * h, np.diag(h)])).T)[1:]
        slopes = (slacks[:, 1:] - slacks[:, :1]) / h
        with np.errstate(all="ignore"):
            moves = -slacks[:, :1] * slopes / (slopes**2).sum(axis=1, keepdims=True)
        reach = max(np.abs(x).max(), 1.0)
        return [
            x + move
            for move, side in zip(moves, self.sides)
            if np.abs(move).max() < (1e3 if side.binds else 3) * reach
        ]


def around(points: Any, margin: float) -> Floats:
    """The box that holds the points, with a share of its size added on each side."""
    box = np.array([np.min(points, axis=0), np.max(points, axis=0)])
    return box + np.outer([-margin, margin], np.ptp(box, axis=0))


def to_scale(window: Floats, shape: Any) -> Floats:
    """The window widened to these proportions, so that a circle is round; unless its axes differ in kind."""
    spans = np.ptp(window, axis=0) / shape
    if spans.max() > MOST_STRETCH * spans.min():
        return window
    return window.mean(axis=0) + np.outer([-0.5, 0.5], spans.max() * np.asarray(shape))


def ray_across(result: Result, window: Floats) -> Floats | None:
    """The improving ray, if there is one, scaled to span the window."""
    ray = workings(result).ray
    return None if ray is None else ray / np.abs(ray / np.ptp(window, axis=0)).max()
