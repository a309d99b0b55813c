"""Comments that carry what a format cannot, so that a written file reads back as it was.

Other programs skip them, and see the same problem under plainer names.

    barrieropt column x_3 "x[3]"      the name that a stand-in stands for; likewise for a row
    barrieropt range cap "cap_upper"  two rows of an LP file that are the sides of one
    barrieropt constant _one "obj"    a variable fixed at 1, whose cost is the constant of that objective
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

NOTE = re.compile(r'(?m)^[*\\#] barrieropt (column|row|range|constant) (\S++) ("[^\n]*")[ \t]*+$')


@dataclass
class Notes:
    column: dict[str, str] = field(default_factory=dict)
    row: dict[str, str] = field(default_factory=dict)
    range: dict[str, str] = field(default_factory=dict)
    constant: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def found_in(text: str) -> Notes:
        notes = Notes()
        for kind, key, value in NOTE.findall(text) if " barrieropt " in text else ():
            with suppress(ValueError):
                vars(notes)[kind][key] = json.loads(value).encode().decode()
        return notes

    def lines(self, comment: str) -> list[str]:
        return [
            f"{comment} barrieropt {kind} {key} {json.dumps(value)}"
            for kind, notes in vars(self).items()
            for key, value in notes.items()
        ]


def writable(names: Sequence[str], is_valid: Callable[[str], object], originals: dict[str, str]) -> list[str]:
    """Distinct names that the format allows. `originals` gains each stand-in and the name it replaces."""
    taken, seen, written = set(names), set(), []
    for position, name in enumerate(names):
        stand_in = name
        if name in seen or not is_valid(name):
            stand_in = re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_")[:40]
            stand_in = stand_in if is_valid(stand_in) else "_" + stand_in
            stand_in = unused(f"{stand_in}_{position}" if stand_in in taken else stand_in, taken)
            taken.add(stand_in)
            if name not in seen:
                originals[stand_in] = name
        seen.add(name)
        written.append(stand_in)
    return written


def restored(names: Iterable[str], originals: dict[str, str]) -> list[str]:
    """The original names, unless the file was edited so that they would clash."""
    written = list(names)
    result = [originals.get(name, name) for name in written] if originals else written
    return result if result is written or len(set(result)) == len(written) else written


def unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name
