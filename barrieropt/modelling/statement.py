"""A problem as the user stated it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..expressions import Parameters, nodes
from ..labels import is_dict
from .arrays import grid_of
from .constraints import Constraint, ConstraintReader, ForAll
from .variables import listed_variables


@dataclass(frozen=True)
class Statement:
    """Holds its own copy of every array and list, so that nothing changes it between solves."""

    objective: Any
    maximize: bool
    constraints: list[Constraint]
    A: Any
    b: Any
    bounds: Any
    variables: list[Any] | None

    def __reduce__(self) -> tuple[Any, ...]:
        parts = [
            self.objective,
            *(part for one in self.constraints for triple in one.triples for part in triple),
        ]
        arrays = nodes.in_order(part for part in parts if isinstance(part, nodes.Node))
        return nodes.after, (arrays, Statement, *vars(self).values())


def read_statement(
    objective: Any,
    parameters: Parameters,
    maximize: bool = False,
    subject_to: Any = None,
    inequalities: Any = None,
    A: Any = None,
    b: Any = None,
    bounds: Any = None,
    variables: Any = None,
) -> Statement:
    if (A is None) != (b is None):
        raise ModelError("A and b stand for Ax = b: give both or neither")
    subject_to, inequalities = (list(g) if hasattr(g, "__next__") else g for g in (subject_to, inequalities))
    variables = listed_variables(variables)
    keys = [*(bounds if isinstance(bounds, Mapping) else ()), *(given for given, _, _ in parameters.values())]
    names = cache(lambda: _symbols_in([keys, variables, objective, subject_to, inequalities]))
    reader = ConstraintReader(names)
    try:
        objective = 0 if objective is None else reader.scalar(objective)
    except ModelError as error:
        raise ModelError(f"the objective: {error}") from None
    constraints = reader.constraints(subject_to, inequalities)
    return Statement(objective, maximize, constraints, _copied(A), _copied(b), _copied(bounds), variables)


def _copied(given: Any) -> Any:
    if is_dict(given):
        return {key: _copied(value) for key, value in given.items()}
    if type(given) in (list, tuple):
        return type(given)([one if one is None or type(one) is float else _copied(one) for one in given])
    return (
        given if isinstance(given, sp.Basic) or grid_of(given) or not hasattr(given, "copy") else given.copy()
    )


def _symbols_in(things: Iterable[Any]) -> dict[str, Any]:
    """The symbols in any nest of containers and formulas, by name."""
    names: dict[str, Any] = {}
    seen, stack = set(), [things]
    while stack:
        thing: Any = stack.pop()
        if isinstance(thing, sp.Symbol):
            names.setdefault(str(thing), thing)
        elif isinstance(thing, sp.Basic):
            if id(thing) not in seen:
                seen.add(id(thing))
                stack += thing.args
        elif isinstance(thing, ForAll):
            stack += [thing.ranges, thing.constraint]
        elif isinstance(thing, Mapping):
            stack += thing.values()
        elif isinstance(thing, list | tuple | np.ndarray | sp.MatrixBase):
            stack += thing.flat if isinstance(thing, np.ndarray) else thing
    return names
