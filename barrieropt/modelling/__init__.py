"""What users state, in sympy or in text, and its translation into a model."""

from .arguments import Bounds, Constraints, Formula, Matrix, Name
from .arrays import Array, Comparison, apply, huber, parameter, too_large, variable
from .constraints import ForAll
from .formulas import Formulas, Relation
from .graph_model import GraphModel
from .model import SymbolicModel, build_model
from .opening import Opening
