"""Dantzig's transport problem on labelled tables: the plan, its prices, and why a larger demand fails."""

import pandas as pd

import barrieropt as bo

MILES = pd.DataFrame(
    [[2500, 1700, 1800], [2500, 1800, 1400]], ["Seattle", "San Diego"], ["New York", "Chicago", "Topeka"]
)
SUPPLY = {"Seattle": 350, "San Diego": 600}

cases = bo.variable("cases", (MILES.index, MILES.columns), lower=0)
demand = bo.parameter("demand", {"Chicago": 300, "New York": 325, "Topeka": 275})
problem = bo.Problem(
    minimize=(0.09 * MILES * cases).sum(),
    subject_to={"supply": cases.sum(axis=1) <= SUPPLY, "demand": cases.sum(axis=0) >= demand},
)

if __name__ == "__main__":
    result = problem.solve()
    print(result[cases].round(), result.shadow_price("demand"), sep="\n\n")
    print(problem.solve(parameters={demand: {"Chicago": 400, "New York": 325, "Topeka": 275}}).message)
