"""sympy formulas as a graph of small shapes over linear forms, with its values and derivatives."""

from . import shapes
from .compensated import ExactEvaluator
from .derivatives import Evaluator
from .forms import Data, Form, Summed, Variable, everywhere, total
from .functions import FUNCTIONS, Behaviour, Span, behaviour
from .graph import (
    LAST_DIGIT,
    LAST_OUTPUT,
    OUTPUT,
    VARIABLE,
    Block,
    Graph,
    Layer,
    build_graph,
    merged,
    offsets,
    spans,
    spread,
)
from .naming import brief, identity, listed, natural_order
from .outer_products import all_pairs
from .parameters import ELEMENTS, NAMED, Parameters, as_array, read_parameters
from .reader import FormulaReader, Scope, number
from .shapes import Shape, jet
