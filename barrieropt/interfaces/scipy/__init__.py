"""Replacements for functions of scipy.optimize, which is slow to load."""

from .linear import linprog
