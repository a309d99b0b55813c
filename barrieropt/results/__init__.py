"""Solving a model, and what comes of it in the user's terms: the result, its trace and its message."""

from .result import Result, exact_tables, failure, is_solved, workings, write_csv
from .solving import solve
from .tables import Table
from .trace import Step, record_of
