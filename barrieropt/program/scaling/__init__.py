"""Units in which the numbers of a program are near 1. All are powers of two, so scaling rounds nothing."""

from .nonlinear import ScaledProgram, small_by_nature, units_at
from .quadratic import balance, equilibrate, scaled_quadratic
from .units import Units, power_of_two
