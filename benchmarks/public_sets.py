"""Run solvers on a public collection, each in a process of its own, and judge every answer."""

import csv
import itertools
import json
import multiprocessing
import time
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import sympy
from peers import SOLVERS

from barrieropt.formats import read_model


@dataclass(frozen=True)
class Run:
    verdict: str  # solved, missed or wrong
    seconds: float = np.inf
    iterations: int = 0


def cases(path):
    if path.is_file():
        return [json.loads(line) for line in path.read_text().splitlines()]
    rows = csv.DictReader((path / "reference.csv").read_text().splitlines())
    return [
        {
            **row,
            "best_known": row["objective"],
            "convex": True,
            "file": next(path.glob(row["name"] + ".?ps.gz")),
        }
        for row in rows
    ]


def load(case):
    """Matrices or sympy expressions, which is where every solver's clock starts."""
    if "file" in case:
        program = read_model(case["file"]).program
        (lower, row_lower), (upper, row_upper) = (np.split(side, [program.n]) for side in program.limits)
        limits = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
        P, A = program.P.tocsr().tocsc(), program.A.tocsr().tocsc()
        return SimpleNamespace(c=program.c, P=P, A=A, offset=program.offset, **limits)
    from barrieropt.modelling.grammar.parser import parse_expression

    names = {name: sympy.Symbol(name) for name in case["variables"]}
    rows = [(row["lower"], parse_expression(row["expr"], names), row["upper"]) for row in case["constraints"]]
    objective = parse_expression(case["objective"], names)
    lower, upper = (np.array(case[side], float) for side in ("lower", "upper"))
    lower, upper = np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)
    return SimpleNamespace(
        sense=case["sense"], objective=objective, rows=rows, variables=list(names.values()),
        lower=lower, upper=upper, start=case["start"],
    )  # fmt: skip


def evaluate(data, x):
    """The objective and the worst relative violation, computed without any solver's help."""
    if hasattr(data, "A"):
        objective = data.c @ x + x @ (data.P @ x) / 2 + data.offset
        rows, sizes, lower, upper = data.A @ x, abs(data.A) @ abs(x), data.row_lower, data.row_upper
    else:
        point = {symbol: sympy.Float(value or 1e-300, 30) for symbol, value in zip(data.variables, x)}
        terms = [
            [complex(term.xreplace(point)).real for term in sympy.Add.make_args(row[1])] for row in data.rows
        ]
        objective = complex(data.objective.xreplace(point)).real
        rows, sizes = np.array([sum(row) for row in terms]), np.array([sum(map(abs, row)) for row in terms])
        lower, upper = (np.array([row[side] for row in data.rows], float) for side in (0, 2))
    values, sizes = np.append(x, rows), np.append(abs(x), sizes)
    excess = np.fmax(np.append(data.lower, lower) - values, values - np.append(data.upper, upper))
    return objective, np.nanmax(np.append(excess / (1 + sizes), 0))


def judge(case, data, status, x):
    expected, claim = case.get("status", "optimal"), status.removeprefix("locally_")
    if claim not in ("optimal", "infeasible", "unbounded") or (
        status == "locally_infeasible" and claim != expected
    ):
        return "missed"
    if claim != expected or claim != "optimal":
        return "solved" if claim == expected else "wrong"
    objective, violation = evaluate(data, np.asarray(x, float))
    best = float(case["best_known"])
    error = (
        (objective - best)
        / max(case.get("scale", 1), abs(best))
        * (-1 if case.get("sense") == "maximize" else 1)
    )
    error = abs(error) if case.get("convex") else max(error, 0)
    if error <= (1e-6 if "file" in case else 1e-5) and violation <= 1e-6:
        return "solved"
    is_global = status == "optimal" or case.get("convex")
    return "wrong" if violation > 1e-3 or (is_global and error > 1e-3) else "missed"


def run(solver, case):
    """The best of up to three solves, for matrices that take under a second."""
    data, times = load(case), []
    while len(times) < (3 if "file" in case else 1) and sum(times) < 1:
        sympy.core.cache.clear_cache()
        began = time.perf_counter()
        status, x, iterations = SOLVERS[solver](data)
        times.append(time.perf_counter() - began)
    return Run(judge(case, data, status, x), min(times), int(iterations))


def score(ours, peers, path, limit):
    """For each solver, a run for each case by name. They take turns, since a machine's speed drifts.

    Only the fastest peer counts, so a peer is stopped once it is well behind an earlier one.
    """
    every = cases(path)
    smallest = min(every, key=lambda case: int(case.get("nonzeros", len(str(case)))))
    runs, pools = {solver: {} for solver in ours + peers}, {}
    for case, solver in itertools.product(every, ours + peers):
        if solver not in pools:
            pools[solver] = multiprocessing.get_context("spawn").Pool(1)
            pools[solver].apply(run, (solver, smallest))
        rivals = [runs[peer].get(case["name"], Run("missed")) for peer in peers if solver in peers]
        patience = min([limit, *(3 + rival.seconds for rival in rivals if rival.verdict == "solved")])
        try:
            runs[solver][case["name"]] = pools[solver].apply_async(run, (solver, case)).get(patience)
        except multiprocessing.TimeoutError:
            runs[solver][case["name"]] = Run("missed")
            pools.pop(solver).terminate()
    for pool in pools.values():
        pool.terminate()
    return runs
