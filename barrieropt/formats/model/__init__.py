"""Our own .model text, which holds any formulas."""

from .reader import read, recognises
from .writer import lines
