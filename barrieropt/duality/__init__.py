"""Multipliers, their signs, and the bounds that they prove. `symbolic` has the same as sympy formulas."""

from .dual_function import dual_value, proved_bound
from .matrix_dual import dual_of_quadratic
from .multipliers import as_dict, dual_signs, plain, shadow_prices, stacked_signs
