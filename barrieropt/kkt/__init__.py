"""Linear algebra: the KKT system behind factor() and solve()."""

from .choice import CHOICES, Choice
from .curvature import is_semidefinite
from .sparse import Orderings
from .system import KKTSystem
