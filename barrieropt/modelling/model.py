"""A problem written in sympy, and the program that it becomes for given parameter values."""

from __future__ import annotations

import contextlib
import copy
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from ..convexity import ProgramAnalysis, Verdict, joined, picked, unlimited
from ..errors import ModelError
from ..expressions import (
    NAMED,
    Graph,
    Parameter,
    Parameters,
    as_dense,
    brief,
    identity,
    listed,
    nodes,
    read_parameters,
    shapes,
)
from ..kkt import Orderings
from ..labels import Axes
from ..numerics import Floats, Ints
from ..program import Convexity, ExactProgram, Limits, Model, Slot, moved
from . import epigraph
from .arrays import Notation, grid_of
from .branches import has_signed_terms, on_positive_branches, without_idle_guards
from .constraints import Constraint, ConstraintReader, as_sympy
from .graph_formulas import with_guards_of
from .graph_program import GraphProgram, Multiplied, as_quadratic
from .norms import conic_form
from .opening import Opening
from .pieces import with_pieces_apart
from .retranslation import Retranslation
from .rows import StatedConstraint
from .statement import read_statement
from .translation import Translation


def build_model(
    objective: Any, *, parameters: Any = None, assume_convex: bool = False, **rest: Any
) -> SymbolicModel:
    """The model for the arguments of `Problem`; `read_statement` lists the rest."""
    values = _read_parameters(parameters)
    with np.errstate(all="ignore"):
        written = Translation(read_statement(objective, values, **rest), values)
        _warn_of_unused_labels(written.parameters, values)
        return SymbolicModel(written, bool(assume_convex))


class SymbolicModel(Model):
    def __init__(self, written: Translation, assume_convex: bool, kept: Sequence[Multiplied] = ()) -> None:
        self._written, self._assume_convex, self.maximize = written, assume_convex, written.statement.maximize
        self._kept = list(kept) if written.parameters else None
        self.program, self._convexity = make_program(
            written.graph,
            written.limits,
            written.offset,
            written.rows.place,
            self.maximize,
            assume_convex,
            self._kept,
        )
        self.program.orderings = Orderings() if written.parameters else None
        #: The parameters that were given, and the Arrays that came with values of their own.
        self._values = written.given | written.parameters
        #: For each set of parameters that has been changed, the quick way to change them again.
        self._retranslations: dict[frozenset[Hashable], Retranslation | None] = {}
        self.n, self.m = written.variables.count, written.rows.count
        self.lone_lower, self.constant_signs = written.lone_lower, np.array(written.rows.constant_signs)

    @property
    def convexity(self) -> Convexity:
        if self.letters:
            return Convexity("unknown", f"it depends on {listed(self.letters)}, for which no value is given")
        return self._convexity()

    @property
    def letters(self) -> list[Any]:
        """The parameters that have no value. The program holds stand-ins for them."""
        return list(self._written.letters.values())

    @property
    def has_letters_in_bounds(self) -> bool:
        return self._written.has_letters_in_bounds

    def require_values(self) -> None:
        if self.letters:
            raise ModelError(
                f"the parameter {listed(self.letters)} has no value: give it one in `parameters`"
            )

    @property
    def expression(self) -> sp.Expr:
        """The objective as written."""
        return self._stated[0]

    @property
    def constraints(self) -> list[StatedConstraint]:
        """A record for each slot."""
        return self._stated[1]

    @cached_property
    def parameters(self) -> dict[Any, float | Floats]:
        """The value of each parameter and array of data, under the symbol that the formulas use for it."""
        return self._stated[2] | {
            sp.Symbol(key) if isinstance(key, str) else key: value.copy() if value.ndim else float(value)
            for name, (key, value, _) in self._values.items()
            if value is not None and name not in self._written.letters
        }

    @property
    def stated_bounds(self) -> Any:
        """`bounds` as it was passed, before any rounding."""
        return self._written.statement.bounds

    def formulas_of(self, expression: Any) -> Any:
        """What `evaluate` takes, as an array of sympy formulas."""
        notation = Notation(set(), self._values)
        if (grid := grid_of(expression)) is not None:
            return np.array(notation.entries(grid.node, int(np.prod(grid.shape))), object).reshape(grid.shape)
        if isinstance(expression, sp.MatrixBase | sp.MatrixExpr):
            expression = sp.Matrix(expression).tolist()
        if isinstance(expression, list | tuple | np.ndarray):
            return np.array([self.formulas_of(entry)[()] for entry in expression], object)
        return np.array(as_sympy(notation.scalar(ConstraintReader(dict).scalar(expression))), object)

    @cached_property
    def _stated(self) -> tuple[sp.Expr, list[StatedConstraint], dict[Any, Any]]:
        taken = {*map(str, self._written.variables.symbols), *map(str, self._values)}
        notation = Notation(taken, self._values, has_signed_terms(self._written.graph, self._written.limits))
        objective = as_sympy(notation.scalar(self._written.statement.objective))
        needed = without_idle_guards(self._written.graph, self._written.limits)
        objective = with_guards_of(needed, objective, self.elements)  # sympy drops a term whose weight is 0
        return objective, self._written.records(notation), notation.data

    @property
    def variables(self) -> list[Any]:
        return self._written.variables.order

    @cached_property
    def slots(self) -> list[Slot]:  # type: ignore[override]
        return [self._slot_at(position) for position in range(len(self._written.rows.placed))]

    def _slot_at(self, position: int) -> Slot:
        placed = self._written.rows.placed[position]
        return Slot(placed.constraint.key, placed.rows, placed.axes, placed.constraint.name is not None)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        """Names come before constraints as given, and the first of several alike before the others."""
        constraints = [placed.constraint for placed in reversed(self._written.rows.placed)]
        positions = {}
        for constraint in constraints:
            with contextlib.suppress(TypeError):
                positions[constraint.given] = constraint.position
        return positions | {one.key: one.position for one in constraints if one.name is not None}

    def slot(self, constraint: Any) -> Slot:
        placed, position = self._written.rows.placed, None
        with contextlib.suppress(TypeError):
            position = self._positions.get(constraint)
        if position is None and isinstance(constraint, int | np.integer) and 0 <= constraint < len(placed):
            position = int(constraint)
        if position is None:
            position = next((k for k, one in enumerate(placed) if _is_same(one.constraint, constraint)), None)
        if position is None or isinstance(constraint, bool):
            raise ModelError(
                f"the problem has no constraint {brief(constraint)}: "
                f"it has {listed([one.constraint for one in placed])}"
            )
        return self._slot_at(position)

    @cached_property
    def limits(self) -> Limits:  # type: ignore[override]
        limits = np.array(self.program.limits)
        limits[:, self.program.n :][:, : self.m] = np.array(self._written.limits)[:, self.n :]
        return Limits(*limits)

    def columns(self, variable: Any) -> Ints:
        return self._written.variables.find(variable)

    def axes(self, variable: Any) -> Axes | None:
        return self._written.variables.axes(variable)

    def elements(self) -> list[Any]:
        return self._written.variables.elements()

    def column_name(self, column: int) -> str:
        return self._written.variables.name(column)

    def row_name(self, row: int) -> str:
        return self._written.rows.name(row)

    def evaluate(self, expression: Any, x: Floats) -> float | Floats:
        if (grid := grid_of(expression)) is not None:
            with contextlib.suppress(ModelError):
                return x[self.columns(expression)]
            return self._written.values_of(grid, x)
        if isinstance(expression, (str, *NAMED)) and identity(expression) in self._values:
            return np.array(as_dense(self._values[identity(expression)].value), float)[()]
        if isinstance(expression, (str, sp.Indexed, *NAMED)):
            with contextlib.suppress(ModelError):
                return x[self.columns(expression)]
        if isinstance(expression, sp.MatrixBase | sp.MatrixExpr):
            expression = sp.Matrix(expression).tolist()
        if isinstance(expression, list | tuple | np.ndarray):
            return np.array([self.evaluate(entry, x) for entry in expression])
        return self._written.value_of(ConstraintReader(dict).scalar(expression), x)

    def objective(self, x: Floats) -> float:
        if self.program.n == self.n:
            return super().objective(x)
        return self.sign * self._written.evaluator.objective(x[: self.n], self._written.offset)

    def row_values(self, x: Floats) -> Floats:
        """The user's rows, with each Abs, Max and Min at its true value and not at its hidden variable's."""
        if self.program.n == self.n:
            return super().row_values(x)
        return self._written.evaluator.outputs(x[: self.n])[1 : 1 + self.m]

    def _own_parameters(self, values: Mapping[Any, Any]) -> Parameters:
        changed = _read_parameters(values, self._values)
        if unknown := [one.key for key, one in changed.items() if key not in self._values]:
            raise ModelError(
                f"the problem has no parameter {listed(unknown)}: it has "
                f"{listed([one.key for one in self._values.values()])}. "
                "Give each a first value in Problem(parameters=...)"
            )
        return changed

    def opened(self, values: Mapping[Any, Any]) -> Opening:
        """The formulas with these parameters as further variables."""
        return Opening(self._written, list(self._own_parameters(values)))

    def with_parameters(self, values: Mapping[Any, Any]) -> SymbolicModel:
        changed = self._own_parameters(values)
        _warn_of_unused_labels(self._values, changed)
        with np.errstate(all="ignore"):
            written = self._retranslated(changed) or Translation(
                self._written.statement, self._written.given | changed
            )
            model = SymbolicModel(written, self._assume_convex, self._kept or ())
        _warn_of_unread_data(self._written, written)
        model.start, model.program.orderings = self.start, self.program.orderings
        return model

    def with_limits_moved(self, row: int, amount: float) -> SymbolicModel:
        written = copy.copy(self._written)
        written.limits = moved(written.limits, self.n + row, amount)
        with np.errstate(all="ignore"):
            return SymbolicModel(written, self._assume_convex)

    def _retranslated(self, changed: Parameters) -> Translation | None:
        if any(one.value is None or _is_relabelled(self._values[key], one) for key, one in changed.items()):
            return None
        if (keys := frozenset(changed)) not in self._retranslations:
            self._retranslations[keys] = Retranslation.of(self._written, list(changed))
        quick = self._retranslations[keys]
        return quick.translation(self._written.given | changed) if quick else None


def _is_relabelled(old: Parameter, new: Parameter) -> bool:
    return any(
        a and b and not a.equals(b) for a, b in zip(reversed(old.axes or ()), reversed(new.axes or ()))
    )


def _warn_of_unused_labels(declared: Parameters, given: Parameters) -> None:
    for key in declared.keys() & given.keys():
        own = declared[key].axes or (None,) * np.ndim(declared[key].value)
        pairs = zip(reversed(own), reversed(given[key].axes or ()))
        if any(old is None and new is not None and not new.are_positions for old, new in pairs):
            warnings.warn(
                f"the parameter {key} has no labels, so those of its new value are ignored: give it a first "
                "value with labels, or pass this one by position, with .to_numpy()",
                stacklevel=4,
            )


def _warn_of_unread_data(before: Translation, after: Translation) -> None:
    for key in before.reach.keys() & after.reach.keys():
        old, new, read = (
            before.parameters[key].value.shape,
            after.parameters[key].value.shape,
            after.reach[key] + 1,
        )
        if ((np.array(new) > old) & (read < new)).any():
            warnings.warn(
                f"the parameter {key} has grown from the shape {old} to {new}, but the formulas read only "
                f"{tuple(read.tolist())} of it and ignore the rest: let a parameter end their ranges",
                stacklevel=4,
            )


def _read_parameters(given: Any, earlier: Parameters | None = None) -> Parameters:
    """An Array stands for its name."""

    def name(key: Any) -> Any:
        if (grid := grid_of(key)) is None:
            return key
        if not isinstance(grid.node, nodes.Named):
            raise ModelError(f"{key} is not a whole parameter: use what `parameter` gave, or its name")
        return grid.node.symbol

    return read_parameters(
        {name(key): one for key, one in given.items()} if isinstance(given, Mapping) else given, earlier
    )


def make_program(
    written: Graph,
    limits: Limits,
    offset: float,
    place: Callable[[int], str],
    maximize: bool,
    assume_convex: bool = False,
    kept: list[Multiplied] | None = None,
) -> tuple[ExactProgram, Callable[[], Convexity]]:
    """The program, and how to ask for its convexity, since the reasons can take long to find.

    `kept` holds the last quadratic program of the same problem, if there was one, and gains this one.
    """
    graph = without_idle_guards(on_positive_branches(written, limits), limits)
    implied, row_count = None, len(limits.lower) - written.n
    if graph.has_shape(shapes.SHARED).any():
        graph, limits, implied = epigraph.without_shared_sums(graph, limits)
    if graph.has_shape(shapes.PIECES).any():
        graph, limits = with_pieces_apart(graph, limits, place)
        known = implied or unlimited(0)
        implied = joined(known, unlimited(graph.n - len(known.lower)))
    kinked = None
    if len(epigraph.maximum_nodes(graph)):
        kinked = ProgramAnalysis(graph, limits, implied).without_idle_sides()
        graph, limits = epigraph.without_maxima(kinked, place)
    quadratic = as_quadratic(graph, limits, offset, earlier=kept[0] if kept else None)
    is_rewritten = graph is not written
    if quadratic and kept is not None:
        kept[:] = [Multiplied(graph, quadratic)]
    if quadratic and (not is_rewritten or quadratic.convex):  # an indefinite rewriting refutes nothing
        anywhere = np.clip(0.0, *picked(limits, slice(graph.n)))
        return quadratic, partial(Convexity.of_quadratic, quadratic, maximize, is_rewritten, anywhere)

    analyses = ProgramAnalysis(graph, limits, None if kinked else implied).without_idle_sides()
    verdict = Verdict(kinked or analyses, place, maximize, can_refute=implied is None)
    assumed = assume_convex and verdict.convexity().verdict == "unknown"
    program = GraphProgram(analyses.with_domain(), offset, verdict.proved or assumed, place)
    program.least_objective = analyses.visited.forms.low[graph.first_output] + offset
    if assumed or (verdict.holds_everywhere and not kinked):
        program.convex_rows[: None if assumed else row_count] = True
    program.conic = conic_form(program, analyses, place)
    return program, verdict.convexity


def _is_same(constraint: Constraint, other: Any) -> bool:
    """What a dict cannot find: an unhashable constraint, its key, or an inequality read from the right."""
    given = constraint.given
    if isinstance(given, sp.GreaterThan | sp.LessThan) and isinstance(other, sp.Basic):
        return given.reversed == other
    return given is other or isinstance(other, str) and other == constraint.key
