"""AMPL's .nl files, after D. M. Gay, "Writing .nl Files" (2005). They are read, and not written."""

from .header import Header, recognises
from .reader import read
