"""The optimisers. They see a numeric program and a KKT solver, and report their steps to an observer."""

from .conflict import with_least_conflict
from .driver import solve
from .interior import last_iterates
from .monitor import Record
from .options import METHODS, Options, check_callback
