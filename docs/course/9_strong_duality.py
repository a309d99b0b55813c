# %% [markdown]
# # 9. Strong duality
#
# Write $p^*$ for the optimal value of the primal, and $d^*$ for that of the dual. Weak duality says that
# $d^* \le p^*$. *Strong duality* is the statement that they are equal. It holds in these two common cases:
#
# - The problem is an LP or a convex QP, and is feasible.
# - The problem is convex, and meets *Slater's condition*: some feasible point, inside the domains of the
#   functions, satisfies every nonlinear inequality strictly.
#
# In both cases, if $p^*$ is finite then some multipliers attain it.
#
# ## Why convexity closes the gap
#
# Loosen a constraint to $f(x) \le u$, and call the optimal value $p(u)$. This is the *value function*. A
# point that meets the loosened constraint has $g(\lambda) \le f_0(x) + \lambda u$, and therefore
#
# $$p(u) \ge g(\lambda) - \lambda u \quad \text{for every } u.$$
#
# So each multiplier gives a line of slope $-\lambda$ that stays below the value function, and $g(\lambda)$ is
# its height at $u = 0$. The dual looks for the line that is highest there.

# %%
import matplotlib.pyplot as plt
import sympy as sp

import barrieropt as bo

x = sp.Symbol("x")
convex = bo.Problem(minimize=(x - 2) ** 2, subject_to={"cap": x <= 1})
concave = bo.Problem(minimize=-(x**2), subject_to={"cap": x <= 0.5}, bounds=(0, 1))
_, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for problem, ax in zip((convex, concave), axes):
    bo.plot.value_function(problem.solve(), "cap", ax)
plt.show()

# %% [markdown]
# The pictures show the constraint's constant along the horizontal axis. On the left the problem is convex,
# and so is its value function. A line below a convex function can touch it, so there is no gap. Slater's
# condition only rules out that this line is vertical, as it is in lesson 6.
#
# ## A gap
#
# On the right we minimise $-x^2$ over $0 \le x \le 1$ with $x \le 1/2$, so $p^* = -1/4$. The value function
# bulges upwards, and no line below it can reach that point. With `keep_bounds`, the Lagrangian is minimised
# over $0 \le x \le 1$. It is concave, so its least value is at an end:
# $g(\lambda) = \min(-\lambda/2, \lambda/2 - 1)$.

# %%
for guess in (0, 0.5, 1, 1.5, 2):
    print(f"λ = {guess:<3} proves {concave.dual_value({'cap': guess}, keep_bounds=True):g}")

# %% [markdown]
# The best bound is $d^* = -1/2$. The difference $p^* - d^* = 1/4$ is the *duality gap* of the problem, and no
# solver can close it. The picture's figure is a little lower, because it only samples the curve.
#
# ## Exercise
#
# 1. Show that if a feasible $x$ and some $\lambda \ge 0$ have $f_0(x) = g(\lambda)$, then $\lambda f(x) = 0$.
# 2. For $x \ge 0$, the constraint $x^2 \le 1/4$ says the same as $x \le 1/2$. Is the gap the same?
#
# ## Answer
#
# 1. We have $g(\lambda) \le f_0(x) + \lambda f(x) \le f_0(x)$. If the two ends are equal, then the term in
#    the middle is 0. So strong duality implies the complementary slackness of lesson 4.
# 2. No, it closes. With $\lambda = 1$ the Lagrangian $-x^2 + \lambda(x^2 - 1/4)$ is the constant $-1/4$. The
#    dual depends on how the constraints are written, and a problem that is not convex need not have a gap.

# %%
squared = bo.Problem(minimize=-(x**2), subject_to={"cap": x**2 <= 0.25}, bounds=(0, 1))
bound = squared.dual_value({"cap": 1}, keep_bounds=True)
print(f"the optimum is {squared.solve().objective:g}, and λ = 1 proves {bound:g}")
assert abs(bound + 0.25) < 1e-9
