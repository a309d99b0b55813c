"""Time a sweep of portfolios on one worker and on two, starting the workers included.

python benchmarks/sweep.py [SCENARIOS]
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import sympy as sp

import barrieropt as bo

ASSETS = 30
target = sp.Symbol("target")


def portfolio():
    rng = np.random.default_rng(0)
    weights = np.array(sp.symbols(f"w:{ASSETS}"))
    exposures, own_risk = rng.normal(0, 0.1, (3, ASSETS)), rng.uniform(0.01, 0.04, ASSETS)
    return bo.Problem(
        minimize=((exposures @ weights) ** 2).sum() + own_risk @ weights**2,
        subject_to=[sp.Eq(weights.sum(), 1), np.linspace(0.02, 0.12, ASSETS) @ weights >= target],
        bounds=(0, None),
        parameters={target: 0.05},
    )


def timed(problem, scenarios, workers):
    started = time.perf_counter()
    with ProcessPoolExecutor(workers) as pool:
        results = problem.sweep(scenarios, executor=pool)
    assert all(result.status == "optimal" for result in results)
    return time.perf_counter() - started


def main():
    problem = portfolio()
    scenarios = [
        {target: value} for value in np.linspace(0.03, 0.11, int(sys.argv[1]) if sys.argv[1:] else 1000)
    ]
    problem.solve()
    seconds = np.min([[timed(problem, scenarios, workers) for workers in (1, 2)] for _ in range(3)], axis=0)
    one, two = seconds
    what = f"A sweep of {len(scenarios):,} scenarios on two workers"
    print(f"| {what} | {two:.2f} s | one worker | {one:.2f} s | {two / one:.2f} |")


if __name__ == "__main__":
    main()
