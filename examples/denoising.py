"""Total-variation denoising of an image: a 2-norm for each pixel, most of which end on their kinks."""

import numpy as np

import barrieropt as bo

N = 64
i, j = np.indices((N, N)) / N
CLEAN = (np.hypot(i - 0.4, j - 0.5) < 0.25) + 0.5 * (i > 0.7)
NOISY = CLEAN + np.random.default_rng(0).normal(0, 0.2, (N, N))

u = bo.variable("u", (N, N))
variation = np.hypot(u[1:, :-1] - u[:-1, :-1], u[:-1, 1:] - u[:-1, :-1]).sum()
problem = bo.Problem(((u - NOISY) ** 2).sum() / 2 + 0.2 * variation)

if __name__ == "__main__":
    result = problem.solve()
    print(f"{result.status} after {result.iterations} Newton steps")
    print(f"the error falls from {np.std(NOISY - CLEAN):.3f} to {np.std(result[u] - CLEAN):.3f}")
