"""AMPL's solver protocol, which Pyomo speaks too: `barrieropt STUB -AMPL` turns STUB.nl into STUB.sol."""

import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..errors import ModelError
from ..formats import write_text
from ..formats.nl import options_in
from ..problem import read
from ..program import Status
from ..results import Result, workings
from ..text import quoted
from ..version import __version__

#: AMPL reads the hundreds: solved, infeasible, unbounded, a limit, and failure.
RESULT_CODES = {
    Status.OPTIMAL: 0,
    Status.LOCALLY_OPTIMAL: 1,
    Status.INFEASIBLE: 200,
    Status.LOCALLY_INFEASIBLE: 201,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
    Status.INTERRUPTED: 402,
    Status.STALLED: 500,
}
FLAGS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
OPTIONS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("method", "kkt"), str),
    **dict.fromkeys(("tol", "t0", "mu", "max_iterations", "time_limit"), float),
    **dict.fromkeys(("verbose", "relax"), FLAGS.__getitem__),
}
SETTING = re.compile(r"""([^\s=]+)\s*=?\s*(?:"([^"]*)"|'([^']*)'|(\S*))""")


def answer_ampl(stub: str, words: Sequence[str]) -> None:
    """The words on the command line outrank those in the environment."""
    options = _options(os.environ.get("barrieropt_options", "")) | _options(" ".join(words))  # noqa: SIM112
    stub = stub if os.path.exists(f"{stub}.nl") else stub.removesuffix(".nl")
    with warnings.catch_warnings(record=True) as caught:
        problem = read(f"{stub}.nl", relax=options.pop("relax", False))
    result = problem.solve(**options)
    said = [f"barrieropt {__version__}: {result.status}", *result.message.splitlines()]
    said = [line for line in (*said, *(str(warning.message) for warning in caught)) if line.strip()]
    write_text(f"{stub}.sol", "\n".join([*said, "", *_solution(result, options_in(f"{stub}.nl")), ""]))
    print("\n".join(said))


def _options(text: str) -> dict[str, Any]:
    options = {}
    for name, *spellings in SETTING.findall(text):
        key, value = name.lower(), "".join(spellings).lower()
        if key not in OPTIONS:
            raise ModelError(f"the option {quoted(name)} is unknown; choose from {', '.join(OPTIONS)}")
        try:
            options[key] = OPTIONS[key](value)
        except (KeyError, ValueError):
            cure = "a number" if OPTIONS[key] is float else "0 or 1"
            raise ModelError(f"the option {key} is {quoted(value)}; give {cure}") from None
    return options


def _solution(result: Result, options: list[str]) -> Iterator[str]:
    """The lines of a .sol file after its message. AMPL's duals are shadow prices, in either sense."""
    count, *values = options or ["0"]
    values, tolerance = values[: int(count)], values[int(count) :][:1]
    has_prices = result.status not in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE, Status.UNBOUNDED)
    prices = workings(result).prices.tolist() if has_prices else []
    yield from ["Options", str(len(values) + 2 * len(tolerance)), *values]
    yield from map(str, (len(result.row_duals), len(prices), len(result.x), len(result.x)))
    yield from tolerance
    yield from (repr(value + 0.0) for value in (*prices, *result.x.tolist()))
    yield f"objno 0 {RESULT_CODES[result.status]}"
