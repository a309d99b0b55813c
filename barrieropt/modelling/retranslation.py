"""A translation for new values of some parameters, without reading the formulas again."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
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
    shapes,
)
from ..numerics import Floats, largest
from ..program import Limits
from .opening import Opening
from .template import Filled, Template
from .translation import Translation

#: Two readings agree if their values do to this share of their terms.
_AGREEMENT = 1e-9
#: A limit that has cancelled keeps this share of the largest one.
_ROUNDING = 1e-12


@dataclass
class Retranslation:
    """The template's outputs are the objective, the rows, and then their lower and their upper sides."""

    first: Translation
    keys: Sequence[Hashable]
    template: Template
    moves_bounds: bool
    #: For the signs that have been met: whether the template gives what a full translation does.
    is_faithful: dict[bytes, bool] = field(default_factory=dict)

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
        if first.statement.A is not None:  # a translation keeps A and b in numbers, to display them
            first.equalities(reader := FormulaReader(first.given))
            if reader.parameter_values.keys() & keys:
                return None
        try:
            template = Template.of(_open_graph(first, keys), first.variables.count)
        except ModelError:
            return None
        if template is None:
            return None
        first.variables.bounds(first.statement.bounds, reader := FormulaReader(first.given))
        found = Retranslation(first, keys, template, bool(reader.parameter_values.keys() & keys))
        if filled := found._filled(first.parameters):
            found.is_faithful[filled.signs] = found._agrees(filled.graph, first)
        return found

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
        if (filled := self._filled(values)) is None:
            return None
        if filled.signs not in self.is_faithful:
            full = Translation(first.statement, parameters)
            self.is_faithful[filled.signs] = self._agrees(filled.graph, full)
            return full
        if not self.is_faithful[filled.signs] or (numbers := self._numbers(filled.graph)) is None:
            return None
        graph, offset, rows = numbers
        if self.moves_bounds:
            bounds = first.variables.bounds(first.statement.bounds, FormulaReader(parameters))
        else:
            bounds = picked(first.limits, slice(graph.n))
        return first.with_numbers(parameters, values, graph, offset, bounds, rows)

    def _filled(self, values: Parameters) -> Filled | None:
        return self.template.filled(np.concatenate([[], *(values[key].value.ravel() for key in self.keys)]))

    def _numbers(self, graph: Graph) -> tuple[Graph, float, Limits] | None:
        """From the template's graph: that of a translation, the objective's constant and the rows' limits."""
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

    def _agrees(self, graph: Graph, full: Translation) -> bool:
        """Whether the template's graph has the terms of a full translation, and its values at a point."""
        if (numbers := self._numbers(graph)) is None:
            return False
        own, offset, rows = numbers
        sides = np.append(rows, offset), np.append(picked(full.limits, slice(own.n, None)), full.offset)
        rounding = _ROUNDING * largest(sides[1][np.isfinite(sides[1])])
        if _census(own) != _census(full.graph) or not np.allclose(*sides, _AGREEMENT, rounding):
            return False
        (values, terms), (wanted, _) = _at_a_point(own), _at_a_point(full.graph)
        return bool((np.abs(values - wanted) <= _AGREEMENT * terms).all())


def _open_graph(first: Translation, keys: Sequence[Hashable]) -> Graph:
    opening = Opening(first, keys)
    reader = FormulaReader(opening.parameters, left_open=frozenset(keys))
    objective, rows = opening.objective(reader), opening.rows(reader)
    return build_graph([objective, *rows.bodies, *rows.lowers, *rows.uppers], opening.width, opening.locate)


def _at_a_point(graph: Graph) -> tuple[Floats, Floats]:
    """The outputs at a generic point, and the sizes of their terms.

    No point need lie in every domain. So all shapes but products have stand-ins, which have a value
    everywhere, do not overflow, and differ from shape to shape.
    """
    nodes, forms = np.zeros(len(graph.kinds)), graph.constants.copy()
    nodes[: graph.n] = np.random.default_rng(0).uniform(1, 2, graph.n)
    for own, M, blocks in graph.layers:
        forms[own] += M @ nodes
        for shape, terms, arguments in blocks:
            if shape in (shapes.PRODUCT, shapes.SQUARE):
                nodes[terms] = forms[arguments[0]] * forms[arguments[-1]]
            else:
                weights = np.random.default_rng([*shape.name.encode()]).uniform(1, 2, 1 + shape.arity)
                mixed = sum(weight * np.arcsinh(forms[k]) for weight, k in zip(weights[1:], arguments))
                nodes[terms] = mixed + weights[0] + graph.exponents[terms]
    return forms[graph.first_output :], abs(graph.layers[-1].matrix) @ np.abs(nodes)


def _census(graph: Graph) -> dict[Any, int]:
    counts = np.bincount(graph.kinds[graph.n :], minlength=len(graph.shapes)).tolist()
    return {shape: count for shape, count in zip(graph.shapes, counts) if count}
