"""Whether the objective falls without limit along a ray."""

import numpy as np
import pytest
import sympy as sp
from sympy import exp, log, sqrt

from barrieropt.modelling import build_model

x, y = sp.symbols("x y")


@pytest.mark.parametrize(
    ("objective", "constraints", "ray", "falls"),
    [
        (-log(x), [], (1, 0), True),
        (-sqrt(x) + exp(-y), [], (1, 1), True),
        (x - y, [x**2 <= y], (0, 1), True),
        (-x, [x**2 <= y], (1, 1), False),
        (-x, [x * y >= 0.5, exp(-x) + 1 / y <= 3], (1, 1), True),
        (-x, [sqrt(x**2 + 1) <= 2 * y], (1, 1), True),
        (-x, [sqrt(x**2 + 1) <= 2 * y], (3, 1), False),
        (-x, [log(exp(x) + exp(y)) <= 3 * y], (1, 1), True),
        (-x, [sp.sin(x) <= 0.9], (1, 0), False),
        ((x - y) ** 4 - x, [], (1, 1), True),
        (x**3 + x**2, [], (-1, 0), True),
        (x + sp.sin(x), [], (-1, 0), True),
        (x * sp.sin(x), [], (1, 0), False),
        (-x * log(x) + 5 * x, [], (1, 0), True),
        (exp(x) - exp(2 * y), [], (1, 1), True),
        (exp(x**2) - exp(y**2), [], (2, 1), False),
        (exp(-x), [], (1, 0), False),
        (1 / x, [], (1, 0), False),
        (-sp.atan(x), [], (1, 0), False),
        (-x / (1 + x), [], (1, 0), False),
        (log(x + 1) - log(x), [], (1, 0), False),
        (x - sqrt(x**2 + 1), [], (1, 0), False),
        (x / 10**12 - log(x), [], (1, 0), False),
        (log(1 + exp(-x)), [], (1, 0), False),
        (-x + sqrt(y), [], (1, -1), False),
    ],
    ids=str,
)
def test_limits_along_a_ray(objective, constraints, ray, falls):
    program = build_model(objective, subject_to=constraints, variables=[x, y]).program
    assert program.falls_without_limit(np.ones(2), np.array(ray, float)) is falls
