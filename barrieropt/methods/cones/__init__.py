"""Both methods on programs with second-order cones."""

from .steps import ConeIterate, central_path, centred, predictor_corrector
from .system import ConeSystem
