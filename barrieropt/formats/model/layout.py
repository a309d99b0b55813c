"""The layout of .model text: its keywords, its labels, and which lines make one statement."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ...text import MAXIMIZE, MINIMIZE, SUBJECT_TO, plain_signs, quoted
from ..files import Unreadable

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


@dataclass
class Statement:
    kind: str
    line: int
    lines: list[str]
    label: str = ""
    open_brackets: int = 0
    has_relation: bool = False
    #: The last of the lines.
    ending: str = ""

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    @property
    def is_blank(self) -> bool:
        return not (self.ending or self.label)

    def extend(self, text: str, line: int) -> None:
        self.lines += [""] * (line - self.line - len(self.lines)) + [text]
        self.open_brackets += text.count("(") - text.count(")")
        self.has_relation |= RELATION.search(text) is not None
        self.ending = text.rstrip()

    def continues_with(self, text: str, line: int) -> bool:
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
                "name it, or end the line above with the sign",
                line,
            )
        return False


def find_statements(text: str) -> list[Statement]:
    statements: list[Statement] = []
    section, current = "", None
    for line, opened, rest in _pieces(text):
        if opened == "objective":
            raise Unreadable("this is a second objective; a problem has one", line)
        if section == "end" or not (section := opened or section):
            cure = "comes after end" if section else "is not a model, which starts with minimize or maximize"
            raise Unreadable(f"{quoted(rest.strip())} {cure}", line)
        label = LABEL.match(rest)
        rest = rest[label.end() :] if label else rest
        if not current or opened or label or not current.continues_with(rest, line):
            if current and not opened and not current.is_blank and section in ("minimize", "maximize"):
                raise Unreadable("write subject to before the constraints, or a + before more terms", line)
            # A keyword alone on its line gives way to the statement below it.
            if current and current.is_blank and not opened:
                statements.pop()
            statements.append(current := Statement(section, line, [], label[1].strip() if label else ""))
        if rest.strip():
            current.extend(rest, line)
    return [one for one in statements if not (one.is_blank and one.kind == "constraint")]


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
