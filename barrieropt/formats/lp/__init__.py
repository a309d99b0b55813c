"""CPLEX LP files."""

from .reader import read, recognises
from .writer import lines
