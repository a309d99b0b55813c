"""A random LP in standard form, with 10 rows, and the time it takes against the number of columns.

The barrier's Hessian is diagonal, so eliminating Δx leaves a 10 × 10 system in place of one of order n + 10.
"""

import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import linprog

import barrieropt as bo


def random_data(n, seed=0):
    """c, A and b for: minimise c'x with Ax = b and x >= 0. It is feasible and bounded by construction."""
    random = np.random.default_rng(seed)
    A = random.standard_normal((10, n))
    return random.uniform(0.1, 1, n), A, A @ random.uniform(0, 1, n)


def standard_form(c, A, b):
    return bo.Problem.from_matrices(c, A=A, row_lower=b, row_upper=b, lower=0)


def seconds(solve, **options):
    start = time.perf_counter()
    solve(**options)
    return time.perf_counter() - start


def times(n):
    c, A, b = random_data(n)
    solve = standard_form(c, A, b).solve
    return {
        "barrier, full KKT system": seconds(solve, method="barrier", kkt="full"),
        "barrier, elimination": seconds(solve, method="barrier", kkt="elimination"),
        "dual simplex (SciPy's HiGHS)": seconds(linprog, c=c, A_eq=A, b_eq=b, method="highs-ds"),
    }


if __name__ == "__main__":
    times(20)  # the first solves pay for imports
    sizes = [20, 40, 80, 160, 320, 620]
    table = [times(n) for n in sizes]
    ax = plt.figure(layout="constrained").add_subplot()
    for name, style in zip(table[0], ("o-", "s--", "^:")):
        ax.loglog(sizes, [row[name] for row in table], style, label=name)
        print(f"{name:30} {1000 * table[-1][name]:7.1f} ms at n = {sizes[-1]}")
    ax.set(title="A random LP with 10 rows", xlabel="variables n", ylabel="seconds")
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    ax.legend()
    Path("build").mkdir(exist_ok=True)
    ax.figure.savefig("build/random-lp-times.svg")
    print("The picture is in build/random-lp-times.svg")
