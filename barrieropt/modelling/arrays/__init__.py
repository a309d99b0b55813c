"""Arrays of formulas, which take NumPy's operators and functions and pandas's labels."""

from .array import Array
from .comparison import Comparison
from .constructors import apply, huber, parameter, variable
from .grid import Grid, as_grid, fitted, grid_of, holds_arrays
from .notation import Notation, is_small, plain_number, too_large
