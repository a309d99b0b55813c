"""Small degenerate LPs, and what solving them again with HiGHS says of a sensitivity report."""

import highspy
import numpy as np
from scipy import sparse

import barrieropt as bo


def small_integer_lp(seed):
    """Built around a point that many limits touch. It is feasible, and mostly bounded and degenerate."""
    random = np.random.default_rng(seed)
    m, n = random.integers(2, 8, 2)
    A, x = random.integers(-2, 4, (m, n)) * (random.random((m, n)) < 0.75), random.integers(0, 3, n)

    def limits(values, floors, ceilings):
        gaps = random.choice([0, 0, 1, 2], (2, len(values)))
        has = random.random((2, len(values))) < [[floors], [ceilings]]
        return np.where(has[0], values - gaps[0], -np.inf), np.where(has[1], values + gaps[1], np.inf)

    (lower, upper), (row_lower, row_upper) = limits(x, 0.9, 0.4), limits(A @ x, 0.4, 0.8)
    c = random.integers(-3, 3, n).astype(float)
    return {"c": c, "A": A, "lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}


def least(c, A, lower, upper, row_lower, row_upper):
    """The optimal value by HiGHS's simplex method, which is ±inf if there is none."""
    lp, A, solver = highspy.HighsLp(), sparse.csc_array(A), highspy.Highs()
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = (
        c,
        lower,
        upper,
        row_lower,
        row_upper,
    )
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.passModel(lp)
    solver.run()
    status = solver.getModelStatus().name
    if status == "kOptimal":
        return solver.getObjectiveValue()
    is_feasible = (
        c.any() and status != "kInfeasible" and least(0 * c, A, lower, upper, row_lower, row_upper) == 0
    )
    return -np.inf if is_feasible else np.inf


def disagreements(lp, result, rows=None, columns=None):
    """Each price must hold to the end of its allowance and fail just beyond, and so must the solution."""
    report, (m, n) = result.sensitivity(), lp["A"].shape

    def moved(names, k, step):
        return least(**lp | {name: lp[name] + step * (np.arange(len(lp[name])) == k) for name in names})

    def ends_at(allowance, names, k, side, slope):
        def is_on_line(step):
            line = result.objective + side * step * slope
            return abs(moved(names, k, side * step) - line) <= 1e-9 * (1 + abs(line) + step)

        if allowance == np.inf:
            return is_on_line(1000.0)
        return is_on_line(allowance * (1 - 1e-12)) and not is_on_line(1.001 * allowance + 0.01)

    for i in range(m) if rows is None else rows:
        one, names = report.constraints[int(i)], ("row_lower", "row_upper")
        for side, price, allowance in (
            (1, one.price_up, one.allowable_increase),
            (-1, one.price_down, one.allowable_decrease),
        ):
            if np.isinf(price):
                holds = price == side * np.inf and allowance == 0 and moved(names, i, side * 1e-3) == np.inf
            else:
                holds = allowance > 0 and ends_at(allowance, names, i, side, price)
            if not holds:
                yield "row", i, side, one
    for j in range(n) if columns is None else columns:
        one = report.variables[int(j)]
        for side, allowance in ((1, one.allowable_increase), (-1, one.allowable_decrease)):
            if not ends_at(allowance, ("c",), j, side, one.value):
                yield "column", j, side, one


def solved_lps(seeds, **options):
    for seed in seeds:
        lp = small_integer_lp(seed)
        if np.isfinite(least(**lp)):
            yield lp, bo.Problem.from_matrices(**lp).solve(**options)


def is_vertex(A, x, lower, upper, row_lower, row_upper):
    """Whether the limits that x meets have the rank of all limits together."""
    A = sparse.csr_array(A).toarray()
    rows, terms = A @ x, np.abs(A) @ np.abs(x)
    tight = np.minimum(np.abs(rows - row_lower), np.abs(rows - row_upper)) <= 1e-9 * (1 + terms)
    inside, free = (x != lower) & (x != upper), np.isinf(lower) & np.isinf(upper)

    def rank(M):
        return np.linalg.matrix_rank(M / np.maximum(np.abs(M).max(axis=0), 1e-300)) if M.size else 0

    lines = free.sum() - rank(A[np.isfinite(row_lower) | np.isfinite(row_upper)][:, free])
    return inside.sum() - rank(A[tight][:, inside]) == lines
