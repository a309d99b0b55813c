"""Pictures of a result, on matplotlib. Each takes an optional `ax` to draw on, and returns the axes."""

from .display.plots import *  # noqa: F403
from .display.plots import __all__ as __all__
