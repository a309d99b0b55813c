"""Read .model text: cut it into statements, and leave their formulas to the grammar."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from typing import Any, TypeVar

import sympy as sp

from ..errors import ModelError
from ..program.model import Model
from ..spelling import MAXIMIZE, MINIMIZE, SUBJECT_TO, plain_signs, quoted
from ..symbolic.grammar import NAME, GrammarError, Triple, parse_constraint, parse_expression
from ..symbolic.model import build_model
from .files import Unreadable
from .notes import Notes, restored, unused

OBJECTIVE = re.compile(rf"(?i)\s*+(?:(?P<minimize>{MINIMIZE})|(?P<maximize>{MAXIMIZE}))\b\s*+:?")
#: These words are keywords where no variable could stand: alone, or before another name.
KEYWORD = re.compile(
    rf"(?i)\s*+(?:(?P<constraint>(?:{SUBJECT_TO}|bounds)(?:\s*+:?\s*+$|\s++(?=[\w(])))"
    r"|(?P<start>start(?:\s*+:?\s*+$|\s++(?=\w)))|(?P<variables>variables(?:\s*+$|\s++(?=\w)))"
    r"|(?P<convex>assume\s++convex\s*+$)|(?P<end>end\s*+$)|(?P<objective>(?:min|max)imi[sz]e\s))"
)
INLINE_SUBJECT_TO = re.compile(r"(?i)(?<![\w.])(?:subject\s++to\b|such\s++that\b|s\.\s?t\.)\s*+:?")
LABEL = re.compile(r"\s*+(\w[\w .\-]*+):")
RELATION = re.compile("[<>=]")
ENDS_IN_LIMIT = re.compile(r"[<>=]\s*+[-+]?\s*+[\d.]++(?:[eE][-+]?\d++)?$")

Parsed = TypeVar("Parsed")


@dataclass
class Statement:
    kind: str
    line: int
    lines: list[str]
    label: str = ""
    open_brackets: int = 0
    has_relation: bool = False
    ending: str = ""

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    def extend(self, text: str, line: int) -> None:
        self.lines += [""] * (line - self.line - len(self.lines)) + [text]
        self.open_brackets += text.count("(") - text.count(")")
        self.has_relation |= RELATION.search(text) is not None
        self.ending = text.rstrip()

    def continues_with(self, text: str) -> bool:
        first = text.lstrip()[0]
        if not self.ending or self.open_brackets > 0 or self.ending[-1] in "+-*/^<>=," or first in "*/^<>=,":
            return True
        if first not in "+-":
            return False
        if not self.has_relation or not RELATION.search(text):
            return True
        deeper = _indent(text) > _indent(self.lines[0]) > 0
        if (first == "+" or deeper) and not ENDS_IN_LIMIT.search(self.ending):
            raise Unreadable(
                "this line may be a new constraint or the rest of the one above; "
                "name it, or end the line above with the sign"
            )
        return False


def read(text: str) -> Model:
    return _Reader(list(_statements(text)), Notes.found_in(text)).model()


def _indent(text: str) -> int:
    return len(text) - len(text.lstrip())


def _pieces(text: str) -> Iterator[tuple[int, str | None, str]]:
    """Each line's number, the section that it opens if any, and the rest of it."""
    started = False
    for number, line in enumerate(text.split("\n"), 1):
        line = plain_signs(line.partition("#")[0]).rstrip().removesuffix(";")
        if not line.strip():
            continue
        before, *after = INLINE_SUBJECT_TO.split(line, 1)
        if keyword := (not started and OBJECTIVE.match(before)) or KEYWORD.match(before):
            started |= keyword.lastgroup in ("minimize", "maximize")
            yield number, keyword.lastgroup, before[keyword.end() :]
        elif before.strip():
            yield number, None, before
        if after:
            yield number, "constraint", after[0].lstrip()


def _statements(text: str) -> Iterator[Statement]:
    section, current = "", None
    for line, opened, rest in _pieces(text):
        if opened == "objective":
            raise Unreadable("this is a second objective; a problem has one", line)
        if section == "end" or not (section := opened or section):
            cure = "comes after end" if section else "is not a model, which starts with minimize or maximize"
            raise Unreadable(f"{quoted(rest.strip())} {cure}", line)
        label = LABEL.match(rest)
        rest = rest[label.end() :] if label else rest
        try:
            continues = current and not opened and not label and current.continues_with(rest)
        except Unreadable as fault:
            raise Unreadable(str(fault), line) from None
        if not (current and continues):
            if (
                current
                and not opened
                and section in ("minimize", "maximize")
                and (current.ending or current.label)
            ):
                raise Unreadable("write subject to before the constraints, or a + before more terms", line)
            if current and (current.ending or current.label or (opened and current.kind != "constraint")):
                yield current
            current = Statement(section, line, [], label[1].strip() if label else "")
        if rest.strip():
            current.extend(rest, line)
    if current and (current.ending or current.label or current.kind != "constraint"):
        yield current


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
        if (
            body is None
            or not body.is_Symbol
            or not all(side is None or side.is_number for side in (lower, upper))
        ):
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
