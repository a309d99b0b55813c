"""Random problems with norms, whose answers are known by construction.

    python tests/cone_programs.py 1000

runs that many seeds, and lists each false claim and each problem that is not decided within 60 steps.
"""

import argparse
from functools import partial

import numpy as np
import seeds
from numpy.linalg import norm

import barrieropt as bo

MOST_STEPS = 60


class Known:
    """The constraints are ‖A·x + b‖ <= a·x + h, G·x <= g and E·x = e. Each has a multiplier at `best`."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.status = ("optimal", "infeasible", "unbounded")[seed % 3]
        self.n = n = int(random.integers(2, 13))
        self.best, self.ray = random.normal(size=(2, n))
        self.fixed = random.random(n) < random.choice([0, 0, 0.3])
        self.fixed[:2] = False
        self.ray[self.fixed] = 0.0
        self.cones = [self._cone() for _ in range(random.integers(1, 6))]
        self.G, self.E = (self._matrix(random.integers(most)) for most in (n, n // 2 + 1))
        self.prices = random.random(len(self.G)) * (random.random(len(self.G)) < 0.5)
        self.g, self.e = (
            self.G @ self.best + (self.prices == 0) * random.random(len(self.G)),
            self.E @ self.best,
        )
        getattr(self, f"_make_{self.status}")()

    def _matrix(self, rows):
        return self.random.normal(size=(rows, self.n)) * (self.random.random((rows, self.n)) < 0.7)

    def _cone(self):
        """Its slack at `best` is inside, on the surface or at the tip, with a multiplier to match."""
        random = self.random
        A, a = self._matrix(random.integers(1, 6)), self._matrix(1)[0] * random.integers(2)
        A[0, 0], place = 1.0, random.choice(["inside", "surface", "surface", "tip"])
        u, z = random.normal(size=len(A)) * (place != "tip"), random.normal(size=len(A))
        if place == "tip":
            a[1] = 1.0  # so the cone has an interior
        t, price = (
            norm(u) + (place == "inside") * random.uniform(0.1, 1),
            random.uniform(0.1, 2) * (place != "inside"),
        )
        z = z / (2 * norm(z)) if place == "tip" else -u / norm(u)
        return {
            "A": A,
            "b": u - A @ self.best,
            "a": a,
            "h": t - a @ self.best,
            "price": price,
            "z": price * z,
        }

    def _pull(self):
        """What the multipliers add to the slope of the Lagrangian."""
        of_cones = sum(one["price"] * one["a"] + one["A"].T @ one["z"] for one in self.cones)
        return self.G.T @ self.prices + self.E.T @ self.random.normal(size=len(self.E)) - of_cones

    def _make_optimal(self):
        self.c = -self._pull()

    def _make_infeasible(self):
        """One more row, with the multiplier 1, cancels the pull and asks for more than `best` gives."""
        row = -self._pull()
        self.G, self.c = np.vstack([self.G, row]), self.random.normal(size=self.n)
        self.g = np.append(self.g, row @ self.best - self.random.uniform(0.1, 1))

    def _make_unbounded(self):
        ray = self.ray / (self.ray @ self.ray)
        for one in self.cones:
            change = (norm(one["A"] @ self.ray) + self.random.random() - one["a"] @ self.ray) * ray
            one["a"], one["h"] = one["a"] + change, one["h"] - change @ self.best
        self.G *= -np.sign(self.G @ self.ray)[:, None]
        self.E -= np.outer(self.E @ self.ray, ray)
        self.g, self.e = self.G @ self.best + self.random.random(len(self.G)), self.E @ self.best
        self.c = self.random.normal(size=self.n)
        self.c -= (self.c @ self.ray + self.random.uniform(0.1, 1)) * ray

    def problem(self):
        """Some cones move into the objective at their prices, and some problems gain a smooth term."""
        random, limits = self.random, [np.where(self.fixed, self.best, side) for side in (-np.inf, np.inf)]
        x = bo.variable("x", self.n, lower=limits[0], upper=limits[1])
        objective, constraints = self.c @ x, [self.G @ x <= self.g, self.E @ x == self.e]
        for one in self.cones:
            length, room = norm(one["A"] @ x + one["b"]), one["a"] @ x + one["h"]
            if self.status == "optimal" and one["price"] and random.random() < 0.4:
                objective = objective + one["price"] * (length - room)
            else:
                constraints.append(length <= room)
        d = self._matrix(2) @ (x - self.best) if self.status != "unbounded" else None
        if d is not None:
            objective = objective + [0, 0, d @ d, (np.exp(d) - d - 1).sum()][random.integers(4)]
        return bo.Problem(objective, subject_to=constraints)


def verdict(seed, method="primal-dual"):
    """ "decided", "slow", "undecided" or "false", and why."""
    known = Known(seed)
    result = known.problem().solve(method=method)
    if result.status not in ("optimal", "locally_optimal", "infeasible", "locally_infeasible", "unbounded"):
        return "undecided", f"{known.status}: {result.status} after {result.iterations} steps"
    if result.status != known.status:
        return "false", f"{result.status}, but it is {known.status}"
    least = known.c @ known.best
    if known.status == "optimal" and abs(result.objective - least) > 1e-6 * max(1, abs(least)):
        return "false", f"{result.objective}, but it is {least}"
    if result.iterations > MOST_STEPS and method == "primal-dual":
        return "slow", f"{known.status} after {result.iterations} steps"
    return "decided", ""


if __name__ == "__main__":
    methods = argparse.ArgumentParser(add_help=False)
    methods.add_argument("--method", default="primal-dual")
    seeds.run(partial(verdict, method=methods.parse_known_args()[0].method), __doc__, [methods])
