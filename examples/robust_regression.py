"""One regression under four losses, on readings of which a tenth are wild."""

import numpy as np

import barrieropt as bo

random = np.random.default_rng(0)
X, TRUTH = random.normal(size=(500, 10)), random.normal(size=10)
y = X @ TRUTH + random.normal(0, 0.1, 500) + 20 * random.normal(size=500) * (random.random(500) < 0.1)

b = bo.variable("b", 10)
residuals = X @ b - y
LOSSES = {
    "minimax": abs(residuals).max(),
    "least squares": (residuals**2).sum(),
    "least deviations": abs(residuals).sum(),
    "Huber": bo.huber(residuals, 0.15).sum(),
}

if __name__ == "__main__":
    for name, loss in LOSSES.items():
        result = bo.Problem(loss).solve()
        print(f"{name:<17} {result.status}, and {np.linalg.norm(result[b] - TRUTH):.3f} from the truth")
