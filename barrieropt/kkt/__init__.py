"""Linear algebra: the KKT system behind factor() and solve()."""
