"""The dual of an LP or a convex QP of any size, in matrices, with names for its multipliers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..errors import ModelError
from ..labels import Axes, entry_name
from ..numerics import Floats, Ints, Mask
from ..program import MatrixModel, Model, QuadraticProgram, dual_program, priced_sides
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
    n = program.n
    column_names = [model.column_name(j) if j < model.n else f"hidden[{j - model.n}]" for j in range(n)]
    families = list(_families(model, program, Names(column_names)))
    at = np.concatenate([np.zeros(0, np.intp), *(one.at[one.present] for one in families)])
    signs = np.repeat([float(one.sign) for one in families], [one.present.sum() for one in families])
    curved = np.bincount(program.P.rows, minlength=n) > 0
    if not (len(at) or curved.any()):
        raise no_multipliers()

    # With this sign the rows read Aᵀy >= c for a maximum, and Aᵀy <= c for a minimum.
    dual = dual_program(program, at, signs, flip=-model.sign)
    names, whole = _entry_names(families)
    names += [column_names[j] for j in np.flatnonzero(curved)]
    return DualModel(dual, not model.maximize, names, column_names, families=whole)


def _families(model: Model, program: QuadraticProgram, names: Names) -> Iterator[Family]:
    n, (is_equality, has_lower, has_upper) = program.n, priced_sides(program)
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
