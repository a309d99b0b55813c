# %% [markdown]
# # 3. Choosing μ
#
# The barrier method finds one centre, multiplies t by μ, and starts Newton's method for the next centre
# from the last. A small μ makes each centring easy, but needs many. A large μ needs few, but each starts
# far from its goal. The work is the total number of Newton steps.

# %%
import math

import matplotlib.pyplot as plt
import numpy as np

import barrieropt as bo

random = np.random.default_rng(0)
A = random.standard_normal((100, 50))
c = -A.T @ random.uniform(0, 1, 100)  # so that the dual is feasible, and the LP bounded
problem = bo.Problem.from_matrices(c, A=A, row_upper=random.uniform(0.5, 1.5, 100))

results = {mu: problem.solve(start=np.zeros(50), t0=1, mu=mu, tol=1e-6) for mu in (1.5, 2, 10, 50, 1000)}
print("    μ  centres  Newton steps")
for mu, result in results.items():
    print(f"{mu:5g} {len(result.trace):8} {result.iterations:13}")

# %% [markdown]
# Each tread of the staircase is one centring, and each drop divides the gap by μ.

# %%
bo.plot.gap([results[mu] for mu in (2, 10, 50)] + [problem.solve(tol=1e-6)])
plt.show()

# %% [markdown]
# Beyond about μ = 10 the two effects largely cancel: a hundredfold change in μ changes the work by far less
# than a factor of two. The default is 20.
#
# The primal-dual method, which `solve` uses unless told otherwise, never finishes a centring. It moves x
# and λ together and raises t after every Newton step. That takes fewer steps, but its iterates are not
# centres, and prove a bound only once their multipliers are dual feasible.
#
# ## Exercise
#
# With m = 100, t0 = 1 and μ = 10, how many centres does it take to bring the gap to 0.002 or less?
#
# ## Answer
#
# The gap at the k-th centre is $m/(t_0 \mu^{k-1})$, so
# $k = 1 + \lceil \log(m/(0.002 t_0)) / \log \mu \rceil$. The data play no part.

# %%
predicted = 1 + math.ceil(math.log(100 / 0.002) / math.log(10))
counted = next(k for k, step in enumerate(results[10].trace, 1) if step.gap <= 0.002)
print(f"predicted {predicted}, counted {counted}")
assert predicted == counted
