"""Random LPs, HiGHS's answers to them, and checks of ours that share no code with the solver."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import barrieropt as bo


@dataclass(frozen=True)
class LP:
    c: np.ndarray
    A: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def problem(self, **more):
        data = {name: value for name, value in vars(self).items() if name != "c"}
        return bo.Problem.from_matrices(self.c, **data, **more)

    def by_highs(self):
        """The status and the optimum. Feasibility is asked first, so that the status is never ambiguous."""
        rows, bounds = (
            LinearConstraint(self.A, self.row_lower, self.row_upper),
            Bounds(self.lower, self.upper),
        )
        if milp(0 * self.c, constraints=rows, bounds=bounds, options={"presolve": False}).status == 2:
            return "infeasible", np.inf
        answer = milp(self.c, constraints=rows, bounds=bounds, options={"presolve": False})
        return ("optimal", answer.fun) if answer.status == 0 else ("unbounded", -np.inf)

    def disguised(self, random, orders):
        """The same LP, shuffled and in other units, with the order and the units of its columns."""
        (m, n), reach = self.A.shape, orders / 2
        rows, columns = random.permutation(m), random.permutation(n)
        R, D = 10 ** random.uniform(-reach, reach, m), 10 ** random.uniform(-reach, reach, n)
        A = R[:, None] * self.A[rows][:, columns] * D
        limits = (
            self.row_lower[rows] * R,
            self.row_upper[rows] * R,
            self.lower[columns] / D,
            self.upper[columns] / D,
        )
        return LP(self.c[columns] * D, A, *limits), columns, D

    def restricted_to(self, conflict):
        """Only the rows and bounds that a conflict names."""
        rows = np.array([f"r{i}" in conflict for i in range(len(self.A))])
        named = {tuple(member.split()[:2]) for member in conflict}
        lower = [value if (f"x{j}", ">=") in named else -np.inf for j, value in enumerate(self.lower)]
        upper = [value if (f"x{j}", "<=") in named else np.inf for j, value in enumerate(self.upper)]
        row_lower, row_upper = np.where(rows, self.row_lower, -np.inf), np.where(rows, self.row_upper, np.inf)
        return replace(self, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)


def random_lp(seed, size):
    """Small integers make ties, dependent rows and empty interiors common, and every status occurs."""
    random = np.random.default_rng(seed)
    m, n = random.integers(1, size, 2)
    A = 1.0 * random.integers(-3, 4, (m, n)) * (random.random((m, n)) < random.choice([0.15, 0.4, 0.9]))
    if m > 2 and random.random() < 0.3:
        A[-1] = A[0] - A[1]

    def limits_around(values, odds):
        kind = random.choice(["lower", "upper", "both", "equal", "free"], len(values), p=odds)
        below, above = random.integers(0, 3, (2, len(values))) * (kind != "equal")
        lower = np.where(np.isin(kind, ["upper", "free"]), -np.inf, values - below)
        return lower, np.where(np.isin(kind, ["lower", "free"]), np.inf, values + above)

    x, trouble = random.integers(-2, 4, n), (random.random() < 0.35) * random.integers(-3, 4, m)
    rows = limits_around(A @ x + trouble, [0.27, 0.3, 0.15, 0.25, 0.03])
    c = 1.0 * random.integers(-3, 4, n) * (random.random(n) < 0.8)
    return LP(c, A, *rows, *limits_around(x, [0.45, 0.1, 0.25, 0.05, 0.15]))


def support(multipliers, lower, upper):
    """The greatest value of multipliers·v within the limits."""
    return multipliers @ np.where(multipliers > 0, upper, np.where(multipliers < 0, lower, 0.0))


def assert_feasible(lp, x):
    rows, room = lp.A @ x, 1e-7 * (abs(lp.A) @ abs(x) + abs(lp.A).max(axis=1))
    assert (lp.lower <= x).all() and (x <= lp.upper).all()
    assert (lp.row_lower - room <= rows).all() and (rows <= lp.row_upper + room).all()


def assert_proved(lp, result):
    """The result's own numbers prove its status."""
    if result.status == "optimal":
        y, z = result.row_duals, result.bound_duals
        assert_feasible(lp, result.x)
        assert (abs(lp.c + lp.A.T @ y + z) <= 1e-7 * (1 + abs(lp.c) + abs(lp.A.T) @ abs(y))).all()
        dual = -support(y, lp.row_lower, lp.row_upper) - support(z, lp.lower, lp.upper)
        assert dual == pytest.approx(result.objective, rel=1e-6, abs=1e-6)
    elif result.status == "infeasible":
        y = result.certificate
        z = np.where(abs(lp.A.T @ y) > 1e-8 * (abs(lp.A.T) @ abs(y)), -lp.A.T @ y, 0.0)
        assert support(y, lp.row_lower, lp.row_upper) + support(z, lp.lower, lp.upper) < 0
    else:
        point, ray = result.certificate
        assert_feasible(lp, point)
        rates = np.where(abs(lp.A @ ray) > 1e-8 * (abs(lp.A) @ abs(ray)), lp.A @ ray, 0.0)
        assert lp.c @ ray < 0
        assert np.isinf(np.where(rates > 0, lp.row_upper, lp.row_lower)[rates != 0]).all()
        assert np.isinf(np.where(ray > 0, lp.upper, lp.lower)[ray != 0]).all()
