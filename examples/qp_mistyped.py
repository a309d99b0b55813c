"""qp_inequality.py with x2² typed for x1². The point (10/3, −2/3) is stationary, but only a saddle."""

import sympy as sp

import barrieropt as bo

x1, x2 = sp.symbols("x1 x2")
problem = bo.Problem(x2**2 - 2 * x1 * x2 + 4 * x2**2, inequalities=[-0.1 * x1 + x2 + 1])
options = {"start": [-5, -4], "method": "barrier"}

if __name__ == "__main__":
    result = problem.solve(**options)
    print(problem.convexity)
    print(result)
    print(result.certificate)
