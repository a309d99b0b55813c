"""Sparse LDLᵀ: the order of the pivots, the layout of L, and the arithmetic."""

from .numeric import SparseLDL
from .ordering import best_ordering
from .orderings import Orderings
