# %% [markdown]
# # 1. Any λ ≥ 0 gives a bound
#
# A feasible point shows how low the objective *can* go. To show that it can go no lower takes another kind
# of evidence. Write each inequality as $f_i(x) \le 0$, put a price $\lambda_i \ge 0$ on it, and add it to
# the objective:
#
# $$L(x, \lambda) = f_0(x) + \sum_i \lambda_i f_i(x)$$
#
# This is the Lagrangian.

# %%
import matplotlib.pyplot as plt
import sympy as sp

import barrieropt as bo

x = sp.Symbol("x")
problem = bo.Problem(minimize=(x + 1) ** 2, subject_to={"floor": x >= 0})
print(problem.lagrangian())

# %% [markdown]
# At a feasible point every added term is negative or zero, so $L \le f_0$ there. The least value of L over
# *all* x, feasible or not, is then at most the optimum. That least value is the dual function g(λ), and the
# inequality g(λ) ≤ optimum is weak duality. It needs no convexity.

# %%
print("g =", problem.dual_function())
for guess in (0, 1, 2, 3):
    print(f"λ = {guess} proves that the optimum is at least {problem.dual_value({'floor': guess}):g}")

# %% [markdown]
# The point x = 0 is feasible and has the objective 1, and λ = 2 proves that no feasible point has less.
# Together they settle the problem. A solver's job is to find such a pair.

# %%
result = problem.solve()
bo.plot.dual_function(result, "floor")
plt.show()

# %% [markdown]
# An equality $h(x) = 0$ adds the term $\nu h(x)$, which is zero at every feasible point, so ν may have
# either sign.
#
# ## Exercise
#
# For the LP "minimise 2x + 3y with x + y ≥ 4 and x, y ≥ 0", which multipliers give a finite bound, and
# which give the best?
#
# ## Answer
#
# Keep x, y ≥ 0 as they are, and put a price λ on the constraint alone. L = 4λ + (2 − λ)x + (3 − λ)y has the
# least value 4λ if neither slope is negative, and otherwise −∞. So the best bound is 8, for λ = 2.
# Maximising the bound under those conditions is the dual LP.

# %%
y = sp.Symbol("y")
lp = bo.Problem(minimize=2 * x + 3 * y, subject_to={"demand": x + y >= 4}, bounds=(0, None))
for guess in (1, 2, 2.5):
    print(f"λ = {guess} proves {lp.dual_value({'demand': guess}, keep_bounds=True):g}")
print(lp.dual())
assert lp.dual().solve().exact().objective == 8
