"""What users state, in sympy or in text, and its translation into a model."""

from .arguments import Bounds, Constraints, Formula, Matrix, Name
from .constraints import ForAll
from .formulas import Formulas, Relation, too_large
from .model import SymbolicModel, build_model
