"""Read .model text: turn its statements into a model, and leave their formulas to the grammar."""

import re
from collections.abc import Callable
from math import inf
from typing import Any, TypeVar

import sympy as sp

from ...errors import ModelError
from ...modelling import build_model
from ...modelling.grammar import NAME, GrammarError, Triple, parse_constraint, parse_expression
from ...program import Model
from ...text import quoted
from ..files import File, Unreadable
from ..notes import Notes, restored, unused
from .layout import Statement, find_statements

Parsed = TypeVar("Parsed")


def recognises(file: File) -> bool:
    """It is the last resort, and its messages suit text that is no model at all."""
    return True


def read(file: File, relax: bool) -> Model:
    return _Reader(find_statements(file.text), Notes.found_in(file.text)).model()


class _Reader:
    def __init__(self, statements: list[Statement], notes: Notes) -> None:
        self.statements, self.notes = statements, notes
        self.names: dict[str, sp.Symbol] = {}
        self.constraints: dict[str, Any] = {}
        self.bounds: dict[sp.Symbol, tuple[float, float]] = {}

    def of_kind(self, *kinds: str) -> list[Statement]:
        return [statement for statement in self.statements if statement.kind in kinds]

    def parse(self, rule: Callable[[str, dict[str, sp.Symbol]], Parsed], statement: Statement) -> Parsed:
        try:
            return rule(statement.text, self.names)
        except GrammarError as fault:
            raise Unreadable(str(fault), statement.line + fault.line) from None

    def model(self) -> Model:
        if not (objectives := self.of_kind("minimize", "maximize")):
            raise Unreadable("there is no objective; start with minimize or maximize, if only minimize 0", 1)
        declared = self.read_variables()
        objective = self.parse(parse_expression, objectives[0])
        self.refuse_undeclared(declared, objectives[0])
        for statement in self.of_kind("constraint"):
            self.read_constraint(statement)
            self.refuse_undeclared(declared, statement)
        start = self.read_start()
        try:
            model = build_model(
                objective,
                maximize=objectives[0].kind == "maximize",
                subject_to=dict(zip(restored(self.constraints, self.notes.row), self.constraints.values())),
                bounds=self.bounds,
                variables=declared or None,
                assume_convex=bool(self.of_kind("convex")),
            )
        except ModelError as fault:
            raise Unreadable(str(fault)) from None
        except RecursionError:
            raise Unreadable(
                "a formula is nested too deeply; give its parts variables of their own"
            ) from None
        model.start = start or None
        return model

    def read_variables(self) -> list[sp.Symbol]:
        written: dict[str, None] = {}
        for statement in self.of_kind("variables"):
            for name in statement.text.replace(",", " ").split():
                if name in written or not re.fullmatch(NAME, name):
                    raise Unreadable(
                        f"{quoted(name)} is not a new name; list each variable once", statement.line
                    )
                written[name] = None
        self.names = dict(zip(written, map(sp.Symbol, restored(written, self.notes.column))))
        return list(self.names.values())

    def refuse_undeclared(self, declared: list[sp.Symbol], statement: Statement) -> None:
        if declared and len(self.names) > len(declared):
            name = list(self.names)[len(declared)]
            raise Unreadable(
                f"{quoted(name)} is not among the variables; add it to that line", statement.line
            )

    def read_constraint(self, statement: Statement) -> None:
        triples, label = self.parse(parse_constraint, statement), statement.label
        if label.lower() == "start" and all(_is_assignment(triple) for triple in triples):
            cure = "drop the colon for a starting point, or rename the constraint"
            raise Unreadable(f"{label}: is ambiguous; {cure}", statement.line)
        for position, triple in enumerate(triples):
            if not label and self.add_bound(*triple):
                continue
            if len(triples) > 1:
                name = f"{label or f'line {statement.line}'}[{position}]"
            else:
                name = label or " ".join(statement.text.split())
            if name in self.constraints:
                if label:
                    raise Unreadable(f"the name {quoted(name)} is used twice; rename one", statement.line)
                name = unused(f"{name} (line {statement.line})", self.constraints)
            self.constraints[name] = triple

    def add_bound(self, lower: sp.Expr | None, body: sp.Expr, upper: sp.Expr | None) -> bool:
        """Whether this limits a lone variable by numbers."""
        if body.is_number and (lower is None or upper is None or lower is upper):  # as in 0 <= x
            limit = upper if lower is None else lower
            lower, body, upper = None if upper is None else body, limit, None if lower is None else body
        numeric = all(side is None or side.is_number for side in (lower, upper))
        if body is None or not body.is_Symbol or not numeric:
            return False
        low, high = self.bounds.get(body, (-inf, inf))
        self.bounds[body] = (
            low if lower is None else max(low, float(lower)),
            high if upper is None else min(high, float(upper)),
        )
        return True

    def read_start(self) -> dict[sp.Symbol, float]:
        start, known = {}, len(self.names)
        for statement in self.of_kind("start"):
            for triple in self.parse(parse_constraint, statement):
                if not _is_assignment(triple):
                    raise Unreadable("a start gives numbers, as in start x = 1, y = 2", statement.line)
                start[triple[1]] = float(triple[0] or 0)
            if len(self.names) > known:
                name = list(self.names)[known]
                raise Unreadable(f"the start names {quoted(name)}, which is not a variable", statement.line)
        return start


def _is_assignment(triple: Triple) -> bool:
    lower, body, upper = triple
    return lower is not None and lower == upper and lower.is_number and body.is_Symbol
