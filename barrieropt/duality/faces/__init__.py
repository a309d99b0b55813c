"""The sets of optimal points and of optimal multipliers, and what their edges say. This loads SciPy."""

from .active_set import ActiveSet
from .derivative import derivative
from .pivots import independent
from .ranging import Ranging
from .vertex import at_vertex
