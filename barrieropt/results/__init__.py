"""Solving a model, and what comes of it in the user's terms: the result, its trace and its message."""

from .result import Result, failure, is_solved, workings, write_csv
from .solving import solve
from .trace import Step, record_of
