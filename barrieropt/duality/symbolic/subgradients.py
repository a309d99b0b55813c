"""Kinks in the KKT conditions. Each is the largest gᵀu over a set, and a subgradient attains it."""

from typing import Any

import sympy as sp

from ..names import Names
from .conjugates import recognised
from .terms import rational


def without_kinks(formula: Any, variables: set[Any], names: Names) -> tuple[Any, list[tuple[Any, Any]]]:
    """The formula with gᵀu for each Abs, Max, Min and norm; and what holds of g, as relations to 0."""
    conditions: list[tuple[Any, Any]] = []
    kinks: dict[Any, Any] = {}

    def smooth(node: Any) -> Any:
        if not node.args or not node.free_symbols & variables or isinstance(node, sp.logic.boolalg.Boolean):
            return node
        if node in kinks or node.is_Piecewise:
            return kinks.get(node, node)
        may_kink = isinstance(node, sp.Abs | sp.Max | sp.Min) or (node.is_Pow and node.base.is_Add)
        known = recognised(rational(node), variables, lambda u: False) if may_kink else None
        if known is None or not known.has_kink:
            arguments = tuple(map(smooth, node.args))
            return node if arguments == node.args else node.func(*arguments)
        inner, number = [*map(smooth, known.arguments)], len(kinks) + 1
        labels = [f"g_{number}_{k}" for k in range(1, len(inner) + 1)] if len(inner) > 1 else [f"g_{number}"]
        g = [sp.Symbol(names.fresh(label)) for label in labels]
        inside = sorted(sp.And.make_args(known.cases(sp.S.One, g, False)[0][1]), key=str)
        conditions.extend((sp.Le, one.lts - one.gts) for one in inside)
        conditions.extend([(sp.Eq, sp.Add(*g) - 1)] * known.shares_weight)
        conditions.append((sp.Eq, known.scale * sp.Add(*map(sp.Mul, g, known.arguments)) - node))
        kinks[node] = known.scale * sp.Add(*map(sp.Mul, g, inner))
        return kinks[node]

    return smooth(formula), conditions
