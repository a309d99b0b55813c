"""A convex program in which a variable t stands for each 2-norm, with the cone t >= ‖u‖."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ..numerics import Floats, Ints, Triplets, distinct_pairs, sum_at

Relaxed = TypeVar("Relaxed")


@dataclass(eq=False)
class Conic(Generic[Relaxed]):
    """The t come last among the variables. Entry i of U·x + constants belongs to the cone owners[i]."""

    #: The program without its cones, given some more rows and their upper limits. It is a relaxation.
    with_rows: Callable[[Triplets, Floats], Relaxed]
    U: Triplets
    constants: Floats
    owners: Ints
    count: int

    @cached_property
    def heads(self) -> Ints:
        """The column of each t."""
        return np.arange(self.U.shape[1] - self.count, self.U.shape[1])

    def with_norms(self, x: Floats) -> Floats:
        """The point with each t at its norm."""
        x = np.append(x[: self.heads[0]], np.zeros(self.count))
        x[self.heads] = self._norms(self.U @ x + self.constants)
        return x

    def outline(self) -> Relaxed:
        """The program with the rows uᵢ <= t, from which t gets the units of u."""
        return self._with_cuts([self.U], self.constants, self.owners)

    def relaxation(self, z_heads: Floats, z_tails: Floats) -> tuple[Relaxed, Floats]:
        """A program with planes in place of the cones, and their multipliers, which add up to z.

        No plane cuts into a cone, so a bound on this program is one on the conic program. The first of each
        faces z. The planes ±uᵢ <= t share what is left of z, and let the final check correct its direction.
        """
        U, owners, lengths = self.U, self.owners, self._norms(z_tails)
        normals = -z_tails / np.where(lengths > 0, lengths, 1.0)[owners]
        rows, cols, places = distinct_pairs(owners[U.rows], U.cols, U.shape[1])
        facing = Triplets(
            rows, cols, sum_at(places, normals[U.rows] * U.values, len(rows)), (self.count, U.shape[1])
        )
        constants = [self.constants, -self.constants, sum_at(owners, normals * self.constants, self.count)]
        cones = np.concatenate([owners, owners, np.arange(self.count)])
        shares = ((z_heads - lengths) / (2 * np.bincount(owners)))[owners]
        program = self._with_cuts([U, U.with_values(-U.values), facing], np.concatenate(constants), cones)
        return program, np.concatenate([shares, shares, lengths])

    def _with_cuts(self, blocks: list[Triplets], constants: Floats, cones: Ints) -> Relaxed:
        """Each row of the blocks, with its constant, is at most the t of its cone."""
        starts = np.cumsum([0, *(M.shape[0] for M in blocks)])
        entries = [(start + M.rows, M.cols, M.values) for start, M in zip(starts, blocks)]
        entries.append((np.arange(len(cones)), self.heads[cones], -np.ones(len(cones))))
        return self.with_rows(Triplets.joined(entries, (len(cones), self.U.shape[1])), -constants)

    def _norms(self, entries: Floats) -> Floats:
        return np.sqrt(sum_at(self.owners, entries**2, self.count))
