"""The sections of the report that are formulas: the problem and its dual, the Lagrangian, and KKT."""

import contextlib
import re
from collections.abc import Iterator
from functools import cached_property
from html import escape
from typing import Any, NamedTuple

import sympy as sp

from ...duality import dual_of_quadratic
from ...duality.symbolic import dual_problem, sides
from ...errors import ModelError
from ...modelling import Formulas
from ...program import MatrixModel, Model, NamedModel
from ..constraint import rows_without_interior
from ..tables import name
from ..typeset import Labels, MathML, is_too_large, math, mathml, signed_terms
from .answer import Answer

#: Beyond this many variables and constraints nobody reads the dual, and beyond the second, the conditions.
MOST_FOR_DUAL, MOST_FOR_CONDITIONS = 120, 24
#: A sum this small beside its terms is 0, to the digits that are shown.
CANCELS = 1e-6
_EQUALS = "<mo>=</mo>"


class Term(NamedTuple):
    """multiplier·excess in the Lagrangian, for one side of one row or bound."""

    name: str
    multiplier: Any
    excess: Any
    is_equality: bool
    #: Its stacked index in the program, and 1 for an upper limit or −1 for a lower one.
    at: int
    sign: int

    def value_in(self, answer: Answer) -> Any:
        value = self.sign * answer.duals[self.at]
        return value if self.is_equality else max(value, sp.S.Zero)


class Mathematics:
    """Each public method gives a section, or nothing if the problem is too large for it."""

    def __init__(self, model: Model) -> None:
        self._model, self._formulas, self._size = model, Formulas(model), model.n + model.m
        self._terms: list[Term] | None = None
        if self._size <= MOST_FOR_DUAL:
            with contextlib.suppress(ModelError):
                self._terms = list(_terms(model, self._formulas))
        self._printer = MathML(self._labels())

    def problems(self) -> str:
        model, printer = self._model, self._printer
        parts = [
            _statement("The problem", mathml(model, printer), f"Convexity is {escape(str(model.convexity))}.")
        ]
        if self._terms is not None:
            side = "an upper" if model.maximize else "a lower"
            note = f"Each feasible point of the dual gives {side} bound on the problem's optimum."
            try:
                dual = dual_of_quadratic(model) if isinstance(model, MatrixModel) else dual_problem(model)
                parts.append(_statement("Its dual", mathml(dual, printer), note))
            except ModelError as error:
                parts.append(
                    f"<div><h2>Its dual</h2><p>It is not written out: {escape(str(error))}.</p></div>"
                )
        return f'<section class="columns">{"".join(parts)}</section>'

    def lagrangian(self) -> str:
        if self._objective is None or self._terms is None:
            return ""
        parts = [*signed_terms(self._printer, self._objective.as_ordered_terms())]
        for term in self._terms:
            parts += [self._printer.operator("+"), self._printer.times(term.multiplier, term.excess)]
        note = (
            "Each λ is at least 0, and each ν has either sign."
            + " The objective is negated." * self._model.maximize
        )
        formula = f'<div class="scrolls">{math("<mi>L</mi>", _EQUALS, *parts)}</div>'
        return f'<section><h2>The Lagrangian</h2>{formula}<p class="aside">{note}</p></section>'

    def conditions(self, answer: Answer) -> str:
        """The KKT conditions, each beside itself with the answer put in."""
        if self._objective is None or (terms := self._terms) is None:
            return ""
        formulas, printer = self._formulas, self._printer
        values = dict(zip(formulas.elements, answer.x)) | {
            term.multiplier: term.value_in(answer) for term in terms
        }
        writer = _Conditions(printer, values | formulas.scalar_values, answer.is_exact)
        L = sp.Add(self._objective, *(term.multiplier * term.excess for term in terms))
        inequalities = [term for term in terms if not term.is_equality]
        groups = {
            "Stationarity": writer.stationarity(L, formulas.elements, self._model),
            "Feasibility": [*map(writer.feasibility, terms)],
            "Signs": [*map(writer.sign, inequalities)],
            "Complementary slackness": [*map(writer.slackness, inequalities)],
        }
        notes = [] if answer.is_exact else ["The numbers are rounded."]
        if not groups["Stationarity"]:
            notes.append("The Lagrangian has a kink, so a subgradient takes the place of its gradient.")
        if rows_without_interior(answer.result).any():
            notes.append(
                "No point is strictly feasible, so the conditions need not hold at the exact optimum."
            )
        point = [
            (printer.text("objective"), answer.objective),
            *zip(map(printer.formula, values), values.values()),
        ]
        items = "".join(
            f"<li>{math(key, writer.equals, printer.formula(value))}</li>" for key, value in point
        )
        rows = "".join(f"<h3>{title}</h3>{''.join(lines)}" for title, lines in groups.items() if lines)
        return (
            f'<section><h2>The KKT conditions at the answer</h2><ul class="point">{items}</ul>'
            f'<div class="scrolls"><div class="conditions">{rows}</div></div>'
            f'<p class="aside">{" ".join(notes)}</p></section>'
        )

    @cached_property
    def _objective(self) -> Any:
        """As minimised and written out; or None if the Lagrangian is too long to read."""
        if self._terms is None or self._size > MOST_FOR_CONDITIONS:
            return None
        with contextlib.suppress(ModelError):
            objective = self._model.sign * self._formulas.written_out(self._formulas.objective)
            if not any(map(is_too_large, [objective, *(term.excess for term in self._terms)])):
                return objective
        return None

    def _labels(self) -> Labels:
        """Formulas know an entry by its position, and the page shows its label."""
        model = self._model
        labels: Labels = {}
        if isinstance(model, NamedModel):
            return {}
        with contextlib.suppress(ModelError):
            for column, element in enumerate(
                self._formulas.elements if any(map(model.axes, model.variables)) else ()
            ):
                stem, _, label = model.column_name(column).partition("[")
                labels |= {str(element): (stem, label[:-1])} if label else {}
        for term in self._terms or ():
            if entry := re.fullmatch(r"([\w ]+)\[(.*)\]", term.name):
                end = re.search(r"_(lower|upper)\b", str(term.multiplier))
                words = ", ".join([*entry.groups(), *(end.groups() if end else ())])
                labels[str(term.multiplier)] = ("nu" if term.is_equality else "lambda", words)
        return labels


def _statement(title: str, lines: str, note: str) -> str:
    body = f'<div class="scrolls"><div class="problem">{lines}</div></div>'
    return f'<div><h2>{title}</h2>{body}<p class="aside">{note}</p></div>'


def _terms(model: Model, formulas: Formulas) -> Iterator[Term]:
    for side in sides(formulas, formulas.constraints(), formulas.bounds()):
        relation = side.relation
        for at, indices in zip(relation.at.ravel().tolist(), formulas.bindings(relation.ranges)):
            multiplier, excess = (
                formulas.written_out(one, indices) for one in (side.multiplier, side.excess)
            )
            label = model.column_name(at) if at < model.n else model.row_name(at - model.program.n)
            if not excess.has(-sp.oo):
                yield Term(label, multiplier, excess, relation.is_equality, at, side.sign)


class _Conditions:
    """Each method gives a row: what it belongs to, the condition, and the same in numbers."""

    def __init__(self, printer: MathML, values: dict[Any, Any], is_exact: bool) -> None:
        self._printer, self._values = printer, values
        self.equals = self._printer.operator("=" if is_exact else "≈")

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
            condition = [*signed_terms(self._printer, terms), _EQUALS, "<mn>0</mn>"]
            total = self._printer.formula(self._total(numbers))
            rows.append(
                _row(
                    model.column_name(column),
                    condition,
                    [*signed_terms(self._printer, numbers), self.equals, total],
                )
            )
        return rows

    def feasibility(self, term: Term) -> str:
        relation = [_EQUALS if term.is_equality else self._printer.operator("<="), "<mn>0</mn>"]
        written = signed_terms(self._printer, term.excess.as_ordered_terms())
        return _row(term.name, [*written, *relation], [self._printer.formula(self._excess(term)), *relation])

    def sign(self, term: Term) -> str:
        relation = [self._printer.operator(">="), "<mn>0</mn>"]
        return _row(
            term.name,
            *(
                [self._printer.formula(one), *relation]
                for one in (term.multiplier, self._values[term.multiplier])
            ),
        )

    def slackness(self, term: Term) -> str:
        excess = self._excess(term)
        product = self._total([self._values[term.multiplier] * excess])
        return _row(
            term.name,
            [self._printer.times(term.multiplier, term.excess), _EQUALS, "<mn>0</mn>"],
            [
                self._printer.times(self._values[term.multiplier], excess),
                self.equals,
                self._printer.formula(product),
            ],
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
    cells = name(label), math(*condition), math(*numbers)
    return '<div class="name">{}</div><div>{}</div><div class="put">{}</div>'.format(*cells)
