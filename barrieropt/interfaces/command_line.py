"""The command line: results go to standard output, and everything else to standard error."""

import argparse
import io
import json
import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from math import inf, isfinite
from typing import Any

from ..display import SHOWN, summary, text_of
from ..driver import METHODS
from ..errors import ModelError
from ..formats import EXTENSIONS, FORMATS
from ..kkt import CHOICES
from ..numerics import COMPILED
from ..problem import Problem, read
from ..program import Ray
from ..results import Result, exact_tables, is_solved, workings, write_csv
from ..text import fraction
from ..version import __version__
from .ampl import answer_ampl, is_ampl_call

SOLVED, UNSOLVED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
#: A solve that lasts this many seconds starts to show its progress.
PATIENCE = 1.0

EXAMPLES = """\
examples:
  barrieropt solve diet.mps
  barrieropt solve plan.lp --relax --json > answer.json
  barrieropt solve textbook.model --method barrier --verbose --report path.html
  gunzip -c big.mps.gz | barrieropt solve - --time-limit 60
  barrieropt STUB -AMPL tol=1e-6      (as AMPL and Pyomo call it)
  barrieropt -s STUB                  (the same by hand: STUB.nl gives STUB.sol)

exit codes:
    0  an optimum was found, global or local
    1  any other status, such as infeasible, or interrupted by Ctrl-C
    2  bad input
  130  Ctrl-C outside the solve"""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name need not fit the console's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if not is_ampl_call(words):
            return _solve(_parser().parse_args(words))
        answer_ampl(words)
        return SOLVED  # AMPL takes any other code for a crash, and reads the status from the .sol file
    except (ModelError, OSError, MemoryError) as error:
        print(f"barrieropt: error: {str(error) or 'there is not enough memory'}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("barrieropt: interrupted", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {"epilog": EXAMPLES, "formatter_class": argparse.RawDescriptionHelpFormatter}
    parser = argparse.ArgumentParser("barrieropt", description="Constrained optimisation.", **style)
    kernels = "compiled kernels" if COMPILED else "interpreted kernels, which are slow"
    parser.add_argument("-v", "--version", action="version", version=f"barrieropt {__version__} ({kernels})")
    about = "solve the problem in a file, and check the answer"
    commands = parser.add_subparsers(dest="command", required=True)
    _add_arguments(commands.add_parser("solve", help=about, description=about.capitalize() + ".", **style))
    return parser


def _add_arguments(solve: argparse.ArgumentParser) -> None:
    solve.add_argument("file", metavar="FILE", help=f"{EXTENSIONS}, plain or .gz; - is standard input")

    add = solve.add_argument_group("reading").add_argument
    add("--format", type=str.lower, choices=FORMATS, help="the format, if the extension does not tell")
    add("--relax", action="store_true", help="treat integer variables as continuous")

    add = solve.add_argument_group("solving").add_argument
    add("--method", choices=METHODS, help="default: primal-dual, or barrier with --t0 or --mu")
    add("--start", metavar="POINT", type=_point, help="as in x=1,y=2, or a value for each variable: 1,2")
    add("--tol", type=float, default=1e-8, help="the relative gap and violations allowed (default: 1e-8)")
    add("--t0", type=float, help="the barrier method's first t")
    add("--mu", type=float, help="the factor by which the barrier method raises t")
    add("--kkt", choices=CHOICES, default="auto", help="how to solve the Newton systems (default: auto)")
    add("--max-iterations", metavar="N", type=int, help="stop after this many Newton steps")
    add("--time-limit", metavar="SECONDS", type=float, help="stop after this long")
    add("--vertex", action="store_true", help="end an LP at a corner of its optimal face")

    output = solve.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the whole result as one JSON object")
    output.add_argument("--full", action="store_true", help=f"list every value, and not the {SHOWN} largest")
    output.add_argument("--report", metavar="OUT.html", help="also write a report of the solve, as one page")
    output.add_argument("--sensitivity", action="store_true", help="add each price and how far it holds")
    output.add_argument("--exact", action="store_true", help="prove an LP's or a QP's optimum in fractions")
    output.add_argument("--csv", metavar="DIR", help="also write variables.csv and constraints.csv there")
    add = output.add_mutually_exclusive_group().add_argument
    add("-v", "--verbose", action="store_true", help="show progress from the start, on standard error")
    add("-q", "--quiet", action="store_true", help="show no progress, even in a long solve")


def _point(text: str) -> dict[str, float] | list[float]:
    # A name may hold commas, as x[1,2] does, but a value cannot.
    pairs = re.split(r"=\s*([^,\s=]+)\s*,?", text)
    try:
        if len(pairs) == 1:
            return [float(value) for value in text.replace(",", " ").split()]
        if not pairs[-1].strip():
            return {name.strip(): float(value) for name, value in zip(pairs[::2], pairs[1::2])}
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a point; write x=1.5,y=2 or 1.5,2")


def _solve(arguments: argparse.Namespace) -> int:
    if arguments.report is not None:
        _check_report_path(arguments.report, arguments.file)
    if arguments.csv is not None and (not arguments.csv or os.path.isfile(arguments.csv)):
        raise ModelError(f"--csv {arguments.csv}: give the name of a folder")
    problem = _read(arguments)
    names = ("method", "start", "tol", "t0", "mu", "kkt", "max_iterations", "time_limit", "vertex")
    with _progress_after(0.0 if arguments.verbose else PATIENCE):
        result = problem.solve(verbose=not arguments.quiet, **{name: vars(arguments)[name] for name in names})
    (_print_json if arguments.json else _print_text)(result, arguments)
    if arguments.csv is not None:
        write_csv(result, arguments.csv)
    if arguments.report is not None:
        from ..display.report import report

        report(result, arguments.report)
    return SOLVED if is_solved(result) else UNSOLVED


def _print_text(result: Result, arguments: argparse.Namespace) -> None:
    shown = None if arguments.full else SHOWN
    text = summary(result, shown, "Pass --full or --json to see them all.")
    try:
        if arguments.exact and is_solved(result):
            text = text_of(*exact_tables(result.exact(), shown))
    finally:  # a solve is not lost for want of a proof
        _print(text)
    if arguments.sensitivity and is_solved(result):
        _print(f"\n{result.sensitivity()}")


def _print_json(result: Result, arguments: argparse.Namespace) -> None:
    parts = {
        key: make for key, make in (("exact", _exact), ("sensitivity", _sensitivity)) if vars(arguments)[key]
    }
    found = _as_json(result) | dict.fromkeys(parts)
    try:
        for key, make in parts.items() if is_solved(result) else ():
            found[key] = make(result)
    finally:
        _print(json.dumps(found, indent=2, allow_nan=False))


def _read(arguments: argparse.Namespace) -> Problem:
    source = sys.stdin.buffer if arguments.file == "-" else arguments.file
    with warnings.catch_warnings(record=True) as caught:  # Python's own format quotes the source code
        problem = read(source, relax=arguments.relax, format=arguments.format)
    for warning in caught:
        print(f"barrieropt: warning: {warning.message}", file=sys.stderr)
    return problem


def _check_report_path(path: str, model_path: str) -> None:
    """A slip should be caught before a long solve, and never cost the model."""
    if not path or os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise ModelError(f"--report {path}: give the name of a file in a folder that exists")
    if os.path.exists(path) and os.path.exists(model_path) and os.path.samefile(path, model_path):
        raise ModelError(f"--report {path} would overwrite the problem; give another name")


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # as with `| head`; without this, Python would complain again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _HeldBack(io.StringIO):
    """Keeps what is written until `release`, and from then on passes it to standard error."""

    def __init__(self) -> None:
        super().__init__()
        self._lock, self._released = threading.Lock(), False

    def write(self, text: str) -> int:
        with self._lock:
            return sys.stderr.write(text) if self._released else super().write(text)

    def release(self) -> None:
        with self._lock:
            self._released = True
            sys.stderr.write(self.getvalue())


@contextmanager
def _progress_after(seconds: float) -> Iterator[None]:
    held = _HeldBack()
    timer = threading.Timer(seconds, held.release)
    timer.start()
    try:
        with redirect_stdout(held if seconds else sys.stderr):
            yield
    finally:
        timer.cancel()


def _as_json(result: Result) -> dict[str, Any]:
    model = workings(result).model
    variables = [model.column_name(column) for column in range(model.n)]
    constraints = [slot.key for slot in model.slots]

    def named(names: Sequence[Any], values: Any) -> dict[str, float | None]:
        return {str(name): _finite(value) for name, value in zip(names, values)}

    certificate: Any = result.certificate
    if isinstance(certificate, Ray):
        certificate = {"point": named(variables, certificate.point), "ray": named(variables, certificate.ray)}
    elif certificate is not None:
        certificate = {"multipliers": named(constraints, certificate)}
    return {
        "status": str(result.status),
        "message": result.message,
        "objective": _finite(result.objective),
        "dual_bound": _finite(result.dual_bound),
        "gap": _finite(result.gap),
        "iterations": result.iterations,
        "variables": named(variables, result.x),
        "bound_duals": named(variables, result.bound_duals),
        "duals": named(constraints, map(result.dual, constraints)),
        "shadow_prices": named(constraints, map(result.shadow_price, constraints)),
        "slacks": named(constraints, map(result.slack, constraints)),
        "conflict": [str(member) for member in result.conflict],
        "certificate": certificate,
    }


def _exact(result: Result) -> dict[str, Any]:
    exact = result.exact()
    variables, constraints = exact_tables(exact, None)[0]
    return {
        "objective": fraction(exact.objective, inf),
        "variables": {name: fraction(x, inf) for name, x in zip(variables.names, variables.columns["value"])},
        "duals": {name: fraction(y, inf) for name, y in zip(constraints.names, constraints.columns["dual"])},
    }


def _sensitivity(result: Result) -> dict[str, Any]:
    report = result.sensitivity()
    found: dict[str, Any] = {"unique_solution": report.unique_solution, "unique_prices": report.unique_prices}
    for heading, names, columns in (report.variables.table(), report.constraints.table()):
        rows = zip(names, *columns.values())
        found[f"{heading}s"] = {name: dict(zip(columns, map(_finite, row))) for name, *row in rows}
    return found


def _finite(value: float | None) -> float | None:
    """JSON has no NaN or infinity."""
    return float(value) if value is not None and isfinite(value) else None
