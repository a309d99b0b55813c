"""sympy formulas as a graph of small shapes over linear forms, with its values and derivatives."""

from . import nodes, shapes, special
from .algebra import Algebra
from .compensated import ExactEvaluator
from .derivatives import Evaluator
from .forms import Data, Form, Summed, Variable, everywhere, total
from .functions import FUNCTIONS, Behaviour, Span, behaviour
from .graph import (
    LAST_DIGIT,
    LAST_OUTPUT,
    MOST_ENTRIES,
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
from .guards import Guard, guarded, rebuilt, substituted
from .linear_maps import along_axis, end_to_end
from .linear_maps import picked as picked_from
from .naming import brief, identity, listed, natural_order
from .nearby import Measure, NearbyReader, Neighbourhood, NotSmooth
from .node_reader import DENSEST_SHARE
from .outer_products import all_pairs
from .parameters import (
    ELEMENTS,
    NAMED,
    OpenParameter,
    Parameter,
    Parameters,
    as_array,
    as_dense,
    as_sparse,
    check_assumptions,
    in_shape,
    is_sparse,
    read_parameters,
    read_value,
)
from .piecewise import ENDLESS, FALLING_KINK, RISING_KINK, Huber, huber_values
from .reader import FormulaReader, Scope, call, number
from .shapes import Shape, jet
