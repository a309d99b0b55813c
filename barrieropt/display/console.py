"""Results and progress as plain text."""

from collections.abc import Sequence

from ..program import Status
from ..results import Result, Step, workings
from ..text import most_telling, number

#: A summary shows at most this many variables, and as many constraints.
SHOWN = 12


class Progress:
    """Prints a line for each step of the trace as it happens."""

    LINE = "{:>10} {:>18} {:>18} {:>10} {:>7}"

    def __init__(self) -> None:
        self._started = False

    def __call__(self, step: Step) -> None:
        if not self._started:
            self._started = True
            self.announce(self.LINE.format("t", "objective", "dual bound", "gap m/t", "Newton"))
        gap = "-" if step.gap is None else f"{step.gap:.2e}"
        cells = f"{step.t:.2e}", number(step.objective), number(step.dual_bound), gap, step.newton_steps
        self.announce(self.LINE.format(*cells))

    def announce(self, text: str) -> None:
        print(text, flush=True)


def summary(result: Result, shown: int | None = SHOWN, hint: str = "") -> str:
    """The verdict, and a table each of variables and constraints. With `shown` None, all of them.

    The `hint` follows if any were left out.
    """
    found = workings(result)
    model, duals = found.model, found.duals
    lines = [f"{result.status}: {result.message}"]
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED, Status.ERROR):
        return lines[0]
    if result.status != Status.OPTIMAL:
        lines.append(f"The objective here is {number(result.objective)}.")
    variables = [
        (model.column_name(j), number(result.x[j]), number(result.bound_duals[j]))
        for j in most_telling(result.x, shown)
    ]
    constraints = [
        (model.row_name(i), number(found.slacks[i]), number(duals[i])) for i in most_telling(duals, shown)
    ]
    lines += _table(("variable", "value", "bound dual"), variables, model.n, "values")
    lines += _table(("constraint", "slack", "dual"), constraints, model.m, "duals")
    if hint and len(variables) + len(constraints) < model.n + model.m:
        lines += ["", hint]
    return "\n".join(lines)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], total: int, ranked_by: str) -> list[str]:
    if not rows:
        return []
    lines = aligned([header, *rows])
    if total > len(rows):
        lines.append(f"... and {total - len(rows)} more, with smaller {ranked_by}")
    return ["", *lines]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Names to the left, and numbers to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows))
    return ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows]
