"""The primal-dual method: one loop, with a choice of targets and of searches."""

from .nonlinear import interior_point
from .quadratic import predictor_corrector
