# %% [markdown]
# # 5. Phase I, and proofs of infeasibility
#
# The barrier is defined only strictly inside the inequalities. Without such a start, phase I solves an
# easier problem first: relax the constraints, and minimise the relaxation. Its simplest form has one extra
# variable s and asks for $f_i(x) \le s$, which any x meets for a large enough s. Here it is by hand, for a
# disc and a line.

# %%
import matplotlib.pyplot as plt
import sympy as sp

import barrieropt as bo

x, y, s, level = sp.symbols("x y s level")
f = {"disc": x**2 + y**2 - 1, "line": level - x - y}
phase_one = bo.Problem(minimize=s, subject_to={name: f[name] <= s for name in f}, parameters={level: 1})
relaxed = phase_one.solve()
print(f"s = {relaxed.objective:.4f} at x = {relaxed[x]:.4f}, y = {relaxed[y]:.4f}")

# %% [markdown]
# Since s < 0, that point is strictly feasible, and the barrier method can start from it. Now move the line
# away from the disc.

# %%
relaxed = phase_one.solve(parameters={level: 2})
print(
    f"s is at least {relaxed.dual_bound:.4f}, by λ = {relaxed.dual('disc'):.4f}, {relaxed.dual('line'):.4f}"
)

# %% [markdown]
# A positive *dual bound* on s says more than that the search failed. It says that
# $\sum_i \lambda_i f_i(x) > 0$ for every x, whereas a feasible point would make that sum negative or zero.
# The multipliers are a proof.
#
# `solve` runs a phase I of its own when it needs one. It returns the proof as `certificate`, and the
# constraints in it as `conflict`.

# %%
limits = {"disc": x**2 + y**2 <= 1, "line": x + y >= 2, "roof": y <= 1.5}
problem = bo.Problem(minimize=x - y, subject_to=limits)
result = problem.solve(method="barrier")
print(result)
bo.plot.central_path(result)
plt.show()

# %% [markdown]
# Anyone can check the proof without trusting the search. The dual function of the problem with no objective
# is the least value of $\sum_i \lambda_i f_i$:

# %%
no_objective = bo.Problem(minimize=0, subject_to=limits)
proof = {name: result.dual(name) for name in result.conflict}
print(f"Σ λᵢ·fᵢ is at least {no_objective.dual_value(proof):.4f} everywhere")

# %% [markdown]
# ## Exercise
#
# Prove by hand that x + 2y ≤ 2, 2x + y ≤ 2 and x + y ≥ 2 cannot all hold.
#
# ## Answer
#
# The first two add up to 3x + 3y ≤ 4, and three times the third is 3x + 3y ≥ 6. So λ = (1, 1, 3) cancels x
# and y, and leaves 2 ≤ 0. Farkas's lemma says that every infeasible linear system has such a proof.

# %%
linear = bo.Problem(minimize=0, subject_to=[x + 2 * y <= 2, 2 * x + y <= 2, x + y >= 2])
found = linear.solve()
print("the solver's proof:", [round(found.dual(k) / found.dual(0), 6) for k in range(3)])
print("it leaves", linear.dual_value({0: 1, 1: 1, 2: 3}), "<= 0")
assert linear.dual_value({0: 1, 1: 1, 2: 3}) == 2
