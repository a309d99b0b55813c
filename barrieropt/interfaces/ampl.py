"""AMPL's solver protocol, which Pyomo speaks too: `barrieropt STUB -AMPL` turns STUB.nl into STUB.sol."""

import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from ..errors import ModelError
from ..formats import write_text
from ..formats.nl import options_in
from ..numerics import Floats
from ..problem import read
from ..program import Status
from ..results import Result, workings
from ..text import quoted
from ..version import __version__

#: AMPL reads the hundreds: solved, probably solved, infeasible, unbounded, a limit, and failure.
RESULT_CODES = {
    Status.OPTIMAL: 0,
    Status.LOCALLY_OPTIMAL: 1,
    Status.NEARLY_OPTIMAL: 100,
    Status.INFEASIBLE: 200,
    Status.LOCALLY_INFEASIBLE: 201,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
    Status.INTERRUPTED: 402,
    Status.STALLED: 500,
}
#: The kind of a suffix that has a real number for each variable.
REAL_ON_VARIABLES = 4
#: -s asks for a .sol file, -e for no echo of the options, and -- ends the switches.
SWITCHES = ("-s", "-e", "--")
FLAGS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
OPTIONS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("method", "kkt"), str),
    **dict.fromkeys(("tol", "t0", "mu", "max_iterations", "time_limit"), float),
    **dict.fromkeys(("verbose", "relax"), FLAGS.__getitem__),
}
SETTING = re.compile(r"""([^\s=]+)\s*=?\s*(?:"([^"]*)"|'([^']*)'|(\S*))""")


def is_ampl_call(words: Sequence[str]) -> bool:
    """Whether the command line is the AMPL library's: [switches] STUB [-AMPL] [option=value ...]."""
    switches, rest = _split_switches(words)
    return "-s" in switches or _has_mark(rest[1:])


def answer_ampl(words: Sequence[str]) -> None:
    """The options on the command line outrank those in the environment."""
    _, rest = _split_switches(words)
    if not rest:
        raise ModelError("-s needs the name of an .nl file after it")
    stub, *settings = rest
    if _has_mark(settings):
        del settings[0]
    options = _options(os.environ.get("barrieropt_options", "")) | _options(" ".join(settings))  # noqa: SIM112
    stub = stub if os.path.exists(f"{stub}.nl") else stub.removesuffix(".nl")
    with warnings.catch_warnings(record=True) as caught:
        problem = read(f"{stub}.nl", relax=options.pop("relax", False))
    result = problem.solve(**options)
    said = [f"barrieropt {__version__}: {result.status}", *result.message.splitlines()]
    said = [line for line in (*said, *(str(warning.message) for warning in caught)) if line.strip()]
    write_text(f"{stub}.sol", "\n".join([*said, "", *_solution(result, *options_in(f"{stub}.nl")), ""]))
    print("\n".join(said))


def _split_switches(words: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    switches = list(takewhile(SWITCHES.__contains__, words))
    return switches, words[len(switches) :]


def _has_mark(after_stub: Sequence[str]) -> bool:
    """An ending, as in -AMPLln, only silences an echo that this command does not make."""
    return bool(after_stub) and after_stub[0].startswith("-AMPL")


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


def _solution(result: Result, options: list[str], tolerance: list[str]) -> Iterator[str]:
    """The lines of a .sol file after its message, laid out as by the AMPL library's write_sol.

    Duals and reduced costs are shadow prices, in either sense.
    """
    found, n, m = workings(result), len(result.x), len(result.row_duals)
    has_prices = result.status not in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE, Status.UNBOUNDED)
    # Only the block of options can tell a reader that the duals are left out.
    prices = found.prices if has_prices else np.zeros(0 if options else m)
    if options:
        yield from ["Options", str(len(options) + 2 * len(tolerance)), *options]
        yield from map(str, (m, len(prices), n, n))
        yield from tolerance
    yield from _numbers(np.append(prices, result.x))
    yield f"objno 0 {RESULT_CODES[result.status]}"
    if has_prices:
        yield from _suffix("rc", -found.model.sign * result.bound_duals)


def _suffix(name: str, values: Floats) -> Iterator[str]:
    """Its header has its kind, its count, the length of its name in C, and two sizes of an absent table."""
    yield from [f"suffix {REAL_ON_VARIABLES} {len(values)} {len(name) + 1} 0 0", name]
    yield from (f"{column} {number}" for column, number in enumerate(_numbers(values)))


def _numbers(values: Floats) -> Iterator[str]:
    return map(repr, (values + 0.0).tolist())
