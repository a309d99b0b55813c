"""Swing a pendulum upright with the least effort, by the trapezoidal rule on a grid of times.

The dynamics are nonlinear equalities, so the answer is a local optimum.
"""

import numpy as np
import sympy as sp

import barrieropt as bo

STEPS, DURATION, MOST_TORQUE = 200, 8.0, 0.7
h = DURATION / STEPS
angle, speed, torque = (sp.IndexedBase(name, shape=(STEPS + 1,)) for name in ("angle", "speed", "torque"))
k = sp.Symbol("k", integer=True)
steps = (k, 0, STEPS - 1)


def integral(rate):
    """Over step k."""
    return h * (rate + rate.subs(k, k + 1)) / 2


problem = bo.Problem(
    minimize=sp.Sum(integral(torque[k] ** 2), steps),
    subject_to={
        "motion": bo.ForAll(steps, sp.Eq(angle[k + 1] - angle[k], integral(speed[k]))),
        "force": bo.ForAll(steps, sp.Eq(speed[k + 1] - speed[k], integral(torque[k] - sp.sin(angle[k])))),
        "hanging": [sp.Eq(angle[0], 0), sp.Eq(speed[0], 0)],
        "upright": [sp.Eq(angle[STEPS], sp.pi), sp.Eq(speed[STEPS], 0)],
    },
    bounds={torque: (-MOST_TORQUE, MOST_TORQUE)},
)

if __name__ == "__main__":
    result = problem.solve()
    print(f"{result.status}: effort {result.objective:.4f}")
    print(f"the pendulum first swings back to {np.degrees(result[angle].min()):.0f} degrees")
    print(result.message)
