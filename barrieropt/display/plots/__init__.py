"""The functions of `barrieropt.plot`. A name in `__all__` is public."""

from .barriers import barrier
from .duality import dual_function, value_function
from .progress import bounds, convergence, gap
from .regions import central_path

__all__ = ["barrier", "bounds", "central_path", "convergence", "dual_function", "gap", "value_function"]
