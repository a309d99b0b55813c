"""The ten lines of text with which every .nl file starts."""

import re
from dataclasses import dataclass

from ...text import quoted
from ..files import File, Unreadable

LINES = 10
#: How many numbers each line after the first holds at least.
LEAST_NUMBERS = (3, 2, 2, 2, 2, 2, 2, 2, 3)
BIG_ENDIAN = 2
#: As the second option, this says that AMPL's tolerance on bounds follows the options.
HAS_TOLERANCE = "3"
FIRST_LINE = re.compile(r"\s*+[gb](?:[0-9][-+.0-9eE \t]*+)?[ \t]*+(?:#[^\n]*+)?\r?\n\s*+[0-9]++[ \t]++[0-9]")


def recognises(file: File) -> bool:
    return is_binary(file) or FIRST_LINE.match(file.text) is not None


def is_binary(file: File) -> bool:
    content = file.content
    if not isinstance(content, bytes) or not content.startswith(b"b"):
        return False
    return FIRST_LINE.match(content[:1000].decode("latin-1")) is not None


def options_in(path: str) -> tuple[list[str], list[str]]:
    """The options on the first line, and the tolerance after them if any. A solver hands both back."""
    with open(path, "rb") as stream:
        found = re.match(rb"\W*[gb][ \t]*([0-9])((?:[ \t][-+.0-9eE]*)*)", stream.read(1000))
    if not found:
        return [], []
    count = int(found[1])
    numbers = found[2].decode().split() + ["0"] * (count + 1)  # the AMPL library reads a missing one as 0
    options = numbers[:count]
    return options, [numbers[count]] if options[1:2] == [HAS_TOLERANCE] else []


@dataclass
class Header:
    n: int
    m: int
    objectives: int
    nonlinear_rows: int
    defined: int
    integers: int
    #: How many linear terms the rows and the objectives have in all.
    entries: int
    is_big_endian: bool
    #: Where the segments begin.
    end: int

    @staticmethod
    def of(data: bytes) -> "Header":
        start = len(data[:1000]) - len(data[:1000].lstrip())
        if data[start : start + 1] not in (b"g", b"b"):
            raise Unreadable("this is not an .nl file, which starts with g or b", 1)
        lines, end = _first_lines(data, start + 1)
        sizes, nonlinear, _, _, machine, discrete, nonzeros, _, defined = (
            _counts(*line, least) for line, least in zip(lines[1:], LEAST_NUMBERS)
        )
        for count, what, line in (
            (sum(sizes[5:6]), "logical constraints", lines[1][0]),
            (sum(nonlinear[2:4]), "complementarity constraints", lines[2][0]),
            (machine[1], "imported functions", lines[5][0]),
        ):
            if count:
                raise Unreadable(f"{what} are not supported; write the model with smooth formulas", line)
        (n, m, objectives), is_big_endian = sizes[:3], machine[2:3] == [BIG_ENDIAN]
        if max(n + m + objectives + sum(defined), sum(nonzeros)) > len(data):
            raise Unreadable("the file is too short for the sizes that it states, so it may be cut off")
        counts = nonlinear[0], sum(defined), sum(discrete), sum(nonzeros[:2])
        return Header(n, m, objectives, *counts, is_big_endian, end)


def _first_lines(data: bytes, start: int) -> tuple[list[tuple[int, list[str]]], int]:
    """The number and the words of each line that is not blank, and where the last ends."""
    lines: list[tuple[int, list[str]]] = []
    line = data.count(b"\n", 0, start)
    while len(lines) < LINES:
        line += 1
        if (end := data.find(b"\n", start)) < 0:
            raise Unreadable("the file ends within its header, so it may be cut off", line)
        words, start = data[start:end].partition(b"#")[0].decode("latin-1").split(), end + 1
        if words or not lines:
            lines.append((line, words))
    return lines, start


def _counts(line: int, words: list[str], least: int) -> list[int]:
    if len(words) < least or not all(word.isdecimal() and len(word) < 19 for word in words):
        found = quoted(" ".join(words))
        raise Unreadable(f"this line of the header holds {least} or more counts, and not {found}", line)
    return [int(word) for word in words]
