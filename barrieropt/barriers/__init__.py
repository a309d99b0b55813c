"""Barriers for cones: what the methods and the check need to know of one, and a file for each kind."""

from .blocks import Blocks
from .exponential import Exponential
from .power import Power
from .product import product
from .protocol import Barrier, Scaling
from .second_order import SecondOrder
from .system import BlockSystem
