"""A program with cones in place of its norms, and the way back to the program as it was written."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from ..numerics import Floats, Ints
from .limits import Point
from .outcome import Outcome

Lifted = TypeVar("Lifted")


@dataclass(eq=False)
class ConicForm(Generic[Lifted]):
    """Its first n variables and m rows are those of the written program."""

    program: Lifted
    n: int
    m: int
    #: That program has this many rows with those of its domain, which get no multipliers back.
    all_rows: int
    #: A row ‖u‖ <= affine is left empty, and the head of a cone stands for it, in these units.
    absorbed: Ints
    heads: Ints
    units: Floats

    def restore_x(self, x: Floats) -> Floats:
        return x[: self.n]

    def restore(self, point: Point) -> Point:
        x, duals = point.head(self.n, self.m)
        duals = np.append(duals, np.zeros(self.all_rows - self.m))
        duals[self.n + self.absorbed] = point.duals[len(point.x) + self.heads] / self.units
        return Point(x, duals)

    def restored(self, found: Outcome) -> Outcome:
        ray = None if found.ray is None else self.restore_x(found.ray)
        crossed = found.crossed
        if crossed is not None:
            crossed = np.where(crossed < self.n, crossed, crossed - len(found.point.x) + self.n)
        culprits = None if found.culprits is None else found.culprits[found.culprits < self.n]
        point = self.restore(found.point)
        return replace(found, point=point, ray=ray, crossed=crossed, culprits=culprits, conic=found)
