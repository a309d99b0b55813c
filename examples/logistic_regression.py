"""Logistic regression with an L1 penalty, which finds the few features that matter."""

import numpy as np
import sympy as sp

import barrieropt as bo

SAMPLES, FEATURES = 1000, 20
random = np.random.default_rng(0)
TRUTH = np.r_[2.0, -1.5, 1.0, np.zeros(FEATURES - 3)]
DATA = random.normal(size=(SAMPLES, FEATURES))
LABELS = np.where(DATA @ TRUTH + 0.5 + random.logistic(size=SAMPLES) > 0, 1.0, -1.0)

w, intercept, penalty = sp.IndexedBase("w", shape=(FEATURES,)), sp.Symbol("intercept"), sp.Symbol("penalty")
data, label = sp.IndexedBase("data"), sp.IndexedBase("label")
i, j = sp.symbols("i j", integer=True)
score = sp.Sum(data[i, j] * w[j], (j, 0, FEATURES - 1)) + intercept
loss = sp.Sum(sp.log(1 + sp.exp(-label[i] * score)), (i, 0, SAMPLES - 1)) / SAMPLES

problem = bo.Problem(
    minimize=loss + penalty * sp.Sum(sp.Abs(w[j]), (j, 0, FEATURES - 1)),
    parameters={data: DATA, label: LABELS, penalty: 0.03},
)

if __name__ == "__main__":
    for value in (0.003, 0.03, 0.2):
        result = problem.solve(parameters={penalty: value})
        kept = np.flatnonzero(abs(result[w]) > 1e-5)
        print(f"penalty {value}: {result.status}, loss {result[loss]:.4f}, features {kept.tolist()}")
