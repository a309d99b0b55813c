"""An LP in inequality form. The path runs from the middle of the polygon to the corner (0, 0)."""

import sympy as sp

import barrieropt as bo

x, y = sp.symbols("x y")
problem = bo.Problem(minimize=x + y, subject_to=[x + 2 * y <= 10, 2 * x + y <= 10], bounds=(0, None))
options = {"start": [3, 3], "t0": 0.1}

if __name__ == "__main__":
    print(problem.solve(**options, verbose=True))
