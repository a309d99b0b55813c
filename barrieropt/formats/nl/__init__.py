"""AMPL's .nl files, after D. M. Gay, "Writing .nl Files" (2005). They are read, and not written."""

from .header import options_in, recognises
from .reader import read
