"""The dual of an LP or a convex QP of any size, in matrices. That of a QP has Dorn's form:

maximise   −wᵀPw/2 + offset − Σ multiplier·(±limit)
subject to Pw + c + Σ multiplier·(±row) = 0,    or >= 0 where the variable's lower bound is 0
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..errors import ModelError
from ..labels import Axes, entry_name
from ..numerics import Floats, Ints, Mask, Triplets, side_by_side
from ..program import Limits, MatrixModel, Model, QuadraticProgram
from .names import Names


def no_bound(reason: str) -> ModelError:
    return ModelError(
        f"the dual function is infinite everywhere, because {reason}; so there is no dual to solve"
    )


def no_multipliers() -> ModelError:
    return ModelError(
        "the dual has no variables, since no constraint needs a multiplier; dual_value({}) is its value"
    )


@dataclass(eq=False)
class DualModel(MatrixModel):
    """The multipliers of a family answer to its name together, with its shape and labels."""

    families: dict[str, tuple[Ints, Axes | None]] = field(default_factory=dict)

    def columns(self, variable: Any) -> Ints:
        return (
            self.families[str(variable)][0] if str(variable) in self.families else super().columns(variable)
        )

    def axes(self, variable: Any) -> Axes | None:
        return self.families.get(str(variable), (None, None))[1]

    def evaluate(self, expression: Any, x: Floats) -> Any:
        is_named = str(expression) in self.families or str(expression) in self._column_of
        return x[self.columns(expression)] if is_named else super().evaluate(expression, x)


class Family(NamedTuple):
    """The multipliers of one side of some stacked entries, for those of them that have that side."""

    name: str
    at: Ints
    axes: Axes | None
    present: Mask
    sign: int


def dual_of_quadratic(model: Model) -> Model:
    program = model.program
    assert isinstance(program, QuadraticProgram)
    if not program.convex:
        raise no_bound(str(model.convexity).partition(": ")[2])
    n, (lower, upper) = program.n, program.limits
    is_fixed = lower == upper
    floored = (lower[:n] == 0) & ~is_fixed[:n]
    capped = (upper[:n] == 0) & ~is_fixed[:n]
    column_names = [model.column_name(j) if j < model.n else f"hidden[{j - model.n}]" for j in range(n)]
    families = list(_families(model, Names(column_names), floored, capped))
    at = np.concatenate([np.zeros(0, np.intp), *(one.at[one.present] for one in families)])
    signs = np.repeat([float(one.sign) for one in families], [one.present.sum() for one in families])
    curved = np.bincount(program.P.rows, minlength=n) > 0
    if not (size := len(at) + int(curved.sum())):
        raise no_multipliers()

    # With this sign the rows read Aᵀy >= c for a maximum, and Aᵀy <= c for a minimum.
    flip = -float(model.sign)
    rows = side_by_side(_gradients(program, at, signs).T, program.P.restricted(np.ones(n, bool), curved))
    slopes = np.array([np.where(capped, -np.inf, -program.c), np.where(floored, np.inf, -program.c)])
    bounds = np.where(is_fixed[at], -np.inf, 0.0), np.full(len(at), np.inf)
    kept = np.array(program.limits.only(is_fixed))[:, :n][:, curved]
    P = program.P.restricted(curved, curved)
    dual = QuadraticProgram(
        np.append(signs * np.where(signs > 0, upper[at], lower[at]), np.zeros(P.shape[0])),
        Triplets(P.rows + len(at), P.cols + len(at), P.values, (size, size)),
        rows.with_values(flip * rows.values),
        Limits(*np.hstack([bounds, kept, np.sort(flip * slopes, axis=0) + 0.0])),
        -program.offset,
        True,
    )
    names, whole = _entry_names(families)
    names += [column_names[j] for j in np.flatnonzero(curved)]
    return DualModel(dual, not model.maximize, names, column_names, families=whole)


def _gradients(program: QuadraticProgram, at: Ints, signs: Floats) -> Triplets:
    """The signed rows of [I; A] for these stacked entries."""
    from scipy import sparse

    rows = Triplets.from_csr(
        sparse.vstack([sparse.eye_array(program.n), program.A.tocsr()], format="csr")[at]
    )
    return rows.with_values(rows.values * signs[rows.rows])


def _families(model: Model, names: Names, floored: Mask, capped: Mask) -> Iterator[Family]:
    program, (lower, upper) = model.program, model.program.limits
    n, is_equality = program.n, lower == upper
    has_lower, has_upper = np.isfinite(program.limits) & ~is_equality
    has_lower[:n] &= ~floored
    has_upper[:n] &= ~capped
    rows: list[Any] = [
        (slot.key if isinstance(slot.key, str) else None, n + slot.rows, slot.axes) for slot in model.slots
    ]
    rows.append(("hidden", n + np.arange(model.m, program.m), None))
    columns: list[Any] = [(str(one), model.columns(one), model.axes(one)) for one in model.variables]
    columns.append(("hidden", np.arange(model.n, n), None))
    for are_bounds, groups in enumerate((rows, columns)):
        for position, (label, at, axes) in enumerate(groups, 1):
            sides = [(1, True, is_equality[at]), (-1, False, has_lower[at]), (1, False, has_upper[at])]
            has_two = are_bounds or (has_lower[at].any() and has_upper[at].any())
            for sign, is_equal, present in sides:
                if present.any():
                    name = names.multiplier(label, position, is_equal, sign if has_two else 0)
                    yield Family(name, at, axes, present, sign)


def _entry_names(families: list[Family]) -> tuple[list[str], dict[str, tuple[Ints, Axes | None]]]:
    names: list[str] = []
    whole = {}
    for name, at, axes, present, _ in families:
        if at.ndim and present.all():
            whole[name] = len(names) + np.arange(at.size).reshape(at.shape), axes
        names += [name + entry_name(axes, index) for index in np.argwhere(present).tolist()]
    return names, whole
