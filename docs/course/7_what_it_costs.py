# %% [markdown]
# # 7. Klee–Minty, and what elimination saves
#
# The cost of a solve is the number of Newton steps times the cost of one.
#
# ## How many steps
#
# The simplex method walks along the edges of the region. Klee and Minty squashed a cube so that the
# textbook rule, which takes the largest reduced cost, visits all its 2ⁿ corners. The central path goes
# through the inside, and pays no heed to corners.

# %%
import matplotlib.pyplot as plt
import numpy as np

import barrieropt as bo


def cube(n):
    i, j = np.indices((n, n))
    A = np.where(j < i, 2.0 ** (i - j + 1), i == j)
    return bo.Problem.from_matrices(
        -(2.0 ** np.arange(n))[::-1], A=A, row_upper=5.0 ** (1 + np.arange(n)), lower=0
    )


sizes = np.arange(2, 15, 2)
results = [cube(n).solve(method="barrier") for n in sizes]
assert np.allclose([-result.objective for result in results], 5.0**sizes)
ax = plt.figure(figsize=(6.4, 4), layout="constrained").add_subplot()
ax.semilogy(sizes, 2**sizes - 1, "s--", label="pivots of the textbook simplex method, 2ⁿ − 1")
ax.semilogy(
    sizes, [result.iterations for result in results], "o-", label="Newton steps of the barrier method"
)
ax.set(title="The Klee–Minty cube", xlabel="variables n", ylabel="steps")
ax.legend()
plt.show()

# %% [markdown]
# This is a worst case. Simplex codes in use choose their pivots better, and are often the quicker method.
#
# ## What one step costs
#
# For "minimise cᵀx with Ax = b and x ≥ 0", with p rows and n variables, a Newton step solves
#
# $$\begin{bmatrix} H & A^T \\ A & 0 \end{bmatrix} \begin{bmatrix} \Delta x \\ w \end{bmatrix}
# = -\begin{bmatrix} g \\ 0 \end{bmatrix}$$
#
# where $H$ is diagonal with the entries $1/x_i^2$, and $g_i = t c_i - 1/x_i$.
#
# Factoring this whole matrix takes about $(n + p)^3/3$ operations. But H is diagonal, so the first row
# gives $\Delta x = -H^{-1}(g + A^T w)$ at once, and leaves $A H^{-1} A^T w = -A H^{-1} g$. Forming and
# factoring that p × p matrix takes about $np^2 + p^3/3$. Up to rounding the steps are the same, and only
# their cost differs.

# %%
random = np.random.default_rng(0)
A = random.standard_normal((10, 620))
b = A @ random.uniform(0, 1, 620)
problem = bo.Problem.from_matrices(random.uniform(0.1, 1, 620), A=A, row_lower=b, row_upper=b, lower=0)
for kkt in ("full", "elimination"):
    result = problem.solve(method="barrier", kkt=kkt)
    print(f"{kkt:12} optimum {result.objective:.6f} in {result.iterations} steps")

# %% [markdown]
# The default, `kkt="auto"`, makes this choice for you. [examples/random_lp.py](../../examples/random_lp.py)
# draws the time of each against n.
#
# ## Exercise
#
# By what factor does elimination cut the operations here? Why does the time in that picture fall by less?
#
# ## Answer
#
# By more than a thousand. After that the factorisation is no longer the main cost: residuals, the line
# search and Python itself take the same time as before.

# %%
n, p = 620, 10
saving = (n + p) ** 3 / 3 / (n * p**2 + p**3 / 3)
print(f"{saving:.0f} times fewer operations")
assert saving > 1000
