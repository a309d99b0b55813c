"""A QP whose one constraint is active: the optimum is 25/7 at (−5/7, −15/14), with λ = 50/7."""

import sympy as sp

import barrieropt as bo

x1, x2 = sp.symbols("x1 x2")
problem = bo.Problem(x1**2 - 2 * x1 * x2 + 4 * x2**2, inequalities=[-0.1 * x1 + x2 + 1])
options = {"start": [-5, -4], "method": "barrier"}

if __name__ == "__main__":
    print(problem.solve(**options, verbose=True))
