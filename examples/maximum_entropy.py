"""A die averages 4.5. The distribution that assumes least beyond that is exponential in the face."""

import numpy as np
import sympy as sp

import barrieropt as bo

p = sp.IndexedBase("p", shape=(6,))
i = sp.Symbol("i", integer=True)
faces = (i, 0, 5)

# No bounds and no start: the logarithm's domain is read off the formula.
problem = bo.Problem(
    maximize=-sp.Sum(p[i] * sp.log(p[i]), faces),
    subject_to={"total": sp.Eq(sp.Sum(p[i], faces), 1), "mean": sp.Eq(sp.Sum((i + 1) * p[i], faces), 4.5)},
)

if __name__ == "__main__":
    result = problem.solve()
    print(result)
    print("each face is likelier than the last by", np.round(result[p][1:] / result[p][:-1], 6))
    print("which is exp(-dual of the mean):", round(np.exp(-result.dual("mean")), 6))
