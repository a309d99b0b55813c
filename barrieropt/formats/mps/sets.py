"""RHS, RANGES and BOUNDS may each list several named sets, of which only the first counts."""

from ...text import quoted
from ..files import Unreadable


class Sets:
    """The sets of one section. Lines without a name join the first, where that is their only reading."""

    def __init__(self) -> None:
        self._first = ""
        #: By name, the line where a set begins, and the rows or columns that it speaks of.
        self._lines: dict[str, int] = {}
        self._members: dict[str, set[int]] = {"": set()}

    def counts(self, name: str, member: int, line: int) -> bool:
        if name not in self._lines:
            self._first, self._lines[name], self._members[name] = self._first or name, line, set()
        self._members[name].add(member)
        return name in ("", self._first)

    def skipped(self) -> list[str]:
        """The names of the later sets. They are refused unless they are plainly alternatives to the first."""
        later = [name for name in self._lines if name not in ("", self._first)]
        used, unnamed = self._members[self._first], self._members[""]
        if unnamed and self._first and (later or not unnamed.isdisjoint(used)):
            cure = "name the set on every line of the section"
            raise Unreadable(f"it is unclear which set this line belongs to; {cure}", self._lines[""])
        for name in later:
            if self._members[name].isdisjoint(used):  # more likely a slip
                cause = f"solvers differ on whether a second set, {quoted(name)}, counts"
                raise Unreadable(f"{cause}; rename it {quoted(self._first)} or delete it", self._lines[name])
        return later
