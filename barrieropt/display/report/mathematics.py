"""The sections of the report that are formulas: the problem and its dual, the Lagrangian, and KKT."""

from collections.abc import Iterator
from html import escape
from typing import Any, NamedTuple

import sympy as sp

from ...duality import dual_of_quadratic
from ...duality.symbolic import dual_problem, lagrangian, sides
from ...errors import ModelError
from ...modelling import Formulas
from ...program import MatrixModel, Model
from ...results import workings
from ..constraint import rows_without_interior
from ..tables import name
from ..typeset import MathML, is_too_large, math, mathml, signed_terms
from .answer import Answer

#: Beyond this many variables and constraints nobody reads the dual, and beyond the second, the conditions.
MOST_FOR_DUAL, MOST_FOR_CONDITIONS = 120, 24
#: A sum this small beside its terms is 0, to the digits that are shown.
CANCELS = 1e-6
_PRINTER = MathML()
_EQUALS = _PRINTER.operator("=")


class Term(NamedTuple):
    """multiplier·excess in the Lagrangian, for one side of one row or bound."""

    name: str
    multiplier: Any
    excess: Any
    is_equality: bool
    value: Any


def problems(model: Model) -> str:
    parts = [_statement("The problem", mathml(model), f"Convexity is {escape(str(model.convexity))}.")]
    if model.n + model.m <= MOST_FOR_DUAL:
        side = "an upper" if model.maximize else "a lower"
        note = f"Each feasible point of the dual gives {side} bound on the problem's optimum."
        try:
            dual = dual_of_quadratic(model) if isinstance(model, MatrixModel) else dual_problem(model)
            parts.append(_statement("Its dual", mathml(dual), note))
        except ModelError as error:
            parts.append(f"<div><h2>Its dual</h2><p>It is not written out: {escape(str(error))}.</p></div>")
    return f'<section class="columns">{"".join(parts)}</section>'


def lagrangian_section(model: Model) -> str:
    if model.n + model.m > MOST_FOR_CONDITIONS:
        return ""
    try:
        terms = sp.Add.make_args(lagrangian(model))
    except ModelError:
        return ""
    if any(map(is_too_large, terms)):
        return ""
    own = Formulas(model).objective.free_symbols
    ordered = sorted(terms, key=lambda term: (not term.free_symbols <= own, sorted(map(str, term.free_symbols - own)), str(term)))
    note = "Each λ is at least 0, and each ν has either sign." + " The objective is negated." * model.maximize
    formula = math("<mi>L</mi>", _EQUALS, *signed_terms(_PRINTER, ordered))
    return f'<section><h2>The Lagrangian</h2><div class="scrolls">{formula}</div><p class="aside">{note}</p></section>'


def conditions(answer: Answer) -> str:
    """The KKT conditions, each beside itself with the answer put in."""
    model = workings(answer.result).model
    if model.n + model.m > MOST_FOR_CONDITIONS:
        return ""
    formulas = Formulas(model)
    try:
        terms = list(_terms(model, formulas, answer))
        objective = model.sign * formulas.written_out(formulas.objective)
    except ModelError:
        return ""
    if any(map(is_too_large, [objective, *(term.excess for term in terms)])):
        return ""
    values = dict(zip(formulas.elements, answer.x)) | {term.multiplier: term.value for term in terms}
    writer = _Conditions(values | formulas.scalar_values, answer.is_exact)
    L = sp.Add(objective, *(term.multiplier * term.excess for term in terms))
    inequalities = [term for term in terms if not term.is_equality]
    groups = {
        "Stationarity": writer.stationarity(L, formulas.elements, model),
        "Feasibility": [*map(writer.feasibility, terms)],
        "Signs": [*map(writer.sign, inequalities)],
        "Complementary slackness": [*map(writer.slackness, inequalities)],
    }
    notes = [] if answer.is_exact else ["The numbers are rounded."]
    if not groups["Stationarity"]:
        notes.append("The Lagrangian has a kink, so a subgradient takes the place of its gradient.")
    if rows_without_interior(answer.result).any():
        notes.append("No point is strictly feasible, so the conditions need not hold at the exact optimum.")
    point = "".join(
        f"<li>{math(_PRINTER.formula(key), writer.equals, _PRINTER.formula(value))}</li>"
        for key, value in [(sp.Symbol("objective"), answer.objective), *values.items()]
    )
    rows = "".join(f"<h3>{title}</h3>{''.join(lines)}" for title, lines in groups.items() if lines)
    return (
        f'<section><h2>The KKT conditions at the answer</h2><ul class="point">{point}</ul>'
        f'<div class="scrolls"><div class="conditions">{rows}</div></div>'
        f'<p class="aside">{" ".join(notes)}</p></section>'
    )


def _statement(title: str, lines: str, note: str) -> str:
    body = f'<div class="scrolls"><div class="problem">{lines}</div></div>'
    return f'<div><h2>{title}</h2>{body}<p class="aside">{note}</p></div>'


def _terms(model: Model, formulas: Formulas, answer: Answer) -> Iterator[Term]:
    for side in sides(formulas, formulas.constraints(), formulas.bounds()):
        relation = side.relation
        for at, indices in zip(relation.at.ravel().tolist(), formulas.bindings(relation.ranges)):
            multiplier, excess = (formulas.written_out(one, indices) for one in (side.multiplier, side.excess))
            value = answer.duals[at] if relation.is_equality else max(side.sign * answer.duals[at], sp.S.Zero)
            label = model.column_name(at) if at < model.n else model.row_name(at - model.program.n)
            if not excess.has(-sp.oo):
                yield Term(label, multiplier, excess, relation.is_equality, value)


class _Conditions:
    """Each method gives a row: what it belongs to, the condition, and the same in numbers."""

    def __init__(self, values: dict[Any, Any], is_exact: bool) -> None:
        self._values = values
        self.equals = _PRINTER.operator("=" if is_exact else "≈")

    def stationarity(self, L: Any, variables: list[Any], model: Model) -> list[str]:
        """Nothing, if there is a kink."""
        if any(kink.has(*variables) for kink in L.atoms(sp.Abs, sp.Max, sp.Min)):
            return []
        rows = []
        for column, variable in enumerate(variables):
            terms = L.diff(variable).as_ordered_terms()
            numbers = [self._number(term) for term in terms]
            if not all(number.is_Number and number.is_finite for number in numbers):
                return []
            condition = [*signed_terms(_PRINTER, terms), _EQUALS, "<mn>0</mn>"]
            total = _PRINTER.formula(self._total(numbers))
            rows.append(_row(model.column_name(column), condition, [*signed_terms(_PRINTER, numbers), self.equals, total]))
        return rows

    def feasibility(self, term: Term) -> str:
        relation = [_EQUALS if term.is_equality else _PRINTER.operator("<="), "<mn>0</mn>"]
        written = signed_terms(_PRINTER, term.excess.as_ordered_terms())
        return _row(term.name, [*written, *relation], [_PRINTER.formula(self._excess(term)), *relation])

    def sign(self, term: Term) -> str:
        relation = [_PRINTER.operator(">="), "<mn>0</mn>"]
        return _row(term.name, *([_PRINTER.formula(one), *relation] for one in (term.multiplier, term.value)))

    def slackness(self, term: Term) -> str:
        excess = self._excess(term)
        product = self._total([term.value * excess])
        return _row(
            term.name,
            [_PRINTER.times(term.multiplier, term.excess), _EQUALS, "<mn>0</mn>"],
            [_PRINTER.times(term.value, excess), self.equals, _PRINTER.formula(product)],
        )

    def _excess(self, term: Term) -> Any:
        return self._total([self._number(one) for one in sp.Add.make_args(term.excess)])

    def _number(self, formula: Any) -> Any:
        number = formula.xreplace(self._values)
        return number if number.is_Rational else number.evalf()

    def _total(self, numbers: list[Any]) -> Any:
        total = sp.Add(*numbers)
        if total.is_Float and abs(total) <= CANCELS * max(sum(map(abs, numbers)), 0.1):
            return sp.S.Zero
        return total


def _row(label: str, condition: list[str], numbers: list[str]) -> str:
    return f'<div class="name">{name(label)}</div><div>{math(*condition)}</div><div class="put">{math(*numbers)}</div>'
