"""A translation for new values of some parameters, without reading the formulas again."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..convexity import picked
from ..errors import ModelError
from ..expressions import (
    FormulaReader,
    Graph,
    Parameters,
    build_graph,
    check_assumptions,
    in_shape,
    is_sparse,
)
from ..numerics import largest
from ..program import Limits
from .opening import Opening
from .template import Template
from .translation import Translation


@dataclass
class Retranslation:
    """The template's outputs are the objective, the rows, and then their lower and their upper sides."""

    first: Translation
    keys: Sequence[Hashable]
    template: Template
    moves_bounds: bool

    @staticmethod
    def of(first: Translation, changed: Sequence[Hashable]) -> Retranslation | None:
        """It is None if the parameters decide more than numbers, as an index or an exponent does."""
        keys = [key for key in changed if key in first.parameters]
        if (
            first.letters
            or not first.positive_ratios
            or any(is_sparse(first.parameters[key].value) for key in keys)
        ):
            return None
        try:
            template = Template.of(_open_graph(first, keys), first.variables.count)
        except ModelError:
            return None
        if template is None:
            return None
        first.variables.bounds(first.statement.bounds, reader := FormulaReader(first.given))
        found = Retranslation(first, keys, template, bool(reader.parameter_values.keys() & keys))
        # The algebra rewrites some terms by their data, as log(1 + p·exp(x)), and cannot for an open p.
        again = found._numbers(first.parameters)
        return found if again and _are_alike(again[0], first.graph) else None

    def translation(self, parameters: Parameters) -> Translation | None:
        """It is None for values that a full translation must judge: a new shape, or a fault."""
        first, values = self.first, dict(self.first.parameters)
        try:
            for key in self.keys:
                old, new = values[key], parameters[key].value
                if is_sparse(new) or new.shape != old.value.shape and getattr(old.key, "shape", ()) is None:
                    return None
                check_assumptions(old.key, new)
                values[key] = old._replace(value=in_shape(new, old.value.shape))
        except ModelError:
            return None
        if (numbers := self._numbers(values)) is None:
            return None
        graph, offset, rows = numbers
        if self.moves_bounds:
            bounds = first.variables.bounds(first.statement.bounds, FormulaReader(parameters))
        else:
            bounds = picked(first.limits, slice(graph.n))
        return first.with_numbers(parameters, values, graph, offset, bounds, rows)

    def _numbers(self, values: Parameters) -> tuple[Graph, float, Limits] | None:
        """The graph, the constant of the objective, and the rows' limits."""
        graph = self.template.graph(np.concatenate([[], *(values[key].value.ravel() for key in self.keys)]))
        M, first, m = graph.matrix, graph.first_output, self.first.rows.count
        own, constants = first + 1 + m, graph.constants
        rows = Limits(*(constants[own:].reshape(2, m) - constants[first + 1 : own]))
        is_sound = np.isfinite(M.values).all() and np.isfinite(constants[: first + 1]).all()
        if not (is_sound and (rows.lower < np.inf).all() and (rows.upper > -np.inf).all()):
            return None
        matrix = replace(M, shape=(own, M.shape[1]))
        graph = replace(
            graph,
            owners=graph.owners[:own],
            constants=np.append(constants[:first], np.zeros(1 + m)),
            matrix=matrix,
        )
        return graph, float(constants[first]), rows


def _open_graph(first: Translation, keys: Sequence[Hashable]) -> Graph:
    opening = Opening(first, keys)
    reader = FormulaReader(opening.parameters, left_open=frozenset(keys))
    objective, rows = opening.objective(reader), opening.rows(reader)
    return build_graph([objective, *rows.bodies, *rows.lowers, *rows.uppers], opening.width, opening.locate)


def _are_alike(a: Graph, b: Graph) -> bool:
    """Whether they have the same terms and numbers, in any order."""
    pairs = (a.constants, b.constants), (a.matrix.values, b.matrix.values)
    agree = (
        len(u) == len(v) and np.allclose(np.sort(u), np.sort(v), 1e-9, 1e-12 * largest(v)) for u, v in pairs
    )
    return _census(a) == _census(b) and all(agree)


def _census(graph: Graph) -> dict[Any, int]:
    counts = np.bincount(graph.kinds[graph.n :], minlength=len(graph.shapes)).tolist()
    return {shape: count for shape, count in zip(graph.shapes, counts) if count}
