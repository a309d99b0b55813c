"""Sensitivity, duals, exact answers, vertices and derivatives, each against independent truth.

python benchmarks/duality.py ranging|table|dual|exact|vertex|derivative [NAME ...]
"""

import csv
import json
import os
import re
import sys
from itertools import count, islice
from pathlib import Path
from time import process_time

import numpy as np
from scipy import sparse

import barrieropt as bo
from barrieropt.results import workings

ROOT = Path(__file__).parents[1]
PROBLEMS = Path(os.environ.get("BARRIEROPT_PROBLEMS", ROOT / "problems"))
sys.path.insert(0, str(ROOT / "tests"))

from what_if import disagreements, is_vertex, solved_lps  # noqa: E402


def timed(work, repeats=1):
    times = []
    for _ in range(repeats):
        start = process_time()
        found = work()
        times.append(process_time() - start)
    return found, min(times)


def netlib(names):
    """Those of up to 10,000 nonzeros, with their optima."""
    for row in csv.DictReader((PROBLEMS / "netlib" / "reference.csv").open()):
        if row["name"] in names or (not names and int(row["nonzeros"]) <= 10_000):
            path = next((PROBLEMS / "netlib").glob(row["name"] + ".*"))
            yield row["name"], bo.read(path), float(row["objective"])


def agrees(value, optimum, share):
    return abs(value - optimum) <= share * max(1, abs(optimum))


def ranging(names):
    wrong = degenerate = 0
    for lp, result in islice(solved_lps(count()), 500):
        report = result.sensitivity()
        degenerate += not (report.unique_prices and report.unique_solution)
        for fault in disagreements(lp, result):
            wrong += 1
            print(lp, fault)
    print(f"500 LPs, {degenerate} without a unique solution or prices: {wrong} entries disagree with HiGHS")


def table(names):
    random, m, n = np.random.default_rng(0), 1000, 2000
    scattered = sparse.random_array((m, n), density=0.005, rng=random) + sparse.eye_array(m, n)
    banded = sparse.diags_array(random.uniform(0.1, 1, (4, m)), offsets=[0, 1, 2, 1000], shape=(m, n))
    for name, A in (("scattered", scattered), ("banded", banded), ("dense", random.random((m, n)))):
        c, b = -random.uniform(1, 2, n), random.uniform(1, 2, m)
        problem = bo.Problem.from_matrices(c, A=A, row_upper=b, lower=0, upper=10)
        result, solve = timed(problem.solve, 2)
        seconds = timed(lambda: result.sensitivity().frames(), 2)[1]  # noqa: B023
        print(f"{name}: a solve takes {solve:.3f} s, and the whole table {seconds / solve:.1f} solves")


def dual(names):
    right = []
    for name, problem, optimum in netlib(names):
        result = problem.dual().solve()
        right.append(result.status == "optimal" and agrees(result.objective, optimum, 1e-7))
        if not right[-1]:
            print(name, result.status, result.objective, optimum)
    print(f"{sum(right)} of {len(right)} duals reach the primal's value")


def exact(names):
    times, wrong = [], 0
    for name, problem, optimum in netlib(names):
        start = process_time()
        try:
            value = problem.solve().exact().objective
        except bo.ModelError:
            print(f"{name}: no proof, after {process_time() - start:.1f} s", flush=True)
            continue
        times.append(process_time() - start)
        wrong += not agrees(float(value), optimum, 1e-11)
        print(f"{name}: {float(value)!r} in {times[-1]:.1f} s", flush=True)
    print(f"{len(times)} proved, the slowest in {max(times):.1f} s; {wrong} differ from the reference")


def vertex(names):
    ratios, right = [], 0
    for name, problem, optimum in netlib(names):
        result, seconds = timed(lambda: problem.solve(vertex=True), 2)  # noqa: B023
        ratios.append(seconds / timed(problem.solve, 2)[1])
        program = workings(result).model.program
        (lower, row_lower), (upper, row_upper) = (np.split(side, [program.n]) for side in program.limits)
        is_right = result.status == "optimal" and agrees(result.objective, optimum, 1e-7)
        is_right = is_right and is_vertex(program.A.tocsr(), result.x, lower, upper, row_lower, row_upper)
        right += is_right
        print(
            f"{name}: {ratios[-1]:.1f} solves{'' if is_right else f', NO VERTEX ({result.status})'}",
            flush=True,
        )
    print(f"{right} of {len(ratios)} are vertices, in {np.exp(np.log(ratios).mean()):.2f} times the time")


def with_constants_as_parameters(case):
    """Each limit of a row, and each decimal in a formula but an exponent, becomes an entry of p."""
    values = []

    def parameter(value):
        values.append(float(value))
        return f"p{len(values) - 1}"

    def opened(text):
        return re.sub(
            r"(?<![\w.^])(?<!\*\*)(?<!\*\*\()\d+\.\d+(e-?\d+)?", lambda found: parameter(found[0]), text
        )

    rows = []
    for row in case["constraints"]:
        is_equal, upper = (
            row["lower"] == row["upper"],
            None if row["upper"] is None else parameter(row["upper"]),
        )
        lower = None if is_equal or row["lower"] is None else parameter(row["lower"])
        rows.append(f"{opened(row['expr'])} == {upper}" if is_equal else (lower, opened(row["expr"]), upper))
    objective = opened(case["objective"])
    parameters = {f"p{k}": value for k, value in enumerate(values)}
    bounds = dict(zip(case["variables"], zip(case["lower"], case["upper"])))
    problem = bo.Problem(
        **{case["sense"]: objective},
        subject_to=rows,
        variables=case["variables"],
        bounds=bounds,
        parameters=parameters,
    )
    return problem, parameters


def derivative(names):
    """For three parameters of each problem, against central differences of solves."""
    errors, refused = [], 0
    for case in map(json.loads, (PROBLEMS / "convex.jsonl").open()):
        if names and case["name"] not in names:
            continue
        problem, parameters = with_constants_as_parameters(case)
        result, found = problem.solve(start=case["start"]), []
        for name in np.random.default_rng(0).permutation(list(parameters))[:3].tolist():
            try:
                rates = result.derivative(case["variables"], name)
            except bo.ModelError as error:
                refused += 1
                found.append(str(error)[:75])
                continue
            misses = []
            for step in max(abs(parameters[name]), 0.01) * np.array([1e-4, 1e-5, 1e-3]):
                above, below = (
                    problem.solve(parameters={name: parameters[name] + h}, start=result, tol=1e-11).x
                    for h in (step, -step)
                )
                misses.append(
                    np.abs((above - below) / (2 * step) - rates).max() / max(1, np.abs(rates).max())
                )
                if misses[-1] <= 1e-6:
                    break
            errors.append(min(misses))
            found.append(f"{errors[-1]:.0e}")
        print(case["name"], result.status, *dict.fromkeys(found), flush=True)
    print(f"{sum(np.array(errors) <= 1e-5)} of {len(errors)} agree to 1e-5, and {refused} were refused")


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2:])
