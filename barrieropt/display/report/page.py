"""The report's frame: the verdict, its meaning, and the sections in order."""

from html import escape
from importlib.resources import files
from os import PathLike, fspath
from string import Template

from ...formats import write_text
from ...program import Status
from ...results import Result, workings
from ...text import number
from ..path import checked
from ..tables import answer_tables
from ..typeset import mathml
from .explorer import explorer

#: A table shows at most this many rows.
SHOWN = 30

_MEANINGS = {
    Status.OPTIMAL: "No feasible point does better than {bound}: the multipliers prove it. A shadow price is "
    "the change in the objective for each unit added to a constraint's constant side.",
    Status.LOCALLY_OPTIMAL: "The objective here is {objective}, and no small move improves it. Another start "
    "may find a better point.",
    Status.INFEASIBLE: "Adding up the members of the conflict, each times its multiplier, gives an "
    "inequality that no point satisfies. At least one of them has to be relaxed.",
    Status.LOCALLY_INFEASIBLE: "The problem is not known to be convex, so this is not a proof.",
    Status.UNBOUNDED: "Every point of the ray is feasible. A constraint or a bound is probably missing.",
    Status.ERROR: "",
}
_UNFINISHED = (
    "The objective here is {objective}. Nothing is claimed about this point, not even that it is feasible."
)


def report(result: Result, path: str | PathLike[str]) -> None:
    """Write the problem, the verdict, the prices and a slider along the central path. It works offline."""
    write_text(fspath(path), _page(checked(result, "report")))


def _page(result: Result) -> str:
    model = workings(result).model
    meaning = _MEANINGS.get(result.status, _UNFINISHED)
    counts = (model.n, "variable"), (model.m, "constraint"), (result.iterations, "Newton step")
    return Template(_asset("report.html")).substitute(
        style=_asset("report.css"),
        script=_asset("report.js"),
        status=str(result.status).replace("_", " ").capitalize(),
        message=escape(result.message),
        meaning=meaning.format(bound=number(result.dual_bound), objective=number(result.objective)),
        counts=", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in counts),
        convexity=escape(str(model.convexity)),
        problem=mathml(model),
        explorer=explorer(result),
        tables="".join(f'<div class="scrolls">{table}</div>' for table in answer_tables(result, SHOWN)),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
