"""The optimum of an LP or a convex QP in rationals, with its proof. Importing this loads sympy."""

from .proof import proved
from .reading import value_of
