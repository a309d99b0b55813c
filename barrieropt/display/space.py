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
        answer, turns = (plane.x - self._middle) / self._spans, np.radians(AZIMUTHS)
        eyes = np.column_stack([np.cos(turns), np.sin(turns)])
        # From the second nearest the answer is still in front, and the way to it is not seen end on.
        self._eye = a, b = eyes[np.argsort(eyes @ answer[:2])[-2]]
        rise, run = np.sin(np.radians(ELEVATION)), np.cos(np.radians(ELEVATION))
        self._to_page = np.array([[-b, a, 0], [-a * rise, -b * rise, run]]).T

    def project(self, points: Any) -> Floats:
        return (np.asarray(points, float) - self._middle) / self._spans @ self._to_page

    def outlines(self) -> Iterator[tuple[Side | None, list[Floats]]]:
        """The rim of each flat side's face, and then slices through a curved region, which have no side."""
        sides, fits = self._plane.sides, self._flat_sides()
        for k, fit in fits.items():
            grid, frame = self._section(fit[:3], fit[3], without=k)
            yield sides[k], self._on_page(grid.contours(grid.depth).lines(0.0), frame)
        curved = [k for k in range(len(sides)) if k not in fits]
        for height in np.linspace(-0.48, 0.48, SLICES) if curved else ():
            grid, frame = self._section(np.array([0.0, 0.0, 1.0]), -height)
            if not all(sides[k].is_equality for k in curved):
                yield None, self._on_page(grid.contours(grid.depth).lines(0.0), frame)
            for k in (k for k in curved if sides[k].is_equality):
                slack = np.where(grid.inside, grid.slacks[k], np.nan)
                yield None, self._on_page(grid.contours(slack).lines(0.0), frame)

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

    def _section(self, normal: Floats, constant: float, without: int | None = None) -> tuple[Grid, Floats]:
        """The problem on the plane normal·u + constant = 0; and that plane's two directions and origin."""
        frame = np.vstack([np.linalg.svd(normal[None])[2][1:], -constant * normal])
        axis = np.linspace(-0.88, 0.88, CELLS)
        cube = np.moveaxis(np.stack(np.meshgrid(axis, axis), axis=-1) @ frame[:2] + frame[2], -1, 0)
        values = self._plane.values(*(self._middle[:, None, None] + cube * self._spans[:, None, None]))
        kept = [k for k in range(len(self._plane.sides)) if k != without]
        slacks = np.concatenate([values[1:][kept], 0.5 - np.abs(cube)])
        sides = [self._plane.sides[k] for k in kept] + [_WALL] * 3
        return Grid([axis, axis], values[0], slacks, sides, self._model.sign), frame

    def _on_page(self, lines: list[Floats], frame: Floats) -> list[Floats]:
        return [(line @ frame[:2] + frame[2]) @ self._to_page for line in lines]
