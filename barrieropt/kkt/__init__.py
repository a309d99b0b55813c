"""Linear algebra: the KKT system behind factor() and solve()."""

from .choice import CHOICES, Choice
from .curvature import is_semidefinite
from .system import KKTSystem
