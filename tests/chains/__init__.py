"""Random chains of operations, run on Arrays and on NumPy's or pandas's own data, which judge them."""
