"""The squashed cube of Klee and Minty, on which the textbook simplex method visits all 2ⁿ corners."""

import sympy as sp

import barrieropt as bo


def cube(n):
    """The optimum is 5ⁿ, with the last variable at 5ⁿ and the others at 0."""
    x = sp.symbols(f"x1:{n + 1}")
    return bo.Problem(
        maximize=sum(2 ** (n - 1 - j) * x[j] for j in range(n)),
        subject_to=[x[i] + sum(2 ** (i - j + 1) * x[j] for j in range(i)) <= 5 ** (i + 1) for i in range(n)],
        bounds=(0, None),
    )


if __name__ == "__main__":
    print(" n         optimum  Newton steps  simplex pivots")
    for n in (2, 4, 7, 10, 15):
        result = cube(n).solve(method="barrier")
        print(f"{n:2} {result.objective:15.0f} {result.iterations:13} {2**n - 1:15}")
