"""Large models in index notation, from formula to answer, beside Ipopt through CasADi's vectorised form.

    python benchmarks/large_models.py              the four models, set-up included on both sides
    python benchmarks/large_models.py --scaling    time and peak memory of the chain model, up to a million
    python benchmarks/large_models.py --shrink 10  either, with a tenth of the variables or samples

Each solve has a process of its own, and follows another that pays for imports and compiled kernels. Its
time is the best of up to five, within eight seconds.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import sympy as sp

import barrieropt as bo

i, j = sp.symbols("i j", integer=True)
FEATURES, RADIUS = 50, 2.0


def chain_data(n):
    """Weights that add up to 1, and a cap on each rise that binds about a third of the time."""
    weights = np.random.default_rng(0).uniform(0.5, 1.5, n)
    return weights / weights.sum(), 0.2 / n


def chain(n):
    weights, rise = chain_data(n)
    x, w = sp.IndexedBase("x", shape=(n,)), sp.IndexedBase("w", shape=(n,))
    return bo.Problem(
        minimize=sp.Sum(x[i] * sp.log(x[i] / w[i]), (i, 0, n - 1)),
        subject_to=[sp.Eq(sp.Sum(x[i], (i, 0, n - 1)), 1), bo.ForAll((i, 0, n - 2), x[i + 1] - x[i] <= rise)],
        bounds=(0, None),
        parameters={w: weights},
    )


def chain_for_ipopt(casadi, n):
    weights, rise = chain_data(n)
    x = casadi.MX.sym("x", n)
    nlp = {
        "x": x,
        "f": casadi.dot(x, casadi.log(x / weights)),
        "g": casadi.vertcat(casadi.sum1(x), x[1:] - x[:-1]),
    }
    return nlp, {
        "x0": 1 / n,
        "lbx": 0,
        "lbg": np.r_[1, np.full(n - 1, -np.inf)],
        "ubg": np.r_[1, np.full(n - 1, rise)],
    }


def logistic_data(samples):
    """Each row is a sample times its label."""
    random = np.random.default_rng(0)
    data = random.normal(size=(samples, FEATURES))
    return data * np.sign(data @ random.normal(size=FEATURES) + random.logistic(size=samples))[:, None]


def logistic(samples):
    w, data = sp.IndexedBase("w", shape=(FEATURES,)), sp.IndexedBase("data")
    margin = sp.Sum(data[i, j] * w[j], (j, 0, FEATURES - 1))
    return bo.Problem(
        minimize=sp.Sum(sp.log(1 + sp.exp(-margin)), (i, 0, samples - 1)),
        subject_to=[sp.Sum(w[j] ** 2, (j, 0, FEATURES - 1)) <= RADIUS**2],
        parameters={data: logistic_data(samples)},
    )


def logistic_for_ipopt(casadi, samples):
    w = casadi.MX.sym("w", FEATURES)
    loss = casadi.sum1(casadi.log(1 + casadi.exp(-casadi.DM(logistic_data(samples)) @ w)))
    return {"x": w, "f": loss, "g": casadi.sumsqr(w)}, {"x0": 0, "ubg": RADIUS**2}


def surface_data(points):
    """The side of the grid, and bounds that fix the rim to a saddle and leave the rest free."""
    side = round(points**0.5)
    s, t = np.meshgrid(*[np.linspace(0, 1, side)] * 2)
    rim = (s % 1 == 0) | (t % 1 == 0)
    height = np.sin(np.pi * s) - np.sin(np.pi * t)
    return side, np.where(rim, height / 2, -np.inf), np.where(rim, height / 2, np.inf)


def surface(points):
    side, lower, upper = surface_data(points)
    u, h = sp.IndexedBase("u", shape=(side, side)), 1 / (side - 1)
    cell = h * sp.sqrt(h**2 + (u[i + 1, j] - u[i, j]) ** 2 + (u[i, j + 1] - u[i, j]) ** 2)
    return bo.Problem(minimize=sp.Sum(cell, (i, 0, side - 2), (j, 0, side - 2)), bounds={u: (lower, upper)})


def surface_for_ipopt(casadi, points):
    side, lower, upper = surface_data(points)
    u, h = casadi.MX.sym("u", side, side), 1 / (side - 1)
    cells = h * casadi.sqrt(h**2 + (u[1:, :-1] - u[:-1, :-1]) ** 2 + (u[:-1, 1:] - u[:-1, :-1]) ** 2)
    nlp = {"x": casadi.vec(u), "f": casadi.sum1(casadi.vec(cells))}
    return nlp, {"x0": 0, "lbx": lower.ravel("F"), "ubx": upper.ravel("F")}


MODELS = {
    "entropy chain": (chain, chain_for_ipopt),
    "logistic regression": (logistic, logistic_for_ipopt),
    "minimal surface": (surface, surface_for_ipopt),
}
CASES = [
    ("entropy chain", 20_000),
    ("entropy chain", 100_000),
    ("logistic regression", 5000),
    ("minimal surface", 40_000),
]


def by_barrieropt(name, size):
    result = MODELS[name][0](size).solve()
    return str(result.status), result.objective, result.iterations


def by_ipopt(name, size):
    import casadi

    nlp, limits = MODELS[name][1](casadi, size)
    solver = casadi.nlpsol(
        "solver", "ipopt", nlp, {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    )
    objective = float(solver(**limits)["f"])
    return solver.stats()["return_status"], objective, solver.stats()["iter_count"]


def timed(solve, name, size):
    solve(name, min(size, 20_000))
    times = []
    while len(times) < 5 and sum(times) < 3:
        sp.core.cache.clear_cache()
        began = time.perf_counter()
        status = solve(name, size)[0]
        times.append(time.perf_counter() - began)
    seconds = min(times)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    assert status in ("optimal", "Solve_Succeeded"), status
    return seconds, peak


def measured(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(timed, *arguments).result()


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--scaling", action="store_true")
    parser.add_argument("--shrink", type=int, default=1)
    options = parser.parse_args()
    if options.scaling:
        print("| variables | time | memory |\n|---|---|---|")
        for size in 10 ** np.arange(4, 7) // options.shrink:
            print(
                "| {:,} | {:.2f} s | {:.0f} MB |".format(
                    size, *measured(by_barrieropt, "entropy chain", int(size))
                )
            )
        return
    print("| model | size | barrieropt | Ipopt | time ratio |\n|---|---|---|---|---|")
    for name, size in CASES:
        runs = [measured(solve, name, size // options.shrink) for solve in (by_barrieropt, by_ipopt)]
        cells = " | ".join(f"{seconds:.2f} s, {peak:.0f} MB" for seconds, peak in runs)
        print(
            f"| {name} | {size // options.shrink:,} | {cells} | {runs[0][0] / runs[1][0]:.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
