"""A problem in three variables as lines on a flat page. The region is drawn by its plane sections."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..errors import ModelError
from ..numerics import Floats
from ..results import Result, workings
from .plane import Grid, Plane, Side

#: Each side costs a grid on which all the others are evaluated.
MOST_SIDES, CELLS = 30, 241
#: A curved region is drawn as so many horizontal slices.
SLICES = 13
#: The eye's height, and the directions from which it may look, in degrees.
ELEVATION, AZIMUTHS = 22.0, (28.0, 118.0, 208.0, 298.0)
#: The lowest and the highest corner of the page that the box is projected on.
PAGE = np.array([[-0.99, -0.88], [0.99, 0.76]])
_WALL = Side("", is_equality=False, is_bound=True, binds=False)


class Space:
    """Inside, the window is a cube of side 1 about the origin."""

    def __init__(self, result: Result, plane: Plane, window: Floats) -> None:
        if len(plane.sides) > MOST_SIDES:
            raise ModelError(f"{len(plane.sides)} sides are too many to draw; use plot.bounds or plot.gap")
        self._plane, self._window, self._model = plane, window, workings(result).model
        self._middle, self._spans = window.mean(axis=0), np.ptp(window, axis=0)
        self._fits, self._has_conflict = self._flat_sides(), bool(result.conflict)
        turns, rise, run = np.radians(AZIMUTHS), np.sin(np.radians(ELEVATION)), np.cos(np.radians(ELEVATION))
        eyes = np.column_stack([run * np.cos(turns), run * np.sin(turns), np.full(len(turns), rise)])
        self._equalities = [k for k in self._fits if plane.sides[k].is_equality]
        if self._equalities:  # the region is flat, and must not be seen edge on
            chosen = np.argmax(np.abs(eyes @ self._fits[self._equalities[0]][:3]))
        else:  # from the second nearest the answer is still in front, and the way to it is not seen end on
            chosen = np.argsort(eyes @ ((plane.x - self._middle) / self._spans))[-2]
        self._eye = a, b = eyes[chosen, :2] / run
        self._to_page = np.array([[-b, a, 0], [-a * rise, -b * rise, run]]).T

    def project(self, points: Any) -> Floats:
        return (np.asarray(points, float) - self._middle) / self._spans @ self._to_page

    def outlines(self) -> Iterator[tuple[Side | None, list[Floats]]]:
        """The rim of each flat side's face, and then slices through a curved region, which have no side."""
        sides, everything = self._plane.sides, range(len(self._plane.sides))
        # A conflict leaves no region. The bounds then make a body of their own, and so does each constraint.
        bounds = [k for k in everything if sides[k].is_bound]
        alone = [[k] for k in everything if k not in bounds and sides[k].binds]
        for body in [bounds, *alone] if self._has_conflict else [list(everything)]:
            for k in [k for k in body if k in self._equalities] or [k for k in body if k in self._fits]:
                grid, frame = self._section(self._fits[k], [other for other in body if other != k])
                yield sides[k], self._on_page(grid.contours(grid.depth).lines(0.0), frame)
            curved = [k for k in body if k not in self._fits]
            for height in np.linspace(-0.48, 0.48, SLICES) if curved else ():
                grid, frame = self._section(np.array([0.0, 0.0, 1.0, -height]), body)
                shells = [grid.slacks[body.index(k)] for k in curved if sides[k].is_equality]
                for heights in [np.where(grid.inside, shell, np.nan) for shell in shells] or [grid.depth]:
                    yield None, self._on_page(grid.contours(heights).lines(0.0), frame)

    def axes(self) -> tuple[list[Floats], list[tuple[str, Floats]]]:
        """The floor and an upright of the box, and the names and numbers along them."""
        floor = np.array([[-1, -1, -1], [1, -1, -1], [1, 1, -1], [-1, 1, -1], [-1, -1, -1]]) / 2
        left, (a, b) = floor[np.argmin((floor @ self._to_page)[:, 0])], np.sign(self._eye)
        lines, texts = [floor @ self._to_page, np.array([left, left + (0, 0, 1)]) @ self._to_page], []
        for j, edge in enumerate(np.array([[0, b / 2, -0.5], [a / 2, 0, -0.5], [*left[:2], 0]])):
            along, middle = np.eye(3)[j] @ self._to_page, edge @ self._to_page
            away = np.array([along[1], -along[0]]) / np.hypot(*along)
            away *= np.sign(away @ middle)
            texts.append((self._model.column_name(j), middle + (0.2 * away if j < 2 else 0.6 * along)))
            for value in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(*self._window[:, j]):
                if abs(share := (value - self._middle[j]) / self._spans[j]) < 0.47:
                    lines.append(middle + share * along + np.outer([0, 0.02], away))
                    texts.append((f"{value + 0.0:.4g}".replace("-", "−"), lines[-1][0] + 0.09 * away))
        return lines, texts

    def _flat_sides(self) -> dict[int, Floats]:
        """For each side whose slack is affine in the cube, its three slopes and its constant."""
        probes = np.random.default_rng(0).uniform(-0.5, 0.5, (60, 3))
        basis, fits = np.column_stack([probes, np.ones(len(probes))]), {}
        for k, slack in enumerate(self._plane.values(*(self._middle + probes * self._spans).T)[1:]):
            if np.isfinite(slack).all() and np.ptp(slack):
                fit = np.linalg.lstsq(basis, slack, rcond=None)[0]
                if np.abs(basis @ fit - slack).max() < 1e-6 * np.ptp(slack):
                    fits[k] = fit / np.linalg.norm(fit[:3])
        return fits

    def _section(self, fit: Floats, kept: list[int]) -> tuple[Grid, Floats]:
        """Some sides on the plane where a fit is 0; and that plane's two directions and its origin."""
        frame = np.vstack([np.linalg.svd(fit[None, :3])[2][1:], -fit[3] * fit[:3]])
        axis = np.linspace(-0.88, 0.88, CELLS)
        cube = np.moveaxis(np.stack(np.meshgrid(axis, axis), axis=-1) @ frame[:2] + frame[2], -1, 0)
        values = self._plane.values(*(self._middle[:, None, None] + cube * self._spans[:, None, None]))
        slacks = np.concatenate([values[1:][kept], 0.5 - np.abs(cube)])
        sides = [self._plane.sides[k] for k in kept] + [_WALL] * 3
        return Grid([axis, axis], values[0], slacks, sides, self._model.sign), frame

    def _on_page(self, lines: list[Floats], frame: Floats) -> list[Floats]:
        return [(line @ frame[:2] + frame[2]) @ self._to_page for line in lines]
