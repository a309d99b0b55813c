"""Read CPLEX LP files. docs/formats.md gives the grammar."""

import re
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from ...program import Model
from ...text import FLIPPED, MAXIMIZE, MINIMIZE, RELATIONS, SUBJECT_TO, plain_signs, quoted
from ..files import File, Unreadable
from ..matrix_builder import OBJECTIVE, Entries, MatrixBuilder, check_limits, number
from ..notes import Notes, unused
from .comments import noted_constant, uncommented

HEADINGS = {
    "minimize": MINIMIZE,
    "maximize": MAXIMIZE,
    "constraints": SUBJECT_TO,
    "bounds": "bounds?",
    "integers": "generals?|gen|integers?|ints?",
    "binaries": "binary|binaries|bin",
    "unsupported": r"semi-continuous|semis?|sos|lazy[ \t]+constraints|user[ \t]+cuts|pwlobj",
    "end": "end",
}
HEADING = re.compile(
    r"\s*+(?:" + "|".join(f"(?P<{kind}>{words})" for kind, words in HEADINGS.items()) + r")(?![^\s+\-\[:])",
    re.IGNORECASE,
)
_LETTER = r"[^\s+\-*^<>=:\[\]\\]"
_INSIDE = r"[^\s+*^<>=:\[\]]"
#: A minus may stand in an index, and square brackets may lie three deep.
_INDEX = rf"\([^\s+*^<>=:()]*+\)|\[(?:{_INSIDE}|\[(?:{_INSIDE}|\[{_INSIDE}*+\])*+\])*+\]"
#: A name may start with punctuation, unless that is sooner arithmetic, as in 2 (x + y) or [ x^2 ] /2.
_FIRST = rf"(?![(),;/.]){_LETTER}|\([^\s+\-*^<>=:()]*+\)|\.(?={_LETTER})|(?<!\S)[),;/](?![0-9])(?={_LETTER})"
TOKEN = re.compile(
    rf"(?P<label>[^\s:<>=]{{1,255}}+)\s*+:(?!:)"
    r"|(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?(?:,[0-9]++)?)"
    rf"|(?P<name>(?:{_FIRST})(?:[^\s+\-*^<>=:\[\]\\(]++|{_INDEX}|\()*+)"
    r"|(?P<relation>=[<>=]|[<>]=?|=)|(?P<sign>\*\*|->|\S)"
)
SEPARATOR = re.compile("[,;/]")

#: Pairs of a relation and its right side.
Sides = list[tuple[str, float]]


class Token(NamedTuple):
    kind: str
    text: str
    line: int


def recognises(file: File) -> bool:
    return re.search(r"(?im)^[ \t]*+(\\|(end|bounds)[ \t]*+$)", file.text) is not None


def read(file: File, relax: bool) -> Model:
    reader = _Reader(_tokens(plain_signs(uncommented(file.text, file.remarks))), relax)
    try:
        reader.read_sections()
    except Unreadable as fault:
        raise Unreadable(str(fault), fault.line or reader.last.line) from None
    reader.builder.offset += noted_constant(file.text, file.remarks)
    file.remarks += list(reader.doubtful_names())[:1]
    return reader.finish(Notes.found_in(file.text))


def _tokens(text: str) -> Iterator[Token]:
    """A heading's kind is its key in HEADINGS. After the end of the text, "nothing" follows for ever."""
    section, line = "", 1
    for line, content in enumerate(text.rstrip().split("\n"), 1):
        start = 0
        found = HEADING.match(content)
        if found and found.lastgroup and _is_heading(found.lastgroup, content[found.end() :], section):
            section, start = found.lastgroup, found.end()
            yield Token(section, found[section], line)
            start += content.startswith(":", start)
        for match in TOKEN.finditer(content, start):
            yield Token(kind := match.lastgroup or "", match[kind], line)
    while True:
        yield Token("nothing", "", line)


def _is_heading(kind: str, rest: str, section: str) -> bool:
    """Keywords may also be names. What follows them, and the section they stand in, tells which."""
    rest = rest.strip()
    if kind in ("minimize", "maximize"):
        return not section or not rest
    if rest in ("", ":"):
        return True
    if kind == "constraints":
        return section in ("minimize", "maximize") and rest[0] != ":"
    return rest[0] not in ":<>=+-*^" and rest.lower() != "free"


class _Reader:
    def __init__(self, tokens: Iterator[Token], relax: bool) -> None:
        self.tokens, self.builder = tokens, MatrixBuilder(relax)
        self.last = self.next = next(tokens)
        self.linear = Entries()
        self.labels: dict[str, int] = {}
        self.limits: list[tuple[float, float]] = []
        self.binaries: list[int] = []
        #: The line where each column first appears.
        self.first_lines: list[int] = []

    def advance(self) -> Token:
        self.last, self.next = self.next, next(self.tokens)
        return self.last

    def take(self, *signs: str) -> bool:
        return self.next.kind == "sign" and self.next.text in signs and bool(self.advance())

    def unexpected(self, wanted: str) -> Unreadable:
        token = self.next
        if token.kind == "nothing":
            return Unreadable(f"the file ends without {wanted}, so it may be cut off", token.line)
        if token.text in ("^", "**", "*") and self.last.kind == "name":
            return Unreadable("quadratic terms stand in brackets, as in [ x^2 + 2 x * y ]", token.line)
        if token.text == "->":
            return Unreadable("indicator constraints are not supported", token.line)
        if token.line > self.last.line and token.kind in ("label", *HEADINGS):
            return Unreadable(f"{wanted} is missing after {quoted(self.last.text)}")
        return Unreadable(f"found {quoted(token.text)} where {wanted} belongs", token.line)

    def read_sections(self) -> None:
        if self.next.kind not in ("minimize", "maximize"):
            raise Unreadable(f"an LP file starts with Minimize or Maximize, not {quoted(self.next.text)}")
        self.builder.maximize = self.advance().kind == "maximize"
        self.read_objective()
        statements = {
            "constraints": self.read_constraint,
            "bounds": self.read_bound,
            "integers": self.read_integer,
            "binaries": lambda: self.binaries.append(self.read_integer()),
        }
        while self.next.kind != "end":
            if self.next.kind == "nothing":
                raise self.unexpected("End")
            heading = self.advance()
            if heading.kind in ("minimize", "maximize"):
                raise Unreadable("this is a second objective; a problem has one")
            while self.next.kind not in HEADINGS and self.next.kind != "nothing":
                if heading.kind == "unsupported":
                    raise Unreadable(f"the {heading.text} section is not supported, even with --relax")
                statements[heading.kind]()
        if self.advance() and self.next.kind != "nothing":
            raise Unreadable(f"{quoted(self.next.text)} comes after End; move End down", self.next.line)

    def read_objective(self) -> None:
        if self.next.kind == "label":
            self.builder.objective_name = self.advance().text
        if self.next.kind not in HEADINGS:
            self.builder.offset = self.read_sum(OBJECTIVE)
        if self.next.kind not in HEADINGS:
            raise self.unexpected("End" if self.next.kind == "nothing" else "a + or -, or Subject To")

    def read_constraint(self) -> None:
        row = len(self.limits)
        if self.next.kind == "label" and self.labels.setdefault(self.advance().text, row) != row:
            raise Unreadable(f"the name {quoted(self.last.text)} is used twice; rename one constraint")
        constant, sides = self.read_row(row)
        if self.next.line == self.last.line and self.next.kind not in ("label", "nothing"):
            if self.next.text == "->":
                raise self.unexpected("")
            raise Unreadable(
                f"{quoted(self.next.text)} follows the right side, which is one number; "
                "move the other terms to the left"
            )
        low, high = _limits(sides)
        lower, upper = -inf if low is None else low - constant, inf if high is None else high - constant
        check_limits("this constraint", lower, upper)
        self.limits.append((lower, upper))

    def read_row(self, row: int) -> tuple[float, Sides]:
        """Enter the terms in the row, and return their constant and their limits."""
        if self.next.kind == "relation":  # a row with no terms
            return 0.0, [self.read_side()]
        entries = len(self.linear.values)
        constant = self.read_sum(row)
        if len(self.linear.values) > entries or row in self.builder.quadratic_rows:
            return constant, [self.read_side()]
        # That was a limit, as in 8 >= 2 x. Only the end of the line tells where such a row ends.
        line, sides = self.last.line, [(FLIPPED[self.read_relation()], constant)]
        constant = self.read_sum(row, line)
        if self.next.kind == "relation":
            sides.append(self.read_side())
        elif self.next.text in ("+", "-"):
            raise Unreadable("it is unclear if this goes on in the next line; put its limit last", line)
        return constant, sides

    def read_bound(self) -> None:
        sides = []
        if self.next.kind != "name" or _is_infinity(self.next):
            limit = self.read_limit()
            sides.append((FLIPPED[self.read_relation()], limit))
        column, name = self.read_column(), self.last.text
        if not sides and self.next.text.lower() == "free":
            self.advance()
            sides = [(">=", -inf), ("<=", inf)]
        elif not sides or self.next.kind == "relation":
            sides.append(self.read_side())
        for bounds, bound in zip((self.builder.lower, self.builder.upper), _limits(sides)):
            if bound is not None:
                bounds[column] = bound
        check_limits(quoted(name), self.builder.lower.get(column, 0), self.builder.upper.get(column, 0))

    def read_integer(self) -> int:
        column = self.read_column()
        self.builder.allow_integers(f"{quoted(self.last.text)} is an integer variable")
        return column

    def read_sum(self, row: int, last_line: float = inf) -> float:
        """Enter the terms in the row, and return their constant."""
        constant = 0.0
        while True:
            value = self.read_sign()
            if self.take("["):
                self.read_bracket(row, value)
            elif _is_infinity(self.next) and row != OBJECTIVE:
                constant += value * number(self.advance().text, finite=False)
            elif self.next.kind == "number":
                value *= number(self.advance().text)
                if self.take("*") or (self.next.kind == "name" and self.next.line <= last_line):
                    self.linear.add(row, self.read_column(), value)
                else:
                    constant += value
            else:
                self.linear.add(row, self.read_column(), value)
            if self.next.text not in ("+", "-") or self.next.line > last_line:
                return constant

    def read_bracket(self, row: int, scale: float) -> None:
        terms: list[tuple[int, int, float]] = []
        while not self.take("]"):
            if terms and self.next.text not in ("+", "-"):
                raise self.unexpected("a +, - or ]")
            value = self.read_sign()
            if self.next.kind == "number":
                value *= number(self.advance().text)
                self.take("*")
            i = j = self.read_column()
            if self.take("*"):
                j = self.read_column()
            elif not (self.take("^", "**") and self.advance().text in ("2", "2.0")):
                raise Unreadable("brackets hold only squares and products, as in [ x^2 + 2 x * y ]")
            terms.append((i, j, value))
        if self.take("/"):
            if self.advance().text not in ("2", "2.0"):
                raise Unreadable("a bracket can only be divided by 2")
            scale /= 2
        entries = self.builder.products_in(row)
        for i, j, value in terms:
            entries.add(i, j, value * (2 * scale if i == j else scale))

    def read_sign(self) -> float:
        sign = 1.0
        while self.take("+", "-"):
            sign = -sign if self.last.text == "-" else sign
        return sign

    def read_column(self) -> int:
        if self.next.kind != "name" or self.next.text.lower() in ("inf", "infinity", "nan"):
            raise self.unexpected("a variable")
        column = self.builder.columns.setdefault(self.advance().text, len(self.first_lines))
        if column == len(self.first_lines):
            self.first_lines.append(self.last.line)
        return column

    def read_side(self) -> tuple[str, float]:
        return self.read_relation(), self.read_limit()

    def read_relation(self) -> str:
        if self.next.kind != "relation":
            raise self.unexpected("a <=, >= or =")
        return RELATIONS[self.advance().text]

    def read_limit(self) -> float:
        sign = self.read_sign()
        if self.next.kind == "name" and not _is_infinity(self.next) and self.next.line == self.last.line:
            raise Unreadable(f"a limit is a number, so move {quoted(self.next.text)} to the left")
        if self.next.kind != "number" and not _is_infinity(self.next):
            raise self.unexpected("a number")
        return sign * number(self.advance().text, finite=False)

    def doubtful_names(self) -> Iterator[str]:
        """Names such as x,y and x/2 are legal, but beside an x they are sooner a list or a quotient."""
        columns = self.builder.columns
        for name in filter(SEPARATOR.search, columns):
            stem, _, divisor = name.rpartition("/")
            if stem in columns and re.fullmatch(r"[0-9.]+", divisor):
                cure = "write a coefficient, as in 0.5 x, or rename the variable"
                raise Unreadable(
                    f"'/' does not divide in {quoted(name)}; {cure}", self.first_lines[columns[name]]
                )
            if all(piece in columns for piece in SEPARATOR.split(name) if piece):
                yield f"{quoted(name)} is read as the name of one variable; if it is not, part it with blanks"

    def finish(self, notes: Notes) -> Model:
        builder = self.builder
        for column in self.binaries:
            builder.lower[column] = max(builder.lower.get(column, 0.0), 0.0)
            builder.upper[column] = min(builder.upper.get(column, 1.0), 1.0)
        names = {row: label for label, row in self.labels.items()}
        builder.row_names = [
            names.get(row) or unused(f"c{row + 1}", self.labels) for row in range(len(self.limits))
        ]
        builder.row_lower, builder.row_upper = [low for low, _ in self.limits], [up for _, up in self.limits]
        return builder.model(builder.without_unit(self.linear.arrays(), notes.constant), notes)


def _is_infinity(token: Token) -> bool:
    return token.kind == "name" and token.text.lower() in ("inf", "infinity")


def _limits(sides: Sides) -> tuple[float | None, float | None]:
    """The lower and upper limit."""
    if len(sides) == 2 and {relation for relation, _ in sides} != {"<=", ">="}:
        raise Unreadable("the two relations of a range must point one way, as in 0 <= x <= 1")
    limits = dict(sides)
    return limits.get(">=", limits.get("=")), limits.get("<=", limits.get("="))
