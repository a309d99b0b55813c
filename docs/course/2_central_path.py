# %% [markdown]
# # 2. The central path, and why its gap is m/t
#
# A constraint $f_i(x) \le 0$ is a penalty that is 0 inside and infinite outside. Newton's method cannot use
# a wall like that, so the barrier method replaces it by the smooth $-\log(-f_i)/t$, which sharpens as t
# grows.

# %%
import matplotlib.pyplot as plt
import sympy as sp

import barrieropt as bo

x, y = sp.symbols("x y")
one_variable = bo.Problem(minimize=(x + 1) ** 2, subject_to=[x >= 0])
_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
bo.plot.barrier(ax=left)
bo.plot.barrier(one_variable.solve(t0=0.25, mu=3), ax=right)
plt.show()

# %% [markdown]
# For each t, the point that minimises $f_0 - \sum_i \log(-f_i)/t$ is the *centre*. The centres form the
# central path, which runs through the inside of the region to the optimum.

# %%
problem = bo.Problem(
    minimize=-x - 1.5 * y, subject_to={"wood": x + 2 * y <= 10, "labour": 2 * x + y <= 10}, bounds=(0, None)
)
result = problem.solve(start=[0.5, 0.5], t0=0.05, mu=4, tol=1e-4)
_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
bo.plot.central_path(result, ax=left)
bo.plot.bounds(result, ax=right)
plt.show()

# %% [markdown]
# At a centre the gradient vanishes:
#
# $$\nabla f_0(x) + \sum_i \lambda_i \nabla f_i(x) = 0, \quad \lambda_i = -\frac{1}{t f_i(x)} > 0$$
#
# That is also the gradient of the Lagrangian for these λ. If the problem is convex, then so is L, and the
# centre minimises it. Each of the m terms $\lambda_i f_i$ equals $-1/t$, so
#
# $$g(\lambda) = f_0(x) + \sum_i \lambda_i f_i(x) = f_0(x) - \frac{m}{t}$$
#
# Every centre thus carries its own proof that it is within m/t of the optimum. Here m = 4, for two
# constraints and two bounds. `dual_value` knows nothing of t, and agrees:

# %%
print("       t   objective         g(λ)  difference       m/t")
for step in result.trace[:6]:
    g = problem.dual_value(step.multipliers)
    print(f"{step.t:8g} {step.objective:11.6f} {g:12.6f} {step.objective - g:11.6f} {4 / step.t:9.6f}")

# %% [markdown]
# ## Exercise
#
# Write the constraint on wood five times. The region and the optimum stay the same. Do the centres?
#
# ## Answer
#
# No. The barrier belongs to the description of the region, not to the region. Wood now pushes five times as
# hard, so the centres keep further from it, and m = 8 doubles the gap at each t.

# %%
repeated = bo.Problem(-x - 1.5 * y, subject_to=5 * [x + 2 * y <= 10] + [2 * x + y <= 10], bounds=(0, None))
once, often = (one.solve(t0=1).trace[0] for one in (problem, repeated))
print(f"at t = 1 the centre moves from {once.x.round(3)} to {often.x.round(3)}")
print(f"and the gap grows from {once.gap:g} to {often.gap:g}")
assert round(often.gap / once.gap, 9) == 2
