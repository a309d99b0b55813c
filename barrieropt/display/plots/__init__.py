"""The functions of `barrieropt.plot`. A name in `__all__` is public."""

from .progress import bounds, convergence, dual_function, gap
from .regions import barrier, central_path

__all__ = ["barrier", "bounds", "central_path", "convergence", "dual_function", "gap"]
