"""Formulas and constraints from text, which is parsed and never executed."""

from .parser import NAME, RESERVED, GrammarError, Triple, parse_constraint, parse_expression
