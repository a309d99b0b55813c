"""The Lagrangian, the KKT conditions and the dual function as formulas. Importing this loads sympy."""

from .conditions import dual_function, gradient, hessian, kkt_conditions, lagrangian, sides
from .dual_problem import dual_problem
from .relaxation import lagrangian_programs
