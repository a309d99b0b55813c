"""Return against risk for 200 made-up assets, as the aversion to risk grows."""

import numpy as np
import pandas as pd

import barrieropt as bo

random = np.random.default_rng(0)
ASSETS = [f"asset {k}" for k in range(200)]
RETURNS = pd.DataFrame(
    random.normal(0.004, 0.03, (500, 200)) + random.normal(0, 0.02, (500, 1)), columns=ASSETS
)

w, aversion = bo.variable("w", ASSETS, lower=0, upper=0.1), bo.parameter("aversion", 1)
gain, risk = RETURNS.mean() @ w, w @ RETURNS.cov() @ w
problem = bo.Problem(maximize=gain - aversion * risk, subject_to={"invested": w.sum() == 1})

if __name__ == "__main__":
    print("aversion  return    risk  assets  largest")
    for value in (1, 10, 100, 1000):
        result = problem.solve(parameters={aversion: value})
        held, largest = (result[w] > 1e-5).sum(), result[w].idxmax()
        print(f"{value:8}  {result[gain]:6.2%}  {result[risk] ** 0.5:6.2%}  {held:6}  {largest}")
