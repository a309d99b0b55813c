# %% [markdown]
# # 4. Multipliers are prices
#
# A workshop makes tables and chairs from limited wood, labour and varnish.

# %%
import matplotlib.pyplot as plt
import sympy as sp

import barrieropt as bo

tables, chairs, hours = sp.symbols("tables chairs hours")
limits = {
    "wood": 4 * tables + 2 * chairs <= 60,
    "labour": 2 * tables + 3 * chairs <= hours,
    "varnish": tables + chairs <= 25,
}
problem = bo.Problem(
    maximize=50 * tables + 40 * chairs, subject_to=limits, bounds=(0, None), parameters={hours: 54}
)
result = problem.solve()
print(f"profit {result.objective:g} from {result[tables]:g} tables and {result[chairs]:g} chairs")
for name in limits:
    print(f"{name:8} slack {result.slack(name):5.2f}   price {result.shadow_price(name):5.2f}")
bo.plot.central_path(result)
plt.show()

# %% [markdown]
# No constraint has both a slack and a price. This is complementary slackness. A constraint may have
# neither, as lesson 10 shows. Along the central path price × slack = 1/t for every constraint, so in the
# limit at least one of the two must vanish:

# %%
for step in problem.solve(t0=0.01, mu=10).trace[:4]:
    cells = [f"{name} {step.multipliers[name]:8.4f}" for name in limits]
    print(f"t = {step.t:<5g}", *cells, sep="   ")

# %% [markdown]
# Complementary slackness, stationarity, feasibility and λ ≥ 0 together make up the Karush-Kuhn-Tucker
# conditions. On a convex problem, a point and multipliers that meet them are optimal.

# %%
print(*problem.kkt_conditions(), sep="\n")

# %% [markdown]
# The multiplier is a price because the number of hours enters the Lagrangian only through λ·hours. One more
# hour moves the bound by λ, and the optimum with it, for as long as the same constraints bind.

# %%
more = problem.solve(parameters={hours: 55})
print(f"one more hour earns {more.objective - result.objective:g}")

# %% [markdown]
# ## Exercise
#
# You are offered 40 more hours at 6 each, which is below their price. Should you take them all?
#
# ## Answer
#
# No. The price holds at the margin, and for a large change gives only a bound on the gain. Varnish starts
# to bind at 70 hours, and beyond that labour has no price, so the 40 hours earn half of the 240 that they
# cost.

# %%
for total in (54, 69, 72, 94):
    changed = problem.solve(parameters={hours: total})
    gain = changed.objective - result.objective
    print(f"{total} hours: gain {gain:6.2f}, price of labour {changed.shadow_price('labour'):5.2f}")
assert gain < 40 * 6 < 40 * result.shadow_price("labour")

# %% [markdown]
# The sensitivity report tells the same without solving again: labour keeps its price for 16 more hours.

# %%
print(result.sensitivity())
