# %% [markdown]
# # 6. When m/t means nothing, and when the gap stays open
#
# ## Without convexity
#
# Lesson 2 used convexity once, to say that a point where ∇L vanishes minimises L. This problem lacks it.

# %%
import matplotlib.pyplot as plt
import sympy as sp

import barrieropt as bo

x1, x2 = sp.symbols("x1 x2")
problem = bo.Problem(
    minimize=x2 * (5 + x1), subject_to={"product": x1 * x2 >= 5, "disc": x1**2 + x2**2 <= 20}
)
upper, lower = (problem.solve(start=start, t0=0.01, mu=2) for start in ([3, 3], [-3, -3]))
_, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for result, ax in zip((upper, lower), axes):
    print(f"{result.status}: {result.objective:.6f} at {result.x.round(5)}, dual bound {result.dual_bound}")
    bo.plot.central_path(result, ax=ax)
plt.show()

# %% [markdown]
# Both paths end with m/t next to zero, yet the first answer is far from the best. So the status is
# `locally_optimal`, and no dual bound is given. Weak duality still holds, but g needs the *global* minimum
# of L. This Lagrangian is quadratic, so that can be had:

# %%
for result in (upper, lower):
    multipliers = {name: result.dual(name) for name in ("product", "disc")}
    print(f"the multipliers at {result.objective:.6f} prove {problem.dual_value(multipliers):.6f}")

# %% [markdown]
# The first point is a saddle of its Lagrangian, and its multipliers prove nothing. Those of the second
# happen to make L convex, and prove that it is the global optimum. That is luck: without convexity even the
# best multipliers may leave a gap.
#
# ## Without an interior
#
# Convexity alone is not quite enough either. Slater's condition asks for a point strictly inside the
# nonlinear inequalities, and guarantees multipliers that close the gap. Here the only feasible point is 0.

# %%
x = sp.Symbol("x")
pinched = bo.Problem(minimize=x, subject_to={"pinch": x**2 <= 0})
print("g =", pinched.dual_function())
for guess in (1, 100, 10_000):
    print(f"λ = {guess} proves {pinched.dual_value({'pinch': guess}):g}")

# %% [markdown]
# The bounds creep up to the optimum 0, but no λ reaches it. There is no central path, since the barrier is
# defined nowhere. A solver can only return a huge multiplier that closes the gap to its tolerance, or give
# up. Huge multipliers on a small problem are the usual sign that Slater's condition fails.
#
# The gap can even stay open. To minimise $e^{-x}$ with $x^2/y \le 0$ and $y > 0$ is a convex problem with
# the optimum 1, at x = 0. But for any λ, $L = e^{-x} + \lambda x^2/y$ tends to 0 along $y = x^3$, so the
# best bound is 0.
#
# ## Exercise
#
# Loosen the pinch to x² ≤ ε. What are the optimum and the multiplier, and what happens as ε → 0?
#
# ## Answer
#
# The optimum is $-\sqrt{\varepsilon}$, and the multiplier is minus its derivative,
# $1/(2\sqrt{\varepsilon})$. At ε = 0 the slope is infinite, so no finite price exists.

# %%
for epsilon in (1, 1e-2, 1e-4):
    loose = bo.Problem(minimize=x, subject_to={"pinch": x**2 <= epsilon}).solve()
    print(f"ε = {epsilon:<6g} optimum {loose.objective:.4f}, λ = {loose.dual('pinch'):.4f}")
    assert abs(loose.dual("pinch") * 2 * epsilon**0.5 - 1) < 1e-4
