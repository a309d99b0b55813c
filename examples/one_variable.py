"""The smallest barrier problem. Its central path is x(t) = (√(1 + 2/t) − 1)/2, and ends at x = 0."""

import sympy as sp

import barrieropt as bo

x = sp.Symbol("x")
problem = bo.Problem(minimize=(x + 1) ** 2, subject_to={"floor": x >= 0})
options = {"t0": 0.25, "mu": 4}

if __name__ == "__main__":
    result = problem.solve(**options)
    print(result)
    for step in result.trace[:5]:
        print(f"t = {step.t:<5g} x = {step.x[0]:.6f}, by the formula {((1 + 2 / step.t) ** 0.5 - 1) / 2:.6f}")
