"""Bring a trolley to rest at the origin, planning 30 steps ahead afresh after each one."""

import numpy as np

import barrieropt as bo

STEP, HORIZON = 0.2, 30
A, B = np.array([[1, STEP], [0, 1]]), np.array([STEP**2 / 2, STEP])

state, force = bo.variable("state", (HORIZON + 1, 2)), bo.variable("force", HORIZON, lower=-1, upper=1)
now = bo.parameter("now", [0, 0])
problem = bo.Problem(
    minimize=(state**2).sum() + 0.1 * (force**2).sum(),
    subject_to={
        "start": state[0] == now,
        "motion": state[1:] == state[:-1] @ A.T + np.outer(force, B),
        "speed": (-1.5, state[1:, 1], 1.5),
    },
)

if __name__ == "__main__":
    trolley = np.array([5.0, 0.0])
    print("time  position  speed  force")
    for k in range(40):
        push = problem.solve(parameters={now: trolley})[force][0]
        if k % 5 == 0:
            print(f"{k * STEP:4.1f}  {trolley[0]:8.3f}  {trolley[1]:5.2f}  {push:5.2f}")
        trolley = A @ trolley + B * push
