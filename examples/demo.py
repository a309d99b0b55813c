"""A tour: a problem in sympy with its shrinking gap, a model file, a large sparse LP, and a report."""

import time
from pathlib import Path

import numpy as np
import sympy as sp
from scipy import sparse

import barrieropt as bo


def heading(text):
    print(f"\n{text}\n{'=' * len(text)}")


def transport(depots, shops, routes_per_shop=5):
    """Ship to each shop from some of the depots near it, at the least cost."""
    random = np.random.default_rng(0)
    shop = np.repeat(np.arange(shops), routes_per_shop)
    depot = (shop * depots // shops + random.integers(-10, 11, len(shop))) % depots
    routes, demand = np.arange(len(shop)), random.uniform(1, 2, shops)
    supply = 1.1 * np.bincount(depot, demand[shop] / routes_per_shop, depots)
    return bo.Problem.from_matrices(
        random.uniform(1, 10, len(routes)),
        A=sparse.coo_array((np.ones(2 * len(routes)), (np.append(shop, shops + depot), np.tile(routes, 2)))),
        row_lower=np.append(demand, np.full(depots, -np.inf)),
        row_upper=np.append(demand, supply),
        lower=0,
    )


heading("Minimise x1² + 2·x2² with 2·x1 + x2 <= 9, x1 + 2·x2 = 10 and x >= 0")
x1, x2 = sp.symbols("x1 x2")
problem = bo.Problem(
    minimize=x1**2 + 2 * x2**2,
    subject_to={"budget": 2 * x1 + x2 <= 9, "balance": sp.Eq(x1 + 2 * x2, 10)},
    bounds=(0, None),
)
result = problem.solve(method="barrier", verbose=True)
print(f"\n{result}")
print("\nAny multipliers prove a bound. The guess λ = 1, ν = −7 proves that the optimum is at least", end=" ")
print(f"{problem.dual_value({'budget': 1, 'balance': -7}):g}.")

heading("The cheapest diet, from examples/diet.mps")
print(bo.read(Path(__file__).with_name("diet.mps")).solve())

heading("A transport LP with 100,000 routes from 2,000 depots to 20,000 shops")
large = transport(2_000, 20_000)
start = time.perf_counter()
shipped = large.solve()
print(f"{shipped.status}: {shipped.message}")
print(f"It took {shipped.iterations} Newton steps and {time.perf_counter() - start:.1f} s.")

heading("A page to explore")
page = Path("build", "report.html").resolve()
page.parent.mkdir(exist_ok=True)
bo.report(result, page)
print(f"The first problem's report is in {page}\nOpen it in a browser, and move the slider along the path.")
