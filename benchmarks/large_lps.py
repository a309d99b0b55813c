"""Large sparse LPs beside the faster HiGHS method: time and peak memory, each in a fresh process.

python benchmarks/large_lps.py [--scale 1] [family ...]
"""

import argparse
import json
import resource
import subprocess
import sys
import time

import numpy as np
from scipy import sparse


def multicommodity_flow(scale, random):
    """Commodities share the arcs of a grid. Each goes from one node to several, at least cost."""
    side, commodities = round(36 * scale**0.5), 20
    node = np.arange(side * side).reshape(side, side)
    one = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    other = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    tails, heads = np.append(one, other), np.append(other, one)
    arcs = np.arange(len(tails))
    incidence = sparse.coo_array(
        (np.repeat([1.0, -1.0], len(arcs)), (np.append(tails, heads), np.tile(arcs, 2)))
    )
    supply = np.zeros((commodities, node.size))
    for row in supply:
        ends = random.choice(node.size, 9, replace=False)
        row[ends[0]], row[ends[1:]] = 8, -1
    conservation = sparse.kron(sparse.eye_array(commodities), incidence)
    sharing = sparse.kron(np.ones((1, commodities)), sparse.eye_array(len(arcs)))
    cost = np.tile(random.uniform(1, 10, len(arcs)), commodities) * random.uniform(0.9, 1.1, sharing.shape[1])
    lower = np.append(supply, np.full(len(arcs), -np.inf))
    return (
        cost,
        sparse.vstack([conservation, sharing]),
        lower,
        np.append(supply, random.uniform(5, 9, len(arcs))),
    )


def set_covering(scale, random):
    """Each column covers eight random rows, and each row must be covered."""
    m, n = round(2000 * scale**0.5), round(100_000 * scale)
    A = sparse.csr_array((np.ones(8 * n), (random.integers(m, size=8 * n), np.repeat(np.arange(n), 8))))
    A.data[:] = 1.0
    return random.integers(1, 100, n).astype(float), A, np.ones(m), np.full(m, np.inf)


def staircase(scale, random):
    """Periods of 50 rows and 100 columns, in which each period's columns reach the next period's rows."""
    periods = round(1000 * scale)
    m, n = 50 * periods, 100 * periods
    columns = np.repeat(np.arange(n), 4)
    rows = (columns // 100 + np.tile([0, 0, 0, 1], n)) * 50 + random.integers(50, size=4 * n)
    inside = rows < m
    A = sparse.csr_array(
        (random.uniform(-1, 2, 4 * n)[inside], (rows[inside], columns[inside])), shape=(m, n)
    )
    b = A @ random.uniform(0, 1, n)
    return A.T @ random.normal(size=m) + random.uniform(0, 1, n), A, b, b


FAMILIES = {family.__name__: family for family in (multicommodity_flow, set_covering, staircase)}


def ours(c, A, lower, upper):
    import barrieropt

    result = barrieropt.Problem.from_matrices(c, A=A, row_lower=lower, row_upper=upper, lower=0).solve()
    return str(result.status), result.objective


def highs(c, A, lower, upper, method, limit):
    import highspy

    solver, lp = highspy.Highs(), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = c, np.zeros(len(c)), np.full(len(c), np.inf)
    lp.row_lower_, lp.row_upper_ = lower, upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    solver.silent()
    solver.passModel(lp)
    solver.setOptionValue("solver", method)
    solver.setOptionValue("time_limit", limit)
    solver.setOptionValue("run_crossover", "choose")
    solver.run()
    return solver.modelStatusToString(solver.getModelStatus()).lower(), solver.getObjectiveValue()


def measure(family, scale, solver, limit):
    """Runs in the child. The time includes the solver's imports, and the memory is the whole process's."""
    c, A, lower, upper = FAMILIES[family](scale, np.random.default_rng(0))
    A = sparse.csc_array(A)
    began = time.perf_counter()
    data = c, A, lower, upper
    status, objective = ours(*data) if solver == "ours" else highs(*data, solver, limit)
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        json.dumps(
            {"status": status, "objective": objective, "seconds": seconds, "MB": peak, "shape": A.shape}
        )
    )


def in_fresh_process(family, scale, solver, limit=np.inf):
    command = [
        sys.executable,
        __file__,
        family,
        "--scale",
        str(scale),
        "--child",
        solver,
        "--limit",
        str(limit),
    ]
    return json.loads(
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1]
    )


def faster_highs(family, scale):
    """The simplex method gets only as long as the interior-point method took."""
    ipx = in_fresh_process(family, scale, "ipx")
    simplex = in_fresh_process(family, scale, "simplex", limit=ipx["seconds"])
    wins = simplex["status"] == "optimal" and simplex["seconds"] < ipx["seconds"]
    return ("simplex", simplex) if wins else ("IPX", ipx)


def cells(ratios):
    return " | ".join(f"{ratio:.2f}" for ratio in ratios)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--scale", type=float, default=1.0, help="in hundreds of thousands of variables")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    parser.add_argument("--limit", type=float, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        return measure(args.families[0], args.scale, args.child, args.limit)
    print("| family | rows × columns | barrieropt | the faster HiGHS | time ratio | memory ratio |")
    print("|---|---|---|---|---|---|")
    all_ratios = []
    for family in args.families:
        a, (method, b) = in_fresh_process(family, args.scale, "ours"), faster_highs(family, args.scale)
        assert a["status"] == b["status"] == "optimal", (a, b)
        assert abs(a["objective"] - b["objective"]) <= 1e-6 * abs(b["objective"]), (a, b)
        runs = " | ".join(f"{run['seconds']:.1f} s, {run['MB']:.0f} MB" for run in (a, b))
        all_ratios.append([a["seconds"] / b["seconds"], a["MB"] / b["MB"]])
        name, shape = family.replace("_", " "), "{:,} × {:,}".format(*a["shape"])
        print(f"| {name} | {shape} | {runs} ({method}) | {cells(all_ratios[-1])} |", flush=True)
    print(f"| geometric mean | | | | {cells(np.exp(np.log(all_ratios).mean(axis=0)))} |")


if __name__ == "__main__":
    main()
