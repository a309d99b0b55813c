"""The ranges, domains and curvature of a graph, and the verdict on a problem's convexity."""

from .analysis import Analysis, required_ranges
from .asymptotes import falls_without_limit
from .domains import Domain, ProgramAnalysis, narrowed
from .intervals import joined, picked, sides, unlimited
from .quadratics import quadratic_nodes
from .rules import LEEWAY
from .verdict import Verdict
