"""Numeric programs, their reductions, and the final check."""
