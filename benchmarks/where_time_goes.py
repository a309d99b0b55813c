"""The share of a solve that each stage takes, averaged over a collection.

python benchmarks/where_time_goes.py FOLDER
"""

import cProfile
import pstats
import sys
from pathlib import Path

import numpy as np
from public_sets import cases, load

import barrieropt as bo

MOST_NONZEROS = 10_000
STAGES = {
    "presolve and scaling": [("driver.py", "_reduced")],
    "ordering and analysis": [("system.py", "__init__")],
    "factorisations": [("system.py", "factor")],
    "solves and refinement": [("system.py", "solve")],
    "final check": [("search.py", "_first_optimum")],
}


def shares(problem, method):
    problem.solve(method=method)
    with cProfile.Profile() as profile:
        problem.solve(method=method)
    stats = pstats.Stats(profile)
    spent = {(Path(file).name, name): entry[3] for (file, _, name), entry in stats.stats.items()}
    return [sum(spent.get(key, 0) for key in keys) / stats.total_tt for keys in STAGES.values()]


small = [case for case in cases(Path(sys.argv[1])) if int(case["nonzeros"]) <= MOST_NONZEROS]
problems = [bo.Problem.from_matrices(**vars(load(case))) for case in small]
columns = [
    np.mean([shares(problem, method) for problem in problems], axis=0)
    for method in ("primal-dual", "barrier")
]
print("| stage | primal-dual | barrier |\n|---|---|---|")
for stage, row in zip(
    [*STAGES, "vector work in the method"], np.transpose([[*c, 1 - c.sum()] for c in columns])
):
    print(f"| {stage} | {row[0]:.0%} | {row[1]:.0%} |")
