"""Problems with known answers, restated in ways that change no optimum.

    python tests/metamorphic.py 20000 --method barrier

runs that many seeds, and lists each false claim and each problem that is left unsolved.
"""

import argparse
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import seeds
import sympy as sp
from linear_programs import random_lp
from sympy import Abs, Max, Rational, exp, log, sqrt

import barrieropt as bo

X = np.array(sp.symbols("x:8"))
CLAIMS = ("optimal", "locally_optimal", "infeasible", "locally_infeasible", "unbounded")
#: The promise of `optimal`, as docs/reference.md states it.
TOL, DOUBT, ROUNDING, SLIGHT = 1e-8, 1e-13, 1e-15, 1e-4
#: Every problem here has an optimum within this distance of 0, before it is restated.
MODEST = 1000


@dataclass
class Known:
    """A convex problem in the first n of X, to be minimised. Its optimum is +inf if it is infeasible."""

    n: int
    objective: sp.Expr
    optimum: float
    rows: list = field(default_factory=list)
    bounds: dict = field(default_factory=dict)

    @property
    def status(self):
        return {np.inf: "infeasible", -np.inf: "unbounded"}.get(self.optimum, "optimal")


def whole(random, low, high, size=None):
    return np.array(random.integers(low, high + 1, size), dtype=object)[()]


def side(value):
    return int(value) if np.isfinite(value) else None


def linear(random):
    lp = random_lp(random.integers(2**32), 7)
    x = X[: len(lp.c)]
    rows = [(side(a), row.astype(int) @ x, side(b)) for a, row, b in zip(lp.row_lower, lp.A, lp.row_upper)]
    bounds = {j: (side(a), side(b)) for j, (a, b) in enumerate(zip(lp.lower, lp.upper))}
    return Known(len(x), lp.c.astype(int) @ x, lp.by_highs()[1], rows, bounds)


def quadratic(random):
    """The costs are chosen so that a given point and its multipliers meet the KKT conditions."""
    n, m = whole(random, 2, 5, 2)
    x, best, A = X[:n], whole(random, 0, 3, n), whole(random, -3, 3, (m, n))
    B, y, z = (
        whole(random, -2, 2, (n - whole(random, 0, 1), n)),
        whole(random, 0, 2, m),
        whole(random, 0, 2, n),
    )
    objective = sum((B @ x) ** 2) - (2 * B.T @ B @ best + A.T @ y - z * (best == 0)) @ x
    rows = [(None, a @ x, a @ best + (price == 0) * whole(random, 0, 2)) for a, price in zip(A, y)]
    bounds = {j: (0, None) for j in range(n) if best[j] == 0}
    return Known(n, objective, float(sp.sympify(objective).subs(zip(x, best))), rows, bounds)


def fit(random):
    n = whole(random, 2, 4)
    A = np.vander(np.arange(n + 3) - 2, n).astype(object)
    readings = whole(random, 0, 20, n + 3)
    misses, kind = A @ X[:n] - readings, random.integers(4)
    least = np.linalg.lstsq(A.astype(float), readings.astype(float))[1][0]
    if kind < 2:
        return Known(n, sum(misses**2), least) if kind else Known(n, sqrt(sum(misses**2)), np.sqrt(least))
    from scipy.optimize import linprog

    spare = np.eye(n + 3) if kind == 2 else np.ones((n + 3, 1))
    costs = np.append(np.zeros(n), np.ones(spare.shape[1]))
    peer = linprog(
        costs, np.block([[A, -spare], [-A, -spare]]), np.append(readings, -readings), bounds=(None, None)
    )
    return Known(n, sum(map(Abs, misses)) if kind == 2 else Max(*map(Abs, misses), evaluate=False), peer.fun)


def smooth(random):
    """Closed forms, from the inequalities of the means, of Cauchy and Schwarz, and of Gibbs."""
    n, size = whole(random, 2, 4), whole(random, 1, 9)
    x, w = X[:n], whole(random, 1, 5, n)
    v, signs, (a, b) = w.astype(float), dict.fromkeys(range(n), (0, None)), X[:2]
    total, length = [(size, sum(x), size)], np.linalg.norm(v)
    kinds = [
        lambda: Known(n, -w @ [*map(log, x)], -v @ np.log(size * v / v.sum()), [(None, sum(x), size)]),
        lambda: Known(n, x @ [*map(log, x)] - w @ x, size * np.log(size / np.exp(v).sum()), total, signs),
        lambda: Known(n, log(w @ [*map(exp, x)]), np.log(n) + (size + np.log(v).sum()) / n, total),
        lambda: Known(
            n, w @ [*map(exp, -x)], n * np.exp((np.log(v).sum() - size) / n), [(None, sum(x), size)]
        ),
        lambda: Known(n, w @ x, -size * length, [(None, x @ x, size**2)]),
        lambda: Known(n, sqrt(x @ x), size / length, [(size, w @ x, None)]),
        lambda: Known(n, w @ (1 / x), np.sqrt(v).sum() ** 2 / size, [(None, sum(x), size)], signs),
        lambda: Known(n, -w @ [*map(sqrt, x)], -np.sqrt(size) * length, total, signs),
        lambda: Known(n, sum(x**4), size**4 / n**3, total),
        lambda: Known(n, sum(x**4) ** Rational(1, 4) + x[0] / 2, 0),
        lambda: Known(n, 3 * sqrt(x @ x) + sqrt(sum((x - w) ** 2)), length),
        lambda: Known(n, sum(sp.cosh(u) for u in x - w), n),
        lambda: Known(2, (a**2 + size**2) / b + b, 2 * size, [], {1: (0, None)}),
        lambda: Known(
            2,
            sum(k * log(1 + exp(u)) + log(1 + exp(-u)) for k, u in zip(w, (a, a + b))),
            sum(k * np.log(1 + 1 / k) + np.log(1 + k) for k in v[:2]),
        ),
    ]
    return kinds[random.integers(len(kinds))]()


def without_optimum(random):
    (a, b), size = X[:2], whole(random, 1, 9)
    kinds = [
        Known(2, a, np.inf, [(None, a**2 + b**2, size**2), (2 * size, a + b, None)]),
        Known(2, a + b, np.inf, [(None, a**2 + b**2, 1), (None, (a - 2 - size) ** 2 + b**2, 1)]),
        Known(2, b, np.inf, [(None, exp(a) + exp(b), 2), (size, a + b, None)]),
        Known(2, a**2 + b**2, np.inf, [(size + 1, b - a, None)], {0: (0, None), 1: (None, size)}),
        Known(2, (a - size * b) ** 2 - a, -np.inf, [], {1: (0, None)}),
        Known(2, b**2 - log(a), -np.inf, [(size, a + b, None)]),
    ]
    return kinds[random.integers(len(kinds))]


class Restated:
    """The problem in u, where x = mixing·(scales·u − shift). Each disguise is put on half of the time."""

    def __init__(self, known, random):
        def sometimes(usual, other):
            return other if random.random() < 0.5 else usual

        n, self.known = known.n, known
        self.u = np.array(sp.symbols(f"u:{n + sometimes(0, 2)}"))  # the last two may be idle
        orders = sometimes(0, whole(random, 3, 9))
        shift = whole(random, -(10**orders), 10**orders, n) * bool(orders)
        # One variable acts nearly as another does, as the slope and the intercept of a trend in years do.
        mixing, twist = np.eye(n, dtype=int).astype(object), sometimes(0, 10 ** whole(random, 0, 10 - orders))
        if twist and n > 1:
            mixing += np.triu(whole(random, -1, 1, (n, n)), 1) * sometimes(0, 1)
            mixing = mixing[random.permutation(n)]
            mixing[:, 1] += twist * mixing[:, 0]
        # Powers of ten round the data, which changes nothing only while little cancels.
        base, most = (10, 6) if twist * 10**orders < 1e6 > 10**orders else (2, 20)

        def factors(count):
            return [Rational(base) ** k for k in whole(random, -most, most, count) * sometimes(0, 1)]

        scales = factors(n)
        self.x = mixing @ (scales * self.u[:n] - shift)
        inverse = np.abs(np.array(sp.Matrix(mixing).inv(), float))
        #: The size of u that the data force.
        self.forced = (MODEST * inverse.sum(axis=1) + np.abs(shift)) / scales
        #: The terms of x at an optimum, and whether the data were rounded to doubles.
        self.blur = float((np.abs(mixing) @ (inverse.sum(axis=1) * 10 + np.abs(shift))).max())
        self.has_exact_data = base == 2 and not sp.sympify(known.objective).has(log)
        self.factor, self.constant = factors(1)[0], sometimes(0, 10 ** whole(random, 3, 12))
        self.objective = self.factor * (self.in_u(known.objective) + self.constant)
        self.rows, self.bounds = [], dict.fromkeys(self.u, (None, None))
        if known.status != "unbounded" and sometimes(False, True):
            reach = 10 ** whole(random, 3, 6) * (1 + twist) + 10**orders * 2
            self.bounds |= {u: (-reach / scale, reach / scale) for u, scale in zip(self.u, scales)}
        rows = known.rows + known.rows[: sometimes(0, 2)]
        for j, (lower, upper) in known.bounds.items():
            if twist and n > 1:
                rows = [*rows, (lower, X[j], upper)]
            else:
                ends = zip((lower, upper), self.bounds[self.u[j]])
                self.bounds[self.u[j]] = tuple(
                    box if end is None else (end + shift[j]) / scales[j] for end, box in ends
                )
        for (lower, body, upper), k in zip(rows, factors(len(rows))):
            self.rows.append((lower and k * lower, k * self.in_u(body), upper and k * upper))

    def in_u(self, formula):
        with sp.evaluate(not isinstance(formula, Max)):
            return sp.sympify(formula).xreplace(dict(zip(X, self.x)))

    @property
    def limited_rows(self):
        return [row for row in self.rows if (row[0], row[2]) != (None, None)]

    def as_formulas(self):
        return bo.Problem(
            self.objective, subject_to=self.limited_rows, bounds=self.bounds, variables=list(self.u)
        )

    def as_matrices(self):
        """None if multiplying the problem out would round its data by enough to change the answer."""
        u, zero = list(self.u), dict.fromkeys(self.u, 0)
        gradient = sp.Matrix([self.objective]).jacobian(u)
        P, c = gradient.jacobian(u), gradient.xreplace(zero)
        if not P.is_zero_matrix and any(Rational(float(v)) != v for v in [*P, *c]):
            return None
        rows = self.limited_rows or [(None, sp.S.Zero, None)]
        limits = [
            [end if end is None else float(end - body.xreplace(zero)) for end in (a, b)]
            for a, body, b in rows
        ]
        (row_lower, row_upper), (lower, upper) = zip(*limits), zip(*self.bounds.values())
        A = sp.Matrix([body for _, body, _ in rows]).jacobian(u)
        P, c, A = (np.array(M, float) for M in (P, c, A))
        offset = float(exact := self.objective.xreplace(zero))
        self.objective += Rational(offset) - exact  # so the problem that is judged has the rounded constant
        self.constant += (Rational(offset) - exact) / self.factor
        return bo.Problem.from_matrices(
            c, P=P, A=A, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper, offset=offset
        )

    def measured(self, formula, u):
        """Its value and its slopes in 40 digits, and the size of its terms where u has not drifted."""
        at = {v: sp.Float(Rational(value), 40) or sp.Float("1e-300", 40) for v, value in zip(self.u, u)}

        def value_of(part):
            return sp.re(sp.sympify(part).xreplace(at))

        value, step = value_of(formula), sp.Float("1e-22", 40)
        slopes = []
        for v, size in zip(self.u, self.forced):
            at[v] += step * size
            slopes.append(float(abs(value_of(formula) - value) / (step * size)))
            at[v] -= step * size
        return value, max(slopes), float(min(slopes @ np.abs(u[: len(slopes)]), slopes @ self.forced))

    def broken_promise(self, result):
        """What an `optimal` result promises and does not keep, in words."""
        for value, (lower, upper) in zip(result.x, self.bounds.values()):
            if (lower is not None and value < float(lower)) or (upper is not None and value > float(upper)):
                return "a bound that does not hold"
        priced_terms = 0.0
        for (lower, body, upper), price in zip(self.limited_rows, result.row_duals):
            value, slope, terms = self.measured(body, result.x)
            for sign, end in ((-1, lower), (1, upper)):
                allowed = TOL * min(1, slope) + DOUBT * (terms + abs(float(end or 0)))
                if end is not None and sign * (value - end) > allowed:
                    return f"a violation of {float(sign * (value - end)):.1e}, where {allowed:.1e} is allowed"
            priced_terms += abs(price) * terms
        values, _, terms = zip(*(self.measured(part, result.x) for part in sp.Add.make_args(self.objective)))
        rounding = ROUNDING * (sum(terms) + priced_terms)
        if self.objective.has(Abs):  # each piece is a hidden row, which may be off as any row may
            rounding += DOUBT * float(self.factor) * self.blur
        return self._broken_by_the_objective(result, sum(values), rounding)

    def _broken_by_the_objective(self, result, value, rounding):
        """`rounding` is what it costs to round the point, and the data if they are not exact, to doubles."""
        best = self.factor * (sp.Float(self.known.optimum, 40) + self.constant)
        constant = float(self.objective.as_coeff_Add()[0])
        size = max(
            1,
            abs(float(self.factor) * self.known.optimum),
            min(abs(result.objective), abs(result.objective - constant)),
        )
        promised = TOL * size + min(rounding, SLIGHT * size)
        gap = promised if result.gap is None else result.gap
        if gap > promised:
            return f"a gap of {gap:.1e}, where {promised:.1e} is allowed"
        # The optimum itself is known to about 12 digits.
        doubt = ROUNDING * abs(best) + 1e-12 * self.factor * (1 + abs(self.known.optimum))
        doubt += 0 if self.has_exact_data else rounding + ROUNDING * self.factor * self.blur
        if abs(result.objective - value) > doubt:
            return f"the objective {result.objective}, which is {float(value)} at x"
        if value - best > gap + doubt:
            return f"an error of {float(value - best):.1e} and a gap of {gap:.1e}"
        return ""


def restated(seed):
    random = np.random.default_rng(seed)
    kind = (linear, linear, quadratic, quadratic, fit, smooth, smooth, without_optimum)[seed % 8]
    case = Restated(kind(random), random)
    return case, (seed % 8 in (1, 3) and case.as_matrices()) or case.as_formulas()


def verdict(seed, method):
    """ "solved", "unsolved" or "false", and why."""
    case, problem = restated(seed)
    result, known = problem.solve(method=method), case.known
    if result.status not in CLAIMS:
        return "unsolved", result.message
    if result.status.removeprefix("locally_") != known.status:
        return "false", f"{result.status}, but it is {known.status}"
    if known.status != "optimal":
        return "solved", ""
    broken = case.broken_promise(result)
    return ("false", f"{result.status} with {broken}") if broken else ("solved", "")


if __name__ == "__main__":
    methods = argparse.ArgumentParser(add_help=False)
    methods.add_argument("--method", default="primal-dual")
    seeds.run(partial(verdict, method=methods.parse_known_args()[0].method), __doc__, [methods])
