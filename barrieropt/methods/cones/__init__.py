"""Both methods for convex programs with 2-norms, each of which is a cone with the barrier −log(t² − ‖u‖²)."""

from .run import run
