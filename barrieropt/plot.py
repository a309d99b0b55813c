"""Pictures of a result, on matplotlib. Each takes an optional `ax` to draw on, and returns the axes."""

from .display.plots.progress import bounds, convergence, dual_function, gap
from .display.plots.regions import barrier, central_path

__all__ = ["barrier", "bounds", "central_path", "convergence", "dual_function", "gap"]
