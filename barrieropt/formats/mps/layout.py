"""The layout of an MPS file: its sections, lines, fields and comments."""

import re
import textwrap
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from ...text import quoted
from ..files import CHUNK, File, Unreadable

#: Numbered lines, each split into its fields.
Lines = Iterator[tuple[int, list[str]]]

UNSUPPORTED = {
    "CSECTION": "cones",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
    "LAZYCONS": "lazy constraints, which can be listed under ROWS",
    "USERCUTS": "cuts, which can be listed under ROWS",
}
#: Headings that have nothing after them, and headings that may.
BARE = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA")
TITLED = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", *UNSUPPORTED)
#: A data line has a number or a name after its first field, so a line of one word is quickly told from it.
CANDIDATE = re.compile(r"\n(?:[^\s*][^\n]*|[^\S\n]++[A-Za-z]++[^\S\n]*+(?![^\n]))")
COMMENT = re.compile(r"\n(?:\*|[ \t]++\*++\s(?<!\n))[^\n]*")
FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))


class Section(NamedTuple):
    heading: str
    title: str
    line: int
    text: str
    start: int
    end: int

    def lines(self, split: Callable[[str], list[str]]) -> Lines:
        return enumerate(map(split, chain.from_iterable(self._blocks())), self.line + 1)

    def _blocks(self) -> Iterator[list[str]]:
        start = self.start
        while start < self.end:
            end = self.text.find("\n", start + CHUNK, self.end)
            end = self.end if end < 0 else end
            yield self.text[start + 1 : end].split("\n")
            start = end


def recognises(file: File) -> bool:
    return re.search(r"(?im)^[ \t]*+ROWS[ \t]*+$", file.text) is not None


def find_sections(text: str) -> list[Section]:
    """The sections up to ENDATA. The first has no heading, and holds whatever precedes the others."""
    if re.match(r"\n*+[ \t]", text):  # the whole file may be indented
        text = textwrap.dedent(text)
    text = COMMENT.sub("\n", "\n" + text) if "*" in text else "\n" + text
    sections = [Section("", "", 0, text, 0, len(text))]
    for match in CANDIDATE.finditer(text):
        word, *rest = match[0].split(None, 1)
        heading, title, last = word.upper(), "".join(rest).strip(), sections[-1]
        if heading in TITLED or (heading in BARE and title[:1] in "$*"):
            if last.heading == "COLUMNS" and heading == "NAME":  # a column of that name, not indented
                continue
            line = last.line + text.count("\n", last.start, match.end())
            if last.heading == "ENDATA":
                raise Unreadable(f"{heading} comes after ENDATA; a file holds one problem", line)
            sections[-1] = last._replace(end=match.start())
            sections.append(Section(heading, title, line, text, match.end(), len(text)))
    if len(sections) == 1:
        raise Unreadable("this is not an MPS file: it has no ROWS or COLUMNS section", 1)
    if sections[-1].heading != "ENDATA":
        raise Unreadable("the file ends without ENDATA, so it may be cut off", text.rstrip().count("\n"))
    return sections[:-1]


def fixed_fields(line: str) -> list[str]:
    gaps = (line[end:start] for (_, end), (start, _) in zip(FIXED_FIELDS, FIXED_FIELDS[1:]))
    if "".join(gaps).strip() or line[:1].strip() or line[61:72].strip() or "\t" in line:
        return line.split()
    return [field for start, end in FIXED_FIELDS if (field := line[start:end].strip())]


def uncommented(fields: list[str], least: int) -> list[str]:
    """The fields before a trailing comment, which starts with $ or * after at least `least` of them."""
    return fields[: next((k for k in range(least, len(fields)) if fields[k][0] in "$*"), None)]


def misshapen(fields: list[str], heading: str, shape: str) -> Unreadable:
    found = quoted(" ".join(fields))
    if len(fields) == 1:
        return Unreadable(f"{found} is neither a known section nor a whole line of {heading}")
    return Unreadable(f"a line of {heading} holds {shape}, but this one is {found}")
