"""From sympy expressions to the first Hessian, beside the time that sympy takes to build them.

python benchmarks/derivatives.py [--variables 1000] [--terms 3000]
"""

import argparse
import time

import numpy as np
import sympy as sp

from barrieropt.modelling.model import build_model

SHAPES = [
    lambda u, v, a, b: a * sp.exp(b * u - v),
    lambda u, v, a, b: -a * sp.log(b * u + v),
    lambda u, v, a, b: a * sp.sqrt(b + u**2 + v**2),
    lambda u, v, a, b: a * u * sp.log(u / v),
    lambda u, v, a, b: a * (u - b) ** 2 / v,
    lambda u, v, a, b: a * sp.log(1 + sp.exp(u - b * v)),
]


def formulas(variables, terms):
    """An objective with two thirds of the terms, and constraints with ten terms each."""
    random, x = np.random.default_rng(0), sp.symbols(f"x:{variables}")
    made = []
    for k in range(terms):
        first, second = random.choice(variables, 2, replace=False)
        made.append(SHAPES[k % len(SHAPES)](x[first], x[second], *random.uniform(0.5, 2, 2).tolist()))
    split = 2 * terms // 3
    return x, sp.Add(*made[:split]), [sp.Add(*made[k : k + 10]) for k in range(split, terms, 10)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variables", type=int, default=1000)
    parser.add_argument("--terms", type=int, default=3000)
    options = parser.parse_args()

    began = time.perf_counter()
    x, objective, rows = formulas(options.variables, options.terms)
    built = time.perf_counter()
    subject_to = [(None, row, 100) for row in rows]
    model = build_model(objective, subject_to=subject_to, variables=x, bounds=(0, None))
    point, duals = np.ones(model.program.n), np.ones(model.program.m)
    model.program.hessian(point, duals)
    first = time.perf_counter()
    what = f"{options.terms:,} terms in {options.variables:,} variables, to the first Hessian"
    ours, sympys = first - built, built - began
    print(f"| {what} | {ours:.2f} s | sympy building the terms | {sympys:.2f} s | {ours / sympys:.2f} |")


if __name__ == "__main__":
    main()
