"""A QP with an equality that the start breaks. The optimum is 34 at (8/3, 11/3), with λ = 4/3 and ν = −8."""

import sympy as sp

import barrieropt as bo

x1, x2 = sp.symbols("x1 x2")
problem = bo.Problem(
    minimize=x1**2 + 2 * x2**2,
    subject_to={"budget": 2 * x1 + x2 <= 9, "balance": sp.Eq(x1 + 2 * x2, 10)},
    bounds=(0, None),
)
options = {"start": [1.5, 2], "method": "barrier"}

if __name__ == "__main__":
    print(problem.solve(**options, verbose=True))
