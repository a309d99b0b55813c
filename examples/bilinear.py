"""A problem that is not convex. Its region has two branches, and the start chooses between them."""

import sympy as sp

import barrieropt as bo

x1, x2 = sp.symbols("x1 x2")
problem = bo.Problem(
    minimize=x2 * (5 + x1), subject_to={"product": x1 * x2 >= 5, "disc": x1**2 + x2**2 <= 20}
)
options = {"start": [3, 3], "t0": 0.01, "mu": 1.5}

if __name__ == "__main__":
    print(problem.solve(**options))
    print("\nOn the other branch the objective reaches", problem.solve(start=[-3, -3]).objective)
