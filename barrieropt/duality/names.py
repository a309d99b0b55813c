"""What multipliers are called: lambda_name or nu_name, with the position from 1 for want of a name."""

import re
from collections.abc import Iterable


class Names:
    """Gives no name twice, and none that is taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)

    def fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def multiplier(self, name: str | None, position: int, is_equality: bool, side: int = 0) -> str:
        """`side` is −1 or 1 where the name has to tell a lower limit from an upper one."""
        label = re.sub(r"(, |[ \[])", "_", name or "").replace("]", "")
        label = label if re.fullmatch(r"\w+", label) else str(position)
        return self.fresh(f"nu_{label}" if is_equality else f"lambda_{label}{('', '_upper', '_lower')[side]}")
