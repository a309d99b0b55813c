"""The best expected return under a cap on risk, and what a looser cap would earn."""

import numpy as np
import sympy as sp

import barrieropt as bo

# Made-up yearly figures for 30 assets, driven by three common factors.
N = 30
random = np.random.default_rng(0)
LOADINGS = random.normal(0.05, 0.06, (N, 3))
COVARIANCE = LOADINGS @ LOADINGS.T + np.diag(random.uniform(0.05, 0.2, N) ** 2)
MEAN = 0.02 + 0.3 * np.sqrt(np.diag(COVARIANCE)) + random.normal(0, 0.01, N)

weight, mean = sp.IndexedBase("weight", shape=(N,)), sp.IndexedBase("mean", shape=(N,))
covariance = sp.IndexedBase("covariance", shape=(N, N))
i, j = sp.symbols("i j", integer=True)
cap = sp.Symbol("cap")
risk = sp.sqrt(sp.Sum(covariance[i, j] * weight[i] * weight[j], (i, 0, N - 1), (j, 0, N - 1)))

problem = bo.Problem(
    maximize=sp.Sum(mean[i] * weight[i], (i, 0, N - 1)),
    subject_to={"invested": sp.Eq(sp.Sum(weight[i], (i, 0, N - 1)), 1), "risk": risk <= cap},
    bounds=(0, 0.2),
    parameters={mean: MEAN, covariance: COVARIANCE, cap: 0.1},
)

if __name__ == "__main__":
    result = problem.solve()
    print(f"{result.status}: return {result.objective:.2%} at risk {result[risk]:.2%}")
    print(f"assets held: {np.count_nonzero(result[weight] > 1e-5)} of {N}")
    print(f"one more point of risk should earn {result.shadow_price('risk'):.3f} points")
    looser = problem.solve(parameters={cap: 0.11}, start=result)
    print(f"it earns {100 * (looser.objective - result.objective):.3f}")
