"""Newton steps with start=result against a cold start, after each cost and row limit changes by up to 1%.

python benchmarks/warm_start.py FOLDER...
"""

import sys
from pathlib import Path

import numpy as np
from public_sets import cases, load

import barrieropt as bo

MOST_NONZEROS = 10_000


def steps(data):
    """Cold and warm, or None if the change leaves no optimum."""
    random, earlier = np.random.default_rng(0), bo.Problem.from_matrices(**vars(data)).solve()
    costs, rows = (random.uniform(0.99, 1.01, size) for size in data.A.shape[::-1])
    changes = {"c": data.c * costs, "row_lower": data.row_lower * rows, "row_upper": data.row_upper * rows}
    problem = bo.Problem.from_matrices(**vars(data) | changes)
    cold = problem.solve()
    if cold.status != "optimal":
        return None
    warm = problem.solve(start=earlier)
    assert warm.status == "optimal"
    return cold.iterations, warm.iterations


for folder in map(Path, sys.argv[1:]):
    found = [steps(load(case)) for case in cases(folder) if int(case["nonzeros"]) <= MOST_NONZEROS]
    cold, warm = np.array([pair for pair in found if pair]).T
    what = f"Warm starts on {len(cold)} problems of {folder.name}, after the data change by up to 1%"
    print(
        f"| {what} | {warm.sum()} steps | cold starts | {cold.sum()} steps | {warm.sum() / cold.sum():.2f} |"
    )
