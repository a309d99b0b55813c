"""The report's frame: the verdict, its meaning, and the sections in order."""

import contextlib
from html import escape
from importlib.resources import files
from os import PathLike, fspath
from string import Template

from ...errors import ModelError
from ...formats import write_text
from ...program import Status
from ...results import Result, is_solved, workings
from ...text import number
from ..path import checked
from ..plane import Plane
from ..tables import answer_tables
from .answer import Answer
from .explorer import explorer
from .mathematics import Mathematics
from .what_if import what_if

#: A table shows at most this many rows.
SHOWN = 30

_MEANINGS = {
    Status.OPTIMAL: "No feasible point does better than {bound}: the multipliers prove it. A shadow price is "
    "the change in the objective for each unit added to a constraint's constant side.",
    Status.LOCALLY_OPTIMAL: "The objective here is {objective}, and no small move improves it. Another start "
    "may find a better point.",
    Status.NEARLY_OPTIMAL: "The objective here is {objective}. The conditions for an optimum nearly hold, "
    "but nothing proves that no point is better.",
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
    """Write one page with the picture, the problem and its dual, the prices and sliders. It works offline."""
    write_text(fspath(path), _page(checked(result, "report")))


def _page(result: Result) -> str:
    model = workings(result).model
    counts = (model.n, "variable"), (model.m, "constraint"), (result.iterations, "Newton step")
    return Template(_asset("report.html")).substitute(
        style=_asset("report.css"),
        script=_asset("report.js"),
        status=str(result.status).replace("_", " ").capitalize(),
        message=escape(result.message),
        counts=", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in counts),
        sections="\n".join(filter(None, _sections(result))),
    )


def _sections(result: Result) -> list[str]:
    model, plane = workings(result).model, None
    if 1 <= model.n <= 3 and result.status != Status.ERROR:
        with contextlib.suppress(ModelError):  # too large to draw
            plane = Plane(result)
    meaning = _MEANINGS.get(result.status, _UNFINISHED)
    meaning = meaning.format(bound=number(result.dual_bound), objective=number(result.objective))
    tables = "".join(f'<div class="scrolls">{table}</div>' for table in answer_tables(result, SHOWN))
    numbers = (
        tables
        and f'<section><h2>The answer</h2><p>{meaning}</p><div class="columns">{tables}</div></section>'
    )
    mathematics = Mathematics(model)
    opening = [explorer(result, plane), mathematics.problems()]
    if not is_solved(result):
        return [*opening, numbers]
    answer = Answer(result)
    duality = [mathematics.lagrangian(), mathematics.conditions(answer), answer.sensitivity(SHOWN)]
    return [*opening, *duality, what_if(result, plane), numbers]


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
