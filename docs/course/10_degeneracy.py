# %% [markdown]
# # 10. Degeneracy
#
# Two constraints are enough to fix a corner in the plane. A corner is *degenerate* if more constraints pass
# through it than it needs. On this farm, the limits on land, labour and water all meet at $(1, 1)$.

# %%
import matplotlib.pyplot as plt
import sympy as sp

import barrieropt as bo

x, y = sp.symbols("x y")
limits = {"land": x <= 1, "labour": y <= 1, "water": x + y <= 2}
farm = bo.Problem(maximize=x + y, subject_to=limits, bounds=(0, None))
result = farm.solve()
_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
bo.plot.central_path(result, left)
bo.plot.value_function(result, "water", right)
plt.show()

# %% [markdown]
# ## Many prices
#
# Stationarity gives two equations for three multipliers, so they are not unique. For any $s$ from 0 to 1,
# the prices $s$ for land, $s$ for labour and $1 - s$ for water prove the same bound.

# %%
for s in (0, 0.5, 1):
    print(f"s = {s:<3} proves {farm.dual_value({'land': s, 'labour': s, 'water': 1 - s}):g}")

# %% [markdown]
# A simplex method returns one end of this range, and an interior method returns a point inside it. Neither
# tells you what a unit of water is worth, because the value function has a kink. More water is useless while
# land and labour run out, but less water costs 1 for each unit. The sensitivity table gives both slopes.

# %%
table = result.sensitivity()
water = table.constraints["water"]
print(f"price up {water.price_up:g}, price down {water.price_down:g}, unique: {table.unique_prices}")

# %% [markdown]
# At $s = 1$ water has no slack and no price. Complementary slackness allows that, since it only forbids a
# constraint to have both.
#
# ## Many solutions
#
# The same thing can happen to the dual, and then it is the primal solution that may not be unique. With more
# land and labour, a whole edge is optimal. The central path ends in the middle of that edge, and
# `vertex=True` moves on to a corner.

# %%
tied = bo.Problem(maximize=x + y, subject_to={"water": x + y <= 2}, bounds=(0, 1.5))
print("interior:", tied.solve().x.round(6), " vertex:", tied.solve(vertex=True).x.round(6))
print("unique:", tied.solve().sensitivity().unique_solution)

# %% [markdown]
# ## Exercise
#
# 1. What would the farm pay for one more unit each of land and water together? Compare that with the sum of
#    what it would pay for each alone.
# 2. Minimise $x^2$ with $x \ge 0$. Find the slack and the multiplier at the optimum, and at each centre.
#
# ## Answer
#
# 1. Each alone is worth 0, but together they are worth 1. At a kink, the prices of different limits do not
#    add up.
# 2. Both are 0 at the optimum, because the constraint touches it and does not push. The centre minimises
#    $t x^2 - \log x$, so the slack is $1/\sqrt{2t}$ and the multiplier is $\sqrt{2/t}$. Both fall like
#    $1/\sqrt{t}$, where usually one of them falls like $1/t$. So the point converges more slowly here.

# %%
larger = bo.Problem(maximize=x + y, subject_to=[x <= 2, y <= 1, x + y <= 3], bounds=(0, None))
gain = larger.solve().objective - result.objective
print(f"land and water together gain {gain:g}")
for step in bo.Problem(minimize=x**2, subject_to={"floor": x >= 0}).solve(t0=2, mu=100).trace[:3]:
    print(f"t = {step.t:<6g} slack {step.x[0]:.4f}, multiplier {step.multipliers['floor']:.4f}")
assert abs(gain - 1) < 1e-6
