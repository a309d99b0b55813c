"""The least risk for each return, as a sweep on two processes. It draws build/efficient_frontier.png."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import sympy as sp
from matplotlib.figure import Figure

import barrieropt as bo

# Yearly figures for five made-up assets, whose returns share one market factor.
ASSETS = ["bonds", "property", "utilities", "industry", "technology"]
MEAN = np.array([0.03, 0.055, 0.06, 0.085, 0.12])
MARKET, OWN = np.array([0.01, 0.07, 0.08, 0.15, 0.22]), np.array([0.04, 0.10, 0.11, 0.10, 0.18])
COVARIANCE = np.outer(MARKET, MARKET) + np.diag(OWN**2)

target = sp.Symbol("target")


def portfolio():
    weights = np.array(sp.symbols(ASSETS))
    return bo.Problem(
        minimize=weights @ COVARIANCE @ weights,
        subject_to={"invested": sp.Eq(weights.sum(), 1), "return": MEAN @ weights >= target},
        bounds=(0, None),
        variables=list(weights),
        parameters={target: 0.05},
    )


def draw(targets, results, path):
    figure = Figure(figsize=(10, 4), layout="constrained")
    frontier, mix = figure.subplots(1, 2)
    frontier.plot([np.sqrt(result.objective) for result in results], targets)
    for name, risk, mean in zip(ASSETS, np.sqrt(np.diag(COVARIANCE)), MEAN):
        frontier.plot(risk, mean, "o")
        frontier.annotate(name, (risk, mean), xytext=(6, -6), textcoords="offset points")
    frontier.set(xlabel="risk (standard deviation)", ylabel="expected return", title="Efficient frontier")
    frontier.set_xlim(0, 0.36)
    colours = [f"C{k + 1}" for k in range(len(ASSETS))]
    mix.stackplot(targets, np.transpose([result.x for result in results]), labels=ASSETS, colors=colours)
    mix.set(
        xlabel="expected return", ylabel="weight", title="The best mix", xlim=targets[[0, -1]], ylim=(0, 1)
    )
    figure.legend(loc="outside right center")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    targets = np.linspace(0.035, 0.119, 43)
    with ProcessPoolExecutor(2) as pool:
        results = portfolio().sweep([{target: value} for value in targets], executor=pool)
    print("return    risk  variance per unit of return")
    for value, result in zip(targets[::6], results[::6]):
        print(f"{value:6.3f}  {np.sqrt(result.objective):6.4f}  {result.shadow_price('return'):6.3f}")
    draw(targets, results, Path("build/efficient_frontier.png"))
