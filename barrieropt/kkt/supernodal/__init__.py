"""Supernodal LDLᵀ on BLAS, for large problems. Importing it loads numba."""
