"""The barrier method: the t·μ loop, Newton's method for each centre, and its line search."""

from .barrier_function import BarrierFunction
from .elastic import anchored_path, elastic_path
from .path import DEFAULT_MU, central_path, first_t
