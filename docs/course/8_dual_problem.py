# %% [markdown]
# # 8. The dual problem
#
# Lesson 1 showed that every $\lambda \ge 0$ gives a lower bound $g(\lambda)$. To ask for the best of these
# bounds is itself an optimisation problem, called the *dual*. The original problem is called the *primal*.
#
# $$\text{maximise } g(\lambda, \nu) \quad \text{subject to } \lambda \ge 0$$
#
# Take the point nearest to the origin with $x + 2y \ge 5$. Its Lagrangian $x^2 + y^2 + \lambda(5 - x - 2y)$
# is least at $x = \lambda/2$ and $y = \lambda$, which gives $g(\lambda) = 5\lambda - 5\lambda^2/4$.

# %%
import sympy as sp

import barrieropt as bo

x, y = sp.symbols("x y")
nearest = bo.Problem(minimize=x**2 + y**2, subject_to={"floor": x + 2 * y >= 5})
print(nearest.dual())
primal, dual = nearest.solve(), nearest.dual().solve()
print(f"\nprimal optimum {primal.objective:g}, with the multiplier {primal.dual('floor'):g}")
print(f"dual optimum {dual.objective:g}, at λ = {dual['lambda_floor']:g}")

# %% [markdown]
# The dual is always a convex problem, even when the primal is not. For each $x$ the Lagrangian is affine in
# the multipliers, and the least of any family of affine functions is concave.
#
# ## The dual of an LP
#
# To minimise $c^T x$ with $Ax \ge b$ and $x \ge 0$, put the multipliers $\lambda$ on the rows, and minimise
#
# $$L(x, \lambda) = b^T \lambda + (c - A^T \lambda)^T x$$
#
# over $x \ge 0$. The least value is $b^T \lambda$ if no entry of $c - A^T \lambda$ is negative. Otherwise it
# is $-\infty$, which is a useless bound. So the dual maximises $b^T \lambda$ with $A^T \lambda \le c$ and
# $\lambda \ge 0$. It has a variable for each constraint, and a constraint for each variable.

# %%
needs = {"protein": x + y >= 4, "iron": x + 3 * y >= 6}
diet = bo.Problem(minimize=2 * x + 3 * y, subject_to=needs, bounds=(0, None))
print(diet, diet.dual(), sep="\n\n")

# %% [markdown]
# The primal buys two foods as cheaply as it can. The dual is the problem of a chemist who sells protein and
# iron as pills. She wants the most for a day's needs, but the pills that replace a food must not cost more
# than that food does. If you take the dual of her problem, you get the diet back under other names.

# %%
print(diet.dual().dual())

# %% [markdown]
# ## Exercise
#
# 1. Solve the chemist's problem by hand, and use the answer to prove that $x = 3$, $y = 1$ is the best diet.
# 2. The LP "maximise $x + y$ with $x - y \le 1$ and $x, y \ge 0$" is unbounded. What does that imply for its
#    dual?
#
# ## Answer
#
# 1. Her two constraints meet at the prices 3/2 for protein and 1/2 for iron, where she earns 9. The diet is
#    feasible and also costs 9. No diet costs less than she earns, so both are optimal.
# 2. Any feasible point of the dual would bound the primal. There is no bound, so the dual is infeasible.

# %%
pills = diet.dual().solve().exact()
print("prices", pills["lambda_protein"], "and", pills["lambda_iron"], "earn", pills.objective)
runaway = bo.Problem(maximize=x + y, subject_to={"lead": x - y <= 1}, bounds=(0, None))
print("the primal is", runaway.solve().status, "and the dual is", runaway.dual().solve().status)
assert pills.objective == 9 and runaway.dual().solve().status == "infeasible"
