"""What elimination saves over the full KKT system, on a random LP with 10 rows and 620 columns.

The two take turns, and each keeps the best of fifteen.
"""

import timeit

import numpy as np

import barrieropt as bo

random = np.random.default_rng(0)
A = random.standard_normal((10, 620))
b = A @ random.uniform(0, 1, 620)
problem = bo.Problem.from_matrices(random.uniform(0.1, 1, 620), A=A, row_lower=b, row_upper=b, lower=0)


def seconds(kkt):
    return timeit.timeit(lambda: problem.solve(method="barrier", kkt=kkt), number=1)


full, eliminated = np.min([(seconds("full"), seconds("elimination")) for _ in range(15)], axis=0)
what, ratio = "A 10 × 620 LP by elimination", eliminated / full
print(f"| {what} | {1e3 * eliminated:.1f} ms | the full KKT system | {1e3 * full:.0f} ms | {ratio:.2f} |")
