"""Traffic across a grid of streets, where a street's delay grows without limit as it fills."""

import numpy as np
import sympy as sp

import barrieropt as bo

SIDE = 12
NODES = np.arange(SIDE**2).reshape(SIDE, SIDE)
TAIL = np.r_[NODES[:, :-1].ravel(), NODES[:-1].ravel()]  # streets run east and south
HEAD = np.r_[NODES[:, 1:].ravel(), NODES[1:].ravel()]
CAPACITY = np.random.default_rng(0).uniform(1, 3, len(TAIL))
SUPPLY = np.zeros(SIDE**2)
SUPPLY[[0, -1]] = 2.0, -2.0

# The ends of the streets, sorted by node: node v has those from first[v] up to first[v + 1].
ENDS = np.argsort(np.r_[TAIL, HEAD], kind="stable")
FIRST = np.r_[0, np.cumsum(np.bincount(np.r_[TAIL, HEAD]))]

flow = sp.IndexedBase("flow", shape=(len(TAIL),))
capacity, supply, first, street, sign = map(sp.IndexedBase, ["capacity", "supply", "first", "street", "sign"])
e, v, k = sp.symbols("e v k", integer=True)
outflow = sp.Sum(sign[k] * flow[street[k]], (k, first[v], first[v + 1] - 1))

problem = bo.Problem(
    minimize=sp.Sum(flow[e] / (capacity[e] - flow[e]), (e, 0, len(TAIL) - 1)),
    subject_to={"balance": bo.ForAll((v, 0, SIDE**2 - 1), sp.Eq(outflow, supply[v]))},
    bounds={flow: (0, capacity)},
    parameters={
        capacity: CAPACITY,
        supply: SUPPLY,
        first: FIRST,
        street: ENDS % len(TAIL),
        sign: np.where(len(TAIL) > ENDS, 1, -1),
    },
)

if __name__ == "__main__":
    result = problem.solve()
    prices = result.shadow_price("balance")
    print(f"{result.status}: total delay {result.objective:.4f}")
    print(f"the fullest street is at {(result[flow] / CAPACITY).max():.0%} of its capacity")
    print(f"one more unit of traffic adds delay at the rate {prices[0] - prices[-1]:.4f}")
