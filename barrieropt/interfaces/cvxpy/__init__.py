"""A back end for CVXPY, which is loaded only when the solver is asked for."""

from typing import Any


def cvxpy_solver() -> Any:
    """For `problem.solve(solver=barrieropt.cvxpy_solver())`: LPs, QPs and second-order cones."""
    from .solver import Barrieropt

    return Barrieropt()
