"""Numeric programs, their reductions, and the final check."""

from .arrays import as_matrix, as_numbers, program_from_arrays, require_finite
from .base import ExactProgram, Forms, Program, finite_sizes
from .check import farkas_proof, objective_size, touching_rows, unbounded_along, violation
from .conic import ConicForm
from .dual import dual_program, priced_sides
from .elastic import Elastic
from .limits import Limits, Point
from .matrix_model import MatrixModel, NamedModel
from .model import INFINITE, Convexity, Model, Slot, moved, objective_sign
from .outcome import Outcome, Ray, Status
from .precision import DOUBT, ROUNDING, SLIGHT, rates_along
from .presolve import Presolve
from .quadratic import QuadraticProgram
from .reduction import Reduction
from .scaling import small_by_nature
from .substitution import Substitution
