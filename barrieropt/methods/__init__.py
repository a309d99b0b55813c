"""The mathematics: the Newton system, the barrier method and the primal-dual method.

Each method takes a program and yields its iterates. It makes no claim about them.
"""

from .barrier import DEFAULT_MU, BarrierFunction, anchored_path, central_path, elastic_path, first_t
from .iterate import OWN_ERROR, Iterate
from .polish import polish
from .primal_dual import interior_point, predictor_corrector
from .state import Sides
