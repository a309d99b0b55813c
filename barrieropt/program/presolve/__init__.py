"""Shrinks an LP or a QP before it is solved, and carries points and certificates back."""

from .postsolve import Postsolve
from .rules import Presolve
