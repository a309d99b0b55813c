"""Better variables for a program with nearly dependent columns or a distant origin."""

from ..substitution import Substitution
from .conditioning import evident_change, thorough_change
