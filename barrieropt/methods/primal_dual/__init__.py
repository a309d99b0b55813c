"""The primal-dual methods: Mehrotra's for LPs and convex QPs, and a filter line search for the rest."""

from .mehrotra import predictor_corrector
from .nonlinear import interior_point
