"""MPS and QPS files."""

from .layout import recognises
from .reader import read
from .writer import lines
