"""From sympy formulas to a numeric program: terms, derivatives, domains and convexity."""
