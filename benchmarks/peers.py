"""Each solver at its default settings, from data in memory to (status, x, iterations)."""

from functools import partial, reduce
from operator import add, mul

import numpy as np
from scipy import sparse

import barrieropt as bo


def barrieropt(data, method):
    if hasattr(data, "A"):
        result = bo.Problem.from_matrices(**vars(data)).solve(method=method)
    else:
        bounds = dict(zip(data.variables, zip(data.lower, data.upper)))
        problem = bo.Problem(
            **{data.sense: data.objective}, subject_to=data.rows, variables=data.variables, bounds=bounds
        )
        result = problem.solve(method=method, start=data.start)
    return str(result.status), result.x, result.iterations


def highs(data, solver):
    import highspy

    run, lp, A = highspy.Highs(), highspy.HighsLp(), data.A
    (lp.num_row_, lp.num_col_), lp.col_cost_ = A.shape, data.c
    lp.col_lower_, lp.col_upper_ = data.lower, data.upper
    lp.row_lower_, lp.row_upper_ = data.row_lower, data.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    run.silent()
    run.passModel(lp)
    assert run.setOptionValue("solver", solver) == highspy.HighsStatus.kOk
    run.setOptionValue("run_crossover", "choose")
    run.run()
    status = run.modelStatusToString(run.getModelStatus()).lower()
    return status, run.getSolution().col_value, run.getInfo().ipm_iteration_count


def piqp(data):
    import piqp

    solver, A, equal = piqp.SparseSolver(), data.A.tocsr(), data.row_lower == data.row_upper
    equalities = sparse.csc_matrix(A[equal]), data.row_lower[equal]
    ranges = sparse.csc_matrix(A[~equal]), data.row_lower[~equal], data.row_upper[~equal]
    solver.setup(sparse.csc_matrix(data.P), data.c, *equalities, *ranges, data.lower, data.upper)
    claims = {
        "PIQP_SOLVED": "optimal",
        "PIQP_PRIMAL_INFEASIBLE": "infeasible",
        "PIQP_DUAL_INFEASIBLE": "unbounded",
    }
    return claims.get(solver.solve().name, "stalled"), np.array(solver.result.x), solver.result.info.iter


def clarabel(data):
    import clarabel

    A = sparse.vstack([sparse.eye_array(len(data.c)), data.A], format="csr")
    lower, upper = np.append(data.lower, data.row_lower), np.append(data.upper, data.row_upper)
    equal, capped, floored = (
        lower == upper,
        (lower < upper) & (upper < 1e20),
        (lower < upper) & (lower > -1e20),
    )
    rows = sparse.csc_matrix(sparse.vstack([A[equal], A[capped], -A[floored]]))
    sides = np.concatenate([upper[equal], upper[capped], -lower[floored]])
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(len(sides) - equal.sum()))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    P = sparse.csc_matrix(sparse.triu(data.P))
    answer = clarabel.DefaultSolver(P, data.c, rows, sides, cones, settings).solve()
    claims = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    return claims.get(str(answer.status), "stalled"), answer.x, answer.iterations


def ipopt(data):
    import casadi

    x = casadi.SX.sym("x", len(data.variables))
    done = dict(zip(data.variables, casadi.vertsplit(x)))
    operators = {
        "Add": lambda *a: reduce(add, a),
        "Mul": lambda *a: reduce(mul, a),
        "Pow": pow,
        "Abs": casadi.fabs,
    }

    def translate(e):
        if e not in done:
            name = e.func.__name__
            done[e] = (
                float(e)
                if e.is_number
                else (operators.get(name) or getattr(casadi, name))(*map(translate, e.args))
            )
        return done[e]

    f = translate(-data.objective if data.sense == "maximize" else data.objective)
    g = casadi.SX(casadi.vertcat(*[translate(row[1]) for row in data.rows]))
    options = {"print_time": False, "show_eval_warnings": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": f, "g": g}, options)
    lbg = [-np.inf if row[0] is None else row[0] for row in data.rows]
    ubg = [np.inf if row[2] is None else row[2] for row in data.rows]
    start = data.start or np.clip(1.0, data.lower, data.upper)
    answer, stats = solver(x0=start, lbx=data.lower, ubx=data.upper, lbg=lbg, ubg=ubg), solver.stats()
    claims = {"Infeasible_Problem_Detected": "locally_infeasible", "Diverging_Iterates": "unbounded"}
    status = "locally_optimal" if stats["success"] else claims.get(stats["return_status"], "stalled")
    return status, answer["x"].full().ravel(), stats["iter_count"]


SOLVERS = {
    "primal-dual": partial(barrieropt, method="primal-dual"),
    "barrier": partial(barrieropt, method="barrier"),
    "HiGHS simplex": partial(highs, solver="simplex"),
    "HiGHS IPX": partial(highs, solver="ipx"),
    "PIQP": piqp,
    "Clarabel": clarabel,
    "Ipopt": ipopt,
}
