"""Sensitivity, duals, exact answers, vertices and derivatives, each against independent truth.

python benchmarks/duality.py ranging|table|dual|exact|vertex|derivative [NAME ...]
"""

import csv
import os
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


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2:])
